"""The dynamic programme as a user calls it: on a chosen grid, in doubles or in rationals."""

from dataclasses import dataclass, field

import numpy as np
import sympy as sp

from symreplan.arithmetic.doubles import Array
from symreplan.errors import InputError
from symreplan.expressions.quantities import Quantity, as_quantity, require, whole_number
from symreplan.lifetimes.base import Lifetime
from symreplan.lifetimes.evaluators import Doubles
from symreplan.numeric.grid import Entry, Grid, Tabulate
from symreplan.numeric.rationals import IrrationalError, fraction, rational_rows
from symreplan.problem import Problem, refuse_options, require_numbers, undiscounted

MOST_STEPS, MOST_EXACT_STEPS, MOST_SWEEPS = 2_000_000, 2000, 200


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
    problem = _undiscounted(problem, "dynamic_programme", "discount_rate")
    a, b, c, t, first = map(float, _constants(problem, start))
    times = np.linspace(first, t, whole_number(steps, "steps", 1, MOST_STEPS) + 1)
    grid = Grid(Doubles(problem.lifetime).table, a, b, c, times)
    plan, values = _run(grid, problem, max_intervals)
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
    problem = _undiscounted(problem, "exact_dynamic_programme")
    steps = whole_number(steps, "steps", 1, MOST_EXACT_STEPS)
    try:
        a, b, c, t, first = map(fraction, _constants(problem, start))
        times = np.array([first + (t - first) * j / steps for j in range(steps + 1)])
        grid = Grid(_rational_table(problem.lifetime), a, b, c, times)
    except IrrationalError as error:
        raise InputError(f"{error}; use dynamic_programme, which works in doubles") from None
    plan, values = _run(grid, problem, max_intervals)
    times, values = (np.array([sp.Rational(v) for v in column]) for column in (times, values))
    return GridSolution(tuple(map(sp.Rational, plan)), values[-1], times, values)


def _undiscounted(problem: Problem, function: str, *honoured: str) -> Problem:
    require_numbers(problem)
    refuse_options(problem, function, "spares", "discrete", *honoured, instead="Use solve")
    return undiscounted(problem)


def _constants(problem: Problem, start: Quantity) -> tuple[sp.Expr, ...]:
    if problem.horizon == sp.oo:
        raise InputError("a grid needs a finite horizon; for an endless one, use solve")
    start = require(as_quantity(start, "start"), "start", zero_allowed=True)
    if not start.is_number or (start > 0 and start >= problem.horizon):
        raise InputError("start must be a number below the horizon")
    return (*problem.constants, start)


def _run(grid: Grid, problem: Problem, intervals: int | None) -> tuple[list[Entry], Array]:
    limits = [] if problem.spares is None else [problem.spares + 1]
    if intervals is not None:
        limits.append(whole_number(intervals, "max_intervals", 1, MOST_SWEEPS))
    most = min(limits, default=None)
    if most is not None and most > MOST_SWEEPS:
        raise InputError(f"a grid counts fewer than {MOST_SWEEPS} spares; for more, use solve")
    return grid.plan(intervals=most), grid.best(most)


def _rational_table(lifetime: Lifetime) -> Tabulate:
    if not lifetime.template:
        raise IrrationalError(f"{lifetime} has no formulas")
    row = rational_rows(lifetime)

    def tabulate(ages: Array) -> tuple[Array, Array, Array]:
        B, F, M = np.array([row(age) for age in ages]).T
        return B, F, M

    return tabulate
