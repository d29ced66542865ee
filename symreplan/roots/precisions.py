"""From doubles to the digits asked for, and the confirmation of those digits."""

import math
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import TypeVar

from symreplan.arithmetic.real import Real
from symreplan.errors import NotEstablishedError
from symreplan.lifetimes.evaluators import Doubles, Precise, Row
from symreplan.problem import Problem
from symreplan.roots.newton import LocalMaximum, place, polish
from symreplan.roots.numeric_model import NumericModel
from symreplan.roots.valued_plan import ValuedPlan

Result = TypeVar("Result")
_GUARD_DIGITS = 14
_FEWEST_DIGITS = 30  # so that asking for fewer does not change which plans tie
#: Up to so many digits are reached straight from doubles, and more by way of half as many.
DIRECT_DIGITS = 80
_SPARE_DIGITS = 8  # so that one Newton step from half the digits gives all of them
# The working precision is raised by these in turn, until two results agree to three more digits.
_EXTRA_DIGITS, _CONFIRMED_BEYOND = (12, 40, 120, 400), 3
# A black box is right to a few ε at best, and is given no more digits than doubles can confirm.
_LEAST_ERROR, _MOST_DIGITS_OF_A_BLACK_BOX = 1e-15, 12


def working_digits(digits: int) -> int:
    return max(digits, _FEWEST_DIGITS) + _GUARD_DIGITS


class Precisions:
    """One problem at rising precision. `rough` is in doubles, `fine` at the working precision."""

    def __init__(self, problem: Problem, digits: int) -> None:
        self.problem, self.digits = problem, digits
        self.working = working_digits(digits)
        self.at = cache(lambda digits: NumericModel(problem, Precise(problem.lifetime, digits)))
        self.rough = NumericModel(problem, Doubles(problem.lifetime))
        self.fine = self.at(self.working)
        self.lift = lru_cache(maxsize=3)(self._lift)

    @property
    def confirming(self) -> NumericModel[Precise]:
        """The first precision above the working one."""
        return self.at(self.working + _EXTRA_DIGITS[0])

    def _lift(self, plan: LocalMaximum, digits: int) -> ValuedPlan:
        """The plan as it stands, evaluated at more digits."""
        valued, model = plan.valued, self.at(digits)
        ages = list(plan.ages)
        for i, end in valued.ends.items():
            ages[i] = model.unit(i).edges[valued.pieces[i] + end]
        return place(model, ages, valued.binds)

    def refine(self, plan: LocalMaximum, digits: int) -> LocalMaximum:
        """The same local maximum at more digits. Each Newton step doubles them."""
        has_half = plan.valued.model.epsilon <= self.fine.number(10) ** -(digits // 2)
        if digits > DIRECT_DIGITS and not has_half:
            plan = self.refine(plan, digits // 2 + _SPARE_DIGITS)
        return polish(self.lift(plan, digits))

    def confirm(
        self,
        result: Result,
        recompute: Callable[[Result, int], Result],
        numbers: Callable[[Result], Sequence[Real] | None],
    ) -> Result:
        """Raise the precision until two results in a row agree to more than the digits promised."""
        if not self.problem.lifetime.template and numbers(result) is not None:
            return result  # a black box has no more digits to give
        tolerance = self.fine.number(10) ** -(self.digits + _CONFIRMED_BEYOND)
        for extra in _EXTRA_DIGITS:
            earlier = numbers(result)
            result = recompute(result, self.working + extra)
            later = numbers(result)
            if earlier is None or later is None or len(earlier) != len(later):
                continue
            pairs = zip(earlier, later, strict=True)
            if all(x == y or abs(y - x) <= tolerance * abs(y) for x, y in pairs):
                return result
        raise NotEstablishedError(
            f"the plan could not be confirmed to {self.digits} digits: it keeps changing as the "
            "precision rises. Ask for fewer digits, or use dynamic_programme for an estimate"
        )

    def confirm_plan(self, plan: LocalMaximum) -> LocalMaximum:
        return self.confirm(
            plan, self.refine, lambda p: [*p.durations, p.valued.value] if p.converged else None
        )


def black_box_digits(plan: Sequence[Real], rows: Sequence[Row], loss: Real, error: float) -> int:
    """The digits that are left of functions with a relative `error`, after the conditioning.

    `rows` belong to the intervals that solve an equation in h, and `loss` is the factor by which
    the value cancels.
    """
    flatness = [
        h / abs(slope * age) for age, (*_, h, slope) in zip(plan, rows, strict=True) if slope
    ]
    worst = float(max(1, loss, *flatness)) * max(1, len(plan)) * max(error, _LEAST_ERROR)
    return min(_MOST_DIGITS_OF_A_BLACK_BOX, math.floor(-math.log10(worst)) - 1)
