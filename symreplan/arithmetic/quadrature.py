"""Integrals at high precision, for formulas that have no antiderivative in closed form."""

from bisect import bisect_left
from collections.abc import Callable
from itertools import pairwise
from typing import Any

from mpmath import MPContext

from symreplan.errors import NotEstablishedError
from symreplan.progress import advance

_DEEPEST_SPLIT = 12
_STRIDE = 4  # octaves between the ages that show where an integral has its mass


class Antiderivative:
    """x ↦ the integral of a smooth function between `anchor` and x, for x towards `far`.

    It remembers its results and goes on from the nearest, since a solver asks for many ages
    that lie close together.
    """

    def __init__(self, ctx: MPContext, integrand: Callable[[Any], Any], anchor: Any, far: Any):
        self._ctx, self._integrand = ctx, integrand
        self._low, self._high = sorted((anchor, far))
        self._upwards = anchor < far
        self._ages, self._totals = [anchor], [ctx.zero]

    def __call__(self, x: Any) -> Any:
        place = bisect_left(self._ages, x)
        if place < len(self._ages) and self._ages[place] == x:
            return self._totals[place]
        behind, ahead = (place - 1, place) if self._upwards else (place, place - 1)
        if not 0 <= behind < len(self._ages):
            return self._ctx.zero  # rounding put x just outside the range
        total = None
        if 0 <= ahead < len(self._ages) and abs(self._ages[ahead] - x) < abs(
            self._ages[behind] - x
        ):
            step = self._between(x, self._ages[ahead], self._totals[ahead])
            if step < self._totals[ahead] / 2:  # or else the difference would cancel
                total = self._totals[ahead] - step
        if total is None:
            total = self._totals[behind] + self._between(
                x, self._ages[behind], self._totals[behind]
            )
        self._ages.insert(place, x)
        self._totals.insert(place, total)
        return total

    def _between(self, one: Any, other: Any, size: Any) -> Any:
        low, high = sorted((one, other))
        total = self._ctx.zero
        for start, stop in pairwise(self._cuts(low, high)):
            total += self._panel(start, stop, size + total, _DEEPEST_SPLIT)
        return total

    def _cuts(self, low: Any, high: Any) -> list[Any]:
        """Panels that double in width around the ages that hold most of the integral."""
        ctx = self._ctx
        if high <= 2 * low:
            return [low, high]
        powers = range(max(ctx.mag(low) if low else -340, -340), min(ctx.mag(high), 340) + 1)
        ages = [age for age in (ctx.ldexp(1, j) for j in powers) if low < age < high]
        masses = [abs(self._height(age)) * age for age in ages[::_STRIDE]] if len(ages) > 6 else []
        if not (largest := max(masses, default=0)):
            return [low, *(ages if len(ages) <= 6 else []), high]
        first = next(i for i, mass in enumerate(masses) if mass > largest / 20)
        last = max(i for i, mass in enumerate(masses) if mass > largest * ctx.eps)
        return [low, *ages[first * _STRIDE : (last + 1) * _STRIDE + 1], high]

    def _height(self, x: Any) -> Any:
        try:
            height = self._integrand(x)
        except ZeroDivisionError:
            height = self._ctx.nan
        # A node can round onto a singular end, where its weight is negligible.
        return height if self._ctx.isfinite(height) and not height.imag else self._ctx.zero

    def _panel(self, start: Any, stop: Any, size: Any, splits: int) -> Any:
        ctx = self._ctx
        advance("integrating the formula")
        width = stop - start
        if stop == ctx.inf:
            # x = start·e^(v/(1−v)) turns a tail that falls like a power into a fast one.
            def mapped(v: Any) -> Any:
                if v > 1 - 1e-6:
                    return ctx.zero
                age = start * ctx.exp(v / (1 - v))
                return self._height(age) * age / (1 - v) ** 2

            smooth = False
        else:

            def mapped(v: Any) -> Any:
                return self._height(start + width * v) * width

            # Gauss's rule wins when the panel is far enough from the ends to need few nodes.
            room = min(start - self._low, self._high - stop) / width
            smooth = room > 0 and ctx.prec < 200 * ctx.mag(4 * room + 1) - 200
        # mpmath's tolerance is absolute, so it is given a function of size 1.
        size = max(size, *(abs(mapped(ctx.mpf(v))) for v in (0.02, 0.5, 0.98)))
        if not size:
            return size
        method, degree = ("gauss-legendre", 6) if smooth else ("tanh-sinh", None)
        area, error = ctx.quad(
            lambda v: mapped(v) / size, [0, 1], method=method, maxdegree=degree, error=True
        )
        if error < 1000 * ctx.eps or (
            not smooth and error < ctx.eps**0.1 and splits < _DEEPEST_SPLIT
        ):
            # What a singular end leaves over shows when the solver compares two precisions.
            return area * size
        if width < start * ctx.eps**0.5:  # too narrow for its nodes to be told apart
            return area * size
        if not splits:
            raise NotEstablishedError(
                f"the formula could not be integrated near age {ctx.nstr(start, 6)}: "
                "it is too rough there. If it has a corner, write it in pieces."
            )
        middle = 4 * start if stop == ctx.inf else start + width / 2
        return self._panel(start, middle, size, splits - 1) + self._panel(
            middle, stop, size, splits - 1
        )
