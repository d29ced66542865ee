"""The hypothesis of Theorem 8: a band of ages on which h rises, and which no optimal plan leaves.

ψ = aF − h (aM − b) has the sign of the slope of k̄/F. The band starts about where it turns negative.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from flint import arb

from symreplan.arithmetic.balls import Range, above, below
from symreplan.certificates.proof.ball_model import BallModel
from symreplan.certificates.proof.life import Cell, Point

# The wider the band is, the sooner Theorem 4 is done with the plans outside it. Its two ends are
# placed in parts of the distance from the turn of ψ to the hint's last interval.
_PAST_THE_TURN, _PAST_THE_HINT = 2**-8, (1, 1 / 2, 1 / 4, 1 / 16, 1 / 64)
_MOST_HALVINGS, _MOST_CELLS = 100, 1000  # after which a claim is taken to be false


class Band(NamedTuple):
    """A chain from one of `lasts` keeps to `ages`, as long as its length is at most 2t."""

    lasts: Range
    ages: Range


def band_around(model: BallModel, last: arb, searched: Range) -> Band | None:
    """A band for which Theorem 8 holds, with last intervals on both sides of `last`."""
    brackets = _turn_of_psi(model, searched.low, last)
    for turn in brackets:
        if turn.high - turn.low < (last - turn.high) * _PAST_THE_TURN:
            break
    else:
        return None
    least = turn.high
    if not (bottom := _bottom(model, least, brackets)):
        return None
    start, lowest_level = bottom
    for reach in _PAST_THE_HINT:
        most = above(last + (last - least) * reach)
        # h must rise a little further, so that the ages beyond can be told apart by their h.
        stop = above(most + (turn.high - turn.low))
        band = Band(Range(least, most), Range(start, stop))
        if stop < searched.high and _holds(model, band, lowest_level, searched):
            return band
    return None


def _psi(model: BallModel, age: arb) -> arb:
    at = Point(model.life, age)
    hazard = model.life.hazard(age, age).ball()
    return model.a * (1 - at.survival) - hazard * (model.a * at.area - model.b)


def _turn_of_psi(model: BallModel, low: arb, high: arb) -> Iterator[Range]:
    """Ever closer brackets. Where the high end has moved, ψ is negative there."""
    for _ in range(_MOST_HALVINGS):
        middle = ((low + high) / 2).mid()
        low, high = (low, middle) if _psi(model, middle) < 0 else (middle, high)
        yield Range(low, high)


def _bottom(model: BallModel, least: arb, brackets: Iterator[Range]) -> tuple[arb, arb] | None:
    """An age to start the band at, and a level above h there that no chain goes below."""
    life, a, c = model.life, model.a, model.c
    marginal = life.survival(least) * (a - c * life.hazard(least, least).ball())
    by_horizon = below((a - marginal) / (c + 2 * a * model.t))
    for turn in brackets:
        start = below(2 * turn.low - turn.high)
        if start > 0 and _psi(model, turn.low) > 0 and life.slope(start, turn.high) > 0:
            return start, life.hazard(turn.low, turn.low).low
        # After a failure-free period ψ is negative from the edge on, and is nowhere positive.
        if life.hazard(turn.high, turn.high).high < by_horizon:
            return turn.high, by_horizon
    return None


def _holds(model: BallModel, band: Band, lowest_level: arb, searched: Range) -> bool:
    life, ages, most = model.life, band.ages, band.lasts.high
    highest_level = life.hazard(most, most).high
    least_merit = below(model.renewed(Point(life, most)))

    def rises(cell: Cell) -> bool:
        return life.slope(cell.left.age, cell.right.age) > 0

    def is_avoided(cell: Cell) -> bool:
        """By condition 2 of Theorem 4, or by condition 5."""
        if cell.hazard.high < lowest_level or cell.hazard.low > highest_level:
            return True
        return all(model.followed(at, least_merit - model.b) < least_merit for at in cell.corners)

    shorter = [model.cell(searched.low, ages.low)] if searched.low < ages.low else []
    return (
        model.c * highest_level < model.a
        and _psi(model, band.lasts.low) < 0
        and _throughout([model.cell(ages.low, ages.high)], rises)
        and _throughout([*shorter, *model.cells(ages.high, searched.high)], is_avoided)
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
