"""A survey of the lifetime over every age that matters, and the best ages for a lone interval."""

from collections.abc import Callable
from functools import cache, cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from symreplan.arithmetic.bracket import bracketed_root
from symreplan.arithmetic.doubles import Array, lattice
from symreplan.lifetimes.evaluators import Doubles, Precise, Row
from symreplan.lifetimes.mixture import Mixture
from symreplan.numeric.points import Model

#: Two ages with a local maximum between them. A second of ∞ stands for the end of the range.
Bracket = tuple[Any, float]
Slope = Callable[[Model, Any], Any]
_MOST_ROUNDS, _MOST_AGES = 12, 20_000
_OLDEST = 2.0**340  # where `lattice` ends


def run_slope(model: Model, age: Any) -> Any:
    """k₀′/B, from (3)."""
    return model.a - model.c * model.life.hazard(age) if model.c else model.a


def repeat_slope(model: Model, age: Any) -> Any:
    """(k̄/F)′ times a positive factor. k̄/F is the value of repeating one interval for ever."""
    _, F, M, h, _ = model.rows([age])[0]
    return F - h * (M - model.b / model.a) if F else model.number(1)


class Landscape:
    """B, F, M and h at ages up to the horizon, close enough to resolve the lifetime's features."""

    def __init__(self, model: Model[Doubles], fine: Model[Precise]) -> None:
        self.model, self.fine = model, fine
        self.ages, self.rows = _survey(model)
        B, F, M = self.rows[:3]
        self.k0 = model.a * M - model.c * F
        self.k_bar = self.k0 - model.b * B

    @cached_property
    def _trend(self) -> Array:
        h = np.minimum(self.rows.hazard, 1e300)
        change = np.diff(h)
        return np.sign(change) * (np.abs(change) > 1e-11 * h[1:])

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

    @cached_property
    def run_peaks(self) -> list[Bracket]:
        """Around each local maximum of k₀."""
        a, c = self.model.a, self.model.c
        with np.errstate(over="ignore"):
            slopes = a - c * self.rows.hazard if c else np.full(len(self.ages), a)
        peaks = self._peaks(run_slope, self.ages, slopes, np.abs(slopes) < 1e-11 * a, a)
        # A hazard that is nearly constant can reach a/c at an age far below any survey.
        least = self.fine.number(2) ** (-200_000 if self.model.problem.lifetime.template else -1000)
        noise = self.fine.nudge * a
        if run_slope(self.fine, self.ages[0]) <= noise < run_slope(self.fine, least):
            peaks.insert(0, (least, self.ages[0]))
        return peaks

    @cached_property
    def repeat_peaks(self) -> list[Bracket]:
        """Around each local maximum of k̄/F, short of the end of the range."""
        model = self.model
        first = max(self.ages.searchsorted(model.b / model.a) - 1, 0)
        _, F, M, h, _ = (column[first:] for column in self.rows)
        with np.errstate(over="ignore", invalid="ignore"):
            slopes = F - h * (M - model.b / model.a)
        least = 1e-5 if model.problem.lifetime.cancels else 1e-280
        unsure = least > F
        unsure |= ~(np.abs(slopes) > 1e-11 * F)
        peaks = self._peaks(repeat_slope, self.ages[first:], slopes, unsure, 0)
        return [peak for peak in peaks if peak[1] < np.inf]

    def _peaks(
        self, slope: Slope, ages: Array, slopes: Array, unsure: Array, size: float
    ) -> list[Bracket]:
        rising = slopes > 0
        for i in np.flatnonzero(unsure):
            rising[i] = slope(self.fine, self.fine.number(ages[i])) > self.fine.nudge * size
        ends = np.append(ages[1:], np.inf)
        return [(ages[i], ends[i]) for i in np.flatnonzero(rising & ~np.append(rising[1:], False))]


def peak_age(model: Model, slope: Slope, bracket: Bracket) -> Any:
    """The local maximum in a bracket: a root of the slope, an edge, or the end of the range."""
    low, high = map(model.number, bracket)
    top = min(model.t, model.edges[-1])
    for edge in [*(e for e in model.edges if low < e < min(high, top)), *([top] * (high >= top))]:
        if edge == np.inf:
            return edge
        before, after = edge * (1 - model.nudge), edge * (1 + model.nudge)
        rises = slope(model, before)
        if rises != rises and edge == top:  # the hazard is out of reach, and no unit is left
            return edge
        if rises <= 0:
            high = before
            break
        if edge == top or slope(model, after) <= 0:
            return edge
        low = after
    function = cache(lambda age: slope(model, age))
    if not function(low) > 0 > function(high):  # a slope of zero, but for rounding
        return high if function(high) >= 0 else low
    return bracketed_root(function, low, high, model.nudge)


def _survey(model: Model[Doubles]) -> tuple[Array, Row]:
    """Ages and their rows, added to until the density explains every step in F between them."""
    ages = _survey_ages(model)
    table = np.array([ages, *model.life.rows(ages)])
    for _ in range(_MOST_ROUNDS):
        table = table[:, ~np.isnan(table[4])]
        ages, B, F, _, h, slope = table
        width, rise = np.diff(ages), np.diff(F)
        with np.errstate(all="ignore"):  # Hermite's rule for the integral of f = hB
            f, bend = h * B, (slope - h * h) * B
            explained = width * ((f[:-1] + f[1:]) / 2 - width * np.diff(bend) / 12)
        hidden = (np.abs(rise - explained) > 1e-4 * rise + 1e-11) & (width > 1e-10 * ages[1:])
        if not hidden.any() or len(ages) > _MOST_AGES:
            break
        more = (ages[:-1][hidden, None] + width[hidden, None] * np.arange(1, 8) / 8).ravel()
        table = np.concatenate([table, [more, *model.life.rows(more)]], axis=1)
        table = table[:, table[0].argsort()]
    table = table[:, ~np.isnan(table[4])]
    return table[0], Row(*table[1:])


def _survey_ages(model: Model[Doubles]) -> Array:
    top, shortest = min(model.t, model.edges[-1]), model.b / model.a
    landmarks = model.life.landmarks(min(top, _OLDEST))
    parts = []
    for start, end in pairwise([*(edge for edge in model.edges if edge < top), top]):
        nearest = max(start, min(shortest, end)) * 2.0**-16
        if not start and 100 * model.c * model.life.table([nearest])[1][0] > model.a * nearest:
            nearest = 0  # failures matter even this early, so the best stop may be earlier still
        ages = np.union1d(lattice(start, end, 2, nearest), landmarks[landmarks > start + nearest])
        first, last = start * (1 + model.nudge), end * (1 - model.nudge)
        parts += [
            [first] * (start > 0),
            ages[(ages > first) & (ages < last)],
            [last] * (end < np.inf),
        ]
    ages = np.concatenate(parts)
    lifetime = model.problem.lifetime
    # However little a part of a mixture weighs, the best plan may stop just short of it.
    members = (
        [Doubles(part) for _, part in lifetime.components] if isinstance(lifetime, Mixture) else []
    )
    for _ in range(6):
        B, F, _ = model.life.table(ages)
        # Steps of at most 1/300 in F, of 3% in age, and of a factor 20 in the far tail of B.
        with np.errstate(divide="ignore", invalid="ignore"):
            tail = -np.diff(np.log(np.maximum(B, 1e-60))) / 3
        stretch = 32 * np.diff(np.log(ages)) * ((ages[1:] > shortest) & (B[:-1] > 1e-60))
        own = (20 * np.diff(member.table(ages)[1]) for member in members)
        counts = np.ceil(np.maximum.reduce([300 * np.diff(F), tail, stretch, *own]))
        counts = np.where(np.diff(ages) > 1e-9 * ages[1:], np.clip(counts, 1, 64), 1).astype(int)
        if counts.max(initial=1) <= 2:
            break
        knots = np.concatenate([[0], np.cumsum(counts)])
        ages = np.interp(np.arange(knots[-1] + 1), knots, ages)
    return ages
