"""The search for the global optimum among the local ones.

Every proposal is polished. From the best, the search tries more and fewer intervals on each
branch of the hazard, and moves intervals between branches, until no neighbour is better.
Doubles decide what they can; the working precision decides the rest.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property, cmp_to_key
from itertools import groupby, permutations

import numpy as np

from symreplan.expressions.doubles import Array
from symreplan.numeric.landscape import Landscape, peak_age, run_slope
from symreplan.numeric.newton import Polished, place, polish
from symreplan.numeric.proposals import MOST_INTERVALS, proposals
from symreplan.numeric.refine import Ladder
from symreplan.progress import advance

# Where the hazard has branches, the neighbours of so many of the best plans are tried, if short.
_LEADERS, _SHORT = 3, 100


def prefer(one: Polished, other: Polished) -> Polished:
    """The better plan. A tie goes to a stationary one, then to fewer intervals, then less time."""
    if advantage := one.point.advantage(other.point):
        return one if advantage > 0 else other
    model = one.point.model
    ranks = [(not plan.converged, len(plan.ages)) for plan in (one, other)]
    if ranks[0] != ranks[1]:
        return one if ranks[0] < ranks[1] else other
    # Among plans that use the same time, the one whose early intervals are longer.
    pairs = [
        (model.total(other.ages), model.total(one.ages)),
        *zip(one.ages, other.ages, strict=True),
    ]
    for x, y in pairs:
        if abs(x - y) > model.tolerance * x:
            return one if x > y else other
    return one


def best_run(ladder: Ladder, land: Landscape) -> Polished:
    """The plan behind k₁(t) of (7): the best single interval, or none."""
    model = ladder.fine
    best = polish(place(model, []))
    for bracket in land.run_peaks:
        age = peak_age(model, run_slope, bracket)
        best = prefer(best, polish(place(model, [age], age == model.t)))
    return best


def best_plan(ladder: Ladder, land: Landscape, run: Polished) -> Polished:
    """The optimal plan at the working precision, given the best `run` without a replacement."""
    model = ladder.fine
    # Lemma 3: a replacement pays only if what follows it is worth more than b.
    if run.point.value <= model.b or not land.hazard_rises:
        return run
    search = _Search(ladder, land)
    for ages in proposals(land, ladder.digits):
        search.offer(ages)
    leader = search.climb()
    if leader is None or leader.rough.point.value < float(run.point.value) * (1 - 1e-6):
        return run
    return prefer(run, leader.fine)


class _Candidate:
    def __init__(self, ladder: Ladder, rough: Polished) -> None:
        self._ladder, self.rough, self.ages = ladder, rough, np.array(rough.ages)

    @cached_property
    def fine(self) -> Polished:
        return self._ladder.refine(self.rough, self._ladder.working)

    def compare_roughly(self, other: "_Candidate") -> int:
        return self.rough.point.advantage(other.rough.point)

    def compare(self, other: "_Candidate") -> int:
        if self is other:
            return 0
        if advantage := self.compare_roughly(other):
            return advantage
        if self.rough.converged and other.rough.converged and self._ladder.working < 80:
            # At a maximum the value has twice the digits of the intervals, with no further step.
            mine, theirs = (
                self._ladder.lift(x.rough, self._ladder.working).value for x in (self, other)
            )
            if abs(mine - theirs) > max(1e-20, 1000 * self._ladder.fine.epsilon) * abs(mine):
                return 1 if mine > theirs else -1
        return 1 if prefer(other.fine, self.fine) is self.fine else -1


class _Search:
    def __init__(self, ladder: Ladder, land: Landscape) -> None:
        self._ladder, self._model, self._turns = ladder, ladder.rough, land.turns
        self._candidates: list[_Candidate] = []
        self._outcomes: dict[tuple[tuple[int, int], ...], _Candidate | None] = {}
        #: A typical interval on each branch that a good plan uses.
        self._typical: dict[int, float] = {}

    def _branches(self, ages: Array) -> Array:
        """Even numbers for the stretches between turns of the hazard, odd for the turns."""
        return self._turns.searchsorted(ages, "left") + self._turns.searchsorted(ages, "right")

    def _shape(self, ages: Array) -> tuple[tuple[int, int], ...]:
        return tuple((key, len(list(run))) for key, run in groupby(self._branches(ages).tolist()))

    def offer(self, ages: Array, fill: bool = False) -> _Candidate | None:
        """Polish a plan, unless one of its shape has been polished already."""
        model = self._model
        ages = ages[ages > model.b / model.a / 2]
        if not 1 < len(ages) <= 1.1 * MOST_INTERVALS:
            return None
        if (shape := self._shape(ages)) not in self._outcomes:
            advance(f"comparing plans of about {len(ages):,} intervals")
            found = self._keep(polish(place(model, self._fit(ages, fill).tolist())))
            if found and not found.rough.converged:
                return found  # another start may do better
            self._outcomes[shape] = found
        return self._outcomes[shape]

    def _fit(self, ages: Array, fill: bool) -> Array:
        """Shrink a plan into t, or stretch it to fill t. Late intervals yield most, as μ shows."""
        excess = ages.sum() - self._model.t
        if excess <= 0 and not (fill and len(ages) > 8):
            return ages
        B = self._model.life.table(ages)[0]
        weights = ages * np.append(np.cumprod(np.maximum(B[:0:-1], 0.5))[::-1], 1)
        off_turns = weights * (self._branches(ages) % 2 == 0)
        for shares in (off_turns, weights) if excess > 0 else (off_turns,):
            if (
                shares.any()
                and (np.abs(change := excess * shares / shares.sum()) < 2 * ages / 3).all()
            ):
                return ages - change
        return ages * min(1, self._model.t / ages.sum())

    def _keep(self, rough: Polished) -> _Candidate | None:
        new = _Candidate(self._ladder, rough)
        if len(new.ages) < 2 or not np.isfinite(rough.point.value):
            return None
        for old in self._candidates:
            if len(old.ages) == len(new.ages) and old.rough.converged >= rough.converged:
                same = np.allclose(old.ages, new.ages, rtol=1e-7, atol=0)
                if same or (not len(self._turns) and not old.rough.point.advantage(rough.point)):
                    return old
        self._candidates.append(new)
        if rough.converged:
            self._outcomes.setdefault(self._shape(new.ages), new)
        return new

    def _ranked(self, count: int) -> list[_Candidate]:
        """The best few. Only first place is worth a comparison at the working precision."""
        ranked = sorted(self._candidates, key=cmp_to_key(_Candidate.compare_roughly), reverse=True)
        best = max(ranked, key=cmp_to_key(_Candidate.compare))
        return [best, *(other for other in ranked if other is not best)][:count]

    def climb(self) -> _Candidate | None:
        explored: list[_Candidate] = []
        while self._candidates:
            leaders = self._ranked(_LEADERS if len(self._turns) else 1)
            fresh = [plan for plan in leaders if plan is leaders[0] or len(plan.ages) < _SHORT]
            if not (fresh := [plan for plan in fresh if plan not in explored]):
                return leaders[0]
            explored.append(leader := fresh[0])
            least = leader.rough.point.value * (0.98 - 1 / len(leader.ages))
            for plan in self._candidates:
                if plan.rough.point.value >= least:
                    self._typical |= zip(self._branches(plan.ages).tolist(), plan.ages, strict=True)
            branches = list(self._typical)
            for branch in branches:
                self._stride(leader, branch)
            if len(self._turns):
                for ages in self._rearranged(leader, permutations(branches, 2)):
                    self.offer(ages)
        return None

    def _stride(self, best: _Candidate, branch: int) -> None:
        """Search over the number of intervals on one branch, in strides that double and halve."""
        stride, changes = 1, (1, -1)
        while stride:
            for sign in changes:
                found = self.offer(
                    self._changed(best.ages, branch, sign * stride), best.rough.point.binds
                )
                if found and found.compare(best) > 0:
                    best, stride, changes = (
                        found,
                        min(2 * stride, 1 + len(found.ages) // 16),
                        (sign, -sign),
                    )
                    break
            else:
                stride //= 2

    def _changed(self, ages: Array, branch: int, change: int) -> Array:
        """The plan with more or fewer intervals on a branch."""
        places = np.flatnonzero(self._branches(ages) == branch)
        if change < 0:
            return np.delete(ages, places[:-change])
        if len(places):
            return np.insert(ages, places[0], np.full(change, ages[places[0]]))
        return self._sorted(np.append(ages, np.full(change, self._typical[branch])))

    def _sorted(self, ages: Array) -> Array:
        """Swapping two neighbours shows that the best order is by falling k̄/F."""
        model = self._model
        B, F, M = model.life.table(ages)
        worth = (model.a * M - model.c * F - model.b * B) / np.maximum(F, 1e-200)
        return ages[np.argsort(-worth, kind="stable")]

    def _rearranged(self, leader: _Candidate, moves: Iterable[tuple[int, int]]) -> Iterator[Array]:
        """The plan in its best order, with its spare time used, or with one interval moved."""
        ages, spare = leader.ages, self._model.t - leader.ages.sum()
        yield self._sorted(ages)
        yield np.append(ages, spare)
        yield np.append(ages[:-1], ages[-1] + spare)
        yield np.append(ages[:-2], ages[-2:].sum() + spare)
        branches = self._branches(ages)
        for old, new in moves:
            if len(places := np.flatnonzero(branches == old)):
                yield self._sorted(np.append(np.delete(ages, places[-1]), self._typical[new]))
