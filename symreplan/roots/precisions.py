"""From doubles to the digits asked for, and the confirmation of those digits.

The passes that lead up to the digits run in python-flint. The step that gives them runs in mpmath,
whose special functions are not Arb's, unless the plan is so long that this would take seconds.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import TypeVar

from symreplan.arithmetic.real import Real
from symreplan.errors import NotEstablishedError
from symreplan.lifetimes.evaluators import Doubles, Precise, Row
from symreplan.lifetimes.quick import Quick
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
#: Beyond this length, a pass at the working precision is dear enough to ration.
DEAR_LENGTH = 1000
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
        self.quick = cache(lambda digits: NumericModel(problem, Quick(self.at(digits).life)))
        self.rough = NumericModel(problem, Doubles(problem.lifetime))
        self.fine = self.at(self.working)
        # The best of three neighbours is refined after their values have been compared.
        self.lifted = lru_cache(maxsize=3)(_lifted)

    @property
    def confirming(self) -> NumericModel[Precise]:
        """The first precision above the working one."""
        return self.at(self.working + _EXTRA_DIGITS[0])

    def refine(self, plan: LocalMaximum, digits: int) -> LocalMaximum:
        """The same local maximum at more digits, in python-flint."""
        return self._polished(plan, self.quick(digits), digits)

    def in_mpmath(self, plan: LocalMaximum, digits: int) -> LocalMaximum:
        return self._polished(plan, self.at(digits), digits)

    def _polished(self, plan: LocalMaximum, model: NumericModel, digits: int) -> LocalMaximum:
        """Each Newton step doubles the digits, so many are reached by way of half as many."""
        known = plan.valued.model
        if digits > DIRECT_DIGITS and known.plain(known.epsilon) > model.power(0.5):
            plan = self.refine(plan, digits // 2 + _SPARE_DIGITS)
        with model.arithmetic():
            return polish(self.lifted(plan, model))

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
        step = self.in_mpmath if len(plan.ages) <= DEAR_LENGTH else self.refine
        return self.confirm(plan, step, lambda p: [*p.durations, p.value] if p.converged else None)


def _lifted(plan: LocalMaximum, model: NumericModel) -> ValuedPlan:
    """The plan as it stands, evaluated in another model."""
    valued, ages = plan.valued, model.array(plan.ages)
    for i, end in valued.ends.items():
        ages[i] = model.unit(i).edges[valued.piece(i) + end]
    return place(model, ages, valued.binds)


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
