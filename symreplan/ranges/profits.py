"""The paper's problem under one plausible lifetime, with all its options.

The unit in place is kept for the wait that maximises k₀ + B max(k(time left) − b, 0), as in (9).
Here k belongs to the new units that follow it. It comes from (8) or (12′) on a grid, or for an
endless horizon from one unit at a time.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from symreplan.arithmetic.doubles import Array
from symreplan.errors import NotEstablishedError
from symreplan.fitting.curves import Curve
from symreplan.problem import reduced_profit_rate
from symreplan.ranges.units import TIE, Answer, Unit, highest, on_calendar
from symreplan.solution import Solution
from symreplan.solver import MOST_SPARES

# The grid covers so many intervals before the horizon. Earlier ones are all but equal to their
# neighbours, and are taken in so many runs of equal ones.
_CYCLES, _RUNS = 20, 40
_LEAST_SURVIVAL = 1e-12  # no replacement that so few units live to see changes a value
# (8) takes a row for each spare. This many still have about ten steps to an interval.
_MOST_SPARES_ON_A_GRID = 60
_ON_GRID = 1e-9  # a time this close to a point of the calendar, in steps, is on it


class Later(NamedTuple):
    """k of new units for any time left, and how far its grid may move an interval."""

    value: Callable[[Array], Array]
    blur: float = 0.0


class Profits:
    """Of one solution's problem. A grid has so many `steps`."""

    def __init__(self, solution: Solution, steps: int) -> None:
        problem = solution.problem
        self._a = float(reduced_profit_rate(problem))
        _, self._b, self._c, self._t = map(float, problem.constants)
        self._age, self._rate = float(problem.age), float(problem.discount_rate)
        self._step = None if problem.step is None else float(problem.step)
        self._spares, self._steps = problem.spares, steps
        self._plan, self._repeats = np.array(solution.numeric_plan, dtype=float), solution.repeats

    def __call__(self, curve: Curve) -> Answer:
        new = Unit(curve, self._rate)
        first = Unit(curve, self._rate, self._age) if self._age else new
        later = self._later(new)

        def replacing(waits: Array) -> Array:
            return np.maximum(later.value(self._t - waits) - self._b, 0)

        now = replacing(np.zeros(1))[0]

        def gain(waits: Array) -> Array:
            """Over replacing now, which keeps its digits however large k is."""
            B, F, M = first.table(waits)
            return self._a * M - (self._c + now) * F + B * (replacing(waits) - now)

        wait, best = np.inf, 0.0  # if new units are expected to live for ever
        if now < np.inf:
            wait, best = highest(gain, first.resolving(self._t), self._step)
            if gain(np.array([self._t]))[0] >= best - TIE * now:  # it is a difference of two k
                wait = self._t
        blur = later.blur if 0 < wait < self._t else 0
        return Answer(wait, now + best, self._followed(first, new), blur)

    def _one_unit(self, unit: Unit, waits: Array) -> tuple[Array, Array]:
        """k₀ of (3), and B."""
        B, F, M = unit.table(waits)
        return self._a * M - self._c * F, B

    def _followed(self, first: Unit, new: Unit) -> float:
        """The value of the fitted plan, by (14)."""
        if not len(self._plan):
            return 0.0
        k0, B = self._one_unit(new, self._plan)
        for_ever = self._for_ever(new, self._plan[-1:])[0]
        k0[:1], B[:1] = self._one_unit(first, self._plan[:1])
        if self._repeats:
            k0[-1] = for_ever
        reached = np.append(1, np.cumprod(B[:-1]))
        return float(reached @ k0 - self._b * reached[1:].sum())

    def _for_ever(self, new: Unit, intervals: Array) -> Array:
        """k̄/F: the value of repeating an interval until a unit fails."""
        B, F, M = new.table(intervals)
        return (self._a * M - self._c * F - self._b * B) / F

    def _later(self, new: Unit) -> Later:
        spares = self._spares
        if spares == 0 or self._t == 0:
            return Later(np.zeros_like)
        if spares is not None and spares <= MOST_SPARES:
            value, duration = self._in_stages(new, spares)
            if duration <= self._t:
                return Later(lambda left: np.full_like(left, value))
        if self._t == np.inf:
            _, value = highest(lambda T: self._for_ever(new, T), new.resolving(), self._step)
            value = max(value, self._in_stages(new, 1)[0])
            return Later(lambda left: np.full_like(left, value))
        later, units = self._unlimited(new)
        if spares is None or units <= spares:
            return later
        if spares > _MOST_SPARES_ON_A_GRID:
            raise NotEstablishedError(
                f"more than {_MOST_SPARES_ON_A_GRID} spares could run out before the horizon. Give "
                "fewer, or leave the limit out"
            )
        times, values, _ = self._programme(new, self._t, spares)
        return self._between(times, values, times[-1] - times[-2])

    def _in_stages(self, new: Unit, units: int) -> tuple[float, float]:
        """(8) without a horizon, and a time that has room for those units and for one more."""
        intervals = on_calendar(new.resolving(), self._step)
        k0, B = self._one_unit(new, intervals)
        value, ages = 0.0, []
        for _ in range(units):
            values = k0 + np.where(B > 0, B * max(value - self._b, 0), 0)
            value = values.max()
            ages.append(min(intervals[values.argmax()], intervals[(B < _LEAST_SURVIVAL).argmax()]))
        return value, sum(ages) + max(ages)

    def _unlimited(self, new: Unit) -> tuple[Later, float]:
        """k with any number of spares, and about how many units it takes."""
        intervals = on_calendar(new.resolving(self._t), self._step)[1:]
        limits, decays = self._for_ever(new, intervals), new.decay(intervals) / intervals

        def repeated(value: float, time: float) -> tuple[float, float]:
            """The best interval to repeat for a time before this value follows, and the result."""
            values = value + (value - limits) * np.expm1(-decays * time)
            best = np.nan_to_num(values, nan=-np.inf).argmax()
            return intervals[best], values[best]

        cycle, _ = repeated(0.0, self._t)
        times, values, units = self._programme(new, min(self._t, _CYCLES * cycle), None)
        spacing = times[-1] - times[-2]
        if times[-1] < self._t * (1 - _ON_GRID):
            # The runs shrink towards the start, where the slope of k sets the first interval.
            for time in self._t - (self._t - times[-1]) * np.linspace(1, 0, _RUNS + 1)[1:] ** 2:
                interval, value = repeated(values[-1], time - times[-1])
                units += (time - times[-1]) / interval
                times, values = np.append(times, time), np.append(values, max(value, values[-1]))
        return self._between(times, values, spacing), units

    def _between(self, times: Array, values: Array, spacing: float) -> Later:
        is_exact = self._step is not None and spacing < self._step * (1 + _ON_GRID)
        return Later(lambda left: np.interp(left, times, values), 0 if is_exact else spacing / 2)

    def _programme(self, new: Unit, span: float, most: int | None) -> tuple[Array, Array, float]:
        """Times left up to about the span, k with at `most` so many units, and how many it uses."""
        step, rest = span / self._steps, 0.0
        if self._step is not None:
            step = self._step * np.ceil(step / self._step)
            rest = max(self._t - step * np.floor(self._t / step + _ON_GRID), 0)
        ages = step * np.arange(int((span - rest) / step + _ON_GRID) + 1 if span > rest else 1)
        k0, B = self._one_unit(new, ages)
        k1 = np.maximum(np.maximum.accumulate(k0), self._one_unit(new, ages + rest)[0])  # (7)
        k_bar, useful = k0 - self._b * B, int(np.count_nonzero(B > _LEAST_SURVIVAL))
        # A row for each number of units, or one in all. Time runs backwards, so that k(t − T) is a
        # slice in order of T.
        k, units = np.tile(k1[::-1], (most or 1, 1)), np.ones(len(ages))
        longer, shorter = (k, k) if most is None else (k[1:], k[:-1])
        for now in range(len(ages) - 2, -1, -1) if useful > 1 and len(longer) else ():
            reach = min(useful, len(ages) - now)
            values = k_bar[1:reach] + B[1:reach] * shorter[:, now + 1 : now + reach]
            best = values[-1].argmax()
            if values[-1, best] > longer[-1, now]:
                units[now] += units[now + 1 + best]
                longer[:, now] = np.maximum(longer[:, now], values.max(axis=1))
        return np.append(0, ages + rest), np.append(0, k[-1, ::-1]), units[0]
