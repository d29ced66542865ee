"""A lifetime in balls: B, M and h at exact ages, and what they can do between two ages."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial

import sympy as sp
from flint import arb, arb_poly, ctx

from symreplan.arithmetic.balls import (
    NONNEGATIVE,
    ONE,
    UNKNOWN,
    ZERO,
    Number,
    Range,
    above,
    below,
    constant,
    resolution,
    taylor,
)
from symreplan.arithmetic.germs import WIDEST
from symreplan.arithmetic.integrals import ball_function
from symreplan.certificates.proof.costs import Corner
from symreplan.certificates.proof.shown import area_after, shown
from symreplan.errors import NotEstablishedError
from symreplan.expressions.special import AGE, integral_of
from symreplan.lifetimes.base import Lifetime
from symreplan.lifetimes.changed import Change

_TAYLOR_ORDER = 5
# The age from which the tail is bounded grows by these powers of 2 until the bound is tight.
_TAIL_DOUBLINGS = (0, 1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024)
_TAIL_SLACK = 2**24  # a third of the guard digits


@dataclass
class Meter:
    """The effort spent so far. Limits on it, unlike limits on time, give repeatable results."""

    work: float = 0.0


class Life:
    """The formulas of a lifetime. `unit` is an age that is short for the problem at hand.

    The ages of a used unit count from now, and its pieces from the one that it is in.
    """

    def __init__(self, lifetime: Lifetime, unit: arb, meter: Meter) -> None:
        self.lifetime, self.unit, self.resolution = lifetime, unit, resolution()
        self.meter = meter
        self._origin, self._rate = ZERO, ZERO
        if isinstance(lifetime, Change):
            self._origin, self._rate = constant(lifetime.age), constant(lifetime.rate)
        self._skipped = 0 if self._origin.is_zero() else 1
        calls = max(len(p.hazard.atoms(sp.Function, sp.Pow)) for p in lifetime.template)
        self._cost = (1 + calls / 4) * (1 + (ctx.prec / 600) ** 1.5)
        self._values = {name: constant(value) for name, value in lifetime.values.items()}
        #: Each edge lies strictly inside its range, so both one-sided hazards are seen there.
        self.edges = [Range(ZERO, ZERO)] + [
            Range.of(edge * arb(1, self.resolution) - self._origin if edge.is_finite() else edge)
            for edge in map(constant, lifetime.edges[1 + self._skipped :])
        ]
        self._lows = sorted(edge.low for edge in self.edges[1:])
        self._highs = sorted(edge.high for edge in self.edges[1:])
        self._formula = cache(self._bind)

    def _bind(self, index: int, name: str) -> Callable[[Number], Number]:
        if name == "area":
            return self._area(index)
        return self._function(getattr(shown(self.lifetime, index + self._skipped), name), index)

    def _function(self, formula: sp.Expr, index: int) -> Callable[[Number], Number]:
        """A formula in the true age, as a function of the age from now."""
        run = ball_function(formula, self.lifetime.span(index + self._skipped), self._values)
        return (lambda x: run(x + self._origin)) if self._skipped else run

    def _area(self, index: int) -> Callable[[Number], Number]:
        """M on a piece: what it is just inside the start, and the rise of an antiderivative."""
        B, _, closed = shown(self.lifetime, index + self._skipped)
        inside = self.edges[index].high if index else below(self.unit * self.resolution)
        outside = self.edges[index].low
        before = self.area(outside) + ZERO.union(inside - outside)
        if closed is not None:
            rise = self._function(closed, index)
            origin = rise(inside)
        if closed is None or not origin.is_finite():
            start = self.lifetime.edges[index + self._skipped]
            rise = self._function(integral_of(self.lifetime.filled(B), start, AGE), index)
            origin = rise(inside)
        return lambda x: before + rise(x) - origin

    def value(self, index: int, name: str, x: Number) -> Number:
        self.meter.work += self._cost
        return self._formula(index, name)(x)

    def pieces(self, low: arb, high: arb) -> range:
        """The pieces that [low, high] may meet. One past the last is where no unit is left."""
        return range(bisect_right(self._highs, low), bisect_left(self._lows, high) + 1)

    def _piece(self, low: arb, high: arb) -> int | None:
        """The piece that surely holds all of [low, high]."""
        found = self.pieces(low, high)
        return found[0] if len(found) == 1 and found[0] < len(self.edges) - 1 else None

    def _beside(self, x: arb) -> tuple[arb, arb]:
        """The nearest ages on either side of x that are clear of the edges."""
        low = high = x
        for edge in reversed(self.edges[1:]):
            low = edge.low if edge.low < low <= edge.high else low
        for edge in self.edges[1:]:
            high = edge.high if edge.low <= high < edge.high else high
        return low, high

    def survival(self, x: arb) -> arb:
        if x <= 0 or x >= self.edges[-1].high:
            return ONE if x <= 0 else ZERO
        if (index := self._piece(x, x)) is None:
            low, high = map(self.survival, self._beside(x))
            return low.union(high)
        found = self.value(index, "survival", x)
        return found if found.rad() < 1 and found.is_finite() else ZERO.union(ONE)

    def area(self, x: arb) -> arb:
        if x <= 0:
            return ZERO
        if (index := self._piece(x, x)) is None:
            x = min(x, self.edges[-1].high)
            low = self._beside(x)[0]
            return self.area(low) + ZERO.union(x - low)
        found = self.value(index, "area", x)
        return found if found.is_finite() else ZERO.union(x)

    def mean(self, far: arb) -> Range:
        """M(∞): M at an age far out, and bounds on the rest."""
        if self.edges[-1].high.is_finite():
            return Range.of(self.area(self.edges[-1].high))
        found = NONNEGATIVE
        first = far
        if self._rate.is_zero():
            first = max(far, above(2 * self.edges[-2].high), above(1 / WIDEST))
        for doublings in _TAIL_DOUBLINGS:
            age = above(first * 2**doublings)
            rest = self._area_after(age)
            if rest.is_bounded():
                found &= rest + self.area(age)
                if rest.high - rest.low < found.low * self.resolution * _TAIL_SLACK:
                    break
        return found

    def _area_after(self, age: arb) -> Range:
        if self._rate > 0:  # B falls at least as fast as exp(−δx)
            return Range(ZERO, above(self.survival(age) / self._rate))
        true_age = age + self._origin
        sliver = ZERO.union((above(true_age) - below(true_age)) * self.survival(age))
        return area_after(self.lifetime, above(true_age)) + sliver

    def hazard(self, low: arb, high: arb) -> Range:
        """Every value of h from low to high, by plain interval arithmetic."""
        ranges = [
            self.value(i, "hazard", Range(low, high) & Range.of(*self.edges[i : i + 2]))
            if i < len(self.edges) - 1
            else NONNEGATIVE
            for i in self.pieces(low, high)
        ]
        return Range.of(*ranges) & NONNEGATIVE

    def slope(self, low: arb, high: arb) -> arb:
        """Every value of h′ from low to high; NaN unless h is smooth there."""
        if (index := self._piece(low, high)) is None:
            return UNKNOWN
        self.meter.work += 8 * self._cost
        h, n = partial(self.value, index, "hazard"), _TAYLOR_ORDER
        ages = low.union(high)
        terms = taylor(h, ages, n + 1)
        if not terms[1].is_finite() or terms[1] >= 0 or terms[1] <= 0:
            return terms[1]
        expansion = arb_poly([*taylor(h, ages.mid(), n), terms[n]])
        return expansion.derivative()(ages - ages.mid())


class Point:
    """An exact age, with B, M and h worked out once."""

    def __init__(self, life: Life, age: arb) -> None:
        self.life, self.age = life, age

    @cached_property
    def survival(self) -> arb:
        return self.life.survival(self.age)

    @cached_property
    def area(self) -> arb:
        return self.life.area(self.age)

    @cached_property
    def hazard(self) -> arb:
        """Only for an age inside a piece."""
        return self.life.value(self.life.pieces(self.age, self.age)[0], "hazard", self.age)


class Stretch:
    """The ages between two points, with the range of h on them."""

    def __init__(self, left: Point, right: Point, hazard: Range) -> None:
        self.left, self.right, self.hazard = left, right, hazard

    @cached_property
    def corners(self) -> tuple[Corner, ...]:
        """Lemma A: every (T, B(T), M(T)) of the stretch is a weighted mean of these two."""
        left, right = self.left, self.right
        width, drop = right.age - left.age, left.survival - right.survival
        densities = left.survival * self.hazard.high - right.survival * self.hazard.low
        bend = arb(0, max(min(above(drop), above(width * densities / 4)), ZERO))
        bulge = ZERO.union(width * drop / 4)
        return tuple(Corner(p.age, p.survival + bend, p.area + bulge) for p in (left, right))


class Cell(Stretch):
    """A stretch that finds its own range of h, and can be split.

    `rises` and `falls` say that h is proved not to fall, and not to rise, on the cell.
    """

    def __init__(self, left: Point, right: Point, parent: "Cell | None" = None) -> None:
        self.left, self.right = left, right
        life, width = left.life, right.age - left.age
        self.rises: bool = parent is not None and parent.rises
        self.falls: bool = parent is not None and parent.falls
        if not (self.rises or self.falls):
            slope = life.slope(left.age, right.age)
            self.rises, self.falls = slope >= 0, slope <= 0
        if self.rises or self.falls:
            self.hazard = Range.of(left.hazard, right.hazard) & NONNEGATIVE
        else:
            self.hazard = life.hazard(left.age, right.age)
            if slope.is_finite():
                self.hazard &= Range.of(left.hazard, left.hazard + slope * width)
        if self.hazard.high < 0:
            raise NotEstablishedError(
                f"{life.lifetime} is no lifetime: its survival function rises "
                f"near x = {float(left.age):.6g}. Correct the formula"
            )

    def cut(self, age: arb) -> tuple["Cell", "Cell"]:
        middle = Point(self.left.life, age)
        return Cell(self.left, middle, self), Cell(middle, self.right, self)

    @cached_property
    def parts(self) -> tuple["Cell", ...]:
        """Two cells that cover this one, parted at an edge if there is one; none if too narrow."""
        life, low, high = self.left.life, self.left.age, self.right.age
        for edge in life.edges[1:]:
            for age in (edge.low, edge.high):
                if low < age < high:
                    return self.cut(age)
        at_edge = len(life.pieces(low, high)) > 1
        if at_edge or not high - low > 4 * life.resolution * (high + life.unit):
            return ()
        return self.cut(((low + high) / 2).mid())
