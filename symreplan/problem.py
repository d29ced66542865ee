"""A lifetime with the paper's a, b, c and t, validated once."""

from collections.abc import Mapping
from dataclasses import dataclass

import sympy as sp

from symreplan.display import Displayed
from symreplan.errors import InputError
from symreplan.expressions.quantities import Quantity, as_quantity, require
from symreplan.lifetimes.base import Lifetime
from symreplan.lifetimes.recognition import as_lifetime
from symreplan.threads import exclusive


@dataclass(frozen=True, init=False)
class Problem(Displayed):
    """A unit earns a per unit of time until the first failure, which costs c and ends everything.

    Replacing it beforehand costs b, and time ends at t. Each of the four is an int, float, str,
    Fraction, Decimal, NumPy scalar or SymPy expression; a float means the decimal that it prints
    as. The horizon may be infinite. The lifetime is anything that `as_lifetime` takes.

    >>> Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, horizon=1).replacement_cost
    3/25
    """

    lifetime: Lifetime
    profit_rate: sp.Expr
    replacement_cost: sp.Expr
    failure_cost: sp.Expr
    horizon: sp.Expr

    @exclusive()
    def __init__(
        self,
        lifetime: object,
        profit_rate: Quantity,
        replacement_cost: Quantity,
        failure_cost: Quantity,
        horizon: Quantity,
    ) -> None:
        self.__dict__.update(
            lifetime=as_lifetime(lifetime),
            profit_rate=_checked(profit_rate, "the profit rate a"),
            replacement_cost=_checked(replacement_cost, "the replacement cost b"),
            failure_cost=_checked(failure_cost, "the failure cost c", zero=True),
            horizon=_checked(horizon, "the horizon t", zero=True, infinite=True),
        )

    @property
    def constants(self) -> tuple[sp.Expr, sp.Expr, sp.Expr, sp.Expr]:
        """a, b, c and t."""
        return self.profit_rate, self.replacement_cost, self.failure_cost, self.horizon

    def with_horizon(self, horizon: Quantity) -> "Problem":
        """The same problem with another t."""
        return Problem(self.lifetime, *self.constants[:3], horizon)

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """Whatever was left as a symbol."""
        return self.lifetime.free_symbols.union(*(value.free_symbols for value in self.constants))


def _checked(value: Quantity, name: str, zero: bool = False, infinite: bool = False) -> sp.Expr:
    return require(as_quantity(value, name, infinite_allowed=infinite), name, zero_allowed=zero)


def substituted(problem: Problem, changes: Mapping[sp.Symbol, sp.Expr]) -> Problem:
    """The problem with numbers, or other symbols, in place of some of its symbols."""
    constants = (value.xreplace(changes) for value in problem.constants)
    return Problem(problem.lifetime.substituted(changes), *constants)


def require_numbers(problem: Problem) -> None:
    """Refuse anything but a problem in which every parameter has a value."""
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, but got a {type(problem).__name__}")
    if symbols := problem.free_symbols:
        names = ", ".join(sorted(repr(symbol.name) for symbol in symbols))
        raise InputError(f"give a number in place of {names}; only a derivation takes symbols")
