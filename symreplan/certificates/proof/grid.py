"""Theorem 5: the paper's (12′), run on broken lines that lie above k₀ and B, bounds k from above.

The lines come from balls. The recursion runs in IEEE doubles, each result stepped upwards.
"""

import math

import numpy as np
from flint import arb

from symreplan import progress
from symreplan.certificates.proof.arithmetic import INFINITY, ONE, ZERO, above, below
from symreplan.certificates.proof.life import Cell, Corner
from symreplan.certificates.proof.model import Model
from symreplan.expressions.doubles import Array

#: The relative gap at which refining stops.
TARGET = 1e-5
_MOST_STEPS, _MOST_PRODUCTS, _EFFORT = 2**19, 2**31, 125_000


def _double_above(number: arb) -> float:
    return math.nextafter(float(above(number)), math.inf)


def _lines(model: Model, cells: list[Cell]) -> tuple[Array, Array]:
    """The heights at the grid's ages of lines above k₀/b and above B. The second never rises."""
    # On the first cell B(T) ≤ 1 − T min f and M(T) ≤ T, so that the lines start at exactly 0 and 1.
    step = cells[0].right
    failure = max(below(step.age * step.survival * cells[0].hazard.low), ZERO)
    first = Corner(ZERO, ONE, ZERO), Corner(step.age, 1 - failure, step.age)
    pairs = [first, *(cell.corners for cell in cells[1:])]
    heights = np.array(
        [
            [(_double_above(model.one_run(c) / model.b), _double_above(c.survival)) for c in pair]
            for pair in pairs
        ]
    )
    heights[(heights[:, :, 1] > 1).any(axis=1), :, 1] = 1  # B ≤ 1 is a line too
    # Each age after 0 ends one cell and, except the last, starts another.
    run, survival = np.maximum(heights[:, 1], np.vstack([heights[1:, 0], heights[-1:, 1]])).T
    return run, np.maximum.accumulate(survival[::-1])[::-1]


def _recursion(run: Array, survival: Array, steps: int) -> float:
    """(12′) in units of b. `gains` holds max(U − 1, 0), latest first."""
    survival = survival * (1 + 2.0**-50)  # more than a product can lose to rounding
    gains, value = np.zeros(steps + 1), 0.0
    for i in range(1, steps + 1):
        earlier = gains[steps - i + 1 :][: len(run)]
        best = float((run[: len(earlier)] + survival[: len(earlier)] * earlier).max())
        value = max(value, math.nextafter(best, math.inf)) if math.isfinite(best) else math.inf
        gains[steps - i] = max(math.nextafter(value - 1, math.inf), 0)
        if i % 4096 == 0:
            progress.advance("proving on a grid", i, steps)
    return value


def grid_bound(model: Model, scale: arb) -> arb:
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
