"""Upper bounds that need one age only: a single run, and the same run repeated for ever."""

from functools import partial

from flint import arb

from symreplan.arithmetic.balls import INFINITY, ZERO, Range, above, below
from symreplan.certificates.proof.ball_model import BallModel
from symreplan.certificates.proof.life import Cell, Corner

_EFFORT = 40_000


def _one_run(model: BallModel, cell: Cell) -> Range:
    at_left = model.one_run(cell.left)
    steepest = max(above(model.a - model.c * cell.hazard.low), ZERO) * cell.left.survival
    by_slope = above(at_left + steepest * (cell.right.age - cell.left.age))
    by_corners = max(above(model.one_run(corner)) for corner in cell.corners)
    return Range(below(at_left), min(by_slope, by_corners))


def _renewed(model: BallModel, corners: tuple[Corner, ...]) -> arb:
    """A V ≥ 0 with k̄ ≤ F V at every corner, and so between them."""
    if all(model.one_run(corner) <= model.b * corner.survival for corner in corners):
        return ZERO
    if not all(corner.survival < 1 for corner in corners):
        return INFINITY
    return max(ZERO, *(above(model.renewed(corner)) for corner in corners))


def _either(model: BallModel, cell: Cell) -> Range:
    once = _one_run(model, cell)
    # M rises and B falls: these corners also do, and are better where F is nearly 0.
    box = tuple(Corner(p.age, p.survival, cell.right.area) for p in (cell.left, cell.right))
    for_ever = min(_renewed(model, cell.corners), _renewed(model, box))
    return Range(max(once.low, below(model.renewed(cell.left))), max(once.high, for_ever))


def best_run(model: BallModel, ages: Cell, goal: arb) -> arb:
    """Bounds k₀ on the ages: k₁ of (7)."""
    return model.supremum([ages], partial(_one_run, model), lambda c: c.parts, goal, _EFFORT)


def best_renewal(model: BallModel, ages: Cell, goal: arb) -> arb:
    """Theorem 3: bounds k₀ and k̄/F on the ages, and so every plan of such intervals."""
    return model.supremum([ages], partial(_either, model), lambda c: c.parts, goal, _EFFORT)


def beyond(model: BallModel, age: arb) -> arb:
    """Bounds k₀ and k̄/F from the age on."""
    mean = model.life.mean(age).high
    corners = Corner(age, model.life.survival(age), mean), Corner(INFINITY, ZERO, mean)
    return max(_renewed(model, corners), above(model.one_run(corners[0])))


def never_wears(model: BallModel) -> bool:
    """Theorem 2: whether h is proved not to rise from a negligible age up to t."""
    life, start = model.life, below(model.life.unit)
    limit = life.work + _EFFORT / 2
    cells = [model.cell(start, above(model.t))]
    while life.work < limit:
        if not cells:
            doubt = start * life.hazard(start, start).high * (model.a * model.t + model.c)
            if doubt <= model.b:
                return True
            cells, start = [model.cell(below(start / 16), start)], below(start / 16)
        elif not (cell := cells.pop()).falls:
            if cell.rises or len(life.pieces(cell.left.age, cell.right.age)) > 1:
                return False
            cells += cell.cut(((cell.left.age + cell.right.age) / 2).mid())
    return False
