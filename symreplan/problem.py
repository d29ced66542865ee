"""A lifetime with the paper's a, b, c and t, and the options that vary its model."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace

import sympy as sp

from symreplan.display import Displayed
from symreplan.errors import InputError
from symreplan.expressions.quantities import Quantity, as_quantity, plain, require
from symreplan.lifetimes.base import Lifetime
from symreplan.lifetimes.changed import discounted, used
from symreplan.lifetimes.recognition import as_lifetime
from symreplan.threads import exclusive

#: The keywords of a problem that vary the paper's model.
OPTIONS = ("spares", "age", "discount_rate", "step")


@dataclass(frozen=True, init=False)
class Problem(Displayed):
    """A unit earns a per unit of time until the first failure, which costs c and ends everything.

    Replacing it beforehand costs b, and time ends at t. Each of the four is an int, float, str,
    Fraction, Decimal, NumPy scalar or SymPy expression; a float means the decimal that it prints
    as. The horizon may be infinite. The lifetime is anything that `as_lifetime` takes.

    There are at most `spares` replacements, and then b may be 0. The first unit has already worked
    for `age`. Money at the time x counts exp(−`discount_rate` x). With a `step`, units are replaced
    only at its multiples, and the work stops at one of those or at t.

    >>> Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, horizon=1).replacement_cost
    3/25
    """

    lifetime: Lifetime
    profit_rate: sp.Expr
    replacement_cost: sp.Expr
    failure_cost: sp.Expr
    horizon: sp.Expr
    # A problem that was stored without an option reads these.
    spares: int | None = None
    age: sp.Expr = sp.S.Zero
    discount_rate: sp.Expr = sp.S.Zero
    step: sp.Expr | None = None

    @exclusive()
    def __init__(
        self,
        lifetime: object,
        profit_rate: Quantity,
        replacement_cost: Quantity,
        failure_cost: Quantity,
        horizon: Quantity,
        *,
        spares: Quantity | None = None,
        age: Quantity = 0,
        discount_rate: Quantity = 0,
        step: Quantity | None = None,
    ) -> None:
        life, limit = as_lifetime(lifetime), _checked_spares(spares)
        self.__dict__.update(
            lifetime=life,
            profit_rate=checked(profit_rate, "the profit rate a"),
            replacement_cost=checked(
                replacement_cost, "the replacement cost b", zero=limit is not None
            ),
            failure_cost=checked(failure_cost, "the failure cost c", zero=True),
            horizon=checked(horizon, "the horizon t", zero=True, infinite=True),
            spares=limit,
            age=checked_age(life, age),
            discount_rate=checked_rate(discount_rate),
            step=None if step is None else checked(step, "the step"),
        )

    def __repr__(self) -> str:
        names = [each.name for each in fields(self) if each.name not in OPTIONS]
        shown = (f"{name}={getattr(self, name)!r}" for name in [*names, *options(self)])
        return f"Problem({', '.join(shown)})"

    @property
    def constants(self) -> tuple[sp.Expr, sp.Expr, sp.Expr, sp.Expr]:
        """a, b, c and t."""
        return self.profit_rate, self.replacement_cost, self.failure_cost, self.horizon

    def with_horizon(self, horizon: Quantity) -> "Problem":
        """The same problem with another t."""
        return replace(self, horizon=horizon)

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """Whatever was left as a symbol."""
        return self.lifetime.free_symbols | sp.Tuple(*quantities(self).values()).free_symbols


def checked(value: Quantity, name: str, zero: bool = False, infinite: bool = False) -> sp.Expr:
    """A quantity that is above 0; or that may be `zero`, or `infinite`."""
    return require(as_quantity(value, name, infinite_allowed=infinite), name, zero_allowed=zero)


def checked_rate(rate: Quantity) -> sp.Expr:
    if isinstance(rate, str) and "%" in rate:
        raise InputError(
            'the discount rate is continuous, and no percentage. 8% a year is "ln(1.08)" if time '
            'is in years, and "ln(1.08)/8766" if it is in hours'
        )
    return checked(rate, "the discount rate", zero=True)


def _checked_spares(spares: Quantity | None) -> int | None:
    name = "the number of spares"
    count = sp.oo if spares is None else checked(spares, name, zero=True, infinite=True)
    if not (count.is_Integer or count == sp.oo):
        raise InputError(f"{name} must be a whole number, but it is {plain(count)[:40]}")
    return None if count == sp.oo else int(count)


def checked_age(lifetime: Lifetime, age: Quantity) -> sp.Expr:
    """An age that some units reach."""
    age = checked(age, "the age", zero=True)
    if age == 0:
        return age
    end = lifetime.edges[-1]
    left = end - age
    if left.is_extended_negative or (left.is_zero and not lifetime.jumps):
        raise InputError(
            f"no unit reaches the age {plain(age)}, since every one has failed by {plain(end)}. "
            "Check the age and its unit of time, or give a longer life"
        )
    return age


def options(problem: Problem) -> dict[str, int | sp.Expr]:
    """The options that the problem uses."""
    values = {name: getattr(problem, name) for name in OPTIONS}
    return {name: value for name, value in values.items() if value != getattr(Problem, name)}


def quantities(problem: Problem) -> dict[str, sp.Expr]:
    """The constants and the options that may hold symbols, by their keywords."""
    values = {each.name: getattr(problem, each.name) for each in fields(problem)}
    return {name: value for name, value in values.items() if isinstance(value, sp.Expr)}


def substituted(problem: Problem, changes: Mapping[sp.Symbol, sp.Expr]) -> Problem:
    """The problem with numbers, or other symbols, in place of some of its symbols."""
    values = {name: value.xreplace(changes) for name, value in quantities(problem).items()}
    return replace(problem, lifetime=problem.lifetime.substituted(changes), **values)


def undiscounted(problem: Problem) -> Problem:
    """A problem without discounting in which every plan has the same value.

    It has the hazard h + δ, and the profit rate a + cδ, which pays back the cost c of the failures
    that δ adds. Its chances and variances are not the true ones.
    """
    if not (rate := problem.discount_rate):
        return problem
    lifetime, profit_rate = discounted(problem.lifetime, rate), reduced_profit_rate(problem)
    return replace(problem, lifetime=lifetime, profit_rate=profit_rate, discount_rate=0)


def reduced_profit_rate(problem: Problem) -> sp.Expr:
    """a + cδ."""
    return problem.profit_rate + problem.failure_cost * problem.discount_rate


def first_unit(problem: Problem) -> Lifetime:
    """The life of the unit in place. Its ages count from when it was new."""
    return used(problem.lifetime, problem.age) if problem.age else problem.lifetime


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, but got a {type(problem).__name__}")


def require_numbers(problem: Problem) -> None:
    """Refuse anything but a problem in which every parameter has a value."""
    require_problem(problem)
    refuse_symbols(problem.free_symbols)


def refuse_symbols(symbols: set[sp.Symbol]) -> None:
    if symbols:
        names = ", ".join(sorted(repr(symbol.name) for symbol in symbols))
        raise InputError(f"give a number in place of {names}; only a derivation takes symbols")


def refuse_options(problem: Problem, function: str, *honoured: str, instead: str) -> None:
    """Refuse by name what a function cannot honour: an option, or a "discrete" life."""
    require_problem(problem)
    refused = {name: f"{name} (--{name.replace('_', '-')})" for name in options(problem)}
    if problem.lifetime.jumps:
        refused["discrete"] = "a discrete life"
    if named := [words for name, words in refused.items() if name not in honoured]:
        raise InputError(f"{function} cannot honour {' or '.join(named)}. {instead}")
