"""How the optimal value k moves with a, b, c and t.

By the envelope theorem, the plan may be held fixed. Its profit is a·(working time) − b·(number of
replacements) − c·(1 if a unit fails), so the derivatives in a, b and c are the means of those
three, and that in t is the multiplier λ. The theorem needs one optimal plan and one λ. Where
plans tie, or sit on kinks, k has a corner; solving just to either side shows it.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import sympy as sp

from symreplan.decisions.moments import Moments, at_most
from symreplan.decisions.plans import optimal_plan
from symreplan.display import Displayed
from symreplan.errors import NotEstablishedError
from symreplan.problem import Problem, refuse_options
from symreplan.progress import advance, listening
from symreplan.solution import Solution
from symreplan.solver import checked_digits, solve

NAMES = ("profit_rate", "replacement_cost", "failure_cost", "horizon")
_PROBING_DIGITS = 36


class Corner(NamedTuple):
    """The slopes of k below and above a parameter's value. There is no `left` of 0."""

    parameter: str
    left: sp.Expr | None
    right: sp.Expr


@dataclass(frozen=True)
class Sensitivity(Displayed):
    """∂k/∂a, ∂k/∂b, ∂k/∂c and ∂k/∂t, under the names of the problem's parameters.

    Each is exact or has `digits` correct digits; a ∂k/∂t too small to tell from 0 is given as 0.
    At a corner of k the derivative is None, and `corners` holds (parameter, left, right), with as
    few as 7 digits. A c or t of 0 is listed there too: its derivative is the one from the right.

    >>> from symreplan import Problem
    >>> slopes = sensitivity(Problem("uniform(low=2, high=3)", 1, 0.5, 4, horizon=2))
    >>> slopes.profit_rate, slopes.horizon, slopes.corners[0].parameter
    (2, None, 'horizon')
    """

    problem: Problem
    value: sp.Expr
    digits: int
    profit_rate: sp.Expr | None
    replacement_cost: sp.Expr | None
    failure_cost: sp.Expr | None
    horizon: sp.Expr | None
    corners: tuple[Corner, ...]


def sensitivity(problem: Problem, digits: int = 30) -> Sensitivity:
    """The derivatives of the optimal value with respect to a, b, c and t.

    >>> from symreplan import Problem
    >>> slopes = sensitivity(Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1))
    >>> slopes.replacement_cost, slopes.failure_cost, slopes.horizon
    (-101/200, -299/400, 0)
    """
    digits = checked_digits(problem, digits)
    refuse_options(problem, "sensitivity", instead="Sweep the parameter instead (--vary)")
    solution = solve(problem, max(digits, _PROBING_DIGITS))
    digits = min(digits, solution.digits)
    means, _ = Moments(problem, solution.digits).outcome(optimal_plan(solution))
    envelope = [means.working_time, -means.replacements, -means.failure_probability]
    marginal = solution.marginal_value
    assert marginal is not None
    is_more_than_rounding = marginal * 10**solution.digits > problem.profit_rate
    envelope.append(marginal if is_more_than_rounding else sp.S.Zero)
    slopes, corners = [], []
    for done, (name, slope) in enumerate(zip(NAMES, envelope, strict=True)):
        advance("looking for corners", done, len(NAMES))
        with listening(None):
            left, right = (side and at_most(side, digits) for side in _sides(solution, name, slope))
        slopes.append(right if left in (right, None) else None)
        corners += [] if left == right else [Corner(name, left, right)]
    named = dict(zip(NAMES, slopes, strict=True))
    return Sensitivity(
        problem, at_most(solution.value, digits), digits, corners=tuple(corners), **named
    )


def _sides(centre: Solution, name: str, slope: sp.Expr) -> tuple[sp.Expr | None, sp.Expr]:
    """The slopes to the left and right: the envelope's, unless a difference contradicts it."""
    problem, digits = centre.problem, min(centre.digits, _PROBING_DIGITS)
    shown = digits // 5
    (a, b, _, _), at = problem.constants, getattr(problem, name)
    if at == sp.oo:
        return sp.S.Zero, sp.S.Zero
    size = at or (b / a if name == "horizon" else b)
    step = size / 10 ** (digits // 3)
    floor = (abs(centre.numeric_value) + b) / size / 10**shown

    def side(step: sp.Expr) -> sp.Expr:
        try:
            moved = solve(replace(problem, **{name: at + step}), _PROBING_DIGITS)
        except NotEstablishedError as error:
            where = f"just {'above' if step > 0 else 'below'} this {name.replace('_', ' ')}"
            raise NotEstablishedError(
                f"no derivative can be given, since {where} {error}"
            ) from None
        quotient = sp.N((moved.numeric_value - centre.numeric_value) / step, digits)
        if abs(quotient - slope) <= abs(slope) / 10**shown + floor / 10:
            return slope
        return quotient.evalf(shown) if abs(quotient) > floor / 10 else sp.S.Zero

    return (side(-step) if at else None), side(step)
