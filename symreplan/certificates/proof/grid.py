"""Theorem 5: the paper's (12′), run on broken lines that lie above k₀ and B, bounds k from above.

The lines come from balls. The recursion runs in IEEE doubles, each result stepped upwards.
"""

import math

import numpy as np
from flint import arb

from symreplan import progress
from symreplan.arithmetic.balls import INFINITY, ZERO, above, below
from symreplan.arithmetic.doubles import Array
from symreplan.certificates.proof.ball_model import BallModel
from symreplan.certificates.proof.life import Cell, Corner, Point

#: The relative gap at which refining stops.
TARGET = 1e-5
_MOST_STEPS, _MOST_PRODUCTS, _EFFORT = 2**19, 2**31, 125_000


def _double_above(number: arb) -> float:
    return math.nextafter(float(above(number)), math.inf)


def _opening(model: BallModel, step: Point) -> tuple[Corner, Corner]:
    """Lines for the first cell, from M(T) ≤ T and F(T) ≥ (T − ε) min f over [ε, step].

    ε is so short that an interval of length 0, though they give it a B above 1, cannot earn b.
    """
    stake = model.c + model.a * model.t
    risk = max(above(stake * (1 - step.survival) / model.b), ZERO)
    short = below(step.age / (16 + 4 * risk))
    density = max(below(step.survival * model.cell(short, step.age).hazard.low), ZERO)
    if not short * density * stake < model.b * 0.9:
        short = density = ZERO
    start, end = 1 + short * density, 1 - (step.age - short) * density
    return Corner(ZERO, start, ZERO), Corner(step.age, end, step.age)


def _lines(model: BallModel, cells: list[Cell]) -> tuple[Array, Array]:
    """The heights at the grid's ages of lines above k₀/b and above B. The second never rises."""
    first = _opening(model, cells[0].right)
    pairs = [first, *(cell.corners for cell in cells[1:])]
    heights = np.array(
        [
            [(_double_above(model.one_run(c) / model.b), _double_above(c.survival)) for c in pair]
            for pair in pairs
        ]
    )
    later = heights[1:, :, 1]
    later[(later > 1).any(axis=1)] = 1  # B ≤ 1 is a line too
    # Each inner age ends one cell and starts another.
    starts, ends = heights[:, 0], heights[:, 1]
    run, survival = np.maximum(np.vstack([starts, ends[-1:]]), np.vstack([starts[:1], ends])).T
    return run, np.maximum.accumulate(survival[::-1])[::-1]


def _recursion(run: Array, survival: Array, steps: int) -> float:
    """(12′) in units of b. `gains` holds max(U − 1, 0), latest first."""
    gains, value = np.zeros(steps + 1), float(run[0])
    run, survival = run[1:], survival[1:] * (1 + 2.0**-50)  # more than a product can lose
    for i in range(1, steps + 1):
        earlier = gains[steps - i + 1 :][: len(run)]
        best = float((run[: len(earlier)] + survival[: len(earlier)] * earlier).max())
        value = max(value, math.nextafter(best, math.inf)) if math.isfinite(best) else math.inf
        gains[steps - i] = max(math.nextafter(value - 1, math.inf), 0)
        if i % 4096 == 0:
            progress.advance("proving on a grid", i, steps)
    return value


def grid_bound(model: BallModel, scale: arb) -> arb:
    """Halves the step until the bound is near `scale`, a guess at k(t), or costs too much."""
    longest = model.age_of_survival(scale * TARGET / (100 * model.a * model.t))
    step, steps = arb(_double_above(model.t)), 1
    cells, best, limit = [model.cell(ZERO, step)], INFINITY, model.life.work + _EFFORT
    while steps < _MOST_STEPS and 4 * steps * len(cells) <= _MOST_PRODUCTS:
        step, steps = step / 2, steps * 2  # exact, as is every multiple of the step
        halves = (half for cell in cells for half in cell.cut(cell.left.age + step))
        cells = [cell for cell in halves if cell.left.age < longest]
        if len(cells) < 64 and steps < _MOST_STEPS:
            continue
        with np.errstate(all="ignore"):
            value = _recursion(*_lines(model, cells), steps)
        best = min(best, above(model.b * value + model.forgone(cells[-1].right.age)))
        if best <= scale * (1 + TARGET) or model.life.work > limit:
            break
    return best
