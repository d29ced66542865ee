"""The search for the global optimum among the local ones.

The optimum is stationary, so Newton's method finds it from any start of its shape: the number of
intervals on each branch of the hazard, in order. The search is therefore over shapes.

`proposals` gives shapes that are at or next to the optimum's. Each is polished. From the best, the
search tries more and fewer intervals on each branch that any of them uses, and moves one between
branches, until no neighbour is better. On one branch the value rises and then falls with the
length, so climbing finds the best length. With several branches this is evidence and no proof,
which is why `solve` also holds the result against the dynamic programme.

With thousands of intervals, doubles can see no difference between neighbouring lengths. The top of
such a plateau is guessed from a parabola, so that few lengths are compared at a higher precision.

A limit on spares only removes the longer shapes. A used first unit stays first, and has branches of
its own; `proposals` tries each of them.

A "run" is a plan of one interval. Every plan that is tried stays in `Candidates.found`.
"""

from collections.abc import Callable, Iterator
from itertools import permutations

import numpy as np

from symreplan.arithmetic.doubles import Array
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
# A plateau is measured this share of the length to either side, and trusted so many times as far.
_PLATEAU_REACH, _PLATEAU_TRUST = 1 / 300, 30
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
        self._model = precisions.rough
        self._candidates = Candidates(precisions, survey)
        #: An interval on each branch that some plan uses.
        self._typical: dict[int, float] = {}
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
            for branch in self._typical:
                candidates.settled.append(self._best_length(leader, branch))
            for ages in self._moved(leader.ages):
                candidates.offer(ages)
        return None

    def _best_length(self, best: Candidate, branch: int) -> Candidate:
        """The plan with the best number of intervals on one branch."""
        if len(best.ages) > DEAR_LENGTH:
            best = self._climb_branch(best, branch, Candidate.compare_roughly)
            if self._is_on_a_plateau(best, branch):
                for _ in range(2):  # the second parabola is fitted around the top of the first
                    best = self._summit(best, branch)
        return self._climb_branch(best, branch, Candidate.compare)

    def _try_change(self, plan: Candidate, branch: int, change: int) -> Candidate | None:
        return self._candidates.offer(self._changed(plan.ages, branch, change))

    def _climb_branch(
        self, best: Candidate, branch: int, compare: Callable[[Candidate, Candidate], int]
    ) -> Candidate:
        """Climb in strides that double and halve."""
        stride, direction, start = 1, 1, len(best.ages)
        while stride:
            for sign in (direction, -direction):
                found = self._try_change(best, branch, sign * stride)
                if found and compare(found, best) > 0:
                    best, direction = found, sign
                    if abs(len(best.ages) - start) > _USUAL_MISS:
                        stride = min(2 * stride, 1 + int(_LONGEST_STRIDE * len(best.ages)))
                    break
            else:
                stride //= 2
        return best

    def _is_on_a_plateau(self, best: Candidate, branch: int) -> bool:
        """Whether doubles cannot tell it from a plan of one interval more or fewer."""
        beside = (self._try_change(best, branch, change) for change in (1, -1))
        return any(plan and plan is not best and not plan.compare_roughly(best) for plan in beside)

    def _summit(self, best: Candidate, branch: int) -> Candidate:
        """The top of a plateau, from a parabola through lengths that are far enough apart."""
        reach = int(_PLATEAU_REACH * len(best.ages))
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
        if not 0 < abs(shift) < _PLATEAU_TRUST * reach:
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

    def _moved(self, ages: Array) -> Iterator[Array]:
        """The plan with one interval moved to another branch."""
        for old, new in permutations(self._typical, 2):
            yield self._changed(self._changed(ages, old, -1), new, 1)

    def _sorted(self, ages: Array) -> Array:
        """Swapping two neighbours shows that the best order is by falling k̄/F."""
        model = self._model
        B, F, M = model.life.table(ages)
        worth = (model.a * M - model.c * F - model.b * B) / np.maximum(F, _LEAST_FAILURE)
        if model.has_used_unit:
            worth[0] = np.inf
        return ages[np.argsort(-worth, kind="stable")]
