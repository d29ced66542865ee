"""One panel of an integral: a Taylor polynomial with a proved remainder, or a sliver at an end.

A panel's variable w runs from −1 to 1. On a narrow panel it is linear in the age. On a wide one it
is linear in ln x, so as to cross many decades of a power or of a tail. By Cauchy's estimate, if
the integrand is analytic and at most K in size for |w| ≤ R, its n-th coefficient is at most K/Rⁿ.
So no spike can lie unseen between the ages that were looked at.
"""

from collections.abc import Callable
from dataclasses import dataclass

from flint import acb, arb, arb_poly, arb_series

from symreplan.arithmetic.balls import ONE, UNKNOWN, ZERO, Range, above
from symreplan.arithmetic.boxes import Box, disc
from symreplan.arithmetic.germs import End, Germ

#: R. Each term then gains two bits; a larger R needs fewer terms, but more panels.
RADIUS = 4
# The ratio of a panel's ends up to which its box keeps well clear of 0. Linear series are cheaper.
_WIDEST_LINEAR = 1.3


class AgeBox(Box):
    """The complex ages of a panel. `stride` holds w dx/dw, to continue an integral into them."""

    def __init__(self, ages: Box, centre: arb, stride: acb) -> None:
        super().__init__(ages.value, lambda: ages.log)
        self.centre, self.stride = centre, stride


class _Exponential(arb_series):
    """The series of c exp(r w), for c > 0. Its powers and its logarithm need no long products."""

    def __init__(self, line: arb_series) -> None:
        super().__init__(line.exp(), prec=line.prec)
        self._line = line

    def log(self) -> arb_series:
        return self._line

    def inv(self) -> arb_series:
        return _Exponential(-self._line)

    def __mul__(self, other: arb | arb_series) -> arb_series:
        if isinstance(other, _Exponential) or (isinstance(other, arb) and other > 0):
            return _Exponential(self._line + other.log())
        return super().__mul__(other)

    __rmul__ = __mul__


@dataclass(frozen=True)
class Chart:
    """x = centre + unit w; or x = centre exp(unit w), if it `is_logarithmic`."""

    centre: arb
    unit: arb
    is_logarithmic: bool = False

    @staticmethod
    def of(start: arb, stop: arb) -> "Chart":
        """A chart in which the ages from start to stop have |w| ≤ 1."""
        if start.is_zero():  # the first terms then keep their digits at the least ages
            return Chart(ZERO, stop)
        if stop < _WIDEST_LINEAR * start:
            centre = ((start + stop) / 2).mid()
            return Chart(centre, max(above(stop - centre), above(centre - start)))
        centre = (start * stop).sqrt().mid()
        unit = max(above((stop / centre).log()), above((centre / start).log()))
        return Chart(centre, unit, is_logarithmic=True)

    def place(self, x: arb) -> arb:
        return ((x / self.centre).log() if self.is_logarithmic else x - self.centre) / self.unit

    def series(self, terms: int) -> arb_series:
        line = arb_series([ZERO, self.unit], prec=terms)
        return _Exponential(self.centre.log() + line) if self.is_logarithmic else self.centre + line

    def slope(self, x: arb) -> arb:
        """dx/dw."""
        return self.unit * x if self.is_logarithmic else self.unit

    def box(self) -> tuple[AgeBox, arb]:
        """The ages with |w| ≤ R, and a bound on |dx/dw| there."""
        line = disc(RADIUS * self.unit)
        if not self.is_logarithmic:
            return AgeBox(Box(self.centre + line), self.centre, line), self.unit
        ages = Box(self.centre * line.exp(), lambda: self.centre.log() + line)
        return AgeBox(ages, self.centre, line * ages.value), self.unit * ages.value.abs_upper()


@dataclass(frozen=True)
class Panel:
    """From `start` to `stop`, the integral up to an age lies in the polynomial at its place."""

    start: arb
    stop: arb
    chart: Chart
    polynomial: arb_poly
    mass: arb

    def so_far(self, x: arb) -> arb:
        return self.polynomial(self.chart.place(x))

    def onwards(self, x: arb) -> arb:
        return self.mass - self.so_far(x)


def taylor_panel(
    f: Callable[[arb_series], arb_series],
    chart: Chart,
    ends: tuple[arb, arb],
    bound: arb,
    terms: int,
) -> Panel:
    """The panel of so many terms, if `bound` is K for f dx/dw. Its ends may be balls."""
    start, stop = ends
    ages = chart.series(terms + 1)
    series = f(ages) * ages.derivative()
    remainder = arb(0, above(bound / RADIUS**terms * RADIUS / (RADIUS - 1)))
    coefficients = [series[i] if i < series.prec else UNKNOWN for i in range(terms)]
    rise = arb_poly([*coefficients, remainder]).integral()
    rise -= rise(chart.place(start))
    return Panel(start.lower(), stop.upper(), chart, rise, rise(chart.place(stop)))


def flat_panel(start: arb, stop: arb, heights: Range) -> Panel:
    """A panel from the range of the integrand alone, which need not be smooth."""
    mass = ZERO.union((heights * (stop - start)).ball())
    return Panel(start, stop, Chart(ZERO, ONE), arb_poly([mass]), mass)


@dataclass(frozen=True)
class Sliver:
    """The ages from `start` to `stop`, next to an end, with the germ of the integral from it."""

    start: arb
    stop: arb
    end: End
    germ: Germ
    mass: arb

    def _from_end(self, x: arb) -> arb:
        distance = self.end.distance(x)
        return self.end.at(self.germ, distance).ball() if distance > 0 else ZERO.union(self.mass)

    def so_far(self, x: arb) -> arb:
        return self._from_end(x) if self.end.side > 0 else self.mass - self._from_end(x)

    def onwards(self, x: arb) -> arb:
        return self.mass - self._from_end(x) if self.end.side > 0 else self._from_end(x)
