"""The choice for the unit in place, once `renewal_equation` has the costs of the later ones."""

import math
from typing import NamedTuple

import numpy as np

from symreplan.arithmetic.doubles import Array
from symreplan.numeric.areas import Areas
from symreplan.numeric.costs import Costs
from symreplan.numeric.renewal_equation import ON_GRID, TIE, Values, cells_between, is_smooth

# The unit is also tried this close to its start and to each edge, in steps.
_CLOSE = 2.0 ** -np.arange(1, 21)
_NEWTON_STEPS = 4  # from within a step of a smooth minimum, these reach rounding
# Ties over more steps than these are a flat stretch, and not the bottom of a smooth minimum.
_FLAT_STEPS = 4


class Choice(NamedTuple):
    """The time until a planned replacement, which may be ∞, and the cost that follows."""

    wait: float
    cost: float
    #: How far off the wait may be if it was held to a point of the grid.
    blur: float = 0.0
    #: Where the cost is flat, the shortest wait that ties with this one.
    tied_from: float | None = None


class FirstUnit:
    """A unit that has the age `start`, followed by new ones that cost the `values`.

    Its ages are those at which the time left is on the grid, with more beside its start and edges.
    """

    def __init__(
        self, areas: Areas, costs: Costs, values: Values, start: float, time_left: float
    ) -> None:
        self._areas, self._costs, self._values = areas, costs, values
        self._start, self._time_left = start, time_left
        self._edges = [edge - start for edge in areas.corners if 0 < edge - start < time_left]
        count = math.ceil(time_left / values.step - ON_GRID)
        self._even = time_left - values.step * np.arange(count - 1, 0, -1)

    def _waits(self, *more: Array | list[float]) -> Array:
        waits = np.unique(np.concatenate([[0, self._time_left], self._even, self._edges, *more]))
        waits = waits[(waits >= 0) & (waits <= self._time_left)]
        _, distinct = np.unique(self._start + waits, return_index=True)
        return waits[distinct]

    def _choices(self, waits: Array) -> Array:
        """The cost of replacing after each wait. Nothing is replaced when time is up."""
        b, c, rate = self._costs
        early, late, worth = cells_between(self._areas, self._start + waits, rate)
        left = self._time_left - waits
        at, after = self._values.of(left), self._values.of(left, just_after=True)
        failing = early * (c + at[:-1]) + late * (c + after[1:])
        is_replaced = left > ON_GRID * self._values.step
        return np.append(0, failing.cumsum()) + is_replaced * worth * (b + at)

    def cost_of(self, wait: float) -> float:
        waits = self._waits([wait])
        return float(self._choices(waits[waits <= wait])[-1])

    def best(self) -> Choice:
        step, corners = self._values.step, [0.0, *self._edges]
        waits = self._waits(*(edge + side * step * _CLOSE for edge in corners for side in (-1, 1)))
        choices = self._choices(waits)
        least = float(choices.min())
        is_tied = choices <= least * (1 + TIE)
        if is_tied[-1]:
            return Choice(np.inf, float(choices[-1]))
        latest = int(np.flatnonzero(is_tied)[-1])
        earliest = int(np.flatnonzero(~is_tied[:latest]).max(initial=-1)) + 1
        wait = float(waits[latest])
        near = step * _CLOSE[-2]
        since = max(waits[earliest] - near, wait - step)
        corner = max((edge for edge in corners if since <= edge <= wait + near), default=None)
        if wait - waits[earliest] > _FLAT_STEPS * step:
            return Choice(wait if corner is None else corner, least, step, float(waits[earliest]))
        if smooth := self._smooth_minimum(waits, choices, waits[choices.argmin()]):
            return smooth
        if corner is not None:
            return Choice(corner, least, blur=near + wait - waits[earliest] if corner else 0)
        return Choice(wait, least, blur=step + wait - waits[earliest])

    def _smooth_minimum(self, waits: Array, choices: Array, near: float) -> Choice | None:
        """That of a quartic through five even waits, if no corner lies among them."""
        step = self._values.step
        middle = int(self._even.searchsorted(near - step / 2))
        five = self._even[max(middle - 2, 0) : middle + 3]
        if len(five) < 5 or any(five[0] < edge < five[-1] for edge in self._edges):
            return None
        heights = np.interp(five, waits, choices)
        if not is_smooth(heights.tolist()):
            return None
        quartic = np.polynomial.Polynomial.fit(np.arange(-2, 3), heights - heights[2], 4)
        slope, bend, shift = quartic.deriv(), quartic.deriv(2), 0.0
        for _ in range(_NEWTON_STEPS):
            shift -= slope(shift) / bend(shift)
        if not abs(shift) < 1:
            return None
        return Choice(float(five[2] + shift * step), float(heights[2] + quartic(shift)))
