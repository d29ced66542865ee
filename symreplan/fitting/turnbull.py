"""Turnbull's estimate of B, which is Kaplan and Meier's for failures that were found later.

Each failure is shared among the ages of its interval, in proportion to the estimate so far. The
product-limit estimate of those shares is the next one, and no round lowers the likelihood.
"""

import numpy as np

from symreplan.arithmetic.doubles import Array

_MOST_ENDS, _MOST_ENTRIES = 100, 20  # about as many ages as a plot can tell apart
# The rounds end when B moves by less than this, or after about half a second.
_SETTLED, _MOST_ROUNDS = 1e-9, 4000
# A hazard of 1 would leave no chance for the units that enter later.
_MOST_HAZARD = 1 - 1e-9


def turnbull(
    entry: Array, earliest: Array, time: Array, failed: Array, count: Array
) -> tuple[Array, Array]:
    """Ages, and B just after each. The records do not say how B falls between them."""
    ends = _few(time[failed], count[failed], _MOST_ENDS)
    # A unit may also have failed just before others entered, which spares those the risk.
    is_late = (entry > entry.min()) & (entry < ends[-1])
    ages = np.union1d(ends, _few(entry[is_late], count[is_late], _MOST_ENTRIES))
    size = len(ages)
    last = ages.searchsorted(time[failed])
    first = np.minimum(ages.searchsorted(earliest[failed], "right"), last)
    #: The failures that lie from the age of the row to the age of the column.
    spans = np.bincount(first * size + last, count[failed], size**2).reshape(size, size)
    joins = ages.searchsorted(entry, "right")
    joins[failed] = np.minimum(joins[failed], first)
    leaves = ages.searchsorted(time[~failed], "right")
    arrivals = np.bincount(joins, count, size + 1) - np.bincount(leaves, count[~failed], size + 1)
    present = arrivals.cumsum()[:size]

    surviving = np.linspace(1, 0, size + 2)[:-1]
    for _ in range(_MOST_ROUNDS):
        chances = surviving[:-1, None] - surviving[1:]
        weights = np.divide(spans, chances, out=np.zeros_like(spans), where=chances > 0)
        covering = weights.cumsum(axis=0)[:, ::-1].cumsum(axis=1)[:, ::-1].diagonal()
        deaths = -np.diff(surviving) * covering
        at_risk = present - deaths.cumsum() + deaths
        hazards = np.divide(deaths, at_risk, out=np.zeros(size), where=at_risk > 0)
        earlier, surviving = surviving, np.cumprod([1, *1 - np.minimum(hazards, _MOST_HAZARD)])
        if np.abs(surviving - earlier).max() < _SETTLED:
            break
    return ends, surviving[1 + ages.searchsorted(ends)]


def _few(ages: Array, counts: Array, most: int) -> Array:
    """The distinct ages, or else quantiles of them, which keep any age that many units share."""
    distinct, which = np.unique(ages, return_inverse=True)
    if len(distinct) <= most:
        return distinct
    totals = np.bincount(which, counts).cumsum()
    return np.unique(distinct[totals.searchsorted(np.linspace(0, totals[-1], most))])
