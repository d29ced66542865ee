"""The search for the global optimum among the local ones.

Every proposal is polished. From the best, the search tries more and fewer intervals on each
branch of the hazard, and moves intervals between branches, until no neighbour is better.
Doubles decide what they can; the working precision decides the rest.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, cmp_to_key
from itertools import groupby, permutations
from typing import Any

import numpy as np

from symreplan.arithmetic.doubles import Array
from symreplan.numeric.landscape import Landscape, peak_age, run_slope
from symreplan.numeric.newton import Polished, place, polish
from symreplan.numeric.points import Point
from symreplan.numeric.proposals import MOST_INTERVALS, proposals
from symreplan.numeric.refine import Ladder
from symreplan.progress import advance

# Where the hazard has branches, the neighbours of so many of the best plans are tried, if short.
_LEADERS, _SHORT = 3, 100
# Beyond this length, a comparison at the working precision is dear enough to ration.
_LONG = 1000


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

    @cached_property
    def value(self) -> Any:
        """To twice the digits of a double: at a maximum, errors in the intervals count squared."""
        return self._ladder.lift(self.rough, self._ladder.working).value

    def compare_roughly(self, other: "_Candidate") -> int:
        return self.rough.point.advantage(other.rough.point)

    def compare(self, other: "_Candidate") -> int:
        if self is other:
            return 0
        if advantage := self.compare_roughly(other):
            return advantage
        if self.rough.converged and other.rough.converged and self._ladder.working < 80:
            mine, theirs = self.value, other.value
            if abs(mine - theirs) > max(1e-20, 1000 * self._ladder.fine.epsilon) * abs(mine):
                return 1 if mine > theirs else -1
        return 1 if prefer(other.fine, self.fine) is self.fine else -1


class _Search:
    def __init__(self, ladder: Ladder, land: Landscape) -> None:
        self._ladder, self._model, self._turns = ladder, ladder.rough, land.turns
        self._candidates: list[_Candidate] = []
        self._settled: list[_Candidate] = []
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
        shape = self._shape(ages)
        if shape not in self._outcomes or self._beats_a_stray(ages, fill, self._outcomes[shape]):
            advance(f"comparing plans of about {len(ages):,} intervals")
            found = self._keep(polish(self._start(ages, fill)))
            if found and not found.rough.converged:
                return found  # another start may do better
            self._outcomes[shape] = found
        return self._outcomes[shape]

    def _start(self, ages: Array, fill: bool) -> Point:
        return place(self._model, self._fit(ages, fill).tolist())

    def _beats_a_stray(self, ages: Array, fill: bool, outcome: _Candidate | None) -> bool:
        """An earlier start that climbed onto other branches has not found this shape's maximum."""
        if outcome is None or np.isin(self._branches(outcome.ages), self._branches(ages)).all():
            return False
        return self._start(ages, fill).advantage(outcome.rough.point) > 0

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
        # Of long plans that differ only in length, `_settle` picks the one that is compared.
        rivals: dict[object, _Candidate] = {}
        for plan in [*reversed(self._settled), *ranked]:
            branches = tuple(branch for branch, _ in self._shape(plan.ages))
            kind = branches if len(plan.ages) > _LONG else plan
            if kind not in rivals or plan.compare_roughly(rivals[kind]) > 0:
                rivals[kind] = plan
        close = [plan for plan in rivals.values() if plan.compare_roughly(ranked[0]) >= 0]
        best = max(close or ranked[:1], key=cmp_to_key(_Candidate.compare))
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
                self._settle(leader, branch)
            if len(self._turns):
                for ages in self._rearranged(leader, permutations(branches, 2)):
                    self.offer(ages)
        return None

    def _settle(self, best: _Candidate, branch: int) -> None:
        """Find the best number of intervals on one branch."""
        if len(best.ages) > _LONG:
            best = self._stride(best, branch, _Candidate.compare_roughly)
            beside = (self._neighbour(best, branch, change) for change in (1, -1))
            if any(plan and plan is not best and not plan.compare_roughly(best) for plan in beside):
                best = self._summit(self._summit(best, branch), branch)
        self._settled.append(self._stride(best, branch, _Candidate.compare))

    def _neighbour(self, plan: _Candidate, branch: int, change: int) -> _Candidate | None:
        return self.offer(self._changed(plan.ages, branch, change), plan.rough.point.binds)

    def _stride(
        self, best: _Candidate, branch: int, compare: Callable[[_Candidate, _Candidate], int]
    ) -> _Candidate:
        """Climb in strides that double and halve."""
        stride, signs, start = 1, (1, -1), len(best.ages)
        while stride:
            for sign in signs:
                found = self._neighbour(best, branch, sign * stride)
                if found and compare(found, best) > 0:
                    best, signs = found, (sign, -sign)
                    if abs(len(found.ages) - start) > 2:  # the start is usually closer than that
                        stride = min(2 * stride, 1 + len(found.ages) // 16)
                    break
            else:
                stride //= 2
        return best

    def _summit(self, best: _Candidate, branch: int) -> _Candidate:
        """The top of a plateau of lengths that doubles cannot tell apart, from a wide parabola."""
        reach = len(best.ages) // 300
        more, fewer = (self._neighbour(best, branch, change) for change in (reach, -reach))
        if not (more and fewer) or len(more.ages) - len(fewer.ages) != 2 * reach:
            return best
        (up, noise), (down, _) = (plan.rough.point.lead(best.rough.point) for plan in (more, fewer))
        if abs(up + down) < noise / 50:  # the bound is generous, and this is only a guess
            up, down = (float(plan.value - best.value) for plan in (more, fewer))
        shift = round(reach * (down - up) / (2 * (up + down))) if up + down < 0 else 0
        top = self._neighbour(best, branch, shift) if 0 < abs(shift) < 30 * reach else None
        return top if top and top.compare_roughly(best) >= 0 else best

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
