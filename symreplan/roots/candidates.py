"""The local maxima that the search has found, and which of them is best.

A comparison costs more the closer two plans are. Doubles decide most. Then the values are taken at
the working precision, with the intervals still from doubles: at a maximum, their errors count
squared. Only plans that still tie are refined.
"""

from functools import cached_property, cmp_to_key
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from symreplan.arithmetic.doubles import Array
from symreplan.arithmetic.real import Real
from symreplan.roots.newton import LocalMaximum, place, polish
from symreplan.roots.precisions import DEAR_LENGTH, DIRECT_DIGITS, Precisions
from symreplan.roots.proposals import MOST_INTERVALS
from symreplan.roots.survey import AgeSurvey
from symreplan.roots.valued_plan import ValuedPlan

_LONGEST_TRIED = 1.1 * MOST_INTERVALS  # so that a plan at the limit has neighbours
# Intervals from doubles are right to some 1e-11, so their values are to this, relatively.
_LIFTED_NOISE = 1e-20
_ROUNDINGS = 1000  # a black box's value errs by up to so many ε
_SAME_AGES = 1e-7  # a hundred times the tolerance of Newton's method in doubles


class Run(NamedTuple):
    """So many neighbouring intervals on one branch of the hazard."""

    branch: int
    length: int


Shape = tuple[Run, ...]
#: A shape without its lengths.
Kind = tuple[int, ...]


def prefer(one: LocalMaximum, other: LocalMaximum) -> LocalMaximum:
    """The better plan. A tie goes to a stationary one, then to fewer intervals, then less time."""
    if advantage := one.valued.advantage(other.valued):
        return one if advantage > 0 else other
    model = one.valued.model
    mine, theirs = ((not plan.converged, len(plan.ages)) for plan in (one, other))
    if mine != theirs:
        return one if mine < theirs else other
    # Among plans that use the same time, the one whose early intervals are longer.
    times = model.total(other.ages), model.total(one.ages)
    for x, y in [times, *zip(one.ages, other.ages, strict=True)]:
        if abs(x - y) > model.tolerance * x:
            return one if x > y else other
    return one


class Candidate:
    """A local maximum in doubles, `rough`, which is refined only if a comparison needs that."""

    def __init__(self, precisions: Precisions, rough: LocalMaximum) -> None:
        self._precisions, self.rough, self.ages = precisions, rough, rough.ages

    @cached_property
    def fine(self) -> LocalMaximum:
        return self._precisions.refine(self.rough, self._precisions.working)

    @cached_property
    def value(self) -> Real:
        """To twice the digits of a double."""
        precisions = self._precisions
        return precisions.lifted(self.rough, precisions.quick(precisions.working)).value

    def compare_roughly(self, other: "Candidate") -> int:
        """1, −1, or 0 if doubles cannot tell."""
        return self.rough.valued.advantage(other.rough.valued)

    def compare(self, other: "Candidate") -> int:
        if self is other:
            return 0
        if advantage := self.compare_roughly(other) or self._compare_values(other):
            return advantage
        return 1 if prefer(other.fine, self.fine) is self.fine else -1

    def _compare_values(self, other: "Candidate") -> int:
        precisions = self._precisions
        if not (self.rough.converged and other.rough.converged):
            return 0
        if precisions.working >= DIRECT_DIGITS:  # refining then starts with fewer, and costs less
            return 0
        noise = max(_LIFTED_NOISE, _ROUNDINGS * precisions.quick(precisions.working).epsilon) * abs(
            self.value
        )
        if abs(self.value - other.value) <= noise:
            return 0
        return 1 if self.value > other.value else -1


class _Stray(NamedTuple):
    """The best start so far of a shape whose maximum is not known, and where it ended."""

    start: ValuedPlan
    outcome: Candidate | None


class Candidates:
    """Each shape's maximum is found once."""

    def __init__(self, precisions: Precisions, survey: AgeSurvey) -> None:
        self._precisions, self._model, self._survey = precisions, precisions.rough, survey
        spares = precisions.problem.spares
        self._longest = _LONGEST_TRIED if spares is None else spares + 1
        self.found: list[Candidate] = []
        #: Those whose length has been shown to be best on some branch.
        self.settled: list[Candidate] = []
        self._maxima: dict[Shape, Candidate] = {}
        self._strays: dict[Shape, _Stray] = {}

    def branches(self, ages: Array) -> Array:
        """Those of a plan. A used unit has branches of its own, whose numbers are negative."""
        branches = self._survey.branches(ages)
        if self._model.has_used_unit:
            branches[:1] = -self._survey.first.branches(ages[:1]).clip(1)
        return branches

    def _shape(self, ages: Array) -> Shape:
        branches = self.branches(ages)
        changes = np.flatnonzero(branches[1:] != branches[:-1]) + 1
        runs = pairwise([0, *changes.tolist(), len(ages)])
        return tuple(Run(branches.item(start), end - start) for start, end in runs)

    def _kind(self, ages: Array) -> Kind:
        return tuple(run.branch for run in self._shape(ages))

    def offer(self, ages: Array) -> Candidate | None:
        """The local maximum that these ages climb to."""
        model = self._model
        stays = ages > model.b / model.a / 2  # no shorter interval can grow to pay for itself
        stays[:1] |= model.has_used_unit
        ages = ages[stays]
        if not 1 < len(ages) <= self._longest:
            return None
        shape = self._shape(ages)
        if shape in self._maxima:
            return self._maxima[shape]
        start = place(model, model.shrunk(ages) if ages.sum() > model.t else ages)
        # A start may climb into another shape, though its own has a maximum that a better finds.
        if (stray := self._strays.get(shape)) and start.advantage(stray.start) <= 0:
            return stray.outcome
        found = self._keep(polish(start))
        if found is None or found.rough.converged:  # otherwise any other start may do better
            self._strays[shape] = _Stray(start, found)
        return found

    def _keep(self, rough: LocalMaximum) -> Candidate | None:
        new = Candidate(self._precisions, rough)
        if len(new.ages) < 2 or not np.isfinite(rough.valued.value):
            return None
        for old in self.found:
            if self._stands_for(old, new):
                return old
        self.found.append(new)
        if rough.converged:
            self._maxima.setdefault(self._shape(new.ages), new)
        return new

    def _stands_for(self, old: Candidate, new: Candidate) -> bool:
        if len(old.ages) != len(new.ages) or old.rough.converged < new.rough.converged:
            return False
        if np.allclose(old.ages, new.ages, rtol=_SAME_AGES, atol=0):
            return True
        # With one branch, each length has one maximum, however flat.
        return not len(self._survey.first.turns) and not old.compare_roughly(new)

    def best(self) -> Candidate:
        """Only those that doubles put level with the best are compared with more digits."""
        ranked = sorted(self.found, key=cmp_to_key(Candidate.compare_roughly), reverse=True)
        close = [plan for plan in self._rivals(ranked) if plan.compare_roughly(ranked[0]) >= 0]
        return max(close or ranked[:1], key=cmp_to_key(Candidate.compare))

    def _rivals(self, ranked: list[Candidate]) -> list[Candidate]:
        """Of long plans that differ only in length, the one that was settled on."""
        rivals: dict[Candidate | Kind, Candidate] = {}
        for plan in [*reversed(self.settled), *ranked]:
            kind = self._kind(plan.ages) if len(plan.ages) > DEAR_LENGTH else plan
            if kind not in rivals or plan.compare_roughly(rivals[kind]) > 0:
                rivals[kind] = plan
        return list(rivals.values())
