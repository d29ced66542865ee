"""What `solve` returns."""

from dataclasses import dataclass, field

import sympy as sp

from symreplan.display import Displayed
from symreplan.errors import NotEstablishedError
from symreplan.numeric.cross_check import CrossCheck
from symreplan.problem import Problem


@dataclass(frozen=True)
class Solution(Displayed):
    """An optimal plan and its expected profit.

    `plan` and `value` are exact if `is_exact`, and otherwise Floats with `digits` correct digits.
    On a calendar, or with a discrete life, the plan is always exact. Its first interval counts from
    now. `horizon_binds` says that the intervals add up to t, and `repeats` that the last one is
    repeated for ever.

    >>> from symreplan import Problem, solve
    >>> solution = solve(Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1))
    >>> solution.replacements, solution.never_replace_value, solution.cross_check.agrees
    (1, 0.125000000000000000000000000000, True)
    """

    problem: Problem
    plan: tuple[sp.Expr, ...]
    value: sp.Expr
    is_exact: bool
    digits: int
    horizon_binds: bool
    repeats: bool
    #: k₁(t) of (7): the most that one unit earns when it is stopped at the best age.
    never_replace_value: sp.Expr
    #: λ = ∂k/∂T_i, to `digits` places of a; at a corner of k(t), anything between its slopes.
    #: None on a calendar or with a discrete life, within a horizon.
    marginal_value: sp.Expr | None
    cross_check: CrossCheck
    #: The plan and the value as Floats, with a few guard digits, whether exact or not.
    numeric_plan: tuple[sp.Expr, ...] = field(repr=False)
    numeric_value: sp.Expr = field(repr=False)
    #: With a limit on spares, what one more would add; with a step, what replacing at any moment
    #: would. Each is exact if both values are, and otherwise has the digits that do not cancel.
    spare_value: sp.Expr | None = field(default=None, repr=False)
    calendar_cost: sp.Expr | None = field(default=None, repr=False)
    #: Why the problem has no answer without its step, if so.
    why_no_calendar_cost: str | None = field(default=None, repr=False)

    @property
    def replacements(self) -> int | sp.Expr:
        """How many replacements the plan makes if nothing fails."""
        return sp.oo if self.repeats else max(len(self.plan) - 1, 0)


def difference(better: Solution, worse: Solution) -> sp.Expr:
    """The gain of a solution with more freedom; 0 if the digits do not show one."""
    if better.value.is_Rational and worse.value.is_Rational:
        return better.value - worse.value
    digits, size = min(better.digits, worse.digits), better.numeric_value
    gain, noise = size - worse.numeric_value, worse.numeric_value / 10 ** (digits - 1)
    if gain < -noise:
        raise NotEstablishedError(
            f"the optimum that was found falls from {worse.value} to {better.value} when the plan "
            "has more freedom, so neither can be relied on; please report this problem"
        )
    if gain <= noise:
        return sp.S.Zero
    cancelled = int(sp.ceiling(sp.log(size / gain, 10).evalf(15)))
    return gain.evalf(max(digits - cancelled, 1))
