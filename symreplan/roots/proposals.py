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

With a limit on spares the programme is (8), and a horizon may be far longer than any plan. So the
best plan that ignores the horizon is proposed too. For a used first unit, (9) is read once with its
own k̄ and B, and the best age on each branch of its hazard is followed by the plans of new units.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple, NoReturn

import numpy as np

from symreplan.arithmetic.doubles import Array
from symreplan.errors import InputError
from symreplan.numeric.grid import MOST_SWEPT_POINTS, Grid
from symreplan.roots.peaks import peak_age, repeat_slope
from symreplan.roots.precisions import DEAR_LENGTH, working_digits
from symreplan.roots.survey import AgeSurvey

#: The longest plan. The limit on its digits in all keeps its memory near 1 GB.
MOST_INTERVALS, MOST_DIGITS_IN_ALL = 100_000, 5_000_000

# "Decay" is −ln of the chance that no unit has failed yet.
_VISIBLE_DECAY = 14  # past it, doubles no longer see what the programme decides
_LONG_DECAY = 5  # a plan is long if the chance of reaching its end is under 1%
_LEAST_REPEATED_FAILURE = 1e-5  # with a smaller F, that takes more intervals than a plan may have
_LEAST_SURVIVAL = 1e-12  # no replacement after a longer interval shows in doubles
_ROUNDING = 1e-12  # of a sum or a value in doubles, relatively
_MOST_EQUAL_PLANS = 3  # the best, and one to either side of a wave of failures beside it
_FEW_INTERVALS = 4  # a plan of more cannot lose them all while it is polished
_MOST_FIRST_AGES = 4  # the best two branches, and the corners beside them
_ROOM = 1.5  # the grid reaches so many times as far as the plan that ignores the horizon
_DISTINCT = 0.1  # intervals that are relatively closer climb to the same plan

# The grid has so many steps an interval. It needs far more in all to tell branches apart.
_STEPS_AN_INTERVAL, _MOST_STEPS = 24, 400_000
# A long plan on one branch needs only its length to within 1%, which one parabola then mends.
_STEPS_FOR_A_START = 8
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
    model = survey.model
    spares = model.problem.spares
    if not model.has_used_unit:
        yield from _Outlook(survey, digits, model.t, None if spares is None else spares + 1).plans()
        return
    replaced_now = _Outlook(survey, digits, model.t - model.first.start, spares)
    for age in _first_ages(survey.first, replaced_now):
        outlook = _Outlook(survey, digits, model.t - age, spares)
        for rest in (outlook.run(), *outlook.plans()):
            yield np.append(age, rest)


def _first_ages(survey: AgeSurvey, outlook: "_Outlook") -> list[float]:
    """The best ages at which to replace a used unit: one on each of the few best branches."""
    model = survey.model
    evenly = np.linspace(model.start, model.t, _FEWEST_STEPS)
    ages = np.union1d(survey.ages, [*model.edges, *evenly])
    ages = ages[(ages >= model.start) & (ages < min(model.t - model.b / model.a, model.edges[-1]))]
    B, F, M = model.life.table(ages)
    later = outlook.values(model.t - ages) - model.b
    values = model.a * (M - model.start) - model.c * F + B * later  # (9)
    branches = survey.branches(ages)
    order = np.argsort(-values, kind="stable")
    order = order[(later[order] > 0) & (B[order] > 0)]
    _, tops = np.unique(branches[order], return_index=True)
    return ages[order[np.sort(tops)]][:_MOST_FIRST_AGES].tolist()


class _Outlook:
    """What new units can do within a horizon, in at `most` so many intervals."""

    def __init__(self, survey: AgeSurvey, digits: int, horizon: float, most: int | None) -> None:
        self._survey, self._horizon, self._most = survey, horizon, most
        equal = _equal_plans(survey, horizon)
        #: The lengths that are worth trying as equal intervals.
        self._intervals = [plan.interval for plan in equal]
        #: The start of a long plan, and the time that is left after it.
        self._head, self._left = np.array([]), horizon
        self._unhurried = np.array([])
        if most is None:
            self._take_the_head(equal, digits)
        else:
            self._unhurried = _unhurried_plan(survey, horizon, most)
            self._left = min(horizon, _ROOM * self._unhurried.sum()) or horizon
            shortest = self._left / most
            self._intervals = [max(length, shortest) for length in self._intervals] or [self._left]

    def _take_the_head(self, equal: list[_EqualPlan], digits: int) -> None:
        survey, t = self._survey, self._horizon
        most = min(MOST_INTERVALS, MOST_DIGITS_IN_ALL / digits)
        if equal and t / equal[0].interval > most and equal[0].value > survey.k0.max():
            _refuse(t / equal[0].interval, digits)
        if repeated := _start_of_a_long_plan(survey, t, equal, digits):
            age = repeated.interval
            if t / age > most:
                _refuse(t / age, digits)
            visible = _VISIBLE_DECAY / repeated.decay + 2  # two more, for the horizon to act on
            self._head = np.full(max(0, int(t / age - visible)), age)
            self._left = t - age * len(self._head)
            others = (other for other in self._intervals if abs(other / age - 1) > _DISTINCT)
            self._intervals = [age, *others]
        self._intervals = [length for length in self._intervals if self._left / length <= most]

    @cached_property
    def _programme(self) -> "_Programme":
        interval = min(self._intervals, default=self._left)
        return _programme(self._survey, self._left, interval, self._most)

    def values(self, horizons: Array) -> Array:
        """k at these horizons, roughly."""
        grid, survey = self._programme.grid, self._survey
        runs = np.interp(horizons, survey.ages, np.maximum.accumulate(survey.k0))
        return np.maximum(np.interp(horizons, grid.times, grid.best(self._most)), runs)

    def run(self) -> Array:
        """The best single interval."""
        return _unhurried_plan(self._survey, self._horizon, 1)

    def plans(self) -> Iterator[Array]:
        earlier = self._unhurried[:-1]
        if len(earlier) and earlier.sum() < _ROOM * self._horizon:
            yield self._unhurried
        # Its last unit may be one that is left to run, and so takes what time there is.
        if len(earlier) and earlier.sum() < self._horizon < self._unhurried.sum():
            yield np.append(earlier, self._horizon - earlier.sum())
        grid, ends = self._programme
        found = (np.array(grid.plan(end, self._most)) for end in ends)
        gridded = [plan for plan in found if len(plan)]
        for interval in self._intervals:
            count = max(round(self._left / interval), 2)
            if not any(self._stands_for(plan, interval) for plan in gridded):
                yield np.append(self._head, np.full(count, self._left / count))
        for plan in gridded:
            yield np.append(self._head, plan)

    def _stands_for(self, plan: Array, interval: float) -> bool:
        """Whether a plan of the programme climbs to wherever equal intervals would, and sooner."""
        turns = self._survey.turns
        if not len(turns):
            return len(plan) > _FEW_INTERVALS
        return len(plan) > DEAR_LENGTH and turns.searchsorted(plan[0]) == turns.searchsorted(
            interval
        )


def _unhurried_plan(survey: AgeSurvey, longest: float, most: int) -> Array:
    """(8) with no horizon, on the survey's ages up to `longest`."""
    fits = survey.ages <= longest
    ages, k0, B = survey.ages[fits], survey.k0[fits], survey.rows.survival[fits]
    plan: list[float] = []
    gain = 0.0  # of a replacement
    while len(plan) < most and len(ages):
        values = k0 + B * gain
        best = values.argmax()
        if not values[best] - survey.model.b > gain * (1 + _ROUNDING):
            break
        plan.append(ages[best])
        gain = values[best] - survey.model.b
    return np.array(plan[::-1])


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


def _equal_plans(survey: AgeSurvey, t: float) -> list[_EqualPlan]:
    """The best few local maxima among the plans that fill t with equal intervals."""
    model, rows = survey.model, survey.rows
    usable = (survey.k_bar > 0) & (survey.ages <= t / 2) & (rows.survival > _LEAST_SURVIVAL)
    ages, F = survey.ages[usable], np.clip(rows.failure[usable], np.finfo(float).tiny, 1)
    decay = -t / ages * np.log1p(-F)
    # (14), summed as a geometric series.
    values = survey.k_bar[usable] * (-np.expm1(-decay) / F) + model.b * np.exp(-decay)
    padded = np.concatenate([[-np.inf], values, [-np.inf]])
    tops = (values > padded[:-2]) & (values >= padded[2:])
    return sorted(map(_EqualPlan, values[tops], ages[tops]), reverse=True)[:_MOST_EQUAL_PLANS]


def _start_of_a_long_plan(
    survey: AgeSurvey, t: float, equal: list[_EqualPlan], digits: int
) -> _Repeated | None:
    """The best endless interval, if the plan is long and repeating it beats one run."""
    model = survey.model
    if equal:
        (B,), _, _ = model.life.table([equal[0].interval])
        if not -np.log(B) * t / equal[0].interval > _LONG_DECAY:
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


class _Programme(NamedTuple):
    """A grid, and the points of it at which plans are worth trying."""

    grid: Grid
    ends: list[int]


def _programme(survey: AgeSurvey, horizon: float, interval: float, most: int | None) -> _Programme:
    """For the horizon; and with several branches, also for the horizons nearby."""
    model, count, has_branches = survey.model, horizon / interval, len(survey.turns) > 0
    fewest = _FEWEST_STEPS_WITH_BRANCHES if has_branches else _FEWEST_STEPS
    is_only_a_start = count > DEAR_LENGTH and not has_branches
    each = _STEPS_FOR_A_START if is_only_a_start else _STEPS_AN_INTERVAL
    wanted = np.clip(each * count, fewest, _MOST_STEPS)
    if most is not None:
        wanted = min(wanted, MOST_SWEPT_POINTS / count)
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
    offsets = sorted({0, *distances, *-distances}, key=abs)
    return _Programme(grid, [steps + offset for offset in offsets])
