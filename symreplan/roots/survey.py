"""The lifetime at ages so close together that nothing which matters lies between them.

The search is global only if it knows every branch of the hazard, and every local maximum of the
two values that one interval can have: k₀, if the plan stops after it, and k̄/F, if it is repeated
for ever. Each is read off a change of sign between neighbouring ages.

The ages start as a geometric lattice in each piece, so that no unit of time is special, and are
added to until neighbours are a few per cent apart. A wave of failures between two of them, however
narrow, shows as a rise in F that the density at both does not explain. Such a step is divided.
"""

from functools import cached_property
from itertools import pairwise

import numpy as np

from symreplan.arithmetic.doubles import Array, lattice
from symreplan.arithmetic.real import Real
from symreplan.lifetimes.changed import original
from symreplan.lifetimes.evaluators import Doubles, Precise, Row
from symreplan.lifetimes.mixture import Mixture
from symreplan.roots.numeric_model import NumericModel
from symreplan.roots.peaks import Bracket, Slope, repeat_slope, run_slope

_OLDEST = 2.0**340  # where `lattice` ends
_AGES_AN_OCTAVE = 2
# The lattice begins this far below b/a, the shortest interval that can pay for a replacement...
_YOUNGEST = 2.0**-16
# ...unless failures have by then cost this share of the earnings: the best stop may be earlier.
_EARLY_LOSS = 0.01

# So many steps for all of F of each part of a mixture, and for a factor e in age. That is 3% a
# step, which puts the first guess at a plan's length within a few strides of the best.
_STEPS_IN_A_PART, _STEPS_IN_AGE = 20, 32
# Ages that so few units reach are not looked at more closely.
_LEAST_SURVIVAL = 1e-60
# A round cuts a step into at most so many, so six rounds reach steps that doubles barely resolve.
_MOST_PARTS, _DIVIDING_ROUNDS, _NARROWEST = 64, 6, 1e-9

# A step in F is explained if it is matched to this share, or to the rounding of an F near 1.
_UNEXPLAINED, _ROUNDING_OF_F = 1e-4, 1e-11
# One that is not is cut in eight, until a tenth of `_NARROWEST` or the budget of ages is reached.
_PARTS, _EXPLAINING_ROUNDS, _MOST_AGES = 8, 12, 20_000

# A relative difference below this may be the rounding of doubles.
_NOISE = 1e-11
_LARGEST_HAZARD = 1e300  # so that differences stay finite
# An F below this has lost its digits in doubles: if it is a difference, and if not.
_LEAST_CANCELLED_FAILURE, _LEAST_FAILURE = 1e-5, 1e-280
# A nearly constant hazard can reach a/c at 2 to this power, or for a black box to the second.
_LEAST_POWER, _LEAST_POWER_IN_DOUBLES = -200_000, -1000


class AgeSurvey:
    """`rows` has B, F, M and h at the `ages`, up to the horizon; `k0` and `k_bar` are (3), (6)."""

    def __init__(self, model: NumericModel[Doubles], fine: NumericModel[Precise]) -> None:
        self.model, self.fine = model, fine
        self.ages, self.rows = _explained(model, _divided(model, _first_ages(model)))
        self.k0 = model.a * self.rows.area - model.c * self.rows.failure
        self.k_bar = self.k0 - model.b * self.rows.survival

    @cached_property
    def first(self) -> "AgeSurvey":
        """The survey of the unit in place."""
        is_new = self.model.first is self.model
        return self if is_new else AgeSurvey(self.model.first, self.fine.first)

    @cached_property
    def _trend(self) -> Array:
        """1, 0 or −1 for each step, as the hazard rises, stays or falls."""
        h = np.minimum(self.rows.hazard, _LARGEST_HAZARD)
        change = np.diff(h)
        return np.sign(change) * (np.abs(change) > _NOISE * h[1:])

    @property
    def hazard_rises(self) -> bool:
        """Whether it rises anywhere. If not, a replacement never pays."""
        return bool((self._trend > 0).any())

    @cached_property
    def turns(self) -> Array:
        """The ages at which the hazard changes direction or formula."""
        moving = np.flatnonzero(self._trend)
        turning = moving[1:][np.diff(self._trend[moving]) != 0]
        edges = [edge for edge in self.model.edges[1:-1] if edge < self.model.t]
        return np.union1d(self.ages[turning], edges)

    def branches(self, ages: Array) -> Array:
        """Even numbers for the stretches between turns of the hazard, odd for the turns."""
        return self.turns.searchsorted(ages, "left") + self.turns.searchsorted(ages, "right")

    @cached_property
    def run_peaks(self) -> list[Bracket]:
        """Around each local maximum of k₀."""
        return self.peaks_of(self.fine)

    def peaks_of(self, fine: NumericModel[Precise]) -> list[Bracket]:
        """Around each local maximum of k₀, in a model that may have another c."""
        a, c = self.model.a, min(float(fine.c), _LARGEST_HAZARD)
        with np.errstate(over="ignore"):
            slopes = a - c * self.rows.hazard if c else np.full(len(self.ages), a)
        peaks = _peaks(fine, run_slope, self.ages, slopes, np.abs(slopes) < _NOISE * a, a)
        return self._peak_before_the_survey(fine) + peaks

    def _peak_before_the_survey(self, fine: NumericModel[Precise]) -> list[Bracket]:
        power = _LEAST_POWER if self.model.problem.lifetime.template else _LEAST_POWER_IN_DOUBLES
        least, noise = fine.number(2) ** power, fine.nudge * self.model.a
        changes = run_slope(fine, self.ages[0]) <= noise < run_slope(fine, least)
        return [Bracket(least, self.ages[0])] if changes else []

    @cached_property
    def repeat_peaks(self) -> list[Bracket]:
        """Around each local maximum of k̄/F, short of the end of the range."""
        paid_off = self.model.b / self.model.a
        first = max(self.ages.searchsorted(paid_off) - 1, 0)
        _, F, M, h, _ = (column[first:] for column in self.rows)
        with np.errstate(over="ignore", invalid="ignore"):
            slopes = F - h * (M - paid_off)
        least = _LEAST_CANCELLED_FAILURE if self.model.problem.lifetime.cancels else _LEAST_FAILURE
        unsure = (least > F) | ~(np.abs(slopes) > _NOISE * F)
        peaks = _peaks(self.fine, repeat_slope, self.ages[first:], slopes, unsure, size=0)
        return [peak for peak in peaks if peak.high < np.inf]


def _peaks(
    fine: NumericModel, slope: Slope, ages: Array, slopes: Array, unsure: Array, size: Real
) -> list[Bracket]:
    """Where a slope turns negative. mpmath decides where doubles are unsure.

    A slope within the rounding of a term of this `size` counts as flat.
    """
    rising = slopes > 0
    for i in np.flatnonzero(unsure):
        rising[i] = slope(fine, fine.number(ages[i])) > fine.nudge * size
    following, rises_on = np.append(ages[1:], np.inf), np.append(rising[1:], False)
    return [Bracket(ages[i], following[i]) for i in np.flatnonzero(rising & ~rises_on)]


def _shortest(model: NumericModel[Doubles]) -> float:
    """The least age at which a replacement can pay."""
    return model.start or model.b / model.a


def _first_ages(model: NumericModel[Doubles]) -> Array:
    """A lattice in each piece, both its ends, and the landmarks of a typed formula."""
    top = min(model.t, model.edges[-1])
    landmarks = model.life.landmarks(min(top, _OLDEST))
    parts: list[Array | list[float]] = []
    for start, end in pairwise([*(edge for edge in model.edges if edge < top), top]):
        nearest = _YOUNGEST * max(start, min(_shortest(model), end))
        if not start and _fails_early(model, nearest):
            nearest = 0
        ages = lattice(start, end, _AGES_AN_OCTAVE, nearest)
        ages = np.union1d(ages, landmarks[landmarks > start + nearest])
        first, last = start * (1 + model.nudge), end * (1 - model.nudge)
        parts.append([first] if start > 0 else [])
        parts.append(ages[(ages > first) & (ages < last)])
        parts.append([last] if end < np.inf else [])
    return np.concatenate(parts)


def _fails_early(model: NumericModel[Doubles], age: float) -> bool:
    _, (F,), _ = model.life.table([age])
    return model.c * F > _EARLY_LOSS * model.a * age


def _divided(model: NumericModel[Doubles], ages: Array) -> Array:
    """The ages, with every step cut until it is short in age, and for each part of a mixture."""
    lifetime = original(model.problem.lifetime)
    # However little a part of a mixture weighs, the best plan may stop just short of it.
    components = lifetime.components if isinstance(lifetime, Mixture) else []
    parts = [Doubles(part) for _, part in components]
    for _ in range(_DIVIDING_ROUNDS):
        B, _ = model.life.chances(ages)
        matters = (ages[1:] > _shortest(model)) & (B[:-1] > _LEAST_SURVIVAL)
        wanted = [_STEPS_IN_AGE * np.diff(np.log(ages)) * matters]
        wanted += [_STEPS_IN_A_PART * np.diff(part.chances(ages)[1]) for part in parts]
        counts = np.clip(np.ceil(np.maximum.reduce(wanted)), 1, _MOST_PARTS).astype(int)
        counts[np.diff(ages) <= _NARROWEST * ages[1:]] = 1
        if counts.max(initial=1) <= 2:  # within a factor 2 of the aim is close enough
            break
        knots = np.concatenate([[0], np.cumsum(counts)])
        ages = np.interp(np.arange(knots[-1] + 1), knots, ages)
    return ages


def _explained(model: NumericModel[Doubles], ages: Array) -> tuple[Array, Row]:
    """Ages and their rows, added to until the density explains every step in F between them."""
    ages, rows = _known(ages, model.life.rows(ages))
    for _ in range(_EXPLAINING_ROUNDS):
        hidden = _has_hidden_failures(ages, rows)
        if not hidden.any() or len(ages) > _MOST_AGES:
            break
        starts, widths = ages[:-1][hidden, None], np.diff(ages)[hidden, None]
        more = (starts + widths * np.arange(1, _PARTS) / _PARTS).ravel()
        both = zip(rows, model.life.rows(more), strict=True)
        ages, rows = _known(np.append(ages, more), Row(*(np.append(*pair) for pair in both)))
    return ages, rows


def _known(ages: Array, rows: Row) -> tuple[Array, Row]:
    """In order of age, and without those at which the hazard is out of reach."""
    order = ages.argsort()
    kept = order[~np.isnan(rows.hazard[order])]
    return ages[kept], Row(*(column[kept] for column in rows))


def _has_hidden_failures(ages: Array, rows: Row) -> Array:
    """For each step, whether Hermite's rule for the integral of f = hB misses the rise of F."""
    B, F, _, h, slope = rows
    width, rise = np.diff(ages), np.diff(F)
    with np.errstate(all="ignore"):
        f, f_slope = h * B, (slope - h * h) * B
        explained = width * ((f[:-1] + f[1:]) / 2 - width * np.diff(f_slope) / 12)
    is_missed = np.abs(rise - explained) > _UNEXPLAINED * rise + _ROUNDING_OF_F
    return is_missed & (width > _NARROWEST / 10 * ages[1:])
