"""The least cost of age replacement up to a horizon, on one grid.

With the time τ left, a new unit, and U(x) = exp(−Rx) (c + V(τ − x)) for a failure at the age x,

    V(τ) = min over T ≤ τ of  ∫₀ᵀ U dF + B(T) exp(−RT) (b + V(τ − T)),     without b at T = τ.

U is taken as linear between the ages of the grid, and is then integrated exactly from B and M. So
an infinite density needs no care, and the error is of second order in the step where V is smooth.
The first cell holds V(τ) itself, in which the equation is linear. Between the ages of the grid the
minimum is found from a parabola, unless the cost has a corner there.

Each T is compared with never replacing, by a sum over the later ages alone. That keeps the digits
of a gain that few units live to see.
"""

import math
from typing import NamedTuple

import numpy as np

from symreplan.arithmetic.doubles import Array
from symreplan.numeric.areas import Areas
from symreplan.numeric.costs import Costs
from symreplan.progress import advance

#: A replacement must gain more than this share of the cost, and so must an earlier one.
TIE = 1e-11
# A time this close to a point of the grid, in steps, is on it.
_ON_GRID = 1e-7
# A second difference this many times that of a neighbour marks a corner.
_CORNER = 2
# The unit in place is also tried this close to its start and to each edge, in steps.
_CLOSE = 2.0 ** -np.arange(1, 21)
_NEWTON_STEPS = 4  # from within a step of a smooth maximum, these reach rounding
_STEPS_BETWEEN_REPORTS = 1024


class Cells(NamedTuple):
    """The chance of failing between two ages, shared between the `early` and the `late` one.

    `worth` is B at each age. All are discounted.
    """

    early: Array
    late: Array
    worth: Array


def _cells(areas: Areas, ages: Array, rate: float) -> Cells:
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
        cells = np.floor(places + _ON_GRID) if just_after else np.ceil(places - _ON_GRID) - 1
        cells = np.clip(cells, 0, len(self.at) - 2).astype(int)
        share = np.clip(places - cells, 0, 1)
        return (1 - share) * self.after[cells] + share * self.at[cells + 1]


class Choice(NamedTuple):
    """The time until a planned replacement, which may be ∞, and the cost that follows."""

    wait: float
    cost: float
    #: How far off the wait may be if it was held to a point of the grid.
    blur: float = 0.0


def optimal_values(
    areas: Areas, costs: Costs, step: float, steps: int, reach: float
) -> tuple[Values, Array]:
    """V, and the best age for each time left. No unit is followed past the age `reach`."""
    width = min(steps, math.ceil(reach / step) + 1)
    early, late, worth = _cells(areas, step * np.arange(width + 1), costs.rate)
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
        onwards = failing[::-1].cumsum()[::-1]
        cost = early[0] * costs.c + onwards[0]
        # At T = τ this is −b B(τ), so that replacing at the horizon is never chosen.
        gains = onwards - planned[:n] * V - charged[:n]
        gain = gains.max()
        if gain > TIE * cost:
            best = n - 1 - int((gains[::-1] >= gain - TIE * cost).argmax())
            shift, gain = _vertex(gains, best)
            cost, ages[k] = cost - gain, step * (best + 1 + shift)
        backwards[steps - k] = max(cost, 0) / (1 - early[0])
    return Values(step, backwards[::-1], backwards[::-1]), ages


def _is_smooth(five: list[float]) -> bool:
    """Whether five gains at even steps bend alike around their maximum."""
    before, middle, after = (2 * five[i] - five[i - 1] - five[i + 1] for i in (1, 2, 3))
    return 0 < middle < _CORNER * min(before, after)


def _vertex(gains: Array, best: int) -> tuple[float, float]:
    """How many steps from the best age of the grid the maximum lies, and its height."""
    five = gains[max(best - 2, 0) : best + 3].tolist()
    if len(five) < 5 or not _is_smooth(five):
        return 0.0, gains[best]
    _, before, middle, after, _ = five
    shift = min(max((after - before) / (2 * (2 * middle - before - after)), -1), 1)
    return shift, middle + shift * (after - before) / 4


def fixed_age_values(
    areas: Areas, costs: Costs, step: float, steps: int, reach: float, age: float
) -> Values:
    """The cost of always replacing at an age, which is ∞ or on the grid. It jumps at multiples."""
    period = round(age / step) if age < np.inf else steps + 1
    width = min(steps, period, math.ceil(reach / step) + 1)
    early, late, worth = _cells(areas, step * np.arange(width + 1), costs.rate)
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


class FirstUnit:
    """The unit in place, which has the age `start`, followed by new ones that cost the `values`.

    Its ages are those at which the time left is on the grid, with more beside its start and edges.
    """

    def __init__(
        self, areas: Areas, costs: Costs, values: Values, start: float, time_left: float
    ) -> None:
        self._areas, self._costs, self._values = areas, costs, values
        self._start, self._time_left = start, time_left
        self._edges = [edge - start for edge in areas.corners if 0 < edge - start < time_left]
        step = values.step
        count = math.ceil(time_left / step - _ON_GRID)
        self._even = time_left - step * np.arange(count - 1, 0, -1)

    def _failing(self, waits: Array) -> tuple[Array, Array]:
        """The cost of the failures in each cell, and what a replacement at each wait costs."""
        b, c, rate = self._costs
        early, late, worth = _cells(self._areas, self._start + waits, rate)
        left = self._time_left - waits
        at, after = self._values.of(left), self._values.of(left, just_after=True)
        return early * (c + at[:-1]) + late * (c + after[1:]), worth * (b + at)

    def _waits(self, *more: Array | list[float]) -> Array:
        waits = np.unique(np.concatenate([[0, self._time_left], self._even, *more]))
        waits = waits[(waits >= 0) & (waits <= self._time_left)]
        _, distinct = np.unique(self._start + waits, return_index=True)
        return waits[distinct]

    def cost_of(self, wait: float) -> float:
        """Of replacing it after this time, unless time is up by then."""
        waits = self._waits(self._edges, [wait])
        waits = waits[waits <= wait]
        failing, replacing = self._failing(waits)
        is_replaced = wait < self._time_left - _ON_GRID * self._values.step
        return float(failing.sum() + is_replaced * replacing[-1])

    def best(self) -> Choice:
        step = self._values.step
        close = [edge + side * step * _CLOSE for edge in [0, *self._edges] for side in (-1, 1)]
        waits = self._waits(self._edges, *close)
        failing, replacing = self._failing(waits)
        onwards = failing[::-1].cumsum()[::-1]
        never, gains = float(failing.sum()), onwards - replacing[:-1]
        if not gains.max(initial=0) > TIE * never:
            return Choice(np.inf, never)
        best = int(np.flatnonzero(gains >= gains.max() - TIE * never)[-1])
        wait = float(waits[best])
        if smooth := self._smooth_peak(waits[:-1], gains, wait):
            return Choice(smooth[0], never - smooth[1])
        for edge in [0.0, *self._edges]:
            if abs(wait - edge) < 2 * step * _CLOSE[-1]:
                return Choice(edge, never - gains.max(), blur=step * _CLOSE[-2] * bool(edge))
        return Choice(wait, never - gains.max(), blur=step)

    def _smooth_peak(self, waits: Array, gains: Array, near: float) -> tuple[float, float] | None:
        """The maximum of a quartic through five even waits, if no corner lies among them."""
        step = self._values.step
        middle = int(self._even.searchsorted(near - step / 2))
        five = self._even[max(middle - 2, 0) : middle + 3]
        if len(five) < 5 or any(five[0] < edge < five[-1] for edge in self._edges):
            return None
        heights = np.interp(five, waits, gains)
        if not _is_smooth(heights.tolist()):
            return None
        quartic = np.polynomial.Polynomial.fit(np.arange(-2, 3), heights - heights[2], 4)
        slope, bend, shift = quartic.deriv(), quartic.deriv(2), 0.0
        for _ in range(_NEWTON_STEPS):
            shift -= slope(shift) / bend(shift)
        if not abs(shift) < 1:
            return None
        return float(five[2] + shift * step), float(heights[2] + quartic(shift))
