"""One cycle of age replacement or of minimal repair, in the numbers of one precision.

`symbolic.renewal` defines a cycle's length L and its failures N. With e for what a failure adds to
the cost of a cycle, which is c − b or c, the cost rate of both models is

    C(T) = (b + eN)/L − bR,        and C′ has the sign of  hL − N − b/e.

Under age replacement L is M of the life with the hazard h + R, whose F is N + RL. Under minimal
repair L is elementary, and N is the integral of exp(−Rx) h, which is −ln B if R is 0.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from mpmath import mpf

from symreplan.arithmetic.precise import constant
from symreplan.lifetimes.blackbox import BlackBox
from symreplan.lifetimes.changed import discounted
from symreplan.lifetimes.evaluators import Precise
from symreplan.renewal.problem import RenewalProblem
from symreplan.renewal.repairs import (
    DiscountedRepairs,
    Repairs,
    discounted_in_doubles,
    not_integrated,
)
from symreplan.roots.numeric_model import NumericModel


class Totals(NamedTuple):
    """L and N of a cycle that is planned to end at an age, and h at that age."""

    length: mpf
    failures: mpf
    hazard: mpf


class Cycle:
    """`model` has the life without discounting. `extra` is e."""

    extra: mpf

    def __init__(self, problem: RenewalProblem, model: NumericModel[Precise]) -> None:
        self.problem, self.model, self.ctx = problem, model, model.life.ctx
        self.b = constant(problem.replacement_cost, self.ctx)
        self.c = constant(problem.failure_cost, self.ctx)
        self.rate = constant(problem.discount_rate, self.ctx)
        self.totals: Callable[[mpf], Totals] = cache(self._totals)

    def _totals(self, age: mpf) -> Totals:
        raise NotImplementedError

    def _hazard_slope(self, age: mpf) -> mpf:
        raise NotImplementedError

    def cost_rate(self, age: mpf) -> mpf:
        length, failures, _ = self.totals(age)
        return (self.b + self.extra * failures) / length - self.b * self.rate

    def saving_slope(self, _: NumericModel, age: mpf) -> mpf:
        """−C′ times a positive factor, in the form that `peak_age` takes."""
        length, failures, hazard = self.totals(self.ctx.mpf(age))
        if not failures < self.ctx.inf:
            return -self.ctx.one
        return self.b / self.extra + failures - hazard * length

    def balance_slope(self, age: mpf) -> mpf:
        """h′L, at an age inside a piece."""
        return self._hazard_slope(age) * self.totals(age).length

    def falls(self, age: float) -> bool:
        """Whether C falls at the age, or is flat but for rounding."""
        slope = self.saving_slope(self.model, age)
        failures = self.totals(self.ctx.mpf(age)).failures
        return failures < self.ctx.inf and slope > -self.model.nudge * failures


class Renewing(Cycle):
    """A failed unit is replaced. The age may be ∞."""

    def __init__(self, problem: RenewalProblem, model: NumericModel[Precise]) -> None:
        super().__init__(problem, model)
        self.extra = constant(problem.failure_cost - problem.replacement_cost, self.ctx)
        life = model.life
        if problem.discount_rate:
            life = life.of(discounted(problem.lifetime, problem.discount_rate))
        self._row = cache(life)

    def _totals(self, age: mpf) -> Totals:
        _, F, M, h, _ = self._row(age)
        return Totals(M, F - self.rate * M, h - self.rate) if self.rate else Totals(M, F, h)

    def _hazard_slope(self, age: mpf) -> mpf:
        return self._row(age).slope


class Repairing(Cycle):
    """A failed unit is repaired, and keeps its age."""

    def __init__(self, problem: RenewalProblem, model: NumericModel[Precise]) -> None:
        super().__init__(problem, model)
        self.extra = self.c
        self._repairs: Callable[[mpf], mpf] = Repairs(model.life)
        if self.rate and isinstance(problem.lifetime, BlackBox):
            self._repairs = discounted_in_doubles(problem.lifetime, float(self.rate))
        elif self.rate and self.c:
            self._repairs = DiscountedRepairs(model.life, self.rate, self.b / self.c)

    def _totals(self, age: mpf) -> Totals:
        ctx, life = self.ctx, self.model.life
        length = -ctx.expm1(-self.rate * age) / self.rate if self.rate else age
        if age >= life.edges[-1]:
            return Totals(length, ctx.inf, ctx.inf)
        failures = ctx.mpf(self._repairs(age))
        if ctx.isnan(failures):
            raise not_integrated(life, age)
        return Totals(length, failures, life.hazard(age))

    def _hazard_slope(self, age: mpf) -> mpf:
        """To half the digits, which Newton's method needs. A whole row may need an integral."""
        step = age * self.ctx.sqrt(self.model.epsilon)
        return (self.totals(age).hazard - self.model.life.hazard(age - step)) / step
