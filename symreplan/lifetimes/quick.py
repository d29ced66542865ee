"""A lifetime in python-flint's floats, for the passes that only lead up to the digits."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Self

from flint import arb, arf

from symreplan.arithmetic.points import as_arf, as_point, in_context
from symreplan.lifetimes.base import Lifetime
from symreplan.lifetimes.evaluators import Precise, Row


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
                continue
            enclosed = self.precise.enclosed(index, names)
            for age, balls in zip(group, enclosed(map(arb, group)), strict=True):
                yield balls if all(map(enclosed.has_digits, balls)) else self._asked(age, names)

    def _piece(self, age: arf) -> int | None:
        """The piece that has formulas for this age, and has it inside."""
        after = bisect_left(self.edges, age)
        is_inside = 0 < after < len(self.edges) and age < self.edges[after]
        return after - 1 if is_inside and self.lifetime.template else None

    def _asked(self, age: arf, names: tuple[str, ...]) -> list[arb]:
        row = self.precise(in_context(age, self.precise.ctx))
        return [as_point(number) for number in row[: len(names)]]
