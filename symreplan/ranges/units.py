"""One unit under one plausible lifetime, to about five digits and in about a millisecond.

The ranges solve a problem for some dozens of lifetimes, which leaves no time for the solver.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from symreplan.arithmetic.doubles import Array
from symreplan.fitting.curves import Curve

# Waits are tabulated on this lattice, and wherever −log B passes one of these levels.
_LATTICE = 2.0 ** np.arange(-240, 240, 0.5)
_LOG_LEVELS = np.arange(np.log(1e-12), np.log(700), 0.02)
_ROUNDS = 2  # of interpolating the waits at those levels
_ZOOM_POINTS = 201
# A used unit's wear is a difference, which is only rounding over less than this share of its age.
_SHORTEST_WAIT = 1e-6
#: A wait must beat never by this share, which is well above rounding.
TIE = 1e-10
# The mean life is infinite if the last wait, times B there, is still this share of M.
_HEAVY_TAIL = 1e-3


class Answer(NamedTuple):
    """Under one lifetime: the optimum's first interval and value, and the fitted plan's value."""

    first: float
    best: float
    followed: float
    #: How far off the first interval may be, from a grid.
    blur: float = 0.0
    #: The age at which later units are replaced, if there is just one.
    age: float | None = None


class Unit:
    """From the age `start` on. As in `lifetimes/changed`, discounting adds to the hazard."""

    def __init__(self, curve: Curve, rate: float, start: float = 0.0) -> None:
        self._curve, self._rate, self._start = curve, rate, start
        self._worn = curve.wear(np.array([start]))[0]
        waits = _LATTICE
        for _ in range(_ROUNDS):
            logs = np.maximum.accumulate(np.log(np.clip(self.decay(waits), 1e-300, 1e300)))
            waits = np.union1d(_LATTICE, np.exp(np.interp(_LOG_LEVELS, logs, np.log(waits))))
        #: Times from now that resolve the whole life, from 0 on.
        self.waits = np.append(0, waits)
        self.area = self.integral(lambda waits: np.exp(-self.decay(waits)))

    def wear(self, waits: Array) -> Array:
        """H over these times from now."""
        return np.maximum(self._curve.wear(self._start + waits) - self._worn, 0)

    def decay(self, waits: Array) -> Array:
        """−log B."""
        return self.wear(waits) + self._rate * waits

    def integral(self, function: Callable[[Array], Array]) -> Callable[[Array], Array]:
        """From now up to any wait, by Simpson's rule between those of the table."""
        known, heights = self.waits, function(self.waits)
        panels = (heights[:-1] + 4 * function((known[:-1] + known[1:]) / 2) + heights[1:]) / 6
        totals = np.append(0, np.cumsum(panels * np.diff(known)))

        def integral(waits: Array) -> Array:
            i = known.searchsorted(waits, "right") - 1
            rest = (heights[i] + 4 * function((known[i] + waits) / 2) + function(waits)) / 6
            return totals[i] + rest * (waits - known[i])

        return integral

    def table(self, waits: Array) -> tuple[Array, Array, Array]:
        """B, F and M. A wait may be ∞."""
        finite = np.minimum(waits, self.waits[-1])
        decay, M = self.decay(finite), self.area(finite)
        B, F, is_endless = np.exp(-decay), -np.expm1(-decay), waits == np.inf
        M[is_endless & (B * finite > _HEAVY_TAIL * M)] = np.inf
        B[is_endless], F[is_endless] = 0, 1
        return B, F, M

    def resolving(self, until: float = np.inf) -> Array:
        """0, the waits over which B falls, and `until`."""
        decay = self.decay(self.waits)
        falls = (np.log(decay) > _LOG_LEVELS[0] - 1) & (np.log(decay) < _LOG_LEVELS[-1] + 1)
        is_kept = falls | ((decay < 1) & (self.waits > TIE * self.waits[falls.argmax()]))
        is_kept &= self.waits > _SHORTEST_WAIT * self._start
        return np.unique([0, *self.waits[is_kept & (self.waits < until)], until])


def on_calendar(waits: Array, step: float | None) -> Array:
    """The multiples of the step beside the waits. The last wait is allowed as it is."""
    if step is None:
        return waits
    counts = np.floor(waits[:-1] / step)
    multiples = step * np.union1d(counts, counts + 1)
    return np.append(multiples[multiples < waits[-1]], waits[-1])


def highest(
    function: Callable[[Array], Array], waits: Array, step: float | None = None
) -> tuple[float, float]:
    """The best of the waits, looked for more closely once, and its value. The last wins a tie."""

    def values(waits: Array) -> Array:
        return np.nan_to_num(function(waits), nan=-np.inf, posinf=np.inf, neginf=-np.inf)

    waits = on_calendar(waits, step)
    rough = values(waits)
    around = waits[max(rough.argmax() - 1, 0) : rough.argmax() + 2]
    close = np.linspace(around[0], around[around < np.inf][-1], _ZOOM_POINTS)
    close = on_calendar(np.append(close, waits[-1]), step)
    fine = values(close)
    best = fine.argmax()
    if fine[-1] == np.inf or fine[-1] >= fine[best] - TIE * abs(fine[best]):
        best = np.intp(-1)
    return float(close[best]), float(fine[best])
