"""The hypothesis of Theorem 8: a band of ages on which h rises, and which no optimal plan leaves.

ψ = aF − h (aM − b) has the sign of the slope of k̄/F. The band starts just past its root T∞.
"""

from collections.abc import Callable

from flint import arb

from symreplan.arithmetic.balls import Range, above, below
from symreplan.certificates.proof.ball_model import BallModel
from symreplan.certificates.proof.life import Cell, Point

# T∞ is bracketed to this part of its distance from the last interval, in so many halvings at most.
_BRACKET_SHARE, _MOST_HALVINGS = 2**-8, 40
# How far the band goes past the last interval, in parts of that distance. The wider it is, the
# sooner Theorem 4 is done with the plans outside it.
_REACHES = (1, 1 / 2, 1 / 4, 1 / 16, 1 / 64)
_MOST_CELLS = 400  # for one claim, which is then taken to be false


def band_around(model: BallModel, last: arb, searched: Range) -> Range | None:
    """Last intervals on both sides of `last` for which Theorem 8 holds, among those searched."""
    if not (root := _root_of_psi(model, searched.low, last)):
        return None
    for reach in _REACHES:
        end = above(last + (last - root.high) * reach)
        if _holds(model, root, end, searched):
            return Range(root.high, end)
    return None


def _psi(model: BallModel, age: arb) -> arb:
    life = model.life
    hazard = life.hazard(age, age).ball()
    return model.a * (1 - life.survival(age)) - hazard * (model.a * life.area(age) - model.b)


def _root_of_psi(model: BallModel, shortest: arb, last: arb) -> Range | None:
    """Two close ages below `last`, with ψ > 0 at the first and ψ < 0 at the second."""
    low, high = shortest, last
    for _ in range(_MOST_HALVINGS):
        if high - low < (last - high) * _BRACKET_SHARE:
            return Range(low, high) if _psi(model, low) > 0 > _psi(model, high) else None
        middle = ((low + high) / 2).mid()
        low, high = (low, middle) if _psi(model, middle) < 0 else (middle, high)
    return None


def _holds(model: BallModel, root: Range, end: arb, searched: Range) -> bool:
    life, margin = model.life, root.high - root.low
    # h must rise a little further on both sides, so that the ages beyond can be told apart by h.
    start, stop = below(root.low - margin), above(end + margin)
    if not searched.low < start < stop < searched.high:
        return False
    levels = Range.of(life.hazard(root.low, root.low), life.hazard(end, end))
    least_merit = below(model.renewed(Point(life, end)))

    def rises(cell: Cell) -> bool:
        return life.slope(cell.left.age, cell.right.age) > 0

    def is_avoided(cell: Cell) -> bool:
        """By condition 2 of Theorem 4, or by condition 5."""
        if cell.hazard.high < levels.low or cell.hazard.low > levels.high:
            return True
        return all(model.followed(at, least_merit - model.b) < least_merit for at in cell.corners)

    outside = [model.cell(searched.low, start), *model.cells(stop, searched.high)]
    return (
        model.c * levels.high < model.a
        and _throughout([model.cell(start, stop)], rises)
        and _throughout(outside, is_avoided)
    )


def _throughout(cells: list[Cell], is_shown: Callable[[Cell], bool]) -> bool:
    """Whether the cells can be split into parts on each of which a claim is shown."""
    for _ in range(_MOST_CELLS):
        if not cells:
            return True
        if not is_shown(cell := cells.pop()):
            if not cell.parts:
                return False
            cells += cell.parts
    return False
