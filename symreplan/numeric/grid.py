"""The paper's dynamic programme on equally spaced times t₀ < t₁ < … < t_n.

    (9)    k(t) = max{k₁(t), sup_T [k̄(T) + k(t − T) B(T)]}
    (12′)  the same, with t and t − T among the t_j
    (8)    k_{i+1}(t) = max{k₁(t), sup_T [k̄(T) + k_i(t − T) B(T)]}

There is no derivative here, and nothing from the stationarity system: that is what makes the
programme an independent check. The arrays may hold doubles or Fractions.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from symreplan.arithmetic.doubles import Array
from symreplan.arithmetic.program import Value
from symreplan.progress import advance, listening

#: B, F and M at an array of ages.
Tabulate = Callable[[Array], tuple[Array, Array, Array]]
Entry = float | Fraction
#: Steps times intervals, for a grid that (8) sweeps once for each: some seconds of work.
MOST_SWEPT_POINTS = 4_000_000
_BLOCK = 96
# In (8) no time depends on another of its own sweep, so a block can be longer.
_BLOCK_OF_A_SWEEP = 256
_MOST_KEPT = 8_000_000  # values of k_i, which is 64 MB; beyond it they are found again
_ROWS_AT_ONCE = 512  # so that they stay in the processor's cache


class _Window(NamedTuple):
    """Running maxima over the intervals, from which the range of useful ones is read, in steps."""

    #: Of k̄/F, from the shortest interval on and from the longest.
    rising: Array
    falling: Array
    #: From the longest, of the k(t − T) above which two halves of T beat T.
    ceilings: Array

    def range(self, value: Value) -> tuple[int, int]:
        """The intervals that might give more than a value."""
        too_long = self.falling.searchsorted(value, "right")
        return int(self.rising.searchsorted(value, "right")), len(self.falling) - int(too_long)

    def stop(self, later: Value) -> int:
        """From here on, none is the best if at least this value follows it."""
        return len(self.ceilings) - int(self.ceilings.searchsorted(later))


class Grid:
    """k at the `times`. Memory is O(n), and a bounded store of the k_i."""

    def __init__(self, tabulate: Tabulate, a: Entry, b: Entry, c: Entry, times: Array) -> None:
        self.times = times
        self._intervals = ages = times - times[0]
        B, F, M = tabulate(ages)
        k0 = a * M - c * F  # (3)
        self._B, self._F, self._k_bar = B, F, k0 - b * B  # (6)
        self._most = a * times[-1]  # (10)
        self._windows = cache(self._window)
        if times[0] > 0:  # k₁(t₀) also needs the ages before the grid begins
            early = np.array([times[0] * j / len(times) for j in range(len(times))])
            ages = np.concatenate([np.unique([*early, *ages[ages < times[0]]]), times])
            _, F, M = tabulate(ages)
            k0 = a * M - c * F
        self._last_ages, self._k0 = ages, k0
        self.k1 = np.maximum.accumulate(k0)[-len(times) :]  # (7)
        self._sweeps = [self.k1]
        #: No k_i gains from more intervals than this.
        self._most_useful = len(times)

    def _window(self, may_split: bool) -> _Window:
        k_bar, B, F = self._k_bar, self._B, self._F
        useful, ceiling = (k_bar > 0) & (B > 0), np.full(len(B), np.inf, dtype=B.dtype)
        with np.errstate(over="ignore"):
            if may_split:
                # Two halves of T may beat T. Their gain is linear in k(t − T), which is 0 to at.
                half = np.arange(len(B)) // 2
                rest = np.arange(len(B)) - half
                gain, rate = k_bar[half] + B[half] * k_bar[rest] - k_bar, B[half] * B[rest] - B
                useful &= (gain <= 0) | (gain + rate * self._most <= 0) | (half == 0)
                grows = (rate > 0) & (half > 0)
                ceiling[grows] = -gain[grows] / rate[grows]
            # T can give the value v only if k̄(T) + v B(T) ≥ v, that is k̄/F ≥ v.
            worth = np.where(useful, np.where(F > 0, k_bar / np.where(F > 0, F, 1), np.inf), 0)
        ceiling[~useful] = -np.inf
        return _Window(*map(np.maximum.accumulate, (worth, worth[::-1], ceiling[::-1])))

    @cached_property
    def values(self) -> Array:
        """k(t_j), by (12′)."""
        return self._advance(None)

    def limited(self, intervals: int) -> Array:
        """k_i(t_j), by (8)."""
        intervals = min(intervals, self._most_useful)
        done = min(intervals, len(self._sweeps))
        values = self._sweeps[done - 1]
        for count in range(done, intervals):
            advance("dynamic programme with a limit on spares", count, intervals)
            with listening(None):
                later = self._advance(values)
            if (later == values).all():
                self._most_useful = count
                break
            values = later
            if count == len(self._sweeps) and count * len(values) < _MOST_KEPT:
                self._sweeps.append(values)
        return values

    def best(self, intervals: int | None) -> Array:
        """k_i(t_j) for i `intervals`, or k(t_j) if there is no limit."""
        return self.values if intervals is None else self.limited(intervals)

    def _advance(self, previous: Array | None) -> Array:
        """One application of (8) to `previous`; or without it (12′), a block of times at once."""
        n, k_bar, B = len(self.times), self._k_bar, self._B
        size = _BLOCK if previous is None else min(_BLOCK_OF_A_SWEEP, n)
        margin = np.full(size, -np.inf, dtype=self.k1.dtype)
        padded = np.concatenate([margin, self.k1 if previous is None else previous, margin])
        known = padded[size:-size]
        values = known if previous is None else previous.copy()
        shifted = sliding_window_view(padded, size)

        window = self._windows(previous is None)

        def inner(start: int, steps: Array) -> Callable[[], Array]:
            """The inner maximum of (12′) over these intervals, for a block of times."""
            places, factors, terms = size + start - steps, B[steps, None], k_bar[steps, None]

            def maximum() -> Array:
                rows = shifted[places]
                rows *= factors
                rows += terms
                return np.maximum.reduce(rows)[: n - start]

            return maximum

        for start in range(0, n, size):
            advance("dynamic programme", start, n)
            block = values[start : start + size]
            np.maximum(block, values[max(start - 1, 0)], out=block)  # k rises with t
            end = start + len(block)
            first, stop = window.range(block[0])
            stop = min(stop, end)
            stop = min(stop, window.stop(known[max(start - stop, 0)]))
            # Short intervals lead back into the block itself.
            split = min(max(first, size), stop) if previous is None else first
            short, steps = np.arange(first, split), np.arange(split, stop)
            if len(steps) > 2 * _BLOCK:
                # An interval that loses even with the block's last time loses in all of it.
                later = known[end - stop : end - split][::-1]
                steps = steps[k_bar[split:stop] + B[split:stop] * later > block[0]]
            for part in range(0, len(steps), _ROWS_AT_ONCE):
                np.maximum(block, inner(start, steps[part : part + _ROWS_AT_ONCE])(), out=block)
            if len(short):
                by_short_ones = inner(start, short)
                while np.count_nonzero((again := by_short_ones()) > block):  # until it settles
                    np.maximum(block, again, out=block)
        return values

    def plan(self, j: int = -1, intervals: int | None = None) -> list[Entry]:
        """The paper's backtracking: the plan that attains k(t_j), or k_i(t_j) for i `intervals`."""
        j %= len(self.times)
        plan: list[Entry] = []
        values = self.best(intervals)
        rounding = 0 if values.dtype == object else 1e-14
        window, k_bar, B = self._windows(intervals is None), self._k_bar, self._B
        while (value := values.item(j) * (1 - rounding)) > self.k1.item(j):
            if intervals is not None:
                values = self.limited(intervals - len(plan) - 1)
            first, stop = window.range(value * (1 - 10**5 * rounding) if rounding else 0)
            stop = min(stop, j + 1)
            later = values[j + 1 - stop : j + 1 - first][::-1]
            steps = first + int((k_bar[first:stop] + B[first:stop] * later).argmax())
            plan.append(self._intervals[steps])
            j -= steps
        last = np.argmax(self._k0[: len(self._k0) - len(self.times) + j + 1])
        return [*plan, self._last_ages[last]] if last else plan
