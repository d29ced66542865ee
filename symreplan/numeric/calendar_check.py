"""The cross-check on a calendar: a programme that decides one step at a time.

It follows the unit in place through the clock and through its own age. With G the most that is
still to be earned, times the chance B that the unit has come so far,

    G(time, age) = max{0,  B(age) (k(time) − b),  k₀(age + D) − k₀(age) + G(time + D, age + D)}

for stopping, replacing and going on; and k(time) = G(time, 0). It compares the very plans that the
solver does, so the two must agree to rounding.
"""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from symreplan.arithmetic.doubles import Array
from symreplan.arithmetic.real import Real
from symreplan.numeric.cross_check import CrossCheck, verdict
from symreplan.numeric.profits import Profits
from symreplan.problem import Problem
from symreplan.progress import advance

_NEGLIGIBLE = 1e-25  # a share of units that no cost makes visible in doubles


def calendar_check(problem: Problem, plan: Sequence[sp.Expr], value: Real) -> CrossCheck:
    """Check a plan and its claimed value."""
    assert problem.step is not None
    profits, steps = Profits(problem), int(sp.floor(problem.horizon / problem.step))
    times = float(problem.step) * np.arange(steps + 1)
    rest = float(problem.horizon - steps * problem.step)
    gains = np.maximum(_values_of_new_units(profits, times, rest) - profits.b, 0)
    k0, B = profits.one_unit(np.append(times, profits.t), is_first=True)
    best = max((k0 + B * np.append(gains, 0)).max(), 0)
    ages = np.array(plan, dtype=float)
    profit = profits.of_plan(ages)
    rounding = profits.rounding(ages, profit, best, terms=steps)
    if not abs(float(value) - profit.value) <= rounding:
        best = profit.value
    return verdict(float(value), best, 0, rounding, len(times) + (rest > 0))


def _values_of_new_units(profits: Profits, times: Array, rest: float) -> Array:
    """k at each time on the clock, for the unit that follows the first."""
    spares = profits.spares
    if spares == 0:
        return np.zeros(len(times))
    k0, B = profits.one_unit(times)
    oldest = min(int((B > _NEGLIGIBLE).sum()) + 1, len(times))
    k0, B = k0[:oldest], B[:oldest]
    to_the_horizon, _ = profits.one_unit(times[:oldest] + rest)
    # One row for each number of spares that are left, or one in all without a limit.
    G = np.tile(np.maximum(to_the_horizon - k0, 0), (spares or 1, 1))
    values, earnings = [], np.diff(k0)
    for done in range(len(times)):
        advance("checking on the calendar", done, len(times))
        if done:
            G[:, :-1] = np.maximum(earnings + G[:, 1:], 0)
        replacing, replaced = (G, G) if spares is None else (G[1:], G[:-1])
        np.maximum(replacing, B * (replaced[:, :1] - profits.b), out=replacing)
        values.append(G[-1, 0])
    return np.array(values[::-1])
