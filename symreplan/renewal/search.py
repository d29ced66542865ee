"""The age with the least cost rate, among all ages and "never".

The balance hL − N of `cycles` has the slope h′L. So it rises wherever the hazard does, and each
rising branch of the hazard holds at most one local minimum of C: where the balance passes b/e. The
solver's survey finds the branches. Newton's method finds the age on each, from an estimate in
doubles; where that fails, as on an edge, bisection finds the step and `peak_age` the age.

Any λ that is at least the least (b + eN)/L narrows the search. The best age is at least b/λ, since
L(T) ≤ T; and the hazard just before it is at most λ/e.
"""

from bisect import bisect_left
from functools import cache
from typing import NamedTuple

import numpy as np
import sympy as sp
from mpmath import mpf

from symreplan.arithmetic.doubles import Array
from symreplan.errors import NotEstablishedError
from symreplan.expressions.quantities import LARGEST, SMALLEST
from symreplan.expressions.special import AGE
from symreplan.lifetimes.evaluators import Doubles
from symreplan.numeric.cost_rates import CANCELLED
from symreplan.numeric.costs import Costs
from symreplan.problem import Problem
from symreplan.progress import advance
from symreplan.renewal.cycles import Cycle, Renewing, Repairing
from symreplan.renewal.endless_repair import Never, Oldest, repairing_for_ever
from symreplan.renewal.estimates import Balances
from symreplan.renewal.limits import final_hazard
from symreplan.renewal.minima import Minimum, by_newton, within
from symreplan.renewal.problem import RenewalProblem
from symreplan.roots.peaks import Bracket
from symreplan.roots.precisions import Precisions
from symreplan.roots.survey import AgeSurvey
from symreplan.threads import cached_property

# λ is taken from the ages that this share of units reach, so that a heavy tail does not set it.
_BULK = 0.01
# A relative change of the hazard below this may be the rounding of doubles.
_NOISE = 1e-11
_LARGEST_HAZARD = 1e300  # so that differences stay finite
#: Cost rates tie if they agree to all but so many of the working digits, or of a black box's 16.
_TIED_DIGITS, _TIED_DIGITS_IN_DOUBLES = 8, 3
# Discounting is followed for so many more powers of 10 than there are digits, as h may grow.
_SPARE_DECADES = 20
# From 1e-102, where the survey begins, up to the largest quantity.
_OCTAVES = 2.0 ** np.arange(-340, np.log2(LARGEST))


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
    #: An age that a negligible share of them outlives, or ∞.
    reach: float


def _scale(life: Doubles, costs: Costs, negligible: float) -> _Scale:
    """In both models L(x) ≥ x B(x) exp(−Rx), and eN ≤ cH."""
    b, c, rate = costs
    ages = np.sort(np.append(_OCTAVES, life.edges[1:-1]))
    B, F = life.chances(ages)
    bulk = max(int(np.append(B >= _BULK, False).argmin()), 1)
    old = ages[min(bulk, len(ages) - 1)]
    reach = ages[negligible > B].min(initial=np.inf)
    ages, B, F = ages[:bulk], B[:bulk], F[:bulk]
    if life.lifetime.cancels:  # an F that is too low would rule out ages that can be the best
        F = F + CANCELLED
    with np.errstate(all="ignore"):
        bounds = b * ages * B * np.exp(-rate * ages) / (b - c * np.log1p(-F.clip(0, 1)))
    return _Scale(float(bounds.max()), float(old), float(reach))


def _trend(survey: AgeSurvey) -> Array:
    """1, 0 or −1 for each step of the survey, as the hazard rises, stays or falls."""
    h = np.minimum(survey.rows.hazard, _LARGEST_HAZARD)
    change = h[1:] - h[:-1]
    return np.sign(change) * (np.abs(change) > _NOISE * h[1:])


class Search:
    """One problem, at rising precision."""

    def __init__(self, problem: RenewalProblem, repairs: bool, digits: int) -> None:
        self.problem, self.repairs = problem, repairs
        # Of the solver's models only the life is used.
        self.precisions = precisions = Precisions(Problem(problem.lifetime, 1, 1, 0, sp.oo), digits)
        kind = Repairing if repairs else Renewing
        self.cycle = cache(lambda digits: kind(problem, precisions.at(digits)))
        self.fine: Cycle = self.cycle(precisions.working)
        #: Cost rates that differ by less than this share are the same.
        lost = _TIED_DIGITS if problem.lifetime.template else _TIED_DIGITS_IN_DOUBLES
        self.tie = self.fine.model.epsilon * 10**lost
        self.failures_cost_extra = self.fine.extra > 0
        # Under age replacement, replacing saves at most the share B c/b of the cost rate.
        b, c, _ = self.costs = problem.costs
        self._negligible = 0 if repairs or not c else float(self.tie) * b / c
        self.scale = _scale(precisions.rough.life, self.costs, self._negligible)

    def _surveyed(self, reach: float) -> AgeSurvey:
        model = self.precisions.rough.until(reach)
        # The survey attends to the ages from b/a on.
        model.b = min(max(self.scale.youngest, SMALLEST), LARGEST) / 2
        return AgeSurvey(model, self.precisions.fine)

    @cached_property
    def survey(self) -> AgeSurvey:
        """Of all ages. That is dear, since the hazard of the oldest often needs mpmath."""
        return self._surveyed(np.inf)

    def _survey_of_rivals(self) -> AgeSurvey:
        """Of the ages at which replacing can save more than the digits show."""
        if self.scale.reach < self.precisions.rough.edges[-1]:
            near = self._surveyed(self.scale.reach)
            # The survey has the digits of a small B even where doubles cancel.
            if near.rows.survival[-1] < self._negligible:
                return near
        return self.survey

    def trend(self) -> Array:
        """The direction of the hazard in each step of the whole survey."""
        return _trend(self.survey)

    def _last_trend(self) -> Array:
        """Over the last two octaves, which hold several steps."""
        return self.trend()[self.survey.ages[1:] > self.survey.ages[-1] / 4]

    def best(self) -> Optimum:
        """Confirmed. The choice among the local minima is made again at each precision."""
        minima = self._minima() if self.failures_cost_extra else []

        def again(_: Optimum, digits: int) -> Optimum:
            cycle = self.cycle(digits)
            minima[:] = [within(cycle, bracket, age) for bracket, age, _ in minima]
            return self._chosen(cycle, minima)

        return self.precisions.confirm(self._chosen(self.fine, minima), again, self._numbers)

    def may_pay_unseen(self, never: Optimum) -> bool:
        """Whether an age might beat "never" by less than the digits show.

        Replacing at T gains the integral of (eh − C − bR) W over the later ages. Where W is
        negligible the search cannot see that, but it can still tell the sign.
        """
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

    def _minima(self) -> list[Minimum]:
        """Each local minimum of C that can be the least, at the working precision."""
        survey = self._survey_of_rivals()
        balances, branches = Balances(survey, self.costs, self.repairs), self._branches(survey)
        minima = []
        for count, (start, stop) in enumerate(branches):
            advance("comparing the branches of the hazard", count, len(branches))
            estimate = balances.root(start, stop)
            if found := estimate and by_newton(self.fine, *estimate):
                minima.append(found)
            elif bracket := self._bisected(survey.ages, start, stop):
                minima.append(within(self.fine, bracket, sum(bracket) / 2))
        return minima

    def _bisected(self, ages: Array, start: int, stop: int) -> Bracket | None:
        """The step that holds the local minimum of a branch, if it has one."""
        falls = self.fine.falls
        if not falls(ages[start]):
            return None
        if not falls(ages[stop]):
            rising = bisect_left(ages, True, start, stop, key=lambda age: not falls(age))
            return Bracket(ages[rising - 1], ages[rising])
        if self.repairs and stop == len(ages) - 1 and self.fine.model.edges[-1] < np.inf:
            return Bracket(ages[stop], np.inf)  # closer to the end than doubles can tell
        return None

    def _branches(self, survey: AgeSurvey) -> list[tuple[int, int]]:
        """The first and the last age of the survey on each branch that can hold the best age."""
        possible = self._possible_steps(survey)
        parts = [possible]
        if self.repairs and not self.fine.rate:
            # Where Th dwarfs b/c, the balance is lost in rounding, and bisection would go astray.
            blurred = float(self.fine.b / self.fine.c / self.tie)
            is_clear = survey.rows.hazard[1:] < blurred / survey.ages[1:]
            parts = [possible & is_clear, possible & ~is_clear]
        changes = [np.flatnonzero(np.diff(part, prepend=False, append=False)) for part in parts]
        return sorted((start, stop) for start, stop in np.concatenate(changes).reshape(-1, 2))

    def _possible_steps(self, survey: AgeSurvey) -> Array:
        """For each step of the survey, whether it can hold an age that beats all others."""
        ages, rows = survey.ages, survey.rows
        level = float(self.fine.b / self.fine.extra) / self.scale.youngest
        possible = (rows.hazard <= level * (1 + _NOISE)) & (ages < self._forgotten(self.fine))
        if not self.repairs:
            possible &= rows.survival >= self._negligible
        return possible[:-1] & (_trend(survey) >= 0)

    def _forgotten(self, cycle: Cycle) -> float:
        """An age from which discounting leaves no trace in the digits."""
        if not cycle.rate:
            return np.inf
        digits = -float(cycle.ctx.log10(cycle.model.epsilon))
        return self.scale.old + (digits + _SPARE_DECADES) * np.log(10) / float(cycle.rate)

    def _chosen(self, cycle: Cycle, minima: list[Minimum]) -> Optimum:
        """A tie goes to fewer replacements."""
        inf = cycle.ctx.inf
        never = self._never(cycle, min((each.cost_rate for each in minima), default=inf))
        best = Optimum(inf, inf if never.cost_rate is None else never.cost_rate, *never)
        for _, age, rate in reversed(minima):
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
        oldest = Oldest(
            float(self.survey.ages[-1]),
            float(self.survey.rows.hazard[-1]),
            falls=bool((self._last_trend() < 0).any()),
        )
        return repairing_for_ever(cycle, rival, oldest, self._forgotten(cycle))
