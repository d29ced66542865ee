"""A lifetime with the costs b and c, where work goes on after a failure. There is no a."""

from dataclasses import dataclass

import sympy as sp

from symreplan.expressions.quantities import Quantity, as_double
from symreplan.lifetimes.base import Lifetime
from symreplan.lifetimes.recognition import as_lifetime
from symreplan.numeric.costs import Costs
from symreplan.problem import checked, checked_age, checked_rate, refuse_symbols


@dataclass(frozen=True)
class RenewalProblem:
    """A planned replacement costs b. A failure costs c in all, its remedy included."""

    lifetime: Lifetime
    replacement_cost: sp.Expr
    failure_cost: sp.Expr
    horizon: sp.Expr
    age: sp.Expr
    discount_rate: sp.Expr

    @property
    def costs(self) -> Costs:
        """b, c and the discount rate as doubles."""
        return Costs(
            *map(as_double, (self.replacement_cost, self.failure_cost, self.discount_rate))
        )


def checked_problem(
    lifetime: object,
    replacement_cost: Quantity,
    failure_cost: Quantity,
    horizon: Quantity,
    age: Quantity,
    discount_rate: Quantity,
) -> RenewalProblem:
    """The problem in exact numbers, unless one is impossible or was left as a symbol."""
    life = as_lifetime(lifetime)
    b = checked(replacement_cost, "the replacement cost b")
    c = checked(failure_cost, "the failure cost c", zero=True)
    t = checked(horizon, "the horizon t", zero=True, infinite=True)
    rate = checked_rate(discount_rate)
    S = checked(age, "the age", zero=True)
    refuse_symbols(life.free_symbols | sp.Tuple(b, c, t, S, rate).free_symbols)
    return RenewalProblem(life, b, c, t, checked_age(life, S), rate)
