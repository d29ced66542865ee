"""Rigorous integrals of functions that are not negative, by Taylor's theorem on panels."""

from bisect import bisect_right
from collections.abc import Callable
from typing import NamedTuple

from flint import arb, arb_poly, arb_series, ctx

from symreplan.arithmetic.balls import (
    NONNEGATIVE,
    UNKNOWN,
    ZERO,
    Number,
    Range,
    above,
    below,
    chain,
    resolution,
    taylor,
)

_MOST_PANELS = 4000


class _Panel(NamedTuple):
    """From `start` to the next panel, the integral up to x lies in polynomial(x − centre)."""

    start: arb
    centre: arb
    polynomial: arb_poly


class Integral:
    """x ↦ ∫ f from `anchor` up to x, or to `far` if that comes first; NaN where it fails.

    Panels are laid as needed. Each aims at an error far below `unit`, and keeps what it has.
    """

    def __init__(self, unit: arb, f: Callable[[Number], Number], anchor: arb, far: arb) -> None:
        if not (anchor < far and anchor.is_finite()):
            raise NotImplementedError("an integral from an age onwards")
        self._f, self._unit, self._far = f, unit, Range.of(far)
        self._terms = ctx.prec // 5
        self._tolerance = arb(2) ** (24 - ctx.prec)
        self._panels: list[_Panel] = []
        self._reached, self._width = above(anchor), above(unit)
        self._total = ZERO if anchor.is_exact() else self._crude(below(anchor), self._reached)
        self._first = _Panel(below(anchor), ZERO, arb_poly([self._total]))

    def __call__(self, x: Number) -> Number:
        if isinstance(x, arb_series):
            return chain(x, self(x[0]), self._f(x))
        ages = Range.of(x)
        last = self._at(ages.high)
        rise = Range(below(last if ages.low == ages.high else self._at(ages.low)), above(last))
        return rise & NONNEGATIVE if isinstance(x, Range) else rise.ball()

    def _at(self, x: arb) -> arb:
        if not x.is_finite():
            return UNKNOWN
        if x > self._far.low:  # past its piece the formula may be negative, and is not needed
            return self._at(self._far.low) + self._crude(self._far.low, self._far.high)
        while x > self._reached:
            if len(self._panels) >= _MOST_PANELS or not self._total.is_finite():
                return UNKNOWN
            self._extend()
        index = bisect_right(self._panels, x, key=lambda panel: panel.start)
        panel = self._panels[index - 1] if index else self._first
        return panel.polynomial(x - panel.centre)

    def _crude(self, start: arb, stop: arb) -> arb:
        """Encloses the integral over any part of [start, stop], smooth or not."""
        return ZERO.union(Range.of(self._f(Range(start, stop))).high * (stop - start))

    def _extend(self) -> None:
        start, n = self._reached, self._terms
        tolerance = self._tolerance * self._unit.max(self._total)
        least = above(resolution() * start + (resolution() * self._unit) * resolution() ** 4)
        while True:
            stop = min(above(start + max(self._width, least)), self._far.low)
            centre = ((start + stop) / 2).mid()
            if (error := self._crude(start, stop)) < tolerance:
                polynomial = arb_poly([])
                break
            ages = start.union(stop)
            remainder = taylor(self._f, ages, n + 1)[n] * above(abs(ages - centre)) ** n
            if abs(remainder) * (stop - start) < tolerance:
                polynomial = arb_poly(taylor(self._f, centre, n)).integral()
                error = arb(0, above(abs(remainder) * (stop - start)))
                break
            if not self._width > least:
                polynomial = arb_poly([])
                break
            self._width = ((stop - start) / 2).mid()
        polynomial += self._total + error - polynomial(start - centre)
        self._panels.append(_Panel(start, centre, polynomial))
        self._reached, self._total = stop, polynomial(stop - centre)
        self._width = (self._width * 1.5).mid()
