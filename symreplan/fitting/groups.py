"""Whether the lives of some groups of units clearly differ, by the log-rank test."""

import numpy as np
from numpy.typing import NDArray

from symreplan.arithmetic.doubles import Array
from symreplan.fitting.records import Records

_LEVEL = 1e-3  # so a file with ten harmless columns of groups gets a warning once in a hundred
# With a million rows any difference is significant. One in the hazard below this moves no plan far.
_LEAST_RATIO = 1.25
_MOST_AGES = 1000  # at which the units at risk are counted


def lives_differ(records: Records, groups: NDArray[np.intp]) -> bool:
    """`groups` numbers each record's group from 0, or is −1 for a record that has none."""
    ages = np.unique(records.time[records.failed & (groups >= 0)])
    ages = ages[:: -(len(ages) // _MOST_AGES + 1)][::-1]
    shape = groups.max() + 1, len(ages) + 1

    def table(places: NDArray[np.intp], counts: Array) -> Array:
        found = np.zeros(shape)
        np.add.at(found, (groups[groups >= 0], places[groups >= 0]), counts[groups >= 0])
        return found[:, :-1]

    # A failure counts at the next of those ages, and a unit is at risk up to its own.
    ends = np.where(
        records.failed,
        ages.searchsorted(records.time) + 1,
        ages.searchsorted(records.time, "right"),
    ).clip(max=len(ages))
    starts = np.minimum(ages.searchsorted(records.entry, "right"), ends - records.failed).clip(0)
    at_risk = (table(starts, records.count) - table(ends, records.count)).cumsum(axis=1)
    deaths = table(ends - 1, records.count * records.failed)
    return _is_significant(deaths, at_risk)


def _is_significant(deaths: Array, at_risk: Array) -> bool:
    from scipy.special import chdtrc

    d, n = deaths.sum(axis=0), np.maximum(at_risk.sum(axis=0), 1)
    shares, weights = at_risk / n, d * (n - d) / np.maximum(n - 1, 1)
    observed, expected = deaths.sum(axis=1), shares @ d
    covariance = np.diag(shares @ weights) - (shares * weights) @ shares.T
    if (freedom := int((covariance.diagonal() > 0).sum()) - 1) < 1:
        return False
    excess = observed - expected
    statistic = excess @ np.linalg.pinv(covariance, 1e-10, hermitian=True) @ excess
    hazards = observed[expected > 0] / expected[expected > 0]
    return bool(
        chdtrc(freedom, statistic) < _LEVEL and hazards.max() > _LEAST_RATIO * hazards.min()
    )
