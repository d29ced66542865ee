"""The search for the global optimum among the local ones.

The optimum is stationary, so Newton's method finds it from any start of its shape: the number of
intervals on each branch of the hazard, in order. The search is therefore over shapes.

`proposals` gives shapes that are at or next to the optimum's. Each is polished. From the best, the
search tries more and fewer intervals on each branch that any of them uses, and moves one between
branches, until no neighbour is better. On one branch the value rises and then falls with the
length, so climbing finds the best length. With several branches this is evidence and no proof,
which is why `solve` also holds the result against the dynamic programme.

With thousands of intervals, each length is dear to try, a proposal may miss by hundreds, and
doubles may see no difference between neighbours. The best length is then guessed from a parabola
through lengths that are far apart, and the climb starts there.

A limit on spares only removes the longer shapes. A used first unit stays first, and has branches of
its own; `proposals` tries each of them.

A "run" is a plan of one interval. Every plan that is tried stays in `Candidates.found`.
"""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from symreplan.arithmetic.doubles import EPSILON, Array
from symreplan.roots.candidates import Candidate, Candidates, prefer
from symreplan.roots.newton import LocalMaximum, place, polish
from symreplan.roots.peaks import peak_age, run_slope
from symreplan.roots.precisions import DEAR_LENGTH, Precisions
from symreplan.roots.proposals import proposals
from symreplan.roots.survey import AgeSurvey

# A plan that doubles put this far below the best single run is not worth refining.
_CLEARLY_WORSE = 1e-6
# A proposal's length is usually off by no more than this, so strides grow only beyond it.
_USUAL_MISS = 2
_LONGEST_STRIDE = 1 / 16  # of the length; after a longer one the old plan is no start for the new
# A parabola is fitted this share of the length to either side, and trusted so many times as far.
_PARABOLA_REACH, _PARABOLA_TRUST = 1 / 300, 30
_MOST_PARABOLAS = 3  # each squares the relative miss, which is at most a tenth at first
# The bound on the noise of a lead is about so many times its usual size.
_NOISE_OVERSTATED = 50
_LEAST_FAILURE = 1e-200  # so that k̄/F stays finite


def local_optima(precisions: Precisions) -> tuple[LocalMaximum, LocalMaximum]:
    """The best plan and the best without a replacement, at the working precision, unchecked."""
    model = precisions.quick(precisions.working)
    with model.arithmetic():
        if precisions.problem.horizon == 0:
            empty = polish(place(model, []))
            return empty, empty
        survey = AgeSurvey(precisions.rough, precisions.fine)
        run = _best_run(precisions, survey)
        return _best_plan(precisions, survey, run), run


def _best_run(precisions: Precisions, survey: AgeSurvey) -> LocalMaximum:
    """The plan behind k₁(t) of (7): the best single interval, or none."""
    fine, model = precisions.fine, precisions.quick(precisions.working)
    best = polish(place(model, []))
    for bracket in survey.first.run_peaks:
        age = peak_age(fine.first, run_slope, bracket)
        best = prefer(best, polish(place(model, [age], age == fine.t)))
    return best


def _may_replace(precisions: Precisions, survey: AgeSurvey, run: LocalMaximum) -> bool:
    """Lemma 3: a replacement pays only if the hazard rises, and what follows earns more than b."""
    model = precisions.fine
    if precisions.problem.spares == 0:
        return False
    if not model.has_used_unit:
        return run.value > model.b and survey.hazard_rises
    peaks = (model.row(peak_age(model, run_slope, bracket)) for bracket in survey.run_peaks)
    return any(model.a * peak.area - model.c * peak.failure > model.b for peak in peaks)


def _best_plan(precisions: Precisions, survey: AgeSurvey, run: LocalMaximum) -> LocalMaximum:
    """The optimal plan at the working precision, given the best `run` without a replacement."""
    if not _may_replace(precisions, survey, run):
        return run
    leader = _Search(precisions, survey).climb()
    if leader is None or leader.rough.valued.value < float(run.value) * (1 - _CLEARLY_WORSE):
        return run
    return prefer(run, leader.fine)


class _Search:
    def __init__(self, precisions: Precisions, survey: AgeSurvey) -> None:
        self._model, self._survey = precisions.rough, survey
        self._candidates = Candidates(precisions, survey)
        #: An interval on each branch that some plan uses.
        self._typical: dict[int, float] = {}
        self._climbed: set[tuple[Candidate, int]] = set()
        for ages in proposals(survey, precisions.digits):
            self._candidates.offer(ages)

    def climb(self) -> Candidate | None:
        """The best plan, once it is one whose neighbours have been tried."""
        candidates, explored = self._candidates, []
        while candidates.found:
            leader = candidates.best()
            if leader in explored:
                return leader
            explored.append(leader)
            for plan in candidates.found:
                branches = candidates.branches(plan.ages).tolist()
                pairs = zip(branches, plan.ages.tolist(), strict=True)
                self._typical |= {branch: age for branch, age in pairs if branch >= 0}
            self._explore(leader)
        return None

    def _explore(self, leader: Candidate) -> None:
        """Try the neighbours of a plan: those of a long one only until one is better."""
        candidates, is_long = self._candidates, len(leader.ages) > DEAR_LENGTH
        branches = sorted(self._typical, key=lambda branch: -self._count(leader, branch))
        if is_long and self._model.problem.spares is None:
            branches = [branch for branch in branches if self._may_serve(leader, branch)]
        for branch in branches:
            best = self._best_length(leader, branch)
            candidates.settled.append(best)
            if is_long and best is not leader:
                return
        for ages in self._moved(leader.ages, branches):
            candidates.offer(ages)

    def _may_serve(self, plan: Candidate, branch: int) -> bool:
        """False if every interval on the branch loses to being cut into ones like the plan's.

        The gain of cutting is linear in the value of what follows, so its two extremes tell.
        """
        if self._count(plan, branch):
            return True
        model, ages = self._model, np.union1d(self._survey.ages, self._survey.turns)
        ages = np.append(ages[self._survey.branches(ages) == branch], self._typical[branch])
        cuts = np.maximum(np.rint(ages / np.median(plan.ages)), 1)
        (B, F, M), (B_cut, F_cut, M_cut) = model.life.table(ages), model.life.table(ages / cuts)
        F_cut = np.clip(F_cut, _LEAST_FAILURE, 1 - EPSILON)
        failing = -np.expm1(cuts * np.log1p(-F_cut))
        in_cuts = (model.a * M_cut - model.c * F_cut - model.b * B_cut) * failing / F_cut
        gain = in_cuts - (model.a * M - model.c * F - model.b * B)
        most = model.a * model.t  # (10)
        least_gain = np.minimum(gain + (F - failing) * model.b, gain + (F - failing) * most)
        return not (least_gain > _CLEARLY_WORSE * most).all()

    def _count(self, plan: Candidate, branch: int) -> int:
        return int(np.count_nonzero(self._candidates.branches(plan.ages) == branch))

    def _best_length(self, best: Candidate, branch: int) -> Candidate:
        """The plan with the best number of intervals on one branch."""
        is_dear = self._count(best, branch) > DEAR_LENGTH and (best, branch) not in self._climbed
        if is_dear and not self._is_a_clear_top(best, branch):
            for _ in range(_MOST_PARABOLAS):
                before, best = len(best.ages), self._summit(best, branch)
                if (len(best.ages) - before) ** 2 < before:
                    break
        best = self._climb_branch(best, branch)
        self._climbed.add((best, branch))
        return best

    def _try_change(self, plan: Candidate, branch: int, change: int) -> Candidate | None:
        return self._candidates.offer(self._changed(plan.ages, branch, change))

    def _climb_branch(self, best: Candidate, branch: int) -> Candidate:
        """Climb in strides that double and halve."""
        stride, direction, start = 1, 1, len(best.ages)
        while stride:
            for sign in (direction, -direction):
                found = self._try_change(best, branch, sign * stride)
                if found and found.compare(best) > 0:
                    best, direction = found, sign
                    if abs(len(best.ages) - start) > _USUAL_MISS:
                        stride = min(2 * stride, 1 + int(_LONGEST_STRIDE * len(best.ages)))
                    break
            else:
                stride //= 2
        return best

    def _is_a_clear_top(self, best: Candidate, branch: int) -> bool:
        """Whether doubles show it to be better than with one interval more or fewer."""
        beside = (self._try_change(best, branch, change) for change in (1, -1))
        return all(best.compare_roughly(plan) > 0 for plan in beside if plan and plan is not best)

    def _summit(self, best: Candidate, branch: int) -> Candidate:
        """The top of a parabola through lengths that are far enough apart."""
        reach = int(_PARABOLA_REACH * self._count(best, branch))
        more, fewer = (self._try_change(best, branch, change) for change in (reach, -reach))
        if not (more and fewer) or len(more.ages) - len(fewer.ages) != 2 * reach:
            return best
        # The two leads have like factors, which is enough for a guess that is then tested.
        up, noise = more.rough.valued.lead(best.rough.valued)
        down, _ = fewer.rough.valued.lead(best.rough.valued)
        if abs(up + down) < noise / _NOISE_OVERSTATED:
            up, down = (float(plan.value - best.value) for plan in (more, fewer))
        if not up + down < 0:
            return best
        shift = round(reach * (down - up) / (2 * (up + down)))
        if not 0 < abs(shift) < _PARABOLA_TRUST * reach:
            return best
        top = self._try_change(best, branch, shift)
        return top if top and top.compare_roughly(best) >= 0 else best

    def _changed(self, ages: Array, branch: int, change: int) -> Array:
        """The plan with more or fewer intervals on a branch."""
        places = np.flatnonzero(self._candidates.branches(ages) == branch)
        if change < 0:
            return np.delete(ages, places[:-change])
        if len(places):
            return np.insert(ages, places[0], np.full(change, ages[places[0]]))
        return self._sorted(np.append(ages, np.full(change, self._typical[branch])))

    def _moved(self, ages: Array, branches: list[int]) -> Iterator[Array]:
        """The plan with one interval moved to another branch."""
        for old, new in permutations(branches, 2):
            yield self._changed(self._changed(ages, old, -1), new, 1)

    def _sorted(self, ages: Array) -> Array:
        """Swapping two neighbours shows that the best order is by falling k̄/F."""
        model = self._model
        B, F, M = model.life.table(ages)
        worth = (model.a * M - model.c * F - model.b * B) / np.maximum(F, _LEAST_FAILURE)
        if model.has_used_unit:
            worth[0] = np.inf
        return ages[np.argsort(-worth, kind="stable")]
