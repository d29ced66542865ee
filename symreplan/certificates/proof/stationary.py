"""Theorem 4: a sharp bound, from enclosing every plan that meets the conditions for a maximum.

Those conditions are (17) with a multiplier for the horizon. Given the last interval they fix each
earlier one, so a range of last intervals can be followed backwards for all lengths at once. A used
unit is put in front of each tail, where nothing else can come before it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import NamedTuple

from flint import arb

from symreplan.arithmetic.balls import INFINITY, ZERO, Range, above, below
from symreplan.certificates.proof import tails
from symreplan.certificates.proof.ball_model import BallModel
from symreplan.certificates.proof.life import Cell, Point, Stretch
from symreplan.certificates.proof.linear import ALONG, ANYWHERE, WHOLE, Linear
from symreplan.certificates.proof.rivals import Rivals
from symreplan.certificates.proof.sizes import settle
from symreplan.certificates.proof.tails import Tail
from symreplan.certificates.proof.units import Units

_EFFORT, _STEP_COST = 1_400_000, 8
_TOO_WIDE = Range(ZERO, INFINITY)
# Without a cost, a replacement is taken to matter about as much as this part of a unit's profit.
_SPARE_SHARE = 1 / 16


class Limits(NamedTuple):
    """The intervals to search. A used unit's run from 0 to `longest_first`."""

    shortest: arb
    longest: arb
    longest_first: arb


@dataclass
class Ending:
    """A region of the search: the plans whose last interval is in the cell, with μ_k in a range.

    ε runs along the cell, or along μ_k where the cell is too narrow to split, as at a kink. With
    `later`, the cell's interval is not the last: that tail follows it.
    """

    cell: Cell
    marginal: Range
    later: Tail | None = None
    #: Whether the cell is the used unit's.
    is_used: bool = False
    #: Covers the ε at which an optimal plan may earn more than the goal.
    live: Range = WHOLE


class Search:
    """Bounds the plans of two or more intervals within the limits, but not below `goal`.

    The tails of `plan`, any plan at all, serve to discard tails that take longer and earn less.
    If it is long, Theorem 8 may bound the plans that end much as it does.
    """

    def __init__(
        self, units: Units[BallModel], limits: Limits, plan: Sequence[arb], goal: arb
    ) -> None:
        self.units, self.model, self.goal = units, units.new, goal
        model, longest = units.new, limits.longest
        #: A guess at the best value met, which only decides whether to go on to the grid.
        self.attained = ZERO
        shortest = min(limits.shortest, longest)
        self.cells = lasts = model.cells(shortest, longest)
        if not units.has_used and (settled := settle(model, plan, Range(shortest, longest), goal)):
            self.goal, self.attained, band = max(goal, settled.bound), settled.bound, settled.lasts
            lasts = [model.cell(shortest, band.low), *model.cells(band.high, longest)]
        self.limit = model.life.meter.work + _EFFORT
        self.used_cells = _used_cells(units.first, limits.longest_first) if units.has_used else []
        #: The most intervals of new units, and the error at which a region is too wide.
        self.most, self.coarse = math.inf, model.b
        if model.spares is not None:
            self.most = model.spares + 1 - units.has_used
            self.coarse = model.b.max(goal * _SPARE_SHARE / (model.spares + 1) ** 2)
        later = plan[units.has_used :]
        self.rivals = Rivals(model, [min(below(interval), longest) for interval in later])
        self.waiting = [self._ending(cell) for cell in lasts]

    def upper_bound(self) -> arb:
        bound = self.goal
        while self.waiting:
            endings, self.waiting = self.waiting, []
            effort = self.limit - self.model.life.meter.work
            found = self.model.supremum(
                endings, self._bound, self._split, bound, effort, self.model.tolerance
            )
            bound = max(bound, found)
        return bound

    def _ending(self, cell: Cell) -> Ending:
        """μ_k = B (a − c h) ≥ 0. The range is empty if no age of the cell can be the last."""
        a, c, h = self.model.a, self.model.c, cell.hazard
        least, most = below(cell.right.survival * (a - c * h.high)), above(a - c * h.low)
        most = most if most < 0 else above(cell.left.survival * most)
        return Ending(cell, Range(max(least, ZERO), most))

    def _split(self, ending: Ending) -> list[Ending]:
        """Two halves, or the live part alone if that is less than a half."""
        cell, live, life = ending.cell, ending.live, ending.cell.left.life
        span = Range(cell.left.age, cell.right.age) if cell.parts else ending.marginal
        kept = ((live + arb(1)) * ((span.high - span.low) / 2) + span.low) & span
        shrinks = live.high - live.low < 1
        if cell.parts:
            ends = Point(life, kept.low), Point(life, kept.high)
            cells = [Cell(*ends, cell)] if shrinks else cell.parts
            if ending.later:
                return [replace(ending, cell=part, live=WHOLE) for part in cells]
            return [self._ending(part) for part in cells]
        if not span.high - span.low > self.model.a * life.resolution:
            return []
        middle = span.ball().mid()
        spans = [kept] if shrinks else [Range(span.low, middle), Range(middle, span.high)]
        return [Ending(cell, part) for part in spans]

    def _start(self, ending: Ending) -> Tail:
        model, cell, span = self.model, ending.cell, ending.marginal
        if ending.later:
            return tails.prepend(model, cell, ALONG, ending.later)
        weight, marginal = ALONG, Linear(span.ball())
        if not cell.parts:
            weight, marginal = ANYWHERE, ALONG * (span.high - span.low) + span.low
        elif (slope := model.life.slope(cell.left.age, cell.right.age)).is_finite():
            hazard = ALONG * (slope * (cell.right.age - cell.left.age)) + cell.left.hazard
            marginal = tails.survival(cell, ALONG) * (hazard * -model.c + model.a)
        return tails.prepend(model, cell, weight, tails.nothing(model), marginal)

    def _bound(self, ending: Ending) -> Range:
        """The most that an optimal plan with this ending can earn; ∞ if it is too wide to tell."""
        model, found = self.model, list[tuple[Range, Range]]()
        stack = [] if ending.marginal.high < 0 else [self._start(ending)]
        if ending.is_used:
            found += self._as_whole_plan(stack.pop())
        while stack:
            if self._hopeless(tail := stack.pop()):
                continue
            found += self._after_used(tail) if self.units.has_used else self._as_whole_plan(tail)
            for stretch in self._before(tail, self.cells) if tail.size < self.most else []:
                model.life.meter.work += _STEP_COST
                if _is_plateau(stretch):
                    found += self._on_plateau(stretch, tail)
                    continue
                weight = tails.weight_at_level(model, stretch, tail.level)
                if _out_of_order(longer := tails.prepend(model, stretch, weight, tail), tail):
                    continue
                if self._too_wide(stretch, tail) and not self._hopeless(longer):
                    return _TOO_WIDE
                stack.append(longer)
            if model.life.meter.work > self.limit:
                return _TOO_WIDE
        if not (found := [pair for pair in found if pair[0].high > self.goal]):
            return Range(ZERO, self.goal)
        self.attained = max(self.attained, *(bound.low for bound, _ in found))
        ending.live = Range.of(*(place for _, place in found))
        return max((bound for bound, _ in found), key=attrgetter("high"))

    def _after_used(self, tail: Tail) -> list[tuple[Range, Range]]:
        """As `_as_whole_plan`, for each interval of the used unit that can come before the tail."""
        first, found = self.units.first, list[tuple[Range, Range]]()
        for stretch in self._before(tail, self.used_cells):
            first.life.meter.work += _STEP_COST
            if _is_plateau(stretch):
                found += self._on_plateau(stretch, tail, is_used=True)
            else:
                weight = tails.weight_at_level(first, stretch, tail.level)
                found += self._as_whole_plan(tails.prepend(first, stretch, weight, tail))
        return found

    def _as_whole_plan(self, plan: Tail) -> list[tuple[Range, Range]]:
        """Its bound and its ε, if it can be one: it then fills the horizon, or has λ = μ₁ = 0."""
        model, length, value = self.model, plan.length.ball(), plan.value.ball()
        if not (places := [*filter(None, (plan.length.where(model.t), plan.marginal.where(ZERO)))]):
            return []
        by_line = above(plan.intercept + plan.rate * min(above(length), above(model.t)))
        attained = value - model.a * (length - model.t).max(ZERO)
        return [(Range(below(attained), min(above(value), by_line)), Range.of(*places))]

    def _on_plateau(
        self, cell: Stretch, tail: Tail, is_used: bool = False
    ) -> list[tuple[Range, Range]]:
        """Where h is constant the level does not fix the interval, but it does fix the tail.

        So close in on that tail, and then let the interval be the parameter of a new region.
        """
        model = self.model
        S, K, mu, level = (Linear(part.ball()) for part in tail[:4])
        if (
            K.doubt() + model.a * S.doubt() + model.t * mu.doubt()
            < self.goal * model.tolerance / 1e3
        ):
            later = tail._replace(length=S, value=K, marginal=mu, level=level)
            self.waiting.append(
                Ending(Cell(cell.left, cell.right), Range(ZERO, ZERO), later, is_used)
            )
            return []
        place = tail.level.where(cell.hazard.ball())
        return [(_TOO_WIDE, place)] if place else []

    def _hopeless(self, tail: Tail) -> bool:
        """Whether the tail is too long, not worth a replacement, or beaten at all its lengths."""
        lengths = Range.of(tail.length.ball()) & Range(ZERO, above(self.model.t))
        if lengths.low > self.model.t or tail.value.ball() < self.model.b:
            return True
        return self.rivals.beat(tail, lengths)

    def _too_wide(self, stretch: Stretch, tail: Tail) -> bool:
        """Whether one step's overestimate is so coarse that going on would be wasted."""
        model, corner = self.model, stretch.corners[0]
        error = model.a * corner.area.rad() + (model.c + tail.value.ball()) * corner.survival.rad()
        error += 4 * tail.marginal.ball().rad() * (stretch.right.age - stretch.left.age)
        return not error < self.coarse

    def _before(self, tail: Tail, among: list[Cell]) -> list[Stretch]:
        """Cover each age that leaves time for the tail, and at which h may be at its level."""
        level, longest = tails.levels(self.model, tail), above(self.model.t - tail.length.ball())
        life, low, high = self.model.life, level.low, level.high
        least, most = low - min(high - low, low) / 4, high + (high - low) / 4
        cells, found = among[::-1], list[Stretch]()
        while cells:
            h = (cell := cells.pop()).hazard
            if h.high < low or h.low > high or cell.left.age > longest:
                continue
            settled = (least <= h.low and h.high <= most) or (cell.rises and cell.falls)
            if not settled and life.meter.work <= self.limit and cell.parts:
                cells += reversed(cell.parts)
            elif (
                found
                and found[-1].right is cell.left
                and not any(map(_is_plateau, (found[-1], cell)))
            ):
                found[-1] = Stretch(found[-1].left, cell.right, Range.of(found[-1].hazard, h))
            else:
                found.append(cell)
        return found


def _used_cells(model: BallModel, longest: arb) -> list[Cell]:
    """An interval of 0 cannot be shortened, which acts like a hazard that jumps from 0."""
    now, soon = model.cell(ZERO, ZERO), below(model.life.unit * model.life.resolution)
    now.hazard = Range(ZERO, model.cell(ZERO, soon).hazard.high)
    return [now, *model.cells(ZERO, longest)]


def _is_plateau(stretch: Stretch) -> bool:
    flat = isinstance(stretch, Cell) and stretch.rises and stretch.falls and stretch.parts
    return bool(flat and stretch.hazard.low > 0)


def _out_of_order(longer: Tail, tail: Tail) -> bool:
    """Whether the first interval had better be dropped, or change places with the second."""
    return bool(longer.value.ball() < tail.value.ball() or longer.merit.high < tail.merit.low)
