"""The least cost of age replacement up to a horizon, on one grid.

With the time τ left, a new unit, and U(x) = exp(−Rx) (c + V(τ − x)) for a failure at the age x,

    V(τ) = min over T ≤ τ of  ∫₀ᵀ U dF + B(T) exp(−RT) (b + V(τ − T)),     without b at T = τ.

U is taken as linear between the ages of the grid, and is then integrated exactly from B and M. So
an infinite density needs no care, and the error is of second order in the step where V is smooth.
The first cell holds V(τ) itself, in which the equation is linear. Between the ages of the grid the
minimum is found from a parabola, unless the cost has a corner there.
"""

import math
from typing import NamedTuple

import numpy as np

from symreplan.arithmetic.doubles import Array
from symreplan.numeric.areas import Areas
from symreplan.numeric.costs import Costs
from symreplan.progress import advance

#: Costs within this share are the same. A tie goes to the later age, or to never.
TIE = 1e-11
#: A time this close to a point of the grid, in steps, is on it.
ON_GRID = 1e-7
# A second difference this many times that of a neighbour marks a corner.
_CORNER = 2
_STEPS_BETWEEN_REPORTS = 1024


class Cells(NamedTuple):
    """The chance of failing between two ages, shared between the `early` and the `late` one.

    `worth` is B at each age. All are discounted.
    """

    early: Array
    late: Array
    worth: Array


def cells_between(areas: Areas, ages: Array, rate: float) -> Cells:
    B, F, M = areas.table(ages)
    chance = np.maximum(np.where(F[1:] < B[1:], np.diff(F), -np.diff(B)), 0)
    late = np.diff(M) / np.diff(ages) - B[1:]
    # Where the rounding of M hides so small a chance, it is shared evenly.
    is_lost = areas.error(ages[1:]) * M[1:] > chance * np.diff(ages)
    late = np.where(is_lost, chance / 2, np.clip(late, 0, chance))
    decay = np.exp(-rate * (ages - ages[0]))
    return Cells((chance - late) * decay[:-1], late * decay[1:], B * decay)


class Values(NamedTuple):
    """A cost at each multiple of the step: with just that time left, and with a little more."""

    step: float
    at: Array
    after: Array

    def of(self, times: Array, just_after: bool = False) -> Array:
        places = np.maximum(times / self.step, 0)
        cells = np.floor(places + ON_GRID) if just_after else np.ceil(places - ON_GRID) - 1
        cells = np.clip(cells, 0, len(self.at) - 2).astype(int)
        share = np.clip(places - cells, 0, 1)
        return (1 - share) * self.after[cells] + share * self.at[cells + 1]


def optimal_values(
    areas: Areas, costs: Costs, step: float, steps: int, reach: float
) -> tuple[Values, Array]:
    """V, and the best age for each time left. No unit is followed past the age `reach`."""
    width = min(steps, math.ceil(reach / step) + 1)
    early, late, worth = cells_between(areas, step * np.arange(width + 1), costs.rate)
    # A failure at an age of the grid counts for the cell before it, and for the one after it.
    both = np.append(0, late) + np.append(early, 0)
    # A replacement at an age still leaves the failures of the cell before it.
    planned, charged = worth[1:] + late, costs.b * worth[1:] + costs.c * late
    # V is kept backwards, so that V(τ − x) is a slice in order of age.
    backwards, ages = np.zeros(steps + 1), np.full(steps + 1, np.inf)
    for k in range(1, steps + 1):
        if k % _STEPS_BETWEEN_REPORTS == 0:
            advance("solving the renewal equation", k, steps)
        n = min(k, width)
        V = backwards[steps - k + 1 : steps - k + n + 1]
        failing = (V + costs.c) * both[1 : n + 1]
        failing[-1] = (V[-1] + costs.c) * late[n - 1]
        so_far = early[0] * costs.c + failing.cumsum()
        # At T = τ this has b B(τ) more than never replacing, and so is never chosen.
        choices = so_far - failing + planned[:n] * V + charged[:n]
        cost, best = so_far[-1], int(choices.argmin())
        if choices[best] < cost * (1 - TIE):
            shift, cost = _vertex(choices, best)
            latest = np.flatnonzero(choices <= choices[best] * (1 + TIE))[-1]
            ages[k] = step * (1 + (best + shift if latest == best else latest))
        backwards[steps - k] = max(cost, 0) / (1 - early[0])
    return Values(step, backwards[::-1], backwards[::-1]), ages


def is_smooth(five: list[float]) -> bool:
    """Whether five costs at even steps bend alike around their minimum."""
    before, middle, after = (five[i - 1] + five[i + 1] - 2 * five[i] for i in (1, 2, 3))
    return 0 < middle < _CORNER * min(before, after)


def _vertex(choices: Array, best: int) -> tuple[float, float]:
    """How many steps from the best age of the grid the minimum lies, and its cost."""
    five = choices[max(best - 2, 0) : best + 3].tolist()
    if len(five) < 5 or not is_smooth(five):
        return 0.0, choices[best]
    _, before, middle, after, _ = five
    shift = (before - after) / (2 * (before + after - 2 * middle))
    return shift, middle + shift * (after - before) / 4


def fixed_age_values(
    areas: Areas, costs: Costs, step: float, steps: int, reach: float, age: float
) -> Values:
    """The cost of always replacing at an age, which is ∞ or on the grid. It jumps at multiples."""
    period = round(age / step) if age < np.inf else steps + 1
    width = min(steps, period, math.ceil(reach / step) + 1)
    early, late, worth = cells_between(areas, step * np.arange(width + 1), costs.rate)
    reached = worth[period] if period == width else 0.0
    failing = costs.c * np.cumsum(early + late)
    at, after = np.zeros(steps + 1), np.zeros(steps + 1)  # both backwards
    for k in range(1, steps + 1):
        if k % _STEPS_BETWEEN_REPORTS == 0:
            advance("costing the fixed age", k, steps)
        n, now = min(k, width), steps - k
        cost = failing[n - 1] + early[1:n] @ at[now + 1 : now + n]
        cost += late[:n] @ after[now + 1 : now + n + 1]
        jump = 0.0
        if k > period:
            cost += reached * (costs.b + at[now + period])
            jump = reached * (after[now + period] - at[now + period])
        at[now] = cost / (1 - early[0])
        after[now] = at[now] + (reached * costs.b if k == period else jump)
    return Values(step, at[::-1], after[::-1])
