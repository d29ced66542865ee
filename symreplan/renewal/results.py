"""What `age_replacement` and `minimal_repair` return."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import sympy as sp

from symreplan.display import Displayed
from symreplan.numeric.cross_check import CrossCheck
from symreplan.numeric.renewal_simulation import SimulatedCost
from symreplan.renewal.problem import RenewalProblem
from symreplan.symbolic.renewal import statement

#: Why no unit is ever replaced before it fails.
Reason = Literal[
    "cheap_failure",
    "free_repair",
    "infinite_mean",
    "vanishing_hazard",
    "no_wear",
    "too_little_wear",
    "negligible_saving",
]


@dataclass(frozen=True)
class LongRunPolicy(Displayed):
    """The best age at which to replace every unit, when there is no horizon.

    `age` is ∞ for never, and `reason` then says why. It and `cost_rate` are exact if `is_exact`,
    and otherwise Floats with `digits` correct digits.

    >>> from symreplan import age_replacement
    >>> policy = age_replacement("gamma(shape=2, scale=1)", 1, 1.5)
    >>> policy.age, policy.cost_rate, policy.reason
    (oo, 3/4, 'too_little_wear')
    """

    problem: RenewalProblem
    #: Whether a failed unit is minimally repaired, and not replaced.
    repairs: bool
    age: sp.Expr
    #: With discounting, R times the present cost of an endless future that starts with a new unit.
    cost_rate: sp.Expr
    is_exact: bool
    digits: int
    reason: Reason | None
    #: Whether the age is one at which the formulas of the life change.
    on_corner: bool
    #: The time from now until the unit in place is to be replaced: 0 for now, ∞ for never.
    replace_in: sp.Expr
    #: The cost rate of running to failure, and how much less the policy's is. None under repair.
    run_to_failure_rate: sp.Expr | None
    saving: sp.Expr | None
    #: None if the cost rate is 0, which nothing can undercut.
    cross_check: CrossCheck | None
    #: If the result assumes that the hazard stays high past an age, that age.
    assumed_from: float | None
    #: The age and the cost rate as Floats, whether exact or not.
    numeric_age: sp.Expr = field(repr=False)
    numeric_cost_rate: sp.Expr = field(repr=False)

    @property
    def condition(self) -> sp.Eq:
        """What SymPy derives for a stationary cost rate."""
        return statement(self.repairs, bool(self.problem.discount_rate)).condition


class PlannedAge(NamedTuple):
    """The best age for a new unit when so much time is left; None if no digit is confirmed."""

    time_left: sp.Expr
    age: sp.Expr | None
    #: Where the cost is flat, every age from this one to `age` is as good.
    tied_from: sp.Expr | None = None


@dataclass(frozen=True)
class HorizonPolicy(Displayed):
    """The best age replacement up to a horizon, where the age depends on the time that is left.

    `age` is that of the unit in place when it is to be replaced, counted from new, and ∞ if it is
    not. It has `age_digits` digits, and the expected `cost` has `digits`.

    >>> from symreplan import age_replacement
    >>> policy = age_replacement("discrete(2: 0.1, 3: 0.9)", 1, 20, horizon=5)
    >>> policy.age, policy.cost
    (2, 2)
    """

    problem: RenewalProblem
    age: sp.Expr
    cost: sp.Expr
    is_exact: bool
    digits: int
    #: 0 if several ages cost nearly the same. `age` is then the finest grid's choice.
    age_digits: int
    #: Where the cost is flat, every age from this one to `age` is as good.
    tied_from: sp.Expr | None
    #: The time until the unit in place is to be replaced: 0 for now, ∞ for never. Like the cost of
    #: the fixed age, it is None if no digit is confirmed.
    replace_in: sp.Expr | None
    schedule: tuple[PlannedAge, ...]
    #: The age that is best without a horizon, and the cost of keeping to it up to this one.
    fixed_age: sp.Expr
    fixed_age_cost: sp.Expr | None
    #: How much less the policy costs; 0 if the grids cannot tell.
    saving: sp.Expr
    #: The steps of the finest grid.
    steps: int
    simulation: SimulatedCost
    #: Many times left with their best ages, as doubles, for a plot.
    curve: tuple[tuple[float, float], ...] = field(repr=False)
