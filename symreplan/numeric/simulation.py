"""Random draws of the profit Y in (1). Of the lifetime it knows only F and B.

The units of one run are independent, so the cumulative hazards −log B of their ages add up, and the
run fails when that sum passes one exponential draw. That gives the unit and its age at once,
however long the plan is.
"""

from collections.abc import Sequence

import numpy as np

from symreplan.arithmetic.doubles import Array, lattice
from symreplan.lifetimes.evaluators import Doubles
from symreplan.numeric.profits import SHORT_OF_AN_ATOM
from symreplan.problem import Problem, first_unit

_CELLS = 20_000  # no cell of the table holds more than this share of a unit's failures
_CERTAIN = 700.0  # a cumulative hazard that no draw reaches


def _hazard_sum(life: Doubles, ages: Array) -> Array:
    B, F, _ = life.table(ages)
    with np.errstate(all="ignore"):
        return np.clip(np.where(F < 0.5, -np.log1p(-F), -np.log(np.maximum(B, 0))), 0, _CERTAIN)


def _inverse_table(life: Doubles, oldest: float) -> tuple[Array, Array]:
    """Cumulative hazards and their ages, close enough to interpolate between."""
    end = life.edges[-1] / SHORT_OF_AN_ATOM**2 if life.lifetime.jumps else life.edges[-1]
    edges = [edge for edge in life.edges if edge < oldest] + [min(oldest, end)]
    ages = np.unique(np.concatenate([edges, lattice(0, edges[-1], 8)]))
    ages = ages[np.isfinite(ages)]
    sums = _hazard_sum(life, ages)
    for _ in range(60):
        chance, widths = -np.expm1(-sums), np.diff(ages)
        coarse = np.diff(chance) > chance[-1] / _CELLS
        coarse |= (np.diff(sums) > 0.02) & (sums[:-1] < 40)
        split = np.flatnonzero(coarse & (widths > 1e-14 * ages[1:]))
        if not len(split):
            break
        middles = ages[split] + widths[split] / 2
        ages = np.insert(ages, split + 1, middles)
        sums = np.insert(sums, split + 1, _hazard_sum(life, middles))
    return np.maximum.accumulate(sums), ages


class Sampler:
    """Draws the runs of one plan. With `repeats`, its last interval is repeated for ever."""

    def __init__(self, problem: Problem, plan: Sequence[float], repeats: bool) -> None:
        self._a, self._b, self._c = map(float, problem.constants[:3])
        self._age, self._rate = float(problem.age), float(problem.discount_rate)
        self._repeats, life = repeats, Doubles(problem.lifetime)
        self._table = _inverse_table(life, max(plan, default=1.0))
        self._ends = np.minimum(np.array(plan, dtype=float), self._table[1][-1])
        hazards = _hazard_sum(life, self._ends)
        if self._age and plan:
            life = Doubles(first_unit(problem))
            self._first_table = _inverse_table(life, self._age + plan[0])
            self._ends[0] = min(plan[0], self._first_table[1][-1] - self._age)
            end = self._age + self._ends[:1]
            hazards[:1] = _hazard_sum(life, end * SHORT_OF_AN_ATOM if life.lifetime.jumps else end)
        self._sums, self._last_hazard = np.append(0, hazards.cumsum()), hazards[-1:]
        self._clock = np.append(0, self._ends.cumsum())
        #: The replacements before each unit, each counted by what money is then worth.
        self._replaced = np.append(0, self._worth(self._clock[1:]).cumsum())

    def _worth(self, time: Array) -> Array:
        return np.exp(-self._rate * time)

    def _worked(self, time: Array) -> Array:
        """The time up to a moment, each instant counted by what money is then worth."""
        return -np.expm1(-self._rate * time) / self._rate if self._rate else time

    def draw(self, generator: np.random.Generator, runs: int) -> tuple[Array, Array]:
        """Y for each run, and whether the run ended in a failure."""
        k, luck = len(self._ends), generator.standard_exponential(runs)
        i = np.searchsorted(self._sums[: k + 1 - self._repeats], luck, side="right") - 1
        S, failed, left = self._clock[i], i < k, luck - self._sums[i]
        replaced = self._replaced[np.minimum(i, max(k - 1, 0))]
        if self._repeats:
            T, may_fail = self._ends[-1], self._last_hazard > 0
            again = np.where(i < k - 1, 0, left // self._last_hazard if may_fail else np.inf)
            left = np.where(i < k - 1, left, left % self._last_hazard)
            failed = again < np.inf
            replaced = replaced + self._worth(S + T) * self._worked(again * T) / self._worked(T)
            S = S + again * T
        X = np.interp(left, *self._table)
        if self._age and k:
            X = np.where(i == 0, np.interp(left, *self._first_table) - self._age, X)
        # (1): unit i + 1 fails at the age X after i replacements, or all k units survive.
        end = np.where(failed, S + X, S)
        Y = self._a * self._worked(end) - self._b * replaced - self._c * failed * self._worth(end)
        return Y, failed
