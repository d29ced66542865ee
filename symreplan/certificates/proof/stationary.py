"""Theorem 4: a sharp bound, from enclosing every plan that meets the conditions for a maximum.

Those conditions are (17) with a multiplier for the horizon. Given the last interval they fix each
earlier one, so a range of last intervals can be followed backwards for all lengths at once.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flint import arb

from symreplan.certificates.proof.arithmetic import (
    INFINITY,
    NONNEGATIVE,
    ONE,
    ZERO,
    Range,
    above,
    below,
)
from symreplan.certificates.proof.life import Cell, Point, Stretch
from symreplan.certificates.proof.linear import WHOLE, Linear
from symreplan.certificates.proof.model import Model

_EFFORT = 1_200_000
_STEP_COST = 8
_ANYWHERE, _ALONG = Linear(arb(0.5, 0.5)), Linear(ONE / 2, ONE / 2)


@dataclass
class Ending:
    """A region of the search: the last interval T_k, and the marginal value μ_k before it.

    ε runs along the cell, or along μ_k where the cell is too narrow to split, as at a kink.
    """

    cell: Cell
    marginal: Range
    #: Covers the ε at which an optimal plan may earn more than the goal.
    live: Range = WHOLE


class Tail(NamedTuple):
    """Encloses S, K and μ of some tails T_i … T_k, and has K ≤ intercept + rate × S for each."""

    length: Linear
    value: Linear
    marginal: Linear
    intercept: arb
    rate: arb
    #: k̄/F of the first interval.
    merit: Range


class Search:
    """Bounds the plans of two or more intervals, none above `longest`, but not below `goal`.

    The tails of `plan`, any plan at all, serve to discard tails that take longer and earn less.
    """

    def __init__(self, model: Model, longest: arb, plan: Sequence[arb], goal: arb) -> None:
        self.model, self.goal = model, goal
        self.cells = [model.cell(min(below(model.b / model.a), longest), longest)]
        if longest < above(model.t):
            # The limit on an interval acts like a hazard that jumps to infinity.
            self.cells.append(wall := model.cell(longest, longest))
            wall.hazard = Range(wall.hazard.low, INFINITY)
        self.rivals = model.tails([min(below(interval), longest) for interval in plan])
        self.limit = model.life.work + _EFFORT

    def upper_bound(self) -> arb:
        endings = [self._ending(cell) for cell in self.cells]
        return self.model.supremum(endings, self._bound, self._split, self.goal, _EFFORT)

    def _ending(self, cell: Cell) -> Ending:
        """μ_k = B (a − c h) ≥ 0. The range is empty if no age of the cell can be the last."""
        a, c, h = self.model.a, self.model.c, cell.hazard
        least = max(ZERO, below(cell.right.survival * (a - c * h.high)))
        most = above(a - c * h.low)
        return Ending(cell, Range(least, most if most < 0 else above(cell.left.survival * most)))

    def _split(self, ending: Ending) -> list[Ending]:
        cell, live, life = ending.cell, ending.live, self.model.life
        along = Range(cell.left.age, cell.right.age) if cell.parts else ending.marginal
        if live.high - live.low < 1:
            kept = Range.of((along.high - along.low) * (Range.of(live).ball() + 1) / 2 + along.low)
            parts = [kept & along]
        elif cell.parts:
            return [self._ending(part) for part in cell.parts]
        else:
            middle = along.ball().mid()
            parts = [Range(along.low, middle), Range(middle, along.high)]
        if cell.parts:
            return [
                self._ending(Cell(Point(life, p.low), Point(life, p.high), cell)) for p in parts
            ]
        wide = along.high - along.low > self.model.a * life.resolution
        return [Ending(cell, part) for part in parts if wide]

    def _last(self, ending: Ending) -> Tail:
        model, cell, marginal = self.model, ending.cell, ending.marginal
        # With K = b, one step back from nothing gives k₀.
        nothing = Tail(Linear(ZERO), Linear(model.b), Linear(ZERO), model.b, ZERO, NONNEGATIVE)
        if not cell.parts:
            along = _ALONG * (marginal.high - marginal.low) + marginal.low
            return self._prepend(cell, _ANYWHERE, nothing, along)
        slope = model.life.slope(cell.left.age, cell.right.age)
        if not slope.is_finite():
            return self._prepend(cell, _ALONG, nothing, Linear(marginal.ball()))
        hazard = _ALONG * (slope * (cell.right.age - cell.left.age)) + cell.left.hazard
        along = _survival(cell, _ALONG) * (hazard * -model.c + model.a)
        return self._prepend(cell, _ALONG, nothing, along)

    def _bound(self, ending: Ending) -> Range:
        """The most that an optimal plan with this ending can earn; ∞ if it is too wide to tell."""
        model, best, live = self.model, Range(ZERO, self.goal), []
        tails = [] if ending.marginal.high < 0 else [self._last(ending)]
        tails = [tail for tail in tails if not self._hopeless(tail)]
        while tails:
            tail = tails.pop()
            for stretch, weight in self._earlier_intervals(tail):
                model.life.work += _STEP_COST
                longer = self._prepend(
                    stretch, weight, tail, _survival(stretch, weight) * tail.marginal
                )
                if _out_of_order(longer, tail) or self._hopeless(longer):
                    continue
                if model.life.work > self.limit or self._too_wide(stretch, tail):
                    return Range(ZERO, INFINITY)
                tails.append(longer)
                # An optimal plan uses the whole horizon, or else has λ = μ₁ = 0.
                for place in filter(
                    None, (longer.length.where(model.t), longer.marginal.where(ZERO))
                ):
                    if (found := self._earnings(longer)).high > self.goal:
                        best = max(best, found, key=lambda bound: bound.high)
                        live.append(place)
        ending.live = Range.of(*live) if live else WHOLE
        return best

    def _prepend(self, stretch: Stretch, weight: Linear, tail: Tail, marginal: Linear) -> Tail:
        """(14), for the interval that lies at this weight between the stretch's two ends."""
        model, left, right = self.model, stretch.left, stretch.right
        gain, first = tail.value + -model.b, stretch.corners[0]
        rise = gain * (right.survival - left.survival) + (
            model.one_run(right) - model.one_run(left)
        )
        value = gain * first.survival + model.one_run(first) + weight * rise
        length = tail.length + left.age + weight * (right.age - left.age)
        rate, lengths = max(marginal.centre.mid(), ZERO), tail.length.ball()
        intercepts = (
            model.one_run(corner)
            + corner.survival * (tail.intercept - model.b)
            + (corner.survival * tail.rate - rate) * lengths
            - rate * corner.age
            for corner in stretch.corners
        )
        merit = Range.of(*map(model.renewed, stretch.corners))
        return Tail(length, value, marginal, max(map(above, intercepts)), rate, merit)

    def _hopeless(self, tail: Tail) -> bool:
        length, value = tail.length.ball(), tail.value.ball()
        if length > self.model.t or value < self.model.b:
            return True
        index = bisect_right(self.rivals, below(length), key=lambda rival: above(rival[0]))
        # By the paper's Lemma 2, a rival that is too long loses at most a for each unit cut off.
        return any(
            rival_value - self.model.a * (rival_length - length).max(ZERO) > value
            for rival_length, rival_value in self.rivals[max(index - 1, 0) : index + 1]
        )

    def _too_wide(self, stretch: Stretch, tail: Tail) -> bool:
        """Whether one step's overestimate rivals b, so that going on would be wasted."""
        model, corner = self.model, stretch.corners[0]
        error = model.a * corner.area.rad() + (model.c + tail.value.ball()) * corner.survival.rad()
        return not error < model.b

    def _earnings(self, plan: Tail) -> Range:
        model, length, value = self.model, plan.length.ball(), plan.value.ball()
        by_line = above(plan.intercept + plan.rate * length.min(model.t))
        attained = value - model.a * (length - model.t).max(ZERO)
        return Range(below(attained), min(above(value), by_line))

    def _earlier_intervals(self, tail: Tail) -> Iterator[tuple[Stretch, Linear]]:
        """Covers the T with h(T) = (a − μ)/(c − b + K), which is (17) when μ = 0."""
        model = self.model
        rate, stake = -tail.marginal + model.a, tail.value + (model.c - model.b)
        level = rate * stake.inv()
        plain = (Range.of(rate.ball()) & NONNEGATIVE) * (Range.of(stake.ball()) & NONNEGATIVE).inv()
        longest = above(model.t - tail.length.ball())
        for stretch in self._stretches(Range.of(level.ball()) & plain, longest):
            low, high = stretch.left.age, stretch.right.age
            weight = _ANYWHERE
            if abs(slope := model.life.slope(low, high)) > 0:
                # The mean value theorem: h(T) − h(low) = h′(ξ) (T − low).
                weight = (level + -stretch.left.hazard) * (1 / (slope * (high - low)))
            yield stretch, weight if weight.centre.rad() + weight.slope.rad() < 0.5 else _ANYWHERE

    def _stretches(self, level: Range, longest: arb) -> list[Stretch]:
        """Cover each age up to `longest` at which h may be at the level."""
        life, margin = self.model.life, (level.high - level.low) / 4
        low, high, least, most = level.low, level.high, level.low - margin, level.high + margin
        cells, found = self.cells[::-1], list[Stretch]()
        while cells:
            h = (cell := cells.pop()).hazard
            if h.high < low or h.low > high or cell.left.age > longest:
                continue
            settled = (least <= h.low and h.high <= most) or (cell.rises and cell.falls)
            if not settled and life.work <= self.limit and cell.parts:
                cells += reversed(cell.parts)
            elif found and found[-1].right is cell.left:
                found[-1] = Stretch(found[-1].left, cell.right, Range.of(found[-1].hazard, h))
            else:
                found.append(cell)
        return found


def _out_of_order(longer: Tail, tail: Tail) -> bool:
    """Whether the first interval had better be dropped, or change places with the second."""
    return bool(longer.value.ball() < tail.value.ball() or longer.merit.high < tail.merit.low)


def _survival(stretch: Stretch, weight: Linear) -> Linear:
    return weight * (stretch.right.survival - stretch.left.survival) + stretch.corners[0].survival
