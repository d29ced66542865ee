"""A survival function that is costly to ask, from Chebyshev series wherever they match it.

M takes tens of thousands of values of B, and SciPy finds some of those by a quadrature each. B is
monotone, so nothing can hide between two nodes: a step anywhere in a panel spoils its series.
"""

import numpy as np
from numpy.polynomial import chebyshev

from symreplan.arithmetic.doubles import EPSILON, Array
from symreplan.lifetimes.laws import OfAges

_NODES = chebyshev.chebpts2(21)  # with both ends; enough for a power of x over an octave
_LAST_TERMS = 4  # several, since a symmetric B has every other term 0
_MOST_ERROR = 8 * EPSILON  # of those terms, relative to the panel's least B, or to the 1 of 1 − F
_NARROWEST = 64 * EPSILON  # a panel with fewer doubles in it has no halves worth a series
_MOST_HALVINGS = 4  # what is still rough then is a corner, or noise


def is_subtracted(B: Array) -> Array:
    """Whether each value has no more digits than 1 − F would have."""
    return 1 - (1 - B) == B


class Interpolant:
    """B, from series on the panels between the `knots`, and from `survival` itself elsewhere."""

    def __init__(self, survival: OfAges, knots: Array) -> None:
        self._survival = survival
        fit = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
        start, end = knots[:-1], knots[1:]
        panels = []
        for _ in range(_MOST_HALVINGS + 1):
            B = survival(start[:, None] + (end - start)[:, None] * (1 + _NODES) / 2)
            # Less the first value, so that the rounding is that of the fall and not of B.
            series = (B - B[:, :1]) @ fit.T
            series[:, 0] += B[:, 0]
            size = np.where(is_subtracted(B).all(axis=1), 1, B.min(axis=1))
            # Near the end of the support, the rounding of the age moves B by more than that.
            size = np.maximum(size, (B[:, 0] - B[:, -1]) * end / (end - start))
            smooth = np.abs(series[:, -_LAST_TERMS:]).max(axis=1) <= _MOST_ERROR * size
            panels.append(np.column_stack([start, end, series])[smooth])
            rough = ~smooth & (end - start > _NARROWEST * end)
            start, end = start[rough], end[rough]
            middle = (start + end) / 2
            start, end = np.append(start, middle), np.append(middle, end)
        table = np.concatenate(panels)
        self._table = table[table[:, 0].argsort()]

    def __call__(self, ages: Array) -> Array:
        if not len(self._table):
            return self._survival(ages)
        starts, ends, series = self._table[:, 0], self._table[:, 1], self._table[:, 2:]
        panel = starts.searchsorted(ages) - 1
        covered = (panel >= 0) & (ages < ends[panel])
        B = np.empty(ages.shape)
        B[~covered] = self._survival(ages[~covered])
        if covered.any():
            panel = panel[covered]
            share = (ages[covered] - starts[panel]) / (ends[panel] - starts[panel])
            B[covered] = chebyshev.chebval(2 * share - 1, series[panel].T, tensor=False)
        return B
