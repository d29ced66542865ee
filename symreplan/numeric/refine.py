"""From doubles to the digits asked for, and the confirmation of those digits."""

import math
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import Any, TypeVar

from symreplan.errors import NotEstablishedError
from symreplan.lifetimes.evaluators import Doubles, Precise
from symreplan.numeric.newton import Polished, place, polish
from symreplan.numeric.points import Model, Point
from symreplan.problem import Problem

Result = TypeVar("Result")
_GUARD_DIGITS = 14


class Ladder:
    """One problem at rising precision. `rough` is in doubles, `fine` at the working precision."""

    def __init__(self, problem: Problem, digits: int) -> None:
        self.problem, self.digits = problem, digits
        # Never below 30, so that asking for fewer digits does not change which plans tie.
        self.working = max(digits, 30) + _GUARD_DIGITS
        self.at = cache(lambda digits: Model(problem, Precise(problem.lifetime, digits)))
        self.rough = Model(problem, Doubles(problem.lifetime))
        self.fine = self.at(self.working)
        self.lift = lru_cache(maxsize=3)(self._lift)

    def _lift(self, plan: Polished, digits: int) -> Point:
        """The plan as it stands, evaluated at more digits."""
        point, model = plan.point, self.at(digits)
        edge = dict(zip(point.model.edges, model.edges, strict=True))
        ages = [edge[point.ages[i]] if i in point.ends else age for i, age in enumerate(plan.ages)]
        return place(model, ages, point.binds)

    def refine(self, plan: Polished, digits: int) -> Polished:
        """The same local maximum at more digits. Each Newton step doubles them."""
        if digits > 80 and plan.point.model.epsilon > self.fine.number(10) ** -(digits // 2):
            plan = self.refine(plan, digits // 2 + 8)
        return polish(self.lift(plan, digits), most_steps=150)

    def confirm(
        self,
        result: Result,
        recompute: Callable[[Result, int], Result],
        numbers: Callable[[Result], Sequence[Any] | None],
    ) -> Result:
        """Raise the precision until two results in a row agree to more than the digits promised."""
        if not self.problem.lifetime.template and numbers(result) is not None:
            return result  # a black box has no more digits to give
        tolerance = self.fine.number(10) ** -(self.digits + 3)
        for extra in (12, 40, 120, 400):
            earlier, result = numbers(result), recompute(result, self.working + extra)
            if earlier is None or (later := numbers(result)) is None or len(earlier) != len(later):
                continue
            if all(
                x == y or abs(y - x) <= tolerance * abs(y)
                for x, y in zip(earlier, later, strict=True)
            ):
                return result
        raise NotEstablishedError(
            f"the plan could not be confirmed to {self.digits} digits: it keeps changing as the "
            "precision rises. Ask for fewer digits, or use dynamic_programme for an estimate"
        )

    def confirm_plan(self, plan: Polished) -> Polished:
        return self.confirm(
            plan, self.refine, lambda p: [*p.ages, p.point.value] if p.converged else None
        )


def black_box_digits(plan: Sequence[Any], rows: Sequence[Any], loss: Any, error: float) -> int:
    """The digits that are left of functions with a relative `error`, after the conditioning.

    `rows` belong to the intervals that solve an equation in h, and `loss` is the factor by which
    the value cancels.
    """
    flatness = [
        h / abs(slope * age) for age, (*_, h, slope) in zip(plan, rows, strict=True) if slope
    ]
    worst = float(max(1, loss, *flatness)) * max(1, len(plan)) * max(error, 1e-15)
    return min(12, math.floor(-math.log10(worst)) - 1)
