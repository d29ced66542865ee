"""The integrator's panels as arrays of doubles, to read an integral at many ages at once."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
import sympy as sp
from flint import arb
from numpy.typing import NDArray

from symreplan.arithmetic.balls import Range, precision
from symreplan.arithmetic.integrals import LEAST_SO_FAR, ROUGH_BITS, Integral, panels_for, read
from symreplan.arithmetic.panels import Chart, Panel
from symreplan.arithmetic.program import Accumulation, Span

Array = NDArray[np.float64]
# A coefficient this small, against the panel's largest, is below the rounding of doubles.
_INVISIBLE = 1e-19
_NO_CHART = Chart(arb(0), arb(1))


class _Table:
    def __init__(self, integral: Integral, onwards: bool, is_exponent: bool) -> None:
        self._integral, self._onwards, self._is_exponent = integral, onwards, is_exponent
        self._rows: list[list[float]] = []

    def _coefficients(self, index: int) -> list[float]:
        """The integral on a panel as a polynomial in its place; NaN on a sliver."""
        panel = self._integral.panels[index]
        if not isinstance(panel, Panel):
            # Deeper panels have a tail as small as that, or else it is 0 in doubles.
            is_tail = self._onwards and panel.end.age == sp.oo
            return [0.0 if is_tail and panel.mass < self._integral.least(onwards=True) else np.nan]
        if self._onwards:
            polynomial = self._integral.later[index] - panel.polynomial
        else:
            polynomial = self._integral.totals[index] + panel.polynomial
        row = [float(coefficient) for coefficient in polynomial.coeffs()] or [0.0]
        least = _INVISIBLE * max(map(abs, row))
        while len(row) > 1 and abs(row[-1]) <= least:
            row.pop()
        return row

    def _catch_up(self) -> None:
        panels = self._integral.panels
        if len(self._rows) == len(panels):
            return
        self._rows += map(self._coefficients, range(len(self._rows), len(panels)))
        self._columns = np.zeros((max(map(len, self._rows)), len(panels)))
        for index, row in enumerate(self._rows):
            self._columns[: len(row), index] = row
        self._starts = np.array([float(panel.start) for panel in panels])
        charts = [panel.chart if isinstance(panel, Panel) else _NO_CHART for panel in panels]
        self._centres = np.array([float(chart.centre) for chart in charts])
        # What a double leaves of the centre matters under a narrow spike.
        self._shifts = np.array([float(chart.centre - float(chart.centre)) for chart in charts])
        self._units = np.array([float(chart.unit) for chart in charts])
        self._logarithmic = np.array([chart.is_logarithmic for chart in charts])

    def least(self) -> float:
        """A value below this needs a deeper table."""
        return float(self._integral.least(self._onwards))

    def _one(self, age: float) -> float:
        x = arb(age)
        if self._onwards:
            return _middle(self._integral.onwards(x))
        return _middle(self._integral.so_far(x, self._is_exponent, patience=0))

    def __call__(self, ages: Array) -> Array:
        shape, ages = np.shape(ages), np.ravel(ages)
        with precision(2 * ROUGH_BITS):
            farthest = np.inf if self._onwards else np.nanmax(ages, initial=0)
            self._integral.lay(arb(float(farthest)), self._is_exponent, patience=0)
            if self._onwards and not self._integral.is_closed:
                return np.full(shape, np.nan)
            self._catch_up()
            reached = float(self._integral.panels[-1].stop)
            values = self._polynomials(np.clip(ages, self._starts[0], reached))
            beyond = (ages > reached) & (not self._integral.is_closed)
            for i in np.flatnonzero(np.isnan(values) & ~np.isnan(ages) & ~beyond):
                values[i] = self._one(float(ages[i]))
            if beyond.any():
                values[beyond] = self._past_the_panels(float(farthest))
        return values.reshape(shape)

    def _past_the_panels(self, farthest: float) -> float:
        """The one value that serves for all ages that the panels fell short of; or NaN."""
        total = float(self._integral.totals[-1])
        if self._is_exponent:  # B is then too high, which M shows unless B is negligible
            return total
        most = float(self._integral.so_far(arb(farthest), self._is_exponent, patience=0).high)
        return total if most - total <= max(_INVISIBLE * total, LEAST_SO_FAR) else np.nan

    def _polynomials(self, ages: Array) -> Array:
        index = np.maximum(np.searchsorted(self._starts, ages, "right") - 1, 0)
        centres = self._centres[index]
        linear = ages - centres - self._shifts[index]
        offsets = np.where(self._logarithmic[index], np.log(ages / centres), linear)
        places = np.clip(offsets / self._units[index], -1, 1)
        values = np.zeros(len(ages))
        for column in self._columns[::-1]:
            values = values * places + column[index]
        return np.maximum(values, 0)


def _deepening(tables: list[_Table], ages: Array) -> Array:
    """Each value from the first table that is deep enough for it."""
    table, *deeper = tables
    values = table(ages)
    if deeper and (small := values < table.least()).any():
        values[small] = _deepening(deeper, np.asarray(ages)[small])
    return values


def _middle(values: Range) -> float:
    return float(values.ball())


@lru_cache(maxsize=512)
def tabulated(wanted: Accumulation) -> Callable[..., Array | np.float64]:
    """The operation "integral" on doubles."""
    depths = panels_for(ROUGH_BITS, wanted)
    if wanted.part != "whole":
        onwards = wanted.part == "onwards"
        return partial(_deepening, [_Table(each, onwards, wanted.is_exponent) for each in depths])
    with precision(2 * ROUGH_BITS):
        whole = np.float64(_middle(read(depths, wanted)))
    return lambda: whole


def panel_ages(integrand: sp.Expr, span: Span, reach: float) -> Array:
    """Where the panels begin, up to an age. They crowd wherever the integrand changes fast."""
    integral = panels_for(ROUGH_BITS, Accumulation(integrand, *span, "so far", False))[-1]
    integral.lay(arb(reach))
    ages = np.array([float(panel.start) for panel in integral.panels[1:]])
    return ages[ages < reach]
