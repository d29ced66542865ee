"""The horizons at which the optimal plan changes its length."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import sympy as sp

from symreplan.arithmetic.bracket import bracketed_root
from symreplan.errors import NotEstablishedError
from symreplan.numeric.cross_check import cross_check, require_agreement
from symreplan.numeric.newton import Polished, place, polish
from symreplan.numeric.points import Model
from symreplan.numeric.refine import Ladder
from symreplan.problem import Problem
from symreplan.progress import advance
from symreplan.solver import local_optima
from symreplan.symbolic.algebraic import Surd, algebraic_root
from symreplan.symbolic.exact import Interval, value_in_horizon

HORIZON = sp.Symbol("t", positive=True)
_MOST_HALVINGS = 60


class Sample(NamedTuple):
    """The optimal plan at one horizon."""

    t: sp.Expr
    plan: Polished

    @property
    def length(self) -> int:
        return len(self.plan.ages)


class Horizons:
    """One problem at any horizon."""

    def __init__(self, problem: Problem, digits: int) -> None:
        self.problem, self.digits = problem, digits
        self.ladder = Ladder(problem, digits)
        self.at = cache(self._optimum)
        self._formulas: dict[Any, Surd | None] = {}

    def _optimum(self, t: sp.Expr) -> Sample:
        ladder = Ladder(self.problem.with_horizon(t), self.digits)
        plan = local_optima(ladder)[0]
        check = cross_check(ladder.problem, plan.ages, plan.point.value, ladder.rough.life)
        require_agreement(check, plan.point.value)
        return Sample(t, plan)

    def formula(self, sample: Sample) -> Surd | None:
        """k(t) in closed form, for as long as the optimal plan keeps the shape that it has here."""
        point = sample.plan.point
        found = point.intervals(sample.plan.ages)
        shape = (point.binds, *(interval[1:] for interval in found))
        if shape not in self._formulas:
            intervals = [Interval(sp.Float(age, 35), piece, edge) for age, piece, edge in found]
            problem = self.problem.with_horizon(sample.t)
            self._formulas[shape] = value_in_horizon(problem, intervals, point.binds, HORIZON)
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

        def lead(model: Model, t: Any) -> Any:
            moved = [_carried(plan, model.until(t)) for plan in latest]
            if not all(plan.converged for plan in moved) or [len(p.ages) for p in moved] != lengths:
                raise _Lost
            latest[:] = moved
            return moved[1].point.lead(moved[0].point)[0]

        def root(bracket: Sequence[Any], digits: int) -> Any:
            model = self.ladder.at(digits)
            start, stop = map(model.number, bracket)
            if lead(model, start) > 0 or lead(model, stop) < 0:
                raise _Lost
            return bracketed_root(lambda t: lead(model, t), start, stop, model.tolerance**2)

        lengths, fine = [low.length, high.length], self.ladder.fine
        try:
            t = root([low.plan.point.model.t, high.plan.point.model.t], self.ladder.working)
            margin = max(fine.number(10) ** -(self.digits // 2 + 5), 1000 * fine.tolerance)
            t = self.ladder.confirm(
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
            if sample.plan.point.advantage(_carried(plan, sample.plan.point.model).point) > 0:
                return None  # a third plan is better than both
        number = sp.Float(t, self.ladder.working)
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


def _carried(plan: Polished, model: Model) -> Polished:
    return polish(place(model, plan.ages, plan.point.binds))
