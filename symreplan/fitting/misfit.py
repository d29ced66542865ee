"""Whether a fit plainly does not follow its records.

Measured in the fit's own H = −log B, units fail at the rate 1 at every age. The ages are cut into
cells in which about equally many failures are expected. Each run of cells is then given one rate,
and all the other cells another, and the run that raises the likelihood most is the one reported.
This is a scan of likelihood ratios. It draws nothing at random, and censoring, late entry and
counts enter it just as they enter the fit.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import xlogy

from symreplan.arithmetic.doubles import Array
from symreplan.fitting.curves import Curve
from symreplan.fitting.records import Records, tally
from symreplan.fitting.terms import GROUPS, Terms, terms_of

_CELLS = 20
# Twice the gain in log L that about 1 in 200 samples from the family itself reach.
# `benchmarks/fit_coverage.py` measures that.
_PLAIN_GAIN = 15
# Enough records show any flaw. A rate within this factor of the fit's is not a plain one.
_PLAIN_FACTOR = 1.25
# Where most ages lie further apart than this many times the closest two, rounding explains no ties.
_SPARSE = 2
# Of the EM algorithm. Stopping early understates a gain, so it raises no false alarm.
_ROUNDS = 25
# H at the end of an interval is capped here, where no unit is left, so that it stays finite.
_MOST_WEAR = 1e6


class Misfit(NamedTuple):
    """Between two ages, units fail at `ratio` times the rate of the fit."""

    start: float
    end: float
    ratio: float


def misfit(records: Records, curve: Curve) -> Misfit | None:
    """Where the records depart from the curve most, if they plainly do."""
    records, rounding, batch = _without_ties(records)
    exposure = _Exposure(terms_of(records, 1.0), curve)
    edges = exposure.edges()
    first, last = np.triu_indices(_CELLS + 1, 1)
    cells = np.arange(_CELLS)
    inside = (first[:, None] <= cells) & (cells < last[:, None])
    ages = np.where(edges > 0, curve.ages_at(edges), 0)
    with np.errstate(all="ignore"):
        gains, ratios = _scan(exposure, edges, np.array([inside, ~inside], dtype=float))
        # Rounding alone can move this share of a run's failures into it, or out of it.
        moved = rounding / (ages[last] - ages[first])
        is_far = (ratios > _PLAIN_FACTOR * (1 + moved)) | (ratios < (1 - moved) / _PLAIN_FACTOR)
    is_plain = is_far & (gains > _PLAIN_GAIN * batch)
    if not is_plain.any():
        return None
    best = np.where(is_plain, gains, 0).argmax()
    return Misfit(ages[first[best]], ages[last[best]], ratios[best])


class _Untied(NamedTuple):
    records: Records
    #: How far a tied age typically lies from the true one, at most.
    rounding: float = 0.0
    #: How many failures typically say no more than one, since they came together.
    batch: float = 1.0


def _without_ties(records: Records) -> _Untied:
    """Failures that share an age were rounded to it, by up to the distance to the next such age."""
    is_seen = records.failed & (records.earliest == records.time)
    ages, counts = tally(records.time[is_seen], records.count[is_seen])
    if len(ages) > GROUPS or not (counts > 1).any():  # so fine a rounding does not show
        return _Untied(records)
    gaps = np.diff(ages, prepend=0, append=np.inf)
    blurs = np.where(counts > 1, np.minimum(gaps[:-1], gaps[1:]), 0)
    blur = np.zeros(len(is_seen))
    blur[is_seen] = blurs[ages.searchsorted(records.time[is_seen])]
    lower = np.maximum(records.earliest - blur, records.entry)
    is_sparse = np.median(gaps[:-1]) > _SPARSE * gaps.min()
    return _Untied(
        replace(records, time=records.time + blur, lower=lower),
        rounding=np.median(blurs[counts > 1]),
        batch=np.average(counts, weights=counts) if is_sparse else 1.0,
    )


class _Exposure:
    """The records with H in place of the age."""

    def __init__(self, terms: Terms, curve: Curve) -> None:
        def wear(ages: Array) -> Array:
            return np.minimum(curve.wear(ages), _MOST_WEAR)

        seen, found, running, entered = terms
        self.seen, self.seen_counts = wear(seen.ages), seen.counts
        grouped = found.grouped()
        self.starts, self.ends = wear(grouped.starts), wear(grouped.ends)
        self.found_counts = grouped.counts
        # Each unit is known to have worked up to one of these, less the wear at its entry.
        known = [self.seen, wear(found.starts), wear(running.ages), wear(entered.ages)]
        signs = [seen.counts, found.counts, running.counts, -entered.counts]
        self._known = tally(np.concatenate([[0], *known]), np.concatenate([[0], *signs]))

    def survived(self, edges: Array) -> Array:
        """The wear that units are known to have come through, between each two edges."""
        return np.diff(np.interp(edges, self._known[0], _totals(*self._known)))

    def edges(self) -> Array:
        """Of cells in which equally many failures are expected."""
        # A unit that was found failed came about half way through, but seldom further than 1.
        further = self.starts + np.minimum((self.ends - self.starts) / 2, 1)
        levels, counts = tally(
            np.concatenate([self._known[0], self.starts, further]),
            np.concatenate([self._known[1], -self.found_counts, self.found_counts]),
        )
        totals = _totals(levels, counts)
        edges = np.interp(np.linspace(0, totals[-1], _CELLS + 1), totals, levels)
        edges[-1] = max(levels[-1], self.ends.max(initial=0))
        return edges


def _totals(levels: Array, counts: Array) -> Array:
    """The wear of all units up to each level, where so many of them stop at each."""
    going_on = counts[::-1].cumsum()[::-1][1:]
    return np.append(0, np.cumsum(going_on * np.diff(levels)))


def _scan(exposure: _Exposure, edges: Array, parts: Array) -> tuple[Array, Array]:
    """For each run, twice the gain in log L and the rate inside it.

    `parts` has a 1 for each cell of a run in its first half, and for each other one in its second.
    """
    cells = edges[1:-1].searchsorted(exposure.seen)
    seen = parts @ np.bincount(cells, exposure.seen_counts, _CELLS)
    survived = parts @ exposure.survived(edges)
    covered = np.diff(np.clip(edges[:, None], exposure.starts, exposure.ends), axis=0)
    is_felt = covered.any(axis=0)  # an interval may be narrower than the rounding of H
    spans, counts = parts @ covered[:, is_felt], exposure.found_counts[is_felt]

    def chances(rates: Array) -> Array:
        """Of each interval's failure, for each run."""
        return -np.expm1(-np.einsum("pr,pri->ri", rates, spans))

    def log_likelihood(rates: Array) -> Array:
        return (xlogy(seen, rates) - rates * survived).sum(axis=0) + np.log(chances(rates)) @ counts

    rates = fitted = np.ones_like(seen)
    exposed = survived + spans @ counts
    for _ in range(_ROUNDS):
        # As if failures went on after the first: how many would each interval then hold?
        found = rates * np.einsum("pri,ri->pr", spans, counts / chances(rates))
        rates = (seen + found) / exposed
    return 2 * (log_likelihood(rates) - log_likelihood(fitted)), rates[0]
