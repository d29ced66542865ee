"""Plans from which to start climbing.

Newton's method finds the local maximum next to its start, so some start must have the optimum's
shape: about its number of intervals, each on the right branch of the hazard. The dynamic programme
(12′) gives one, since it is global up to the error of its grid. The other proposals are for what a
grid gets wrong:

- It cannot afford a long horizon. But a long plan begins with the best endless interval, over and
  over, so only the tail that doubles can see is left to the grid.
- It cannot see a replacement that gains very little. The best few plans of equal intervals are
  tried whatever they gain, and also set the scale of the grid.
- It cannot tell two shapes apart that nearly tie. They gain at different rates as t grows, so each
  wins at a horizon nearby.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple, NoReturn

import numpy as np

from symreplan.arithmetic.doubles import Array
from symreplan.errors import InputError
from symreplan.numeric.grid import Grid
from symreplan.roots.peaks import peak_age, repeat_slope
from symreplan.roots.precisions import working_digits
from symreplan.roots.survey import AgeSurvey

#: The longest plan. The limit on its digits in all keeps its memory near 2 GB.
MOST_INTERVALS, MOST_DIGITS_IN_ALL = 100_000, 5_000_000

# "Decay" is −ln of the chance that no unit has failed yet.
_VISIBLE_DECAY = 14  # past it, doubles no longer see what the programme decides
_LONG_DECAY = 5  # a plan is long if the chance of reaching its end is under 1%
_LEAST_REPEATED_FAILURE = 1e-5  # with a smaller F, that takes more intervals than a plan may have
_LEAST_SURVIVAL = 1e-12  # no replacement after a longer interval shows in doubles
_ROUNDING = 1e-12  # of a sum or a value in doubles, relatively
_MOST_EQUAL_PLANS = 3  # the best, and one to either side of a wave of failures beside it
_DISTINCT = 0.1  # intervals that are relatively closer climb to the same plan

# The grid has so many steps an interval. It needs far more in all to tell branches apart.
_STEPS_AN_INTERVAL, _MOST_STEPS = 24, 400_000
_FEWEST_STEPS, _FEWEST_STEPS_WITH_BRANCHES = 400, 6000
# "Nearby" is within so many intervals of t, and within this share of it.
_NEARBY_INTERVALS, _NEARBY_SHARE = 1.5, 0.3
# So many are tried on each side, most of them close to t, where a shape may win only briefly.
_NEARBY_HORIZONS = 20
# With very many intervals, each such horizon costs much and differs little.
_MANY_INTERVALS, _NEARBY_HORIZONS_IF_MANY = 200, 4


class _EqualPlan(NamedTuple):
    value: float
    interval: float


class _Repeated(NamedTuple):
    """An interval that is repeated for ever: its k̄/F, its length, and its −ln B."""

    value: float
    interval: float
    decay: float


def proposals(survey: AgeSurvey, digits: int) -> Iterator[Array]:
    """Starting plans, those that are most likely to be close first."""
    t = survey.model.t
    most = min(MOST_INTERVALS, MOST_DIGITS_IN_ALL / digits)
    equal = _equal_plans(survey)
    if equal and t / equal[0].interval > most and equal[0].value > survey.k0.max():
        _refuse(t / equal[0].interval, digits)
    intervals = [plan.interval for plan in equal]

    head, left = np.array([]), t
    if repeated := _start_of_a_long_plan(survey, equal, digits):
        age = repeated.interval
        if t / age > most:
            _refuse(t / age, digits)
        visible = _VISIBLE_DECAY / repeated.decay + 2  # two more, for the horizon to act on
        head = np.full(max(0, int(t / age - visible)), age)
        left = t - age * len(head)
        intervals = [age, *(other for other in intervals if abs(other / age - 1) > _DISTINCT)]

    intervals = [interval for interval in intervals if left / interval <= most]
    for tail in _of_equal_intervals(intervals, left):
        yield np.append(head, tail)
    for tail in _programme_plans(survey, left, min(intervals, default=left)):
        yield np.append(head, tail)


def _refuse(count: float, digits: int) -> NoReturn:
    if count > MOST_INTERVALS:
        raise InputError(
            f"the plan would have about {count:.2g} intervals, past the limit of "
            f"{MOST_INTERVALS:,}. Check b and t, or use an endless horizon (-t inf)"
        )
    raise InputError(
        f"about {count:,.0f} intervals of {digits} digits are past the limit of "
        f"{MOST_DIGITS_IN_ALL:,} digits in all; ask for fewer digits"
    )


def _equal_plans(survey: AgeSurvey) -> list[_EqualPlan]:
    """The best few local maxima among the plans that fill t with equal intervals."""
    model, rows = survey.model, survey.rows
    usable = (survey.k_bar > 0) & (survey.ages <= model.t / 2) & (rows.survival > _LEAST_SURVIVAL)
    ages, F = survey.ages[usable], np.clip(rows.failure[usable], np.finfo(float).tiny, 1)
    decay = -model.t / ages * np.log1p(-F)
    # (14), summed as a geometric series.
    values = survey.k_bar[usable] * (-np.expm1(-decay) / F) + model.b * np.exp(-decay)
    padded = np.concatenate([[-np.inf], values, [-np.inf]])
    tops = (values > padded[:-2]) & (values >= padded[2:])
    return sorted(map(_EqualPlan, values[tops], ages[tops]), reverse=True)[:_MOST_EQUAL_PLANS]


def _start_of_a_long_plan(
    survey: AgeSurvey, equal: list[_EqualPlan], digits: int
) -> _Repeated | None:
    """The best endless interval, if the plan is long and repeating it beats one run."""
    model = survey.model
    if equal:
        (B,), _, _ = model.life.table([equal[0].interval])
        if not -np.log(B) * model.t / equal[0].interval > _LONG_DECAY:
            return None
    best = max(_repeated_intervals(survey), default=None)
    if best is None or best.value < survey.k0.max() * (1 - _ROUNDING):
        return None
    # Past this decay a replacement changes nothing at the working precision, and one run stands.
    return best if 0 < best.decay < math.log(10) * working_digits(digits) else None


def _repeated_intervals(survey: AgeSurvey) -> Iterator[_Repeated]:
    model, fine = survey.model, survey.fine.life
    for bracket in survey.repeat_peaks:
        if survey.rows.failure[survey.ages.searchsorted(bracket.high)] <= _LEAST_REPEATED_FAILURE:
            continue
        age = peak_age(model, repeat_slope, bracket)
        B, F, M = (float(column[0]) for column in model.life.table([age]))
        if F > 0:
            decay = -np.log(B) if B else -float(fine.ctx.ln(fine(age).survival))
            yield _Repeated((model.a * M - model.c * F - model.b * B) / F, age, decay)


def _of_equal_intervals(intervals: list[float], horizon: float) -> Iterator[Array]:
    for interval in intervals:
        count = max(round(horizon / interval), 2)
        yield np.full(count, horizon / count)


def _programme_plans(survey: AgeSurvey, horizon: float, interval: float) -> Iterator[Array]:
    """The grid's best plan. With several branches, also its best for the horizons nearby."""
    model, count, has_branches = survey.model, horizon / interval, len(survey.turns) > 0
    fewest = _FEWEST_STEPS_WITH_BRANCHES if has_branches else _FEWEST_STEPS
    wanted = np.clip(_STEPS_AN_INTERVAL * count, fewest, _MOST_STEPS)
    # The usual interval is a whole number of steps, since it may lie on a corner of the hazard.
    step = interval / max(1, round(wanted / count))
    steps = int(horizon / step * (1 + _ROUNDING))
    reach = int(steps * min(_NEARBY_SHARE, _NEARBY_INTERVALS / count)) if has_branches else 0
    ages = np.arange(steps + reach + 1) * step
    # Missing a corner costs to first order, so each takes the place of the nearest age.
    for edge in model.edges:
        if step < edge < ages[-1]:
            ages[round(edge / step)] = edge
    grid = Grid(model.life.table, model.a, model.b, model.c, ages)
    horizons = _NEARBY_HORIZONS if count < _MANY_INTERVALS else _NEARBY_HORIZONS_IF_MANY
    distances = np.geomspace(1, reach, horizons).astype(int) if reach else np.array([0])
    for offset in sorted({0, *distances, *-distances}, key=abs):
        if plan := grid.plan(steps + offset):
            yield np.array(plan)
