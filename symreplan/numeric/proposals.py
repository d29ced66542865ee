"""Plans from which to start climbing: the dynamic programme's, and plans of equal intervals."""

from collections.abc import Iterator
from typing import NoReturn

import numpy as np

from symreplan.arithmetic.doubles import Array
from symreplan.errors import InputError
from symreplan.numeric.grid import Grid
from symreplan.numeric.landscape import Landscape, peak_age, repeat_slope, run_slope

MOST_INTERVALS, MOST_DIGITS_IN_ALL = 100_000, 5_000_000
_STEPS_AN_INTERVAL, _MOST_STEPS = 24, 400_000
# Once the chance of still running is e⁻¹⁴, doubles no longer see what the programme decides.
_VISIBLE_DECAY = 14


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


def _equal_intervals(land: Landscape) -> list[tuple[float, float]]:
    """The value and the interval of the best few plans that fill t with equal intervals."""
    model = land.model
    B, F = land.rows[:2]
    usable = (land.k_bar > 0) & (land.ages <= model.t / 2) & (B > 1e-12)
    if not usable.any():
        return []
    ages, F, count = land.ages[usable], np.clip(F[usable], 1e-300, 1), model.t / land.ages[usable]
    decay = count * np.log1p(-F)
    values = land.k_bar[usable] * (-np.expm1(decay) / F) + model.b * np.exp(decay)  # (14), summed
    padded = np.concatenate([[-np.inf], values, [-np.inf]])
    tops = (values > padded[:-2]) & (values >= padded[2:])
    return sorted(zip(values[tops], ages[tops], strict=True), reverse=True)[:3]


def _repeated_interval(land: Landscape) -> tuple[float, float] | None:
    """The interval with which a long plan begins and its −ln B, if repeating beats one run."""
    model, found = land.model, []
    for bracket in land.repeat_peaks:
        # Where F is too small for doubles, the plan is not long enough to need this.
        if land.rows.failure[land.ages.searchsorted(bracket[1])] > 1e-5:
            age = peak_age(model, repeat_slope, bracket)
            B, F, M = (float(column[0]) for column in model.life.table([age]))
            if F > 0:
                decay = -np.log(B) if B else -float(land.fine.life.ctx.ln(land.fine.life(age)[0]))
                found.append(((model.a * M - model.c * F - model.b * B) / F, age, decay))
    if found and max(found)[0] >= land.k0.max() * (1 - 1e-12):
        return max(found)[1:]
    return None


def proposals(land: Landscape, digits: int) -> Iterator[Array]:
    """Starting plans, those that are most likely to be close first."""
    model = land.model
    most = min(MOST_INTERVALS, MOST_DIGITS_IN_ALL / digits)
    equal = _equal_intervals(land)
    if equal and model.t / equal[0][1] > most and equal[0][0] > land.k0.max():
        _refuse(model.t / equal[0][1], digits)

    lead, horizon = np.array([]), model.t
    age, decay = np.inf, 0.0
    if not equal or -np.log(model.life.table([equal[0][1]])[0][0]) * model.t / equal[0][1] > 5:
        age, decay = _repeated_interval(land) or (age, decay)
    # Past this decay a replacement changes nothing at the working precision, and one run stands.
    if 0 < decay < 2.31 * (max(digits, 30) + 14):
        if model.t / age > most:
            _refuse(model.t / age, digits)
        lead = np.full(max(0, int(model.t / age - _VISIBLE_DECAY / decay) - 2), age)
        horizon -= age * len(lead)
        equal = [(np.inf, age), *(entry for entry in equal if abs(entry[1] / age - 1) > 0.1)]
        if decay > 1 or age in model.edges:  # then the last interval hardly moves the others
            whole = int(horizon / age)
            yield np.concatenate([lead, np.full(whole, age), [horizon - whole * age]])

    lengths = [interval for _, interval in equal if horizon / interval <= most]
    for interval in lengths:
        count = max(round(horizon / interval), 2)
        yield np.concatenate([lead, np.full(count, horizon / count)])

    simple = not len(land.turns)
    for plan in _programme_plans(land, horizon, min(lengths, default=horizon), simple):
        yield np.concatenate([lead, plan])
    if not simple or min(lengths, default=horizon) > horizon / 4:
        # A first replacement can gain less than a grid can show.
        for bracket in land.run_peaks[:4]:
            if bracket[0] > model.b / model.a:
                last = peak_age(model, run_slope, bracket)
                yield np.array([min(last, model.t / 2)] * 2)
                for interval in lengths:
                    yield np.array([interval, min(last, model.t - interval)])


def _programme_plans(
    land: Landscape, horizon: float, interval: float, simple: bool
) -> Iterator[Array]:
    """The grid's best plan. With several branches, also its best for the horizons nearby:

    two shapes of plan that nearly tie at t gain at different rates, so each wins on one side.
    """
    model, count = land.model, horizon / interval
    wanted = np.clip(_STEPS_AN_INTERVAL * count, 400 if simple else 6000, _MOST_STEPS)
    # The usual interval is a whole number of steps, since it may lie on a corner of the hazard.
    step = interval / max(1, round(wanted / count))
    steps = int(horizon / step * (1 + 1e-12))
    reach = 0 if simple else int(steps * min(0.3, 1.5 / count))
    times = np.arange(steps + reach + 1) * step
    grid = Grid(model.life.table, model.a, model.b, model.c, times)
    nearby = np.linspace(-reach, reach, 24 if count < 200 else 4).astype(int)
    for offset in sorted({0, *nearby}, key=abs):
        plan = np.array(grid.plan(steps + offset))
        if len(plan):
            yield plan
