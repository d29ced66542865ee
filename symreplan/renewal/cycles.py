"""One cycle of age replacement or of minimal repair, in the numbers of one precision.

`symbolic.renewal` defines a cycle's length L and its failures N. With e for what a failure adds to
the cost of a cycle, which is c − b or c, the cost rate of both models is

    C(T) = (b + eN)/L − bR,        and C′ has the sign of  hL − N − b/e.

Under age replacement L is M of the life with the hazard h + R, whose F is N + RL. Under minimal
repair L is elementary, and N is the integral of exp(−Rx) h, which is −ln B if R is 0.
"""

from bisect import bisect_left
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import sympy as sp
from mpmath import mpf

from symreplan.arithmetic.digits import Rounded
from symreplan.arithmetic.doubles import antiderivative
from symreplan.arithmetic.precise import constant
from symreplan.errors import NotEstablishedError
from symreplan.expressions.special import AGE, integral_of
from symreplan.lifetimes.blackbox import BlackBox
from symreplan.lifetimes.changed import discounted
from symreplan.lifetimes.evaluators import Precise
from symreplan.renewal.problem import RenewalProblem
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

    def cost_rate(self, age: mpf) -> mpf:
        length, failures, _ = self.totals(age)
        return (self.b + self.extra * failures) / length - self.b * self.rate

    def saving_slope(self, _: NumericModel, age: mpf) -> mpf:
        """−C′ times a positive factor, in the form that `peak_age` takes."""
        length, failures, hazard = self.totals(self.ctx.mpf(age))
        if not failures < self.ctx.inf:
            return -self.ctx.one
        return self.b / self.extra + failures - hazard * length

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
        self._life = model.life
        if problem.discount_rate:
            self._life = Precise(discounted(problem.lifetime, problem.discount_rate), self.ctx.dps)

    def _totals(self, age: mpf) -> Totals:
        _, F, M, h, _ = self._life(age)
        return Totals(M, F - self.rate * M if self.rate else F, h - self.rate)


class Repairing(Cycle):
    """A failed unit is repaired, and keeps its age."""

    def __init__(self, problem: RenewalProblem, model: NumericModel[Precise]) -> None:
        super().__init__(problem, model)
        self.extra = self.c
        self._integral = cache(self._integrate)

    def _totals(self, age: mpf) -> Totals:
        ctx, life = self.ctx, self.model.life
        length = -ctx.expm1(-self.rate * age) / self.rate if self.rate else age
        if age >= life.edges[-1]:
            return Totals(length, ctx.inf, ctx.inf)
        failures = self._failures(age)
        if ctx.isnan(failures):
            raise NotEstablishedError(
                f"the hazard of {life.lifetime} could not be integrated up to the age "
                f"{float(age):.6g}. Use a family, or type its hazard h(x) in simple pieces"
            )
        return Totals(length, failures, life.hazard(age))

    def _failures(self, age: mpf) -> mpf:
        life, edges = self.model.life, self.model.edges
        index = bisect_left(edges, age, 1) - 1
        template = life.lifetime.template
        # Such a B is not followed once it is negligible, though its logarithm is not.
        fades = bool(template) and template[index].survival.has(sp.Integral)
        if self.rate or fades:
            earlier = (self._integral(i)(edges[i + 1]) for i in range(index))
            return self.ctx.fsum(earlier) + self._integral(index)(age)
        B, F = life.chances(age) if template else life(age)[:2]
        return -self.ctx.log1p(-F) if F < B else -self.ctx.ln(B)

    def _integrate(self, index: int) -> Callable[[mpf], mpf]:
        """N from the start of a piece."""
        lifetime, ctx = self.problem.lifetime, self.ctx
        if isinstance(lifetime, BlackBox):
            return self._in_doubles(lifetime, index)
        span, hazard = lifetime.span(index), lifetime.filled(lifetime.template[index].hazard)
        if hazard == 0:
            return lambda age: ctx.zero
        worth = sp.exp(-self.problem.discount_rate * AGE, evaluate=False) if self.rate else 1
        integral = Rounded(integral_of(worth * hazard, span.start, AGE), ctx, span)
        start, end = self.model.edges[index : index + 2]
        inside = end * (1 - ctx.eps)  # a rounded edge may lie past the true one
        return lambda age: integral(min(age, inside)) if age > start else ctx.zero

    def _in_doubles(self, lifetime: BlackBox, index: int) -> Callable[[mpf], mpf]:
        """By parts, as h may be infinite at the start of a piece, and H = −ln B is not."""
        survival, failure = lifetime.function("survival"), lifetime.function("failure")
        rate = float(self.rate)
        start, end = map(float, self.model.edges[index : index + 2])

        def weighted(ages: np.ndarray) -> np.ndarray:
            B, F = survival(ages), failure(ages)
            return np.exp(-rate * ages) * np.where(F < B, -np.log1p(-F), -np.log(B))

        with np.errstate(all="ignore"):
            area = antiderivative(weighted, start, end)

        def failures(age: mpf) -> mpf:
            ages = np.array([start, float(age)])
            with np.errstate(all="ignore"):
                before, after = weighted(ages) + rate * area(ages)
            return self.ctx.mpf(after - before)

        return failures
