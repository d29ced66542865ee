"""The problem in balls, the value of a plan, and the search that every upper bound uses."""

import heapq
from collections.abc import Callable, Iterable, Sequence
from itertools import count
from typing import TypeVar

from flint import arb

from symreplan import progress
from symreplan.arithmetic.balls import INFINITY, ONE, ZERO, Range, above, below, constant
from symreplan.certificates.proof.life import Cell, Corner, Life, Point
from symreplan.problem import Problem

Region = TypeVar("Region")


class BallModel:
    """a, b, c, t and the lifetime. `tolerance` is the relative gap at which to stop."""

    def __init__(self, problem: Problem, tolerance: arb) -> None:
        self.a, self.b, self.c, self.t = map(constant, problem.constants)
        self.life = Life(problem.lifetime, (self.b / self.a).min(self.t))
        self.tolerance = tolerance

    def one_run(self, at: Point | Corner) -> arb:
        """k₀ of (3)."""
        return self.a * at.area - self.c * (1 - at.survival)

    def renewed(self, at: Point | Corner) -> arb:
        """k̄/F: the value of replacing at this age for ever."""
        return (self.one_run(at) - self.b * at.survival) / (1 - at.survival)

    def tails(self, plan: Sequence[arb]) -> list[tuple[arb, arb]]:
        """Each tail of the plan, cut to fit: a bound on its length, and its value (14)."""
        points, left = [], self.t
        for interval in plan:
            if (age := min(below(interval), below(left))) > 0 and age.is_finite():
                points.append(Point(self.life, age))
                left -= age
        found, length, gain = [], ZERO, ZERO
        for point in reversed(points):
            length, value = above(length + point.age), self.one_run(point) + point.survival * gain
            found.append((length, value))
            gain = value - self.b
        return found

    def cell(self, low: arb, high: arb) -> Cell:
        return Cell(Point(self.life, low), Point(self.life, high))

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
    ) -> arb:
        """An upper bound over all the regions, found by splitting the one with the highest.

        The regions kept always cover those given, so it is sound to stop at any time. The low end
        of a `bound` is only a guess at what the region attains, which tells when to stop.
        """
        limit, order = self.life.work + effort, count(0, -1)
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
            if highest <= goal or highest <= attained * (1 + self.tolerance):
                return highest
            if self.life.work > limit or not (regions := split(region)):
                return highest
