"""The far tail of a black box: B with its digits, and what it says of the moments.

SciPy's moments are no guide: its formulas give finite numbers where no moment exists. Its `sf` is
often 1 − F, which is rounding below 1e-16, and further out it can be NaN, negative or even 1. So B
is read at ages that grow geometrically, and where `sf` has lost its digits, B is the integral of
the density from the far end.

The n-th moment is the integral of n xⁿ⁻¹ B. If B falls like x^−p in the end, it is finite just when
p > n, and the part past the last age X that can be read is n Xⁿ B(X)/(p − n). The power p is
measured over the last stretch of the readings, and the stretch before shows whether it has settled.
"""

from typing import NamedTuple

import numpy as np

from symreplan.arithmetic.doubles import EPSILON, Array, antiderivative
from symreplan.lifetimes.laws import OfAges

_OLDEST = 2.0**339  # the solver takes later ages for "never"
_READINGS_AN_OCTAVE = 4
_LEAST = 1e-150  # a share of units that is still far from underflow in anybody's formula
_ROUNDING = 1e-14  # the absolute error of a B that is computed as 1 − F
_LEAST_BY_SUBTRACTION = 10 * _ROUNDING
_BEYOND_SUBTRACTION = 1e-20  # 1 − F is never this small, unless it is 0
_BULK = 0.01  # while B is above this, 1 − F loses no more than two digits
_SAME = 1e-13  # two values of B that are this close, relatively, differ by rounding alone
_WIDEST_SEAM = 1e-9  # what SciPy's quadrature may leave in F; past it, f and F really disagree
_STEEP = 1e-9  # a fall from above this to nothing, in one step, is the end and no power
_STRETCHES = 8  # the power is measured over an eighth of the readings
_DRIFTS_TO_COME = 20  # a power that moves like 1/log x has some six such drifts still to go


class Estimate(NamedTuple):
    """A number and a bound on its absolute error, both as far as the readings show."""

    value: float
    error: float


class _Power(NamedTuple):
    """The p of x^−p, how much it has risen since the stretch before, and its rounding."""

    value: float
    drift: float
    noise: float


class Tail:
    """B from the age `start` on, for a support that has no end. `low` is where it begins."""

    def __init__(self, sf: OfAges, pdf: OfAges | None, low: float, start: float) -> None:
        self._sf = sf
        octaves = max(np.log2(_OLDEST / (start - low)), 1)
        ages = low + (start - low) * 2 ** np.arange(0, octaves, 1 / _READINGS_AN_OCTAVE)
        #: The age past which B is the integral of the density.
        self._handover = np.inf
        #: Whether the density drops to 0 so far out that it may only have overflowed.
        self._cut_short = False
        self._ages, self._stated, self._rounding = _stated_survival(sf, ages)
        #: How much of each stated B is rounding, or is not borne out by the density.
        self._doubts = np.full(len(self._ages), min(self._rounding, EPSILON))
        if pdf is None or not self._read_density(pdf, ages):
            self._read_survival(ages)

    def _read_survival(self, ages: Array) -> None:
        """Judge by `sf` alone."""
        count = len(self._ages)
        after = ages[min(count, len(ages) - 1)]
        self.far, self._last = self._ages[-1], self._stated[-1]
        noise = _SAME + min(self._rounding, EPSILON) / max(self._last, _LEAST)
        self._power = _measure(self._ages, self._stated, noise)
        if (
            count < len(ages)
            and self._last > _STEEP
            and self._sf(np.array([after]))[0] <= _ROUNDING
        ):
            self.far, self._last = after, 0.0

    def _read_density(self, pdf: OfAges, ages: Array) -> bool:
        """Judge by the integral of the density, if that joins on to `sf`."""
        shares = ages * pdf(ages)  # these fall by the same power as B
        readable = np.flatnonzero(np.isfinite(shares) & (shares > _LEAST))
        count = readable[-1] + 1 if len(readable) else 1
        power = _measure(ages[:count], shares[:count], _SAME)
        # A density that drops to 0 has come to its end, or else its formula has overflowed.
        drops = count < len(ages) and not shares[count:].any()
        if drops and (shares[count - 1] > _STEEP or count == 1):
            far, last = ages[count], 0.0
        elif power.value > 0:
            far, last = ages[count - 1], shares[count - 1] / power.value
        else:
            return False
        integral = antiderivative(pdf, far, ages[0])
        integrated = last + integral(self._ages)
        gaps = np.abs(self._stated - integrated) * (self._ages <= far)
        lost = (gaps > _SAME * integrated) & (self._stated < _BULK)
        handover = int(lost.argmax()) if lost.any() else len(lost) - 1
        handover = max(handover - 1, 0)
        if not gaps[: handover + 2].max() <= _WIDEST_SEAM:
            return False
        self.far, self._last, self._power, self._integral = far, last, power, integral
        self._handover = min(self._ages[handover], far)
        self._doubts = np.maximum(gaps - self._rounding - _SAME * integrated, 0)
        self._cut_short = drops
        return True

    def survival(self, ages: Array) -> Array:
        """B at ages from `start` on. Past the age `far` it goes on by its last power."""
        beyond = ages > self.far
        mended = (ages > self._handover) & ~beyond
        stated = ~beyond & ~mended
        B = np.zeros(ages.shape)
        B[stated] = self._sf(ages[stated])
        if mended.any():
            B[mended] = self._last + self._integral(ages[mended])
        if self._last and self._power.value > 0:
            with np.errstate(under="ignore"):
                B[beyond] = self._last * (self.far / ages[beyond]) ** self._power.value
        return B

    def error(self, ages: Array) -> Array:
        """The absolute error of B at the ages."""
        return np.interp(ages, self._ages, self._doubts, right=0)

    def rest(self, order: int) -> Estimate | None:
        """The part of a moment that lies past `far`, which may be ∞; None if it is unknown."""
        power, drift, noise = self._power
        widths = np.diff(self._ages**order, append=self._ages[-1] ** order)
        doubt = float(self._doubts @ widths)
        if not self._last:
            return Estimate(0.0, doubt)
        least = power - noise + _DRIFTS_TO_COME * min(drift, 0)
        if least > order:
            scale = order * self.far**order * self._last
            most = power + noise + _DRIFTS_TO_COME * max(drift, 0)
            lower = 0 if self._cut_short else scale / (most - order)
            return Estimate(scale / (power - order), scale / (least - order) - lower + doubt)
        # A power of exactly n, as in Cauchy's tail, is only ever measured to its rounding.
        at_most_order = power + noise <= order or (power - noise <= order and noise < _SAME)
        if at_most_order and drift <= 2 * noise and not self._cut_short:
            return Estimate(np.inf, 0.0)
        return None

    def describe(self) -> str:
        """What the readings show, for a message."""
        seen = f"its survival function can be read only up to the age {self.far:.3g}"
        if not self._power.value > 0:
            return seen
        return f"{seen}, where it falls like x^-{self._power.value:.6g}"


def _stated_survival(sf: OfAges, ages: Array) -> tuple[Array, Array, float]:
    """The ages at which `sf` has digits, its values there, and its absolute rounding."""
    values: list[float] = []
    # An octave at a time, since SciPy's quadrature is at its slowest where it has gone wrong.
    for first in range(0, len(ages), _READINGS_AN_OCTAVE):
        values += list(sf(ages[first : first + _READINGS_AN_OCTAVE]))
        B = np.array(values)
        sound = (B > _LEAST) & (np.diff(B, prepend=1) <= _SAME * B)
        if not sound.all():
            break
    subtracted = not (B[B > 0] < _BEYOND_SUBTRACTION).any()
    if subtracted:
        sound &= B > _LEAST_BY_SUBTRACTION
    count = len(B) if sound.all() else max(int(sound.argmin()), 1)
    return ages[:count], B[:count], _ROUNDING if subtracted else 0.0


def _measure(ages: Array, heights: Array, noise: float) -> _Power:
    """The power by which heights with a relative `noise` fall at the last of the ages."""
    stride = max(len(ages) // _STRETCHES, 1)
    if len(ages) < 3:
        return _Power(np.nan, np.nan, np.nan)
    picked = [-1 - 2 * stride, -1 - stride, -1]
    x, y = ages[picked], heights[picked]
    with np.errstate(all="ignore"):
        lengths = np.log(x[1:] / x[:-1])
        before, last = np.log(y[:-1] / y[1:]) / lengths
    return _Power(last, last - before, noise / lengths[1])
