"""M = ∫B from B alone, so that the cross-check does not share an error in a lifetime's own M.

The ages are cut into panels, at first at the lifetime's edges and at the powers of 2. On each, B
is interpolated at Chebyshev's points, which include both ends of the panel. B never rises, so
however narrow a step is, it lies between two of the points and shows in the polynomial's last
coefficients. Panels are divided until those are at the level of rounding.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from symreplan.arithmetic.doubles import EPSILON, Array
from symreplan.lifetimes.evaluators import Doubles

# A smooth B needs about one panel of this degree to an octave.
_DEGREE = 16
# More than one coefficient, since symmetry can make every second one vanish.
_LAST_COEFFICIENTS = 3
# A panel may add this share of M to the error: the rounding of those coefficients, with room.
_ALLOWED_ERROR = 8 * EPSILON
# Thirty divisions into four take a panel below the spacing of doubles.
_PARTS, _MOST_ROUNDS = 4, 30
# A noisy B is rough everywhere. Dividing only the worst panels bounds the work.
_MOST_DIVIDED_AT_ONCE = 128
# The same range of ages as the solver's: 1e-102 to 1e102.
_OCTAVES = 2.0 ** np.arange(-340, 341)
# So that the coefficients for these ages stay in the processor's cache.
_AGES_AT_ONCE = 4096


class _Rule(NamedTuple):
    """Points in [0, 1], and matrices from the values of a polynomial there to Chebyshev series."""

    points: Array
    #: To the last coefficients of the polynomial itself.
    to_last: Array
    #: To the series of its mean between the panel's start and an age.
    to_mean: Array


@cache
def _rule() -> _Rule:
    u = chebyshev.chebpts2(_DEGREE + 1)
    series = np.linalg.inv(chebyshev.chebvander(u, _DEGREE))
    integrals = chebyshev.chebint(np.eye(_DEGREE + 1), lbnd=-1).T
    means = np.zeros_like(series)
    for degree, integral in enumerate(integrals):
        means[: degree + 1, degree], _ = chebyshev.chebdiv(integral, [1, 1])  # by u + 1
    return _Rule((u + 1) / 2, series[-_LAST_COEFFICIENTS:], means @ series)


class _Panels(NamedTuple):
    """The last axis of each array runs over the panels."""

    start: Array
    end: Array
    #: The Chebyshev series of (M(x) − M(start))/(x − start), which keeps the digits of a small M.
    mean: Array
    area: Array
    error: Array

    def at(self, where: Array) -> "_Panels":
        return _Panels(*(column[..., where] for column in self))

    def merged(self, other: "_Panels") -> "_Panels":
        both = _Panels(*(np.concatenate(pair, axis=-1) for pair in zip(self, other, strict=True)))
        return both.at(both.start.argsort())


def _fitted(life: Doubles, start: Array, end: Array) -> _Panels:
    rule, width = _rule(), end - start
    ages = start + width * rule.points[:, None]
    if life.lifetime.jumps:  # an edge belongs to the piece before it
        ages = np.clip(ages, np.nextafter(start, np.inf), end)
    B, _ = life.chances(ages.ravel())
    B = np.where(np.isfinite(B), B, 0).reshape(ages.shape)  # SciPy's far tails can be NaN
    change = B - B[0]  # so that a constant B is integrated exactly
    mean = rule.to_mean @ change
    mean[0] += B[0]
    error = width * np.abs(rule.to_last @ change).sum(axis=0)
    return _Panels(start, end, mean, width * mean.sum(axis=0), error)


def _first_cuts(life: Doubles, reach: float) -> Array:
    cuts = np.union1d(_OCTAVES, [*life.edges, reach])
    cuts = cuts[cuts <= min(reach, life.edges[-1], _OCTAVES[-1])]
    B, _ = life.chances(cuts)
    # One panel will do while B is still 1, and none is needed once it is 0.
    first = max(int(np.argmax(B < 1)) - 1, 1)
    last = np.flatnonzero(B > 0)[-1] + 1
    return np.concatenate([[0], cuts[first : last + 1]])


def _panels(life: Doubles, reach: float) -> _Panels:
    cuts = _first_cuts(life, reach)
    panels = _fitted(life, cuts[:-1], cuts[1:])
    for _ in range(_MOST_ROUNDS):
        excess = panels.error / (_ALLOWED_ERROR * np.cumsum(panels.area))
        worst = excess.argsort()[-_MOST_DIVIDED_AT_ONCE:]
        rough = worst[excess[worst] > 1]
        if not len(rough):
            break
        cuts = np.linspace(panels.start[rough], panels.end[rough], _PARTS + 1)
        start, end = cuts[:-1], cuts[1:]
        kept = panels.at(np.delete(np.arange(len(excess)), rough))
        panels = kept.merged(_fitted(life, start[start < end], end[start < end]))
    return panels


class Areas:
    """A lifetime's B and F, with M by quadrature, for ages up to `reach`.

    >>> from symreplan import Exponential
    >>> B, F, M = Areas(Doubles(Exponential(scale=2)), np.inf).table([1e-30, 1e30])
    >>> [f"{area:.14g}" for area in M]
    ['1e-30', '2']
    """

    def __init__(self, life: Doubles, reach: float) -> None:
        self.lifetime, self._life = life.lifetime, life
        self.corners = life.edges[1:] if life.lifetime.jumps else life.edges[1:-1]
        self._panels = panels = _panels(life, max(reach, _OCTAVES[0]))
        totals = np.cumsum(panels.area, dtype=np.longdouble).astype(float)
        self._before = np.concatenate([[0], totals[:-1]])
        self._errors = _ALLOWED_ERROR + np.cumsum(panels.error) / totals

    def table(self, ages: Sequence[float] | Array) -> tuple[Array, Array, Array]:
        """B, F and M at the ages."""
        ages = np.asarray(ages, dtype=float)
        B, F = self._life.chances(ages)
        batches = np.array_split(ages, len(ages) // _AGES_AT_ONCE + 1)
        return B, F, np.concatenate([self._area(batch) for batch in batches])

    def error(self, ages: Array) -> Array:
        """An estimate of the relative error of M. It is above rounding only where B is noisy."""
        return self._errors[self._panels.end[:-1].searchsorted(ages)]

    def _area(self, ages: Array) -> Array:
        panels = self._panels
        ages = np.clip(ages, 0, panels.end[-1])
        where = panels.end.searchsorted(ages)
        start, end = panels.start[where], panels.end[where]
        u = 2 * (ages - start) / (end - start) - 1
        mean = chebyshev.chebval(u, panels.mean.take(where, axis=1), tensor=False)
        return self._before[where] + (ages - start) * mean
