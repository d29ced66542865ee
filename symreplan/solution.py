"""What `solve` returns."""

from dataclasses import dataclass, field

import sympy as sp

from symreplan.display import Displayed
from symreplan.numeric.cross_check import CrossCheck
from symreplan.problem import Problem


@dataclass(frozen=True)
class Solution(Displayed):
    """An optimal plan and its expected profit.

    `plan` and `value` are exact if `is_exact`, and otherwise Floats with `digits` correct digits.
    `horizon_binds` says that the intervals add up to t, and `repeats` that the one interval of
    `plan` is repeated for ever.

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
    marginal_value: sp.Expr
    cross_check: CrossCheck
    #: The plan and the value as Floats, with a few guard digits, whether exact or not.
    numeric_plan: tuple[sp.Expr, ...] = field(repr=False)
    numeric_value: sp.Expr = field(repr=False)

    @property
    def replacements(self) -> int | sp.Expr:
        """How many replacements the plan makes if nothing fails."""
        return sp.oo if self.repeats else max(len(self.plan) - 1, 0)
