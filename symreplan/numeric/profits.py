"""(3) and (14) in doubles for the checks, with M from `Areas` and never from the lifetime."""

from typing import NamedTuple

import numpy as np

from symreplan.arithmetic.doubles import EPSILON, Array
from symreplan.lifetimes.evaluators import Doubles
from symreplan.numeric.areas import Areas
from symreplan.numeric.grid import Grid
from symreplan.problem import Problem, first_unit

# In units of ε: the rounding of one row of B, F and M, of each further term, and of an age.
_ROW_ROUNDING, _TERM_ROUNDING, _AGE_ROUNDING = 1000, 8, 8
#: Doubles lose digits below this.
UNDERFLOW = 1e-300
#: An age is read this much short, so that no rounding carries it past an atom.
SHORT_OF_AN_ATOM = 1 - 4 * EPSILON


class Profit(NamedTuple):
    value: float
    #: The sum of the sizes of its terms, which bounds its rounding.
    size: float


class Profits:
    """For a problem without discounting. The first interval of a plan counts from now."""

    def __init__(self, problem: Problem, doubles: Doubles | None = None) -> None:
        self.a, self.b, self.c, self.t = map(float, problem.constants)
        self.spares, self.age = problem.spares, float(problem.age)
        self.new = self.first = Areas(doubles or Doubles(problem.lifetime), self.t)
        if self.age:
            self.first = Areas(Doubles(first_unit(problem)), self.age + self.t)

    def table(self, intervals: Array, is_first: bool = False) -> tuple[Array, Array, Array]:
        """B, F and M of a new unit, or of the one in place."""
        life, start = (self.first, self.age) if is_first else (self.new, 0)
        ages = start + intervals
        B, F, M = life.table(ages * SHORT_OF_AN_ATOM if life.lifetime.jumps else ages)
        return B, F, np.where(intervals > 0, M - start, 0)

    def one_unit(self, intervals: Array, is_first: bool = False) -> tuple[Array, Array]:
        """k₀ and B."""
        B, F, M = self.table(intervals, is_first)
        return self.a * M - self.c * F, B

    def grid(self, times: Array) -> Grid:
        """The programme for new units."""
        return Grid(self.table, self.a, self.b, self.c, times)

    def gains(self, grid: Grid) -> Array:
        """What replacing the unit in place adds, with each of the grid's times left."""
        if self.spares == 0:
            return np.zeros(len(grid.times))
        return np.maximum(grid.best(self.spares) - self.b, 0)

    def of_plan(self, plan: Array) -> Profit:
        """(14) unrolled."""
        if not len(plan):
            return Profit(0.0, 0.0)
        B, F, M = self.table(plan)
        if self.age:
            (B[0],), (F[0],), (M[0],) = self.table(plan[:1], is_first=True)
        reached = np.concatenate([[1], np.cumprod(B[:-1])])
        replacing = self.b * reached[1:].sum()
        size_of_F = 1 if self.first.lifetime.cancels else F
        value = reached @ (self.a * M - self.c * F) - replacing
        size = reached @ (self.a * M + self.c * size_of_F) + replacing + self.a * self.age
        return Profit(value, size)

    def rounding(self, plan: Array, profit: Profit, best: float, terms: int) -> float:
        """A bound on the error of doubles in a plan's value, and in a programme's of such terms."""
        size = profit.size + (best if len(plan) else self.of_plan(np.array([self.t])).size)
        share = EPSILON * (_ROW_ROUNDING + _TERM_ROUNDING * terms)
        share += max(
            self.new.error(plan).max(initial=0), self.first.error(self.age + plan[:1]).sum()
        )
        ages = plan + self.age * (np.arange(len(plan)) == 0)
        shortened = self.of_plan(np.maximum(plan - _AGE_ROUNDING * EPSILON * ages, 0))
        return share * size + abs(profit.value - shortened.value) + min(self.a * self.t, UNDERFLOW)
