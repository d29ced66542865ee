"""Theorem 5: the paper's (12′), run on broken lines that lie above k₀ and B, bounds k from above.

The lines come from balls. The recursion runs in IEEE doubles, each result stepped upwards.
"""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np
from flint import arb

from symreplan import progress
from symreplan.arithmetic.balls import INFINITY, ZERO, above, below
from symreplan.arithmetic.doubles import Array
from symreplan.certificates.proof.ball_model import BallModel
from symreplan.certificates.proof.costs import Corner
from symreplan.certificates.proof.life import Cell, Point
from symreplan.certificates.proof.units import Units
from symreplan.certificates.proof.upwards import INFLATED, double_above, stepped_up

#: The relative gap at which refining stops.
TARGET = 1e-5
_MOST_STEPS, _MOST_PRODUCTS, _EFFORT = 2**19, 2**31, 125_000
_LEAST_CELLS = 64  # a coarser grid is not worth running
_ROUGH_GRIDS = 6  # up to some 2,000 cells, in under a second


def _opening(model: BallModel, step: Point) -> tuple[Corner, Corner]:
    """Lines for the first cell, from M(T) ≤ T and F(T) ≥ (T − ε) min f over [ε, step].

    ε is so short that an interval of length 0, though they give it a B above 1, cannot earn a coin.
    """
    stake = model.c + model.a * model.t
    risk = max(above(stake * (1 - step.survival) / model.coin), ZERO)
    short = below(step.age / (16 + 4 * risk))
    density = max(below(step.survival * model.cell(short, step.age).hazard.low), ZERO)
    if not short * density * stake < model.coin * 0.9:
        short = density = ZERO
    start, end = 1 + short * density, 1 - (step.age - short) * density
    return Corner(ZERO, start, ZERO), Corner(step.age, end, step.age)


def _lines(model: BallModel, cells: list[Cell]) -> tuple[Array, Array]:
    """The heights on the grid of lines above k₀, in coins, and above B, which never rises."""
    first = _opening(model, cells[0].right)
    pairs = [first, *(cell.corners for cell in cells[1:])]
    heights = np.array(
        [
            [(double_above(model.one_run(c) / model.coin), double_above(c.survival)) for c in pair]
            for pair in pairs
        ]
    )
    later = heights[1:, :, 1]
    later[(later > 1).any(axis=1)] = 1  # B ≤ 1 is a line too
    # Each inner age ends one cell and starts another.
    starts, ends = heights[:, 0], heights[:, 1]
    run, survival = np.maximum(np.vstack([starts, ends[-1:]]), np.vstack([starts[:1], ends])).T
    return run, np.maximum.accumulate(survival[::-1])[::-1]


def _recursion(run: Array, survival: Array, steps: int) -> Array:
    """(12′) in units of b, for each age of the grid. `gains` holds max(U − 1, 0), latest first."""
    gains, values = np.zeros(steps + 1), np.full(steps + 1, value := float(run[0]))
    run, survival = run[1:], survival[1:] * INFLATED
    for i in range(1, steps + 1):
        earlier = gains[steps - i + 1 :][: len(run)]
        best = float((run[: len(earlier)] + survival[: len(earlier)] * earlier).max())
        value = max(value, math.nextafter(best, math.inf)) if math.isfinite(best) else math.inf
        values[i], gains[steps - i] = value, max(math.nextafter(value - 1, math.inf), 0)
        if i % 4096 == 0:
            progress.advance("proving on a grid", i, steps)
    return values


def _stage(run: Array, survival: Array, gains: Array) -> Array:
    """(8): one more unit in front, whose replacement adds the gains. Its interval may be 0."""
    values = np.full(len(gains), -np.inf)
    for j, (own, onwards) in enumerate(zip(run, survival * INFLATED, strict=True)):
        np.maximum(values[j:], own + onwards * gains[: len(gains) - j], out=values[j:])
    return np.maximum.accumulate(stepped_up(values))


def _gains(model: BallModel, values: Array) -> Array:
    return np.maximum(stepped_up(values - (0 if model.b.is_zero() else 1)), 0)


def _on_grid(
    units: Units[BallModel], cells: list[list[Cell]], steps: int, spares: int | None
) -> arb:
    """The bound for intervals within the cells, of which each kind of unit has a list."""
    model, lines = units.new, list(map(_lines, units.kinds, cells))
    gains = np.zeros(steps + 1)
    if spares is None:
        values = _recursion(*lines[0], steps)
        if not units.has_used:
            return model.b * float(values[-1])
        gains = _gains(model, values)
        if not model.b * float(gains[-1]) <= model.a * model.t:
            return INFINITY
    for _ in range(spares or 0):
        progress.advance("proving on a grid")
        gains, before = _gains(model, _stage(*lines[0], gains)), gains
        if (gains <= before).all():
            break
    return model.coin * float(_stage(*lines[-1], gains)[-1])


def _bounds(units: Units[BallModel], scale: arb, spares: int | None) -> Iterator[arb]:
    """For ever shorter steps, until that costs too much."""
    model, kinds = units.new, units.kinds
    negligible = scale * TARGET / (100 * model.a * model.t)
    longest = [each.age_of_survival(negligible) for each in kinds]
    step, steps = arb(double_above(model.t)), 1
    cells, limit = [[each.cell(ZERO, step)] for each in kinds], model.life.meter.work + _EFFORT
    while steps < _MOST_STEPS and model.life.meter.work <= limit:
        if 4 * steps * max(map(len, cells)) * (spares or 1) > _MOST_PRODUCTS:
            return
        step, steps = step / 2, steps * 2  # exact, as is every multiple of the step
        cells = [_halved(own, step, end) for own, end in zip(cells, longest, strict=True)]
        if max(map(len, cells)) < _LEAST_CELLS and steps < _MOST_STEPS:
            continue
        with np.errstate(all="ignore"):
            value = _on_grid(units, cells, steps, spares)
        forgone = (each.forgone(own[-1].right.age) for each, own in zip(kinds, cells, strict=True))
        yield above(sum(forgone, value))


def _halved(cells: list[Cell], step: arb, longest: arb) -> list[Cell]:
    halves = (half for cell in cells for half in cell.cut(cell.left.age + step))
    return [cell for cell in halves if cell.left.age < longest]


def _least(bounds: Iterator[arb], enough: arb) -> arb:
    best = INFINITY
    for bound in bounds:
        if (best := min(best, bound)) <= enough:
            break
    return best


def grid_bound(units: Units[BallModel], scale: arb) -> arb:
    """Halves the step until the bound is near `scale`, a guess at k(t), or costs too much."""
    return _least(_bounds(units, scale, units.new.spares), below(scale * (1 + TARGET)))


def with_a_spare_less(units: Units[BallModel], scale: arb) -> arb:
    """A rough bound, which is refined only until it is below `scale`."""
    assert units.new.spares
    return _least(islice(_bounds(units, scale, units.new.spares - 1), _ROUGH_GRIDS), scale)
