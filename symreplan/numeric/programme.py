"""The dynamic programme as a user calls it: on a chosen grid, in doubles or in rationals."""

import operator
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np
import sympy as sp

from symreplan.arithmetic.doubles import Array
from symreplan.arithmetic.program import Table, Value, compiled
from symreplan.errors import InputError
from symreplan.expressions.quantities import Quantity, as_quantity, require, whole_number
from symreplan.expressions.special import Held
from symreplan.lifetimes.base import Lifetime
from symreplan.lifetimes.evaluators import Doubles
from symreplan.numeric.grid import Entry, Grid, Tabulate
from symreplan.problem import Problem, require_numbers

MOST_STEPS, MOST_EXACT_STEPS, MOST_SWEEPS = 2_000_000, 2000, 200
_FRACTIONS: Table = {
    "rational": Fraction,
    "add": operator.add,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "ipow": operator.pow,
}


@dataclass(frozen=True, eq=False)
class GridSolution:
    """k at each of the grid's `times`, and the `plan` that attains the last of those `values`.

    >>> from symreplan import Problem
    >>> problem = Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1)
    >>> exact_dynamic_programme(problem, 12, start=0.4).values[-3:].tolist()
    [2013/16000, 203/1600, 51/400]
    """

    plan: tuple[float | sp.Rational, ...]
    value: float | sp.Rational
    times: Array = field(repr=False)
    values: Array = field(repr=False)

    def __post_init__(self) -> None:
        self.times.flags.writeable = self.values.flags.writeable = False


def dynamic_programme(
    problem: Problem, steps: int = 2000, *, start: Quantity = 0, max_intervals: int | None = None
) -> GridSolution:
    """(12′) in doubles, on `steps` equal steps from `start` to the horizon.

    With `max_intervals` = i it gives k_i of (8) instead. The value is that of a feasible plan,
    so it is a lower bound on k(t).

    >>> from symreplan import Problem
    >>> problem = Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1)
    >>> [round(T, 6) for T in dynamic_programme(problem, 1000).plan]
    [0.495, 0.5]
    """
    a, b, c, t, first = map(float, _constants(problem, start))
    times = np.linspace(first, t, whole_number(steps, "steps", 1, MOST_STEPS) + 1)
    plan, values = _run(Grid(Doubles(problem.lifetime).table, a, b, c, times), max_intervals)
    return GridSolution(tuple(map(float, plan)), float(values[-1]), times, values)


def exact_dynamic_programme(
    problem: Problem, steps: int = 100, *, start: Quantity = 0, max_intervals: int | None = None
) -> GridSolution:
    """`dynamic_programme` in exact rationals, for a lifetime whose B and M are rational.

    >>> from symreplan import Problem
    >>> problem = Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1)
    >>> exact_dynamic_programme(problem, 12, start=0.4)
    GridSolution(plan=(1/2, 1/2), value=51/400)
    """
    a, b, c, t, first = map(_fraction, _constants(problem, start))
    steps = whole_number(steps, "steps", 1, MOST_EXACT_STEPS)
    times = np.array([first + (t - first) * j / steps for j in range(steps + 1)])
    plan, values = _run(Grid(_rational_table(problem.lifetime), a, b, c, times), max_intervals)
    times, values = (np.array([sp.Rational(v) for v in column]) for column in (times, values))
    return GridSolution(tuple(map(sp.Rational, plan)), values[-1], times, values)


def _constants(problem: Problem, start: Quantity) -> tuple[sp.Expr, ...]:
    require_numbers(problem)
    if problem.horizon == sp.oo:
        raise InputError("a grid needs a finite horizon; for an endless one, use solve")
    start = require(as_quantity(start, "start"), "start", zero_allowed=True)
    if not start.is_number or (start > 0 and start >= problem.horizon):
        raise InputError("start must be a number below the horizon")
    return (*problem.constants, start)


def _run(grid: Grid, intervals: int | None) -> tuple[list[Entry], Array]:
    if intervals is None:
        return grid.plan(), grid.values
    intervals = whole_number(intervals, "max_intervals", 1, MOST_SWEEPS)
    return grid.plan(intervals=intervals), grid.limited(intervals)


def _fraction(number: sp.Expr) -> Fraction:
    if not number.is_Rational:
        raise InputError(f"{number} is not rational; use dynamic_programme, which works in doubles")
    return Fraction(int(number.p), int(number.q))


def _rational_table(lifetime: Lifetime) -> Tabulate:
    ends: list[Value] = [np.inf if end == sp.oo else _fraction(end) for end in lifetime.edges[1:]]
    functions = []
    for piece in lifetime.pieces:
        formulas = sp.Tuple(piece.survival, piece.failure, piece.area)
        whole = {held: held.value for held in formulas.atoms(Held) if held.value.is_Integer}
        try:
            functions.append(compiled(*formulas.xreplace(whole)).bind(_FRACTIONS, {}))
        except NotImplementedError:
            raise InputError(
                f"{lifetime} has irrational values; use dynamic_programme, which works in doubles"
            ) from None

    def tabulate(ages: Array) -> tuple[Array, Array, Array]:
        inner = np.minimum(ages, ends[-1])
        B, F, M = np.array([functions[np.searchsorted(ends, age)](age) for age in inner]).T
        return B, F, M

    return tabulate
