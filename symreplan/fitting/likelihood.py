"""The maximum of the likelihood, and how sharp it is.

A point holds the free parameters: mu as it is, and the others as their logarithms. Time has a unit
that is taken from the records, so that no fit depends on theirs.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from symreplan.arithmetic.doubles import Array
from symreplan.fitting.candidates import Candidate
from symreplan.fitting.curves import Curve
from symreplan.fitting.minimum import Objective, polish, search
from symreplan.fitting.records import Records
from symreplan.fitting.terms import GROUPS, Terms, terms_of

_TIMES = ("scale", "mu")  # the parameters that move with the unit of time
_LEAST_SPREAD = 1e-9  # of log life, so that a guess has one even if all ages are alike
_FIRST_STEP = 0.5  # of a search, in a parameter's logarithm or in spreads


class Guess(NamedTuple):
    """The centre and the spread of log life."""

    centre: float
    spread: float


class Peak(NamedTuple):
    point: Array
    #: The inverse of the observed information.
    covariance: Array
    log_likelihood: float


class Likelihood:
    """Of one set of records, under any candidate."""

    def __init__(self, records: Records) -> None:
        failed, count = records.failed, records.count
        ages = _likely_ages(records)
        self.failures = records.failures
        self.unit = float(np.exp(np.average(np.log(ages[failed]), weights=count[failed])))
        self.terms = terms_of(records, self.unit)
        self.grouped = self.terms.grouped()
        self._is_plain = records.lower is None and not records.entry.any()
        exposure = count @ (ages - records.entry) / self.unit
        self._constant_hazard = Guess(np.log(exposure / self.failures), 1.0)
        self._oldest = np.log(records.time.max() / self.unit)
        self._spread = abs(np.log(np.unique(ages[failed])).std() or self._oldest) + _LEAST_SPREAD

    def curve(self, candidate: Candidate, point: Array) -> Curve:
        """The lifetime at a point, in the records' own unit of time."""
        with np.errstate(over="ignore"):
            return _curve(candidate, point, self.unit, 1.0)

    def point(self, candidate: Candidate, values: Mapping[str, float]) -> Array:
        """The inverse of `curve`."""
        logs = {key: value if key == "mu" else np.log(value) for key, value in values.items()}
        return np.array([logs[key] - np.log(self.unit) * (key in _TIMES) for key in candidate.free])

    def objective(self, candidate: Candidate, terms: Terms) -> Objective:
        """−log L per failure, up to a constant."""
        return lambda point: (
            -terms.log_likelihood(_curve(candidate, point, self.unit, self.unit)) / self.failures
        )

    def maximum(self, candidate: Candidate) -> Peak | None:
        """The peak of the likelihood, or None if it only rises towards a limit."""
        rough, full = (self.objective(candidate, terms) for terms in (self.grouped, self.terms))

        def climb(starts: list[Array]) -> tuple[Array, Array] | None:
            return polish(rough, full, min((search(rough, start) for start in starts), key=rough))

        with np.errstate(all="ignore"):
            starts, found = [_simplex(candidate, each) for each in self._guesses(candidate)], None
            # Many records make each search dear, but their peak is hard to miss.
            if len(starts) > 1 and len(self.terms.seen.ages) + len(self.terms.found.ends) > GROUPS:
                found = climb([min(starts, key=lambda simplex: rough(simplex[0]))])
            found = found or climb(starts)
            if found is None:
                return None
            point, inverse = found
            # Only a density has a unit.
            of_the_unit = self.terms.seen.counts.sum() * np.log(self.unit)
            log_likelihood = -self.failures * full(point) - of_the_unit
        return Peak(point, inverse / self.failures, float(log_likelihood))

    def _guesses(self, candidate: Candidate) -> list[Guess]:
        """Where the likelihood has plateaus, a search from just one guess would get lost."""
        guesses = [self._constant_hazard]
        if not self._is_plain or candidate.family == "gompertz":
            guesses += [Guess(0.0, self._spread), Guess(0.0, 4 * self._spread)]
        if candidate.fixed:  # a given shape may be so steep that older units overflow
            guesses.append(Guess(self._oldest, 1.0))
        return guesses


def _likely_ages(records: Records) -> Array:
    """For guesses alone: a failure that was found later is put in the middle of its interval."""
    if records.lower is None:
        return records.time
    middle = np.sqrt(records.lower) * np.sqrt(records.time)
    middle = np.clip(middle, records.lower, records.time)  # despite rounding
    return np.where(records.lower > 0, middle, records.time / 2)


def _curve(candidate: Candidate, point: Array, unit_of_point: float, unit: float) -> Curve:
    values = {}
    free = dict(zip(candidate.free, point, strict=True))
    for name in candidate.names:
        value, own_unit = float(candidate.fixed.get(name, 0)), 1.0
        if name in free:
            value, own_unit = free[name] if name == "mu" else np.exp(free[name]), unit_of_point
        if name in _TIMES:
            value = value + np.log(own_unit / unit) if name == "mu" else value * (own_unit / unit)
        values[name] = value
    return Curve(candidate.family, values)


def _point(family: str, centre: float, spread: float) -> dict[str, float]:
    """The lifetime whose logarithm has about this centre and spread."""
    width = np.log(spread)
    if family == "lognormal":
        return {"mu": centre, "sigma": width}
    if family == "gamma":
        return {"shape": -2 * width, "scale": centre + 2 * width}
    if family == "gompertz":  # H is 1 at the centre
        return {"shape": -1 / spread - np.log(-np.expm1(-1 / spread)), "scale": centre + width}
    return {"shape": -width, "scale": centre}


def _simplex(candidate: Candidate, guess: Guess) -> Array:
    centre, spread = guess
    if len(candidate.free) == 1:
        start = _point(candidate.family, centre, spread)[candidate.free[0]]
        return np.array([[start], [start + _FIRST_STEP]])
    later, wider = centre + _FIRST_STEP * spread, spread * np.exp(_FIRST_STEP)
    corners = [
        _point(candidate.family, *each) for each in (guess, (later, spread), (centre, wider))
    ]
    return np.array([[corner[name] for name in candidate.free] for corner in corners])
