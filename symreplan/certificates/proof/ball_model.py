"""The problem in balls, and the search that every upper bound uses."""

import heapq
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from itertools import count
from typing import TypeVar

import sympy as sp
from flint import arb

from symreplan import progress
from symreplan.arithmetic.balls import INFINITY, ONE, ZERO, Range, above, below, constant
from symreplan.certificates.proof.costs import Corner, Costs
from symreplan.certificates.proof.life import Cell, Life, Meter, Point
from symreplan.lifetimes.base import Lifetime
from symreplan.problem import Problem

Region = TypeVar("Region")

_SHORT_SHARE = 2**-24  # of a typical life: it takes the place of b/a where b is 0


class BallModel(Costs):
    """A unit with a continuous life. `coin` is a small amount of money: b, unless that is 0."""

    def __init__(self, problem: Problem, tolerance: arb) -> None:
        super().__init__(problem, tolerance)
        self.coin = self.b
        if self.b.is_zero():
            self.life = Life(problem.lifetime, ONE.min(self.t), Meter())
            self.coin = above(self.a * self.age_of_survival(ONE / 2) * _SHORT_SHARE)
        self.life = Life(problem.lifetime, (self.coin / self.a).min(self.t), Meter())

    def with_lifetime(self, lifetime: Lifetime) -> "BallModel":
        """The same costs for another unit, whose effort counts with this one's."""
        other = copy(self)
        other.life = Life(lifetime, self.life.unit, self.life.meter)
        return other

    def at(self, age: sp.Expr) -> Corner:
        life, ball = self.life, constant(age)
        if not ball.is_finite():
            return Corner(ball, ZERO, life.mean(self.far_age(self.coin)).ball())
        low, high = below(ball), above(ball)
        if low == high:
            return Corner(ball, life.survival(low), life.area(low))
        survival = life.survival(low).union(life.survival(high))
        return Corner(ball, survival, life.area(low) + ZERO.union(high - low))

    def cell(self, low: arb, high: arb) -> Cell:
        return Cell(Point(self.life, low), Point(self.life, high))

    def cells(self, shortest: arb, longest: arb) -> list[Cell]:
        """The intervals to search. Their limit acts like a hazard that jumps to infinity."""
        cells = [self.cell(shortest, longest)]
        if longest < above(self.t):
            cells.append(wall := self.cell(longest, longest))
            wall.hazard = Range(wall.hazard.low, INFINITY)
        return cells

    def age_of_survival(self, chance: arb) -> arb:
        """An age up to t, about where B has fallen to the chance. Any age would be sound."""
        low, high = ZERO, above(self.life.unit)
        for _ in range(2000):
            if high >= above(self.t) or not self.life.survival(high) > chance:
                break
            low, high = high, above(2 * high)
        high = min(high, above(self.t))
        while (
            high - low > high * self.life.resolution * 8
            and not self.life.survival(high) > chance / 9
        ):
            middle = ((low + high) / 2).mid()
            low, high = (middle, high) if self.life.survival(middle) > chance else (low, middle)
        return high if self.life.survival(high) > 0 or low.is_zero() else low

    def far_age(self, scale: arb) -> arb:
        """An age past which nothing matters to a value of this size, within the tolerance."""
        stake = self.a * self.t if self.t.is_finite() else (self.b + self.c + scale) * 10**6
        return self.age_of_survival(scale * self.tolerance / stake / 8)

    def forgone(self, longest: arb) -> arb:
        """Lemma B: the most that is lost by allowing no interval to exceed `longest`."""
        chance = ZERO if longest >= self.t else min(above(self.life.survival(longest)), ONE)
        return self.a * self.t * chance

    def supremum(
        self,
        regions: Iterable[Region],
        bound: Callable[[Region], Range],
        split: Callable[[Region], Sequence[Region]],
        goal: arb,
        effort: float,
        tolerance: arb,
    ) -> arb:
        """An upper bound over all the regions, found by splitting the one with the highest.

        The regions kept always cover those given, so it is sound to stop at any time. The low end
        of a `bound` is only a guess at what the region attains, which tells when to stop.
        """
        limit, order = self.life.meter.work + effort, count(0, -1)
        heap: list[tuple[arb, int, arb, Region]] = []
        highest = INFINITY
        while True:
            for region in regions:
                found = bound(region)
                entry = (below(-min(found.high, highest)), next(order), found.low, region)
                heapq.heappush(heap, entry)
            negated, _, attained, region = heapq.heappop(heap)
            highest = above(-negated)
            progress.advance("proving")
            if highest <= goal or highest <= attained * (1 + tolerance):
                return highest
            if self.life.meter.work > limit or not (regions := split(region)):
                return highest
