"""Records as the sums of their likelihood.

log L = Σ log f(failure age) + Σ log B(survivor's age) − Σ log B(entry age)
        + Σ log(B(earliest age) − B(age at which the unit was found failed))
"""

from typing import NamedTuple

import numpy as np

from symreplan.arithmetic.doubles import Array
from symreplan.fitting.curves import LEAST_LOG, Curve
from symreplan.fitting.records import Records, tally

#: The search runs on about so many ages of each sum, and only its last steps on all.
GROUPS = 2000
# Intervals are grouped by their ends and by their widths, into at most so many classes of each.
_END_CLASSES, _WIDTH_CLASSES = 120, 30
# Across an interval in which the chance changes by less than this share, a difference would lose
# two digits or more. The density is then so nearly constant that three of Gauss's points are exact.
_NARROW = 0.01
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
# Where the entries' sum is this many times the failures, the rest cancels it to mere rounding.
_MOST_CANCELLED = 1e9


def _classes(values: Array, most: int) -> Array:
    """A class for each value, such that classes are small both in number and in width."""
    distinct, ranks = np.unique(values, return_inverse=True)
    if len(distinct) <= most:
        return ranks
    place = ranks / (len(distinct) - 1) + (values - distinct[0]) / (distinct[-1] - distinct[0])
    return (place * most / 2).astype(int)


class Ages(NamedTuple):
    """Distinct ages in order, and how many units each stands for."""

    ages: Array
    counts: Array

    def grouped(self) -> "Ages":
        """Neighbours merged into their mean."""
        if len(self.ages) <= GROUPS:
            return self
        logs = np.log(self.ages)
        counts = np.bincount(groups := _classes(logs, GROUPS), self.counts)
        sums = np.bincount(groups, self.counts * logs)
        return Ages(np.exp(sums[counts > 0] / counts[counts > 0]), counts[counts > 0])


class Intervals(NamedTuple):
    """Failures that were found at the `ends`. A width is log(end/start), and ∞ from age 0."""

    ends: Array
    widths: Array
    counts: Array

    @property
    def starts(self) -> Array:
        return self.ends * np.exp(-self.widths)

    def grouped(self) -> "Intervals":
        """Neighbours merged into their mean."""
        if len(self.ends) <= GROUPS:
            return self
        logs, has_start = np.log(self.ends), self.widths < np.inf
        kinds = np.full(len(logs), _WIDTH_CLASSES + 1)
        kinds[has_start] = _classes(np.log(self.widths[has_start]), _WIDTH_CLASSES)
        groups = _classes(logs, _END_CLASSES) * (_WIDTH_CLASSES + 2) + kinds
        counts = np.bincount(groups, self.counts)
        ends, widths = (
            np.bincount(groups, self.counts * values)[counts > 0] / counts[counts > 0]
            for values in (logs, self.widths)
        )
        return Intervals(np.exp(ends), widths, counts[counts > 0])

    def log_chances(self, curve: Curve) -> Array:
        """Of failing in each interval."""
        starts = self.starts
        before, after = curve.wear(starts), curve.wear(self.ends)
        # The chance is exp(outer) (1 − exp(−gap)), from B; or from F, where H underflows.
        outer, gap = -before, after - before
        is_narrow = gap < _NARROW * np.minimum(after, 1)
        early = after < np.exp(LEAST_LOG)
        if early.any():
            outer[early] = curve.log_failure(self.ends[early])
            gap[early] = outer[early] - curve.log_failure(starts[early])
            is_narrow[early] = gap[early] < _NARROW
        result = outer + np.log(-np.expm1(-gap))
        if is_narrow.any():
            result[is_narrow] = _log_integrals(curve, self.ends[is_narrow], self.widths[is_narrow])
        return result


def _log_integrals(curve: Curve, ends: Array, widths: Array) -> Array:
    """log ∫f over narrow intervals, by Gauss's rule in the logarithm of the age."""
    points = [ends * np.exp(-widths * (1 + node) / 2) for node in _NODES]
    heights = np.array([curve.log_density(ages) + np.log(ages) for ages in points])
    return heights[0] + np.log(_WEIGHTS @ np.exp(heights - heights[0]) * widths / 2)


class Terms(NamedTuple):
    """Failures that were `seen` at once or `found` later, survivors, and late entries."""

    seen: Ages
    found: Intervals
    running: Ages
    entered: Ages

    def grouped(self) -> "Terms":
        return Terms(
            self.seen.grouped(),
            self.found.grouped(),
            self.running.grouped(),
            self.entered.grouped(),
        )

    def log_likelihood(self, curve: Curve) -> float:
        """It is −∞ where it cannot be computed, so that no search finds a peak there."""
        seen, found, running, entered = self
        with np.errstate(all="ignore"):
            given = (entered.counts * curve.wear(entered.ages)).sum()
            total = (seen.counts * curve.log_density(seen.ages)).sum()
            total += given - (running.counts * curve.wear(running.ages)).sum()
            if len(found.ends):
                total += (found.counts * found.log_chances(curve)).sum()
        if entered.ages.size and given > _MOST_CANCELLED * (seen.counts.sum() + found.counts.sum()):
            return -np.inf
        return total if np.isfinite(total) else -np.inf


def terms_of(records: Records, unit: float) -> Terms:
    """With all ages in this unit of time."""
    time, count, earliest = records.time, records.count, records.earliest

    def ages(of: Array, rows: Array) -> Ages:
        return Ages(*tally(of[rows] / unit, count[rows]))

    is_found = earliest < time
    # Complex numbers sort by both parts, much faster than rows do.
    pairs, counts = tally(time[is_found] + 1j * earliest[is_found], count[is_found])
    ends, starts = pairs.real, pairs.imag
    with np.errstate(divide="ignore"):
        widths = np.log1p((ends - starts) / starts)
    return Terms(
        seen=ages(time, records.failed & ~is_found),
        found=Intervals(ends / unit, widths, counts),
        running=ages(time, ~records.failed & (time > 0)),
        entered=ages(records.entry, records.entry > 0),
    )
