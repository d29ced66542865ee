"""A lifetime in python-flint's floats, for the passes that only lead up to the digits.

The intervals of a long plan lie close together. There, Taylor polynomials with their remainders
stand in for the formulas, whose special functions may cost ten times as much.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Self

from flint import arb, arb_poly, arf

from symreplan.arithmetic.balls import above, precision
from symreplan.arithmetic.points import as_arf, as_point, in_context
from symreplan.lifetimes.base import Lifetime
from symreplan.lifetimes.evaluators import Precise, Row

# A polynomial is worth building for so many ages, and up to this degree is as quick as a formula.
_FEWEST_AGES, _HIGHEST_DEGREE = 64, 36
_SPARE_TERMS = 2  # one for the derivative, and one for coefficients that grow


class Quick:
    """The digits of `precise`, from one pass in balls. It asks `precise` where those are wide."""

    def __init__(self, precise: Precise) -> None:
        self.precise, self.lifetime = precise, precise.lifetime
        self.edges = [as_arf(edge) for edge in precise.edges]
        self.epsilon = as_arf(precise.epsilon)

    def of(self, lifetime: Lifetime) -> Self:
        """Another lifetime in the same arithmetic."""
        return type(self)(self.precise.of(lifetime))

    def __call__(self, age: arf) -> Row:
        return Row(*next(self.rows([age])))

    def rows(self, ages: Sequence[arf]) -> Iterator[list[arf]]:
        """B, F, M, h and h′ at each age."""
        for balls in self.balls(ages, Row._fields):
            yield [as_arf(ball) for ball in balls]

    def balls(self, ages: Sequence[arf], names: tuple[str, ...]) -> Iterator[list[arb]]:
        """The first few functions of a `Row` at each age."""
        for index, inside in groupby(ages, self._piece):
            group = list(inside)
            if index is None:
                yield from (self._asked(age, names) for age in group)
            else:
                yield from self._inside(index, names, group)

    def _inside(self, index: int, names: tuple[str, ...], ages: list[arf]) -> Iterator[list[arb]]:
        enclosed = self.precise.enclosed(index, names)
        for age, balls in zip(ages, self._enclosures(index, names, ages), strict=True):
            if enclosed.have_digits(balls):
                yield balls
            elif len(ages) < _FEWEST_AGES:
                yield self._asked(age, names)
            else:  # a polynomial may be at fault
                yield from self._inside(index, names, [age])

    def _enclosures(self, index: int, names: tuple[str, ...], ages: list[arf]) -> list[list[arb]]:
        """By polynomials on each stretch of ages that is short enough, or else by the formulas."""
        enclosed = self.precise.enclosed(index, names)
        if len(ages) < _FEWEST_AGES:
            return enclosed(map(arb, ages))
        with precision(enclosed.bits):
            low, high = arb(min(ages)), arb(max(ages))
            centre = ((low + high) / 2).mid()
            radius = above((high - centre).max(centre - low))
            bits_a_term = arb(centre, radius).rel_accuracy_bits()
            if bits_a_term * _HIGHEST_DEGREE > enclosed.wanted:
                degree = enclosed.wanted // bits_a_term + 1 + _SPARE_TERMS
                distances = [arb(age) - centre for age in ages]
                polynomials = self._polynomials(index, names, centre, radius, degree)
                columns = (each.evaluate(distances, algorithm="iter") for each in polynomials)
                return list(map(list, zip(*columns, strict=True)))
        halves = ages[: len(ages) // 2], ages[len(ages) // 2 :]
        return [balls for half in halves for balls in self._enclosures(index, names, half)]

    def _polynomials(
        self, index: int, names: tuple[str, ...], centre: arb, radius: arb, degree: int
    ) -> list[arb_poly]:
        """B, F and h each come from their own formula, so that they can be held to one another."""
        own = self.precise.enclosed(index, ("survival", "failure", "hazard"))
        B, F, h = own.polynomials(centre, radius, degree)
        ((area,),) = self.precise.enclosed(index, ("area",))([centre])
        return [B, F, B.integral() + area, h, h.derivative()][: len(names)]

    def _piece(self, age: arf) -> int | None:
        """The piece that has formulas for this age, and has it inside."""
        after = bisect_left(self.edges, age)
        is_inside = 0 < after < len(self.edges) and age < self.edges[after]
        return after - 1 if is_inside and self.lifetime.template else None

    def _asked(self, age: arf, names: tuple[str, ...]) -> list[arb]:
        row = self.precise(in_context(age, self.precise.ctx))
        return [as_point(number) for number in row[: len(names)]]
