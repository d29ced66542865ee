"""The age with the least cost rate, among all ages and "never".

The balance hL − N of `cycles` has the slope h′L. So it rises wherever the hazard does, and each
rising branch of the hazard holds at most one local minimum of C: where the balance passes b/e. The
solver's survey finds the branches, bisection the step within each, and `peak_age` the age.

Any λ that is at least the least (b + eN)/L narrows the search. The best age is at least b/λ, since
L(T) ≤ T; and the hazard just before it is at most λ/e.
"""

from bisect import bisect_left
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
import sympy as sp
from mpmath import mpf

from symreplan.arithmetic.doubles import Array, lattice
from symreplan.errors import NotEstablishedError
from symreplan.expressions.quantities import LARGEST, SMALLEST
from symreplan.expressions.special import AGE
from symreplan.lifetimes.base import Lifetime
from symreplan.lifetimes.evaluators import Doubles
from symreplan.problem import Problem
from symreplan.progress import advance
from symreplan.renewal.cycles import Cycle, Renewing, Repairing
from symreplan.renewal.endless_repair import Never, Oldest, repairing_for_ever
from symreplan.renewal.limits import final_hazard
from symreplan.renewal.problem import RenewalProblem
from symreplan.roots.peaks import Bracket, peak_age
from symreplan.roots.precisions import Precisions
from symreplan.roots.survey import AgeSurvey

# λ is taken from the ages that this share of units reach, so that a heavy tail does not set it.
_BULK = 0.01
# A relative change of the hazard below this may be the rounding of doubles.
_NOISE = 1e-11
_LARGEST_HAZARD = 1e300  # so that differences stay finite
#: Cost rates tie if they agree to all but so many of the working digits, or of a black box's 16.
_TIED_DIGITS, _TIED_DIGITS_IN_DOUBLES = 8, 3
# Discounting is followed for so many more powers of 10 than there are digits, as h may grow.
_SPARE_DECADES = 20


class Optimum(NamedTuple):
    """The best age, which may be ∞, with its cost rate and that of never replacing, if known."""

    age: mpf
    cost_rate: mpf
    never: mpf | None
    #: If never replacing is ruled out only while the hazard stays high past an age, that age.
    assumed_from: float | None = None


class _Scale(NamedTuple):
    #: b/λ.
    youngest: float
    #: An age that few units outlive.
    old: float


def _scale(problem: RenewalProblem) -> _Scale:
    """In both models L(x) ≥ x B(x) exp(−Rx), and eN ≤ cH."""
    life, (b, c, rate) = Doubles(problem.lifetime), problem.costs
    ages = np.union1d(lattice(0, np.inf, 1), life.edges[:-1])
    ages = ages[(ages > 0) & (ages < LARGEST)]
    B, F = life.chances(ages)
    bulk = max(int(np.append(B >= _BULK, False).argmin()), 1)
    old = ages[min(bulk, len(ages) - 1)]
    ages, B, F = ages[:bulk], B[:bulk], F[:bulk]
    with np.errstate(all="ignore"):
        bounds = b * ages * B * np.exp(-rate * ages) / (b - c * np.log1p(-np.clip(F, 0, 1)))
    return _Scale(float(bounds.max()), float(old))


def surveyed(lifetime: Lifetime, youngest: float, digits: int) -> Precisions:
    """The solver's models of a life. Its survey attends to the ages from b/a on."""
    power = round(np.log2(np.clip(youngest, 4 * SMALLEST, LARGEST))) - 1
    return Precisions(Problem(lifetime, 1, sp.S(2) ** power, 0, sp.oo), digits)


class Search:
    """One problem whose failures cost something extra, at rising precision."""

    def __init__(self, problem: RenewalProblem, repairs: bool, digits: int) -> None:
        self.problem, self.repairs = problem, repairs
        self.scale = _scale(problem)
        self.precisions = precisions = surveyed(problem.lifetime, self.scale.youngest, digits)
        kind = Repairing if repairs else Renewing
        self.cycle = cache(lambda digits: kind(problem, precisions.at(digits)))
        self.fine: Cycle = self.cycle(precisions.working)
        #: Cost rates that differ by less than this share are the same.
        lost = _TIED_DIGITS if problem.lifetime.template else _TIED_DIGITS_IN_DOUBLES
        self.tie = self.fine.model.epsilon * 10**lost
        self.survey = AgeSurvey(precisions.rough, precisions.fine) if self.fine.extra > 0 else None

    def trend(self) -> Array:
        """1, 0 or −1 for each step of the survey, as the hazard rises, stays or falls."""
        assert self.survey
        h = np.minimum(self.survey.rows.hazard, _LARGEST_HAZARD)
        change = np.diff(h)
        return np.sign(change) * (np.abs(change) > _NOISE * h[1:])

    def _last_trend(self) -> Array:
        """Over the last two octaves, which hold several steps."""
        assert self.survey
        return self.trend()[self.survey.ages[1:] > self.survey.ages[-1] / 4]

    def best(self) -> Optimum:
        """Confirmed. The choice among the local minima is made again at each precision."""
        brackets = list(self._brackets())

        def at(digits: int) -> Optimum:
            cycle = self.cycle(digits)
            ages = [_least(cycle, bracket) for bracket in brackets]
            if digits == self.precisions.working:
                brackets[:] = [_narrowed(cycle, *pair) for pair in zip(brackets, ages, strict=True)]
            return self._chosen(cycle, ages)

        first = at(self.precisions.working)
        return self.precisions.confirm(first, lambda _, digits: at(digits), self._numbers)

    def may_pay_unseen(self, never: Optimum) -> bool:
        """Whether an age might beat "never" by less than the digits show.

        Replacing at T gains the integral of (eh − C − bR) W over the later ages. Where W is
        negligible the search cannot see that, but it can still tell the sign.
        """
        assert self.survey
        cycle, ages, rows = self.fine, self.survey.ages, self.survey.rows
        if self.repairs and not cycle.rate:  # W is 1, and the gain grows for as long as h rises
            trend, template = self.trend(), self.problem.lifetime.template
            ends_rising = trend[trend != 0][-1] > 0
            return bool(ends_rising and template[-1].hazard.has(AGE))
        level = float((never.cost_rate + cycle.b * cycle.rate) / cycle.extra)
        worth = np.exp(-float(cycle.rate) * ages) * (1 if self.repairs else rows.survival)
        is_unseen = worth < float(cycle.ctx.sqrt(self.tie))
        limit = final_hazard(self.problem.lifetime)
        ends_high = (self._last_trend() > 0).any() if limit is None else float(limit) > level
        return bool(ends_high or (rows.hazard[is_unseen] > level).any())

    def _numbers(self, found: Optimum) -> list[mpf] | None:
        """None while the cost rate is lost in the rounding of bR."""
        cycle = self.cycle(found.age.context.dps)
        is_free = found.cost_rate == 0 and self._is_free(found.age)
        if not is_free and not found.cost_rate > cycle.model.nudge * cycle.b * cycle.rate:
            return None
        return [found.age, found.cost_rate, *([] if found.never is None else [found.never])]

    def _is_free(self, age: mpf) -> bool:
        """Whether a cost rate of 0 can be true, and not a difference that has cancelled."""
        return age == np.inf and not (self.problem.discount_rate and self.problem.failure_cost)

    def _brackets(self) -> Iterator[Bracket]:
        """Around each local minimum of C."""
        if self.survey is None:
            return
        ages = self.survey.ages
        branches = self._branches()
        for count, (start, stop) in enumerate(branches):
            advance("comparing the branches of the hazard", count, len(branches))
            if not self.fine.falls(ages[start]):
                continue
            if not self.fine.falls(ages[stop]):
                rising = bisect_left(ages, True, start, stop, key=lambda x: not self.fine.falls(x))
                yield Bracket(ages[rising - 1], ages[rising])
            elif self.repairs and stop == len(ages) - 1 and self.fine.model.edges[-1] < np.inf:
                yield Bracket(ages[stop], np.inf)  # closer to the end than doubles can tell

    def _branches(self) -> list[tuple[int, int]]:
        """The first and the last age of the survey on each branch that can hold the best age."""
        assert self.survey
        possible = self._possible_steps()
        parts = [possible]
        if self.repairs and not self.fine.rate:
            # Where Th dwarfs b/c, the balance is lost in rounding, and bisection would go astray.
            blurred = float(self.fine.b / self.fine.c / self.tie)
            is_clear = self.survey.rows.hazard[1:] < blurred / self.survey.ages[1:]
            parts = [possible & is_clear, possible & ~is_clear]
        changes = [np.flatnonzero(np.diff(part, prepend=False, append=False)) for part in parts]
        return sorted((start, stop) for start, stop in np.concatenate(changes).reshape(-1, 2))

    def _possible_steps(self) -> Array:
        """For each step of the survey, whether it can hold an age that beats all others."""
        assert self.survey
        ages, rows = self.survey.ages, self.survey.rows
        level = float(self.fine.b / self.fine.extra) / self.scale.youngest
        possible = (rows.hazard <= level * (1 + _NOISE)) & (ages < self._forgotten(self.fine))
        if not self.repairs:  # replacing saves at most the share B c/b of the cost rate
            possible &= rows.survival >= float(self.tie * self.fine.b / self.fine.c)
        return possible[:-1] & (self.trend() >= 0)

    def _forgotten(self, cycle: Cycle) -> float:
        """An age from which discounting leaves no trace in the digits."""
        if not cycle.rate:
            return np.inf
        digits = -float(cycle.ctx.log10(cycle.model.epsilon))
        return self.scale.old + (digits + _SPARE_DECADES) * np.log(10) / float(cycle.rate)

    def _chosen(self, cycle: Cycle, ages: list[mpf]) -> Optimum:
        """A tie goes to fewer replacements."""
        inf = cycle.ctx.inf
        rates = [cycle.cost_rate(age) for age in ages]
        never = self._never(cycle, min(rates, default=inf))
        best = Optimum(inf, inf if never.cost_rate is None else never.cost_rate, *never)
        for age, rate in zip(ages[::-1], rates[::-1], strict=True):
            if rate + self.tie * abs(rate) < best.cost_rate:
                best = Optimum(age, rate, *never)
        if best.cost_rate == inf:
            raise NotEstablishedError(
                f"the best period lies past the ages at which {self.problem.lifetime} can be "
                "computed. Check the two costs, use a family, or type its formula"
            )
        return best

    def _never(self, cycle: Cycle, rival: mpf) -> Never:
        if not cycle.c:
            return Never(cycle.ctx.zero)
        if not self.repairs:
            is_immortal = cycle.totals(cycle.ctx.inf).length == cycle.ctx.inf
            return Never(cycle.ctx.zero if is_immortal else cycle.cost_rate(cycle.ctx.inf))
        assert self.survey
        oldest = Oldest(
            float(self.survey.ages[-1]),
            float(self.survey.rows.hazard[-1]),
            falls=bool((self._last_trend() < 0).any()),
        )
        return repairing_for_ever(cycle, rival, oldest, self._forgotten(cycle))


def _least(cycle: Cycle, bracket: Bracket) -> mpf:
    return peak_age(cycle.model, cycle.saving_slope, bracket)


def _narrowed(cycle: Cycle, bracket: Bracket, age: mpf) -> Bracket:
    """So that a higher precision starts close to the age, if the slope clearly turns there."""
    margin = cycle.ctx.sqrt(cycle.model.epsilon)
    low, high = age * (1 - margin), age * (1 + margin)
    if not bracket.low < low < high < min(bracket.high, cycle.model.edges[-1]):
        return bracket
    noise = cycle.model.nudge * cycle.totals(low).failures
    before, after = (cycle.saving_slope(cycle.model, end) for end in (low, high))
    return Bracket(low, high) if before > noise and after < -noise else bracket
