"""Age replacement of a continuous life up to a horizon, on grids that grow until they agree.

The cost has corners where the time left is a sum of the lifetime's edges, and the best age often
lies on one. So the step divides the edges where it can. The grids are not nested, lest two of them
share their best point and agree for that reason alone.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp

from symreplan.arithmetic.doubles import Array, lattice
from symreplan.errors import InputError
from symreplan.lifetimes.changed import used
from symreplan.lifetimes.evaluators import Doubles
from symreplan.numeric.areas import Areas
from symreplan.numeric.first_unit import Choice, FirstUnit
from symreplan.numeric.renewal_equation import Values, fixed_age_values, optimal_values
from symreplan.renewal.extrapolation import FEWEST_GRIDS, Estimate, extrapolated
from symreplan.renewal.problem import RenewalProblem

#: Past so many cycles the four coarsest grids alone take several seconds.
MOST_CYCLES = 1000
# The digits that are sought: of the cost, so that six are safe; of the age; of a fixed age's cost.
_SOUGHT_DIGITS, _SOUGHT_AGE_DIGITS, _SOUGHT_FIXED_DIGITS = 7, 6, 6
# The coarsest grid has at least so many steps in all, and in a cycle.
_FEWEST_STEPS, _FEWEST_STEPS_A_CYCLE = 250, 8
_GROWTH = 1.87  # near 2, and no simple fraction
# Work counts pairs of a time left and an age. One step costs as much as so many of them by itself.
_WORK_OF_A_STEP = 3000
# A grid of this work takes about three seconds; the smaller budget is for the age alone.
_MOST_WORK, _MOST_WORK_FOR_THE_AGE = 5e8, 6e7
# Ages that so few units reach change no digit.
_LEAST_SURVIVAL = 1e-16
# What doubles leave of a sum over many steps, and of the life's own B.
_ROUNDING = 1e-10


class _Level(NamedTuple):
    """What one grid gives."""

    values: Values
    ages: Array
    first: Choice


class Found(NamedTuple):
    """For one unit: the least cost, the time until it is replaced, and the finest grid's choice."""

    cost: Estimate
    wait: Estimate
    finest: Choice


class Grids:
    """`fixed_age` is the best age without a horizon, which sets the length of a cycle."""

    def __init__(self, problem: RenewalProblem, fixed_age: float) -> None:
        self._problem, self._costs, self._fixed_age = problem, problem.costs, fixed_age
        self._t, self._start = t, start = float(problem.horizon), float(problem.age)
        new = Doubles(problem.lifetime)
        self._new = self._first = Areas(new, 2 * t)
        self.lives = new, new
        _, _, (length,) = self._new.table([min(fixed_age, t)])
        #: How many cycles the horizon holds. Discounting needs steps as short as a cycle does.
        self.cycles = max(t / length, t * self._costs.rate)
        require_few_cycles(self.cycles)
        if problem.age:
            self.lives = Doubles(used(problem.lifetime, problem.age)), new
            self._first = Areas(self.lives[0], start + t)
        ages = t * lattice(0, 1, 8)
        self._reach = min([*ages[new.chances(ages)[0] < _LEAST_SURVIVAL], 2 * t])
        self._coarsest = t / max(_FEWEST_STEPS, _FEWEST_STEPS_A_CYCLE * self.cycles)
        self._levels: list[_Level] = []

    def _ladder(self, unit: float, reach: float) -> Iterator[tuple[float, int, float]]:
        """Steps that divide the unit, each with the steps and the work of its grid."""
        parts = math.ceil(unit / self._coarsest)
        while True:
            step = unit / parts
            steps = math.ceil(self._t / step) + 1
            yield step, steps, steps * (_WORK_OF_A_STEP + min(steps / 2, reach / step))
            parts = math.ceil(parts * _GROWTH)

    def _unit(self) -> float:
        """A common divisor of as many edges as a coarse grid allows, the nearest to the fixed age
        first; or else the horizon."""
        edges = [edge for edge in self._problem.lifetime.edges[1:] if edge < self._problem.horizon]
        aim, unit = min(self._fixed_age, self._t), None
        for edge in sorted(edges, key=lambda edge: abs(float(edge) - aim)):
            if unit is None or (unit.is_Rational and edge.is_Rational):
                divisor = edge if unit is None else sp.gcd(unit, edge)
                unit = divisor if divisor >= self._coarsest / 2 else unit
        return self._t if unit is None else float(unit)

    def refine(self, digits: int) -> Found:
        """For the unit in place. Grids are added until they confirm it, or grow too dear."""
        for step, steps, work in self._ladder(self._unit(), self._reach):
            if len(self._levels) >= FEWEST_GRIDS:
                found = self._found([level.first for level in self._levels])
                if not self._is_worth(found, digits, work):
                    break
            values, ages = optimal_values(self._new, self._costs, step, steps, self._reach)
            first = FirstUnit(self._first, self._costs, values, self._start, self._t).best()
            self._levels.append(_Level(values, ages, first))
        return found

    def _is_worth(self, found: Found, digits: int, work: float) -> bool:
        """Whether another grid of this work should be tried."""
        if found.cost.digits(digits) < min(digits, _SOUGHT_DIGITS):
            return work <= _MOST_WORK
        age = Estimate(self._start + found.wait.value, found.wait.error)
        lacks_digits = age.digits(digits) < min(digits, _SOUGHT_AGE_DIGITS)
        return lacks_digits and found.finest.tied_from is None and work <= _MOST_WORK_FOR_THE_AGE

    def _found(self, choices: Sequence[Choice]) -> Found:
        steps = [level.values.step for level in self._levels]
        cost = extrapolated(steps, [choice.cost for choice in choices])
        noise = _ROUNDING + float(self._new.error(np.array([self._t]))[0]) * self.cycles
        cost = Estimate(max(cost.value, 0), cost.error + noise * abs(cost.value))
        wait = extrapolated(steps, [choice.wait for choice in choices], choices[-1].blur)
        return Found(cost, wait, choices[-1])

    def new_unit(self, time_left: float) -> Found:
        units = (
            FirstUnit(self._new, self._costs, level.values, 0, time_left)
            for level in self._levels[-FEWEST_GRIDS:]
        )
        return self._found([unit.best() for unit in units])

    @property
    def finest(self) -> tuple[float, Array]:
        """The step of the finest grid, and the best age for each multiple of it that is left."""
        return self._levels[-1].values.step, self._levels[-1].ages

    def fixed_age_cost(self) -> Estimate:
        """Of replacing every unit at the fixed age, and the one in place now if it is past that."""
        age = self._fixed_age if self._fixed_age < self._t else np.inf
        reach, wait = min(self._reach, age), max(self._fixed_age - self._start, 0)
        used_steps: list[float] = []
        costs: list[float] = []
        for step, steps, work in self._ladder(self._unit() if age == np.inf else age, reach):
            if len(costs) >= FEWEST_GRIDS:
                cost = extrapolated(used_steps, costs)
                if cost.digits(_SOUGHT_FIXED_DIGITS) == _SOUGHT_FIXED_DIGITS or work > _MOST_WORK:
                    break
            values = fixed_age_values(self._new, self._costs, step, steps, reach, age)
            first = FirstUnit(self._first, self._costs, values, self._start, self._t)
            used_steps.append(step)
            costs.append(first.cost_of(wait))
        return Estimate(max(cost.value, 0), cost.error + _ROUNDING * abs(cost.value))


def require_few_cycles(cycles: float) -> None:
    if cycles > MOST_CYCLES:
        raise InputError(
            f"the horizon is {cycles:.3g} times as long as a unit stays in place, or as money "
            f"keeps its value, which is past the limit of {MOST_CYCLES:,}. Leave the horizon out: "
            "so far from it, the best age is the long-run one"
        )
