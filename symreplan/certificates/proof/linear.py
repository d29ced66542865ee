"""Quantities that vary together along one parameter ε, which runs from −1 to 1.

Plain balls forget that K rises where μ falls, and so grow far too wide over a long plan.
"""

from flint import arb

from symreplan.arithmetic.balls import ONE, ZERO, Range, above

_EPSILON = arb(0, 1)
WHOLE = Range(-ONE, ONE)


class Linear:
    """At each ε, the quantity lies in the ball centre + slope × ε."""

    __slots__ = ("centre", "slope")

    def __init__(self, centre: arb, slope: arb = ZERO) -> None:
        self.centre, self.slope = centre, slope

    def ball(self) -> arb:
        return self.centre + self.slope * _EPSILON

    def doubt(self) -> arb:
        """How far the quantity may be from a straight line."""
        return above(abs(self.centre - self.centre.mid()) + abs(self.slope - self.slope.mid()))

    def __add__(self, other: "Linear | arb") -> "Linear":
        if isinstance(other, Linear):
            return Linear(self.centre + other.centre, self.slope + other.slope)
        return Linear(self.centre + other, self.slope)

    def __sub__(self, other: arb) -> "Linear":
        return Linear(self.centre - other, self.slope)

    def __mul__(self, other: "Linear | arb") -> "Linear":
        if isinstance(other, Linear):
            slope = self.slope * other.centre + other.slope * self.ball()
            return Linear(self.centre * other.centre, slope)
        return Linear(self.centre * other, self.slope * other)

    def __neg__(self) -> "Linear":
        return Linear(-self.centre, -self.slope)

    def inv(self) -> "Linear":
        return Linear(1 / self.centre, -self.slope / (self.centre * self.ball()))

    def where(self, value: arb) -> Range | None:
        """Covers the ε at which the quantity may have the value: a step of interval Newton."""
        found = Range.of((value - self.centre) / self.slope) & WHOLE
        return found if found.low <= found.high and self.ball().overlaps(value) else None


#: Weights from 0 to 1: one that follows ε, and one that is unrelated to it.
ALONG, ANYWHERE = Linear(ONE / 2, ONE / 2), Linear(arb(0.5, 0.5))
