"""Random draws of the profit Y in (1). Of the lifetime it knows only F and B.

The units of one run are independent, so the cumulative hazards −log B of their ages add up, and the
run fails when that sum passes one exponential draw. That gives the unit and its age at once,
however long the plan is.
"""

from collections.abc import Sequence

import numpy as np

from symreplan.arithmetic.doubles import Array, lattice
from symreplan.lifetimes.evaluators import Doubles
from symreplan.problem import Problem

_CELLS = 20_000  # no cell of the table holds more than this share of a unit's failures
_CERTAIN = 700.0  # a cumulative hazard that no draw reaches


def _hazard_sum(life: Doubles, ages: Array) -> Array:
    B, F, _ = life.table(ages)
    with np.errstate(all="ignore"):
        return np.clip(np.where(F < 0.5, -np.log1p(-F), -np.log(np.maximum(B, 0))), 0, _CERTAIN)


def _inverse_table(life: Doubles, oldest: float) -> tuple[Array, Array]:
    """Cumulative hazards and their ages, close enough to interpolate between."""
    edges = [edge for edge in life.edges if edge < oldest] + [min(oldest, life.edges[-1])]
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
    """Draws the runs of one plan. With `repeats`, its one interval is repeated for ever."""

    def __init__(self, problem: Problem, plan: Sequence[float], repeats: bool) -> None:
        self._a, self._b, self._c = map(float, problem.constants[:3])
        self._plan, self._repeats = np.array(plan, dtype=float), repeats
        life = Doubles(problem.lifetime)
        self._table = _inverse_table(life, max(plan, default=1.0))
        ends = np.minimum(self._plan, self._table[1][-1])
        self._sums = np.concatenate([[0], _hazard_sum(life, ends).cumsum()])
        self._clock = np.concatenate([[0], ends.cumsum()])

    def draw(self, generator: np.random.Generator, runs: int) -> tuple[Array, Array]:
        """Y for each run, and whether the run ended in a failure."""
        k, luck = len(self._plan), generator.standard_exponential(runs)
        if self._repeats:
            i, left = np.divmod(luck, self._sums[1])
            S, failed = i * self._plan[0], np.ones(runs, dtype=bool)
        else:
            i = np.searchsorted(self._sums, luck, side="right") - 1
            S, failed, left = self._clock[i], i < k, luck - self._sums[i]
        X = np.interp(left, *self._table)
        # (1): unit i + 1 fails at the age X after i replacements, or all k units survive.
        a, b, c = self._a, self._b, self._c
        return np.where(failed, a * (S + X) - i * b - c, a * S - max(k - 1, 0) * b), failed
