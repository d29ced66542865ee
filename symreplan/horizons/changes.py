"""The horizons at which the optimal plan changes its length."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import sympy as sp

from symreplan.arithmetic.bracket import bracketed_root
from symreplan.arithmetic.real import Real
from symreplan.errors import NotEstablishedError
from symreplan.numeric.cross_check import cross_check, require_agreement
from symreplan.problem import Problem
from symreplan.progress import advance
from symreplan.roots.newton import LocalMaximum, place, polish
from symreplan.roots.numeric_model import NumericModel
from symreplan.roots.precisions import Precisions
from symreplan.roots.search import local_optima
from symreplan.roots.valued_plan import Interval
from symreplan.symbolic.algebraic import Surd, algebraic_root
from symreplan.symbolic.exact import value_in_horizon

HORIZON = sp.Symbol("t", positive=True)
_MOST_HALVINGS = 60


class Sample(NamedTuple):
    """The optimal plan at one horizon."""

    t: sp.Expr
    plan: LocalMaximum

    @property
    def length(self) -> int:
        return len(self.plan.ages)


class Horizons:
    """One problem at any horizon."""

    def __init__(self, problem: Problem, digits: int) -> None:
        self.problem, self.digits = problem, digits
        self.precisions = Precisions(problem, digits)
        self.at = cache(self._optimum)
        self._formulas: dict[Real, Surd | None] = {}

    def _optimum(self, t: sp.Expr) -> Sample:
        precisions = Precisions(self.problem.with_horizon(t), self.digits)
        plan = precisions.in_mpmath(local_optima(precisions)[0], precisions.working)
        check = cross_check(
            precisions.problem, plan.durations, plan.valued.value, precisions.rough.life
        )
        require_agreement(check, plan.valued.value)
        return Sample(t, plan)

    def formula(self, sample: Sample) -> Surd | None:
        """k(t) in closed form, for as long as the optimal plan keeps the shape that it has here."""
        valued = sample.plan.valued
        found = valued.intervals(sample.plan.plain_ages)
        shape = (valued.binds, *((interval.piece, interval.edge) for interval in found))
        if shape not in self._formulas:
            intervals = [Interval(sp.Float(age, 35), piece, edge) for age, piece, edge in found]
            problem = self.problem.with_horizon(sample.t)
            self._formulas[shape] = value_in_horizon(problem, intervals, valued.binds, HORIZON)
        return self._formulas[shape]

    def changes(self, horizons: Sequence[sp.Expr]) -> Iterator[tuple[sp.Expr, int]]:
        """Each change among these rising horizons, with the number of intervals that follows."""
        for done, (low, high) in enumerate(pairwise(horizons)):
            advance("finding where the length changes", done, len(horizons) - 1)
            yield from self._between(self.at(low), self.at(high), _MOST_HALVINGS)

    def _between(self, low: Sample, high: Sample, halvings: int) -> Iterator[tuple[sp.Expr, int]]:
        if low.length == high.length:
            return
        if not halvings:
            raise NotEstablishedError(
                f"the length of the optimal plan changes near t = {float(low.t):.10g}, but the two "
                "plans tie there so closely that the horizon cannot be found; ask for more digits"
            )
        close = high.t - low.t < high.t / 1000
        if (abs(low.length - high.length) == 1 or close) and (found := self._crossing(low, high)):
            yield found, high.length
            return
        middle = self.at((low.t + high.t) / 2)
        yield from self._between(low, middle, halvings - 1)
        yield from self._between(middle, high, halvings - 1)

    def _crossing(self, low: Sample, high: Sample) -> sp.Expr | None:
        """Where the two plans, carried to other horizons, are worth the same and are the best."""
        latest = [low.plan, high.plan]

        def lead(model: NumericModel, t: Real) -> Real:
            moved = [_carried(plan, model.until(t)) for plan in latest]
            if not all(plan.converged for plan in moved) or [len(p.ages) for p in moved] != lengths:
                raise _Lost
            latest[:] = moved
            return moved[1].valued.lead(moved[0].valued).difference

        def root(bracket: Sequence[Real], digits: int) -> Real:
            model = self.precisions.at(digits)
            start, stop = map(model.number, bracket)
            if lead(model, start) > 0 or lead(model, stop) < 0:
                raise _Lost
            return bracketed_root(lambda t: lead(model, t), start, stop, model.tolerance**2)

        lengths, fine = [low.length, high.length], self.precisions.fine
        try:
            t = root([low.plan.valued.model.t, high.plan.valued.model.t], self.precisions.working)
            margin = max(fine.number(10) ** -(self.digits // 2 + 5), 1000 * fine.tolerance)
            t = self.precisions.confirm(
                t,
                lambda t, digits: root([t * (1 - margin), t * (1 + margin)], digits),
                lambda t: [t],
            )
        except _Lost:
            return None
        before, after = (
            self.at(sp.Rational(repr(float(t) * side))) for side in (1 - 1e-9, 1 + 1e-9)
        )
        if [before.length, after.length] != lengths:
            return None
        for plan, sample in zip(latest, (before, after), strict=True):
            if sample.plan.valued.advantage(_carried(plan, sample.plan.valued.model).valued) > 0:
                return None  # a third plan is better than both
        number = sp.Float(t, self.precisions.working)
        one, other = self.formula(before), self.formula(after)
        if (
            one
            and other
            and (exact := algebraic_root(sp.expand(one.meets(other)), HORIZON, number))
        ):
            return exact.value
        return sp.Float(number, self.digits)


class _Lost(Exception):
    """A plan does not stay a local maximum across the range."""


def _carried(plan: LocalMaximum, model: NumericModel) -> LocalMaximum:
    return polish(place(model, plan.ages, plan.valued.binds))
