"""How far a smooth expression keeps its sign, found by enclosing it.

Next to each end the sign comes from a germ. The ages between are covered by cells, from left to
right. A cell is done when an enclosure of the expression on it has one sign, or when the expression
is monotone there, so that its two ends decide. Any other cell is split. No piece can be too narrow
to be seen, since a cell that holds one is never done.

The effort has a budget by count. What is left open is sampled, and recorded as a `Doubt`.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import sympy as sp
from flint import arb, arb_poly

from symreplan.arithmetic.balls import (
    Range,
    above,
    below,
    constant,
    constant_sign,
    precision,
    taylor,
)
from symreplan.arithmetic.integrals import ball_function
from symreplan.arithmetic.program import Span
from symreplan.expressions.factors import factors
from symreplan.expressions.identities import is_zero, plainly_positive
from symreplan.expressions.sizes import degree_bound
from symreplan.expressions.special import AGE, Erfc, GammaDensity, GammaP, GammaQ, release, whole
from symreplan.lifetimes.base import Doubt
from symreplan.lifetimes.typed import sampling
from symreplan.lifetimes.typed.ends import BITS, slivers
from symreplan.lifetimes.typed.roots import multiple_root, simple_root
from symreplan.progress import advance

# A spike of width 1e-30 takes some 300 cells. The budgets come to about 1 s and 10 s.
_MOST_CELLS, _MOST_CELLS_IN_ALL = 1500, 15_000
_TAYLOR_ORDER = 8
# Relative widths: a cell so narrow hints at a multiple root, and the second is not split again.
_NARROW, _NARROWEST = arb(2) ** -32, arb(2) ** -160
# Just off the middle, so that a cut does not fall on a root at a round number.
_SHARE = arb(0.4907)
_MOST_EXPANDED_OPERATIONS = 120
_POSITIVE = (sp.cosh, sp.erfc, Erfc, GammaP, GammaQ, GammaDensity, sp.acos)
_OF_THEIR_ARGUMENTS_SIGN = (sp.sinh, sp.tanh, sp.erf, sp.atan, sp.asin)


class Stretch(NamedTuple):
    """An expression has the `sign` up to the age `end`; 0 if it is 0 throughout."""

    sign: int
    end: sp.Expr


class _Cell(NamedTuple):
    low: arb
    high: arb


def before(one: sp.Expr, other: sp.Expr) -> bool:
    """Whether one age is less than another."""
    if sp.oo in (one, other):
        return one != sp.oo
    return constant_sign(other - one) > 0


class Survey:
    """The signs of the parts of one formula, and the `doubts` that remain."""

    def __init__(self) -> None:
        self.doubts: list[Doubt] = []
        self._cells_left = _MOST_CELLS_IN_ALL

    def doubt(self, fact: str, start: sp.Expr | arb, end: sp.Expr | arb) -> None:
        new = Doubt(fact, float(start), float(end))
        if self.doubts and (self.doubts[-1].fact, self.doubts[-1].end) == (fact, new.start):
            new = new._replace(start=self.doubts.pop().start)
        self.doubts.append(new)

    def forget_after(self, age: sp.Expr) -> None:
        """Drop the doubts about later ages, where another formula holds, or no unit is left."""
        last = float(age)
        kept = (doubt for doubt in self.doubts if doubt.start <= last)
        self.doubts = [doubt._replace(end=min(doubt.end, last)) for doubt in kept]

    def stretch(self, expression: sp.Expr, span: Span, fact: str, zeros: bool = False) -> Stretch:
        """The sign just after the start, and an age up to which it holds.

        With `zeros`, the expression is not 0 before that age either. The `fact` is what rests on
        the answer, in words.
        """
        with precision(BITS):
            found, gaps = self._by_form(expression, span, zeros, rewrites=True)
            for gap in gaps:
                if not gap.low > constant(found.end):
                    self.doubt(fact, gap.low, gap.high)
        return found

    def first_negative(self, expression: sp.Expr, span: Span, fact: str, most: int) -> sp.Expr:
        """The age from which the expression is negative; or else the end of the span."""
        start = span.start
        for _ in range(most):
            sign, end = self.stretch(expression, Span(start, span.end), fact)
            if sign < 0 or end == span.end:
                return start if sign < 0 else end
            start = end
        self.doubt(fact, start, span.end)
        with precision(BITS):
            scan = _Scan(expression, Span(start, span.end), zeros=False)
            sign, end = scan.sampled()
        return start if sign < 0 else end

    def _by_form(
        self, part: sp.Expr, span: Span, zeros: bool, rewrites: bool
    ) -> tuple[Stretch, list[_Cell]]:
        """The stretch, and the cells on which it was only sampled."""
        if not part.has(AGE):
            sign = constant_sign(part)
            everywhere = _Cell(constant(span.start), constant(span.end))
            return Stretch(sign, span.end), [] if sign or is_zero(part) else [everywhere]
        if plainly_positive(part) or isinstance(part, _POSITIVE) or _is_raised_step(part):
            return Stretch(1, span.end), []
        if isinstance(part, _OF_THEIR_ARGUMENTS_SIGN):
            return self._by_form(part.args[0], span, zeros, rewrites)
        if isinstance(part, sp.log):
            return self._by_form(part.args[0] - 1, span, zeros, rewrites)
        if (base := _base_below_one(part)) is not None:
            return self._by_form(1 - base, span, zeros, rewrites)
        if part.is_Mul or part.is_Pow:
            return self._product(_whole_powers(part), span, zeros, rewrites)
        # Without its common factor, 0.3 − 0.3 cos x is not rounded below 0.
        return self._by_enclosing(part.primitive()[1], span, zeros, rewrites)

    def _product(
        self, powers: Iterable[tuple[sp.Expr, int]], span: Span, zeros: bool, rewrites: bool
    ) -> tuple[Stretch, list[_Cell]]:
        sign = 1
        gaps: list[_Cell] = []
        for base, n in powers:
            # A divisor has no zero within a smooth piece, and a square no change of sign.
            own = _Scan(base, span, zeros).sign_inside() if n < 0 or not (n % 2 or zeros) else 0
            if not own:
                (own, end), more = self._by_form(base, span, zeros, rewrites)
                span, gaps = Span(span.start, end), gaps + more
            sign *= own ** abs(n)
        return Stretch(sign, span.end), gaps

    def _by_enclosing(
        self, part: sp.Expr, span: Span, zeros: bool, rewrites: bool
    ) -> tuple[Stretch, list[_Cell]]:
        if sign := _Scan(part, span, zeros).sign_throughout():
            return Stretch(sign, span.end), []
        if is_zero(part):
            return Stretch(0, span.end), []
        if rewrites and degree_bound(part) < float("inf") and _splits(part):
            return self._product(factors(part), span, zeros, rewrites=False)
        scan = _Scan(_without_exponential(part, span), span, zeros)
        found = scan.run(min(self._cells_left, _MOST_CELLS))
        self._cells_left -= scan.cells
        if scan.gaps and rewrites and _splits(part):
            return self._product(factors(part), span, zeros, rewrites=False)
        return found, scan.gaps


def _is_raised_step(part: sp.Expr) -> bool:
    """Whether it is positive because |tanh| and |erf| are below 1, as no enclosure can show."""
    terms = [term.as_coeff_Mul() for term in sp.Add.make_args(part)]
    if not any(isinstance(rest, sp.tanh | sp.erf) for _, rest in terms):
        return False
    least = sp.Add(*(-abs(k) if isinstance(f, sp.tanh | sp.erf) else k * f for k, f in terms))
    return least == 0 or plainly_positive(least)


def _base_below_one(part: sp.Expr) -> sp.Expr | None:
    """The z of 1 − zᵖ, where p is positive and not even. 1 − z has the same sign."""
    if not (part.is_Add and (power := 1 - part).is_Pow and release(power.exp).is_Rational):
        return None
    is_even = (n := whole(power.exp)) is not None and n % 2 == 0
    return power.base if release(power.exp) > 0 and not is_even else None


def _whole_powers(product: sp.Expr) -> list[tuple[sp.Expr, int]]:
    """The factors of a product, less the powers that are not whole: those are positive."""
    powers = (part.args if part.is_Pow else (part, sp.S.One) for part in sp.Mul.make_args(product))
    return [(base, n) for base, exponent in powers if (n := whole(exponent))]


def _splits(expression: sp.Expr) -> bool:
    powers = [power for factor, power in factors(expression) if factor.has(AGE)]
    return powers != [1]


@lru_cache(maxsize=256)
def _without_exponential(expression: sp.Expr, span: Span) -> sp.Expr:
    """A sum of exponentials over the one that leads in the end: e⁻ˣ − e⁻²ˣ as 1 − e⁻ˣ."""
    if span.end != sp.oo or sp.count_ops(expression) > _MOST_EXPANDED_OPERATIONS:
        return expression
    rests, exponents = [], []
    for term in sp.Add.make_args(expression):
        parts = sp.Mul.make_args(term)
        rests.append(sp.Mul(*(part for part in parts if not isinstance(part, sp.exp))))
        exponents.append(sp.Add(*(part.args[0] for part in parts if isinstance(part, sp.exp))))
    if not any(z.has(AGE) for z in exponents) or any(z.has(sp.log) for z in exponents):
        return expression
    leader = max(exponents, key=lambda z: below(sampling.beside(z, sp.oo, -1)))
    return sp.Add(*(rest * sp.exp(z - leader) for rest, z in zip(rests, exponents, strict=True)))


class _Scan:
    """One pass from left to right. `gaps` are the cells that were only sampled."""

    def __init__(self, expression: sp.Expr, span: Span, zeros: bool) -> None:
        self._expression, self._span, self._zeros = expression, span, zeros
        self._f = ball_function(expression)
        self._start, self._end = constant(span.start), constant(span.end)
        self.gaps: list[_Cell] = []
        self.cells = 0
        #: The sign so far, and the last age that is known to have it.
        self._sign, self._witness = 0, self._start
        self._searched_to = self._start

    def _sign_at(self, age: arb) -> int:
        return Range.of(self._f(Range(age, age))).sign()

    def sign_inside(self) -> int:
        """The sign at some age of the span."""
        length = self._end - self._start if self._end.is_finite() else self._start + 1
        return self._sign_at((self._start + _SHARE * length).mid())

    def sign_throughout(self) -> int:
        sign = Range.of(self._f(Range(below(self._start), above(self._end)))).sign(self._zeros)
        return sign if sign and self.sign_inside() else 0

    def sampled(self) -> Stretch:
        root = self._sample(_Cell(self._start, self._end))
        return Stretch(self._sign, self._span.end if root is None else root)

    def run(self, budget: int) -> Stretch:
        root = self._first_root(budget)
        return Stretch(self._sign, self._span.end if root is None else root)

    def _first_root(self, budget: int) -> sp.Expr | None:
        low, self._sign = self._near(self._span.start, 1)
        high, last_sign = self._near(self._span.end, -1)
        self._witness = low
        if not self._sign:
            self.gaps.append(_Cell(self._start, low))
        waiting = [_Cell(low, high)]
        while waiting:
            cell = waiting.pop()
            self.cells += 1
            advance("reading the formula")
            if self.cells > budget:
                return self._sample(_Cell(cell.low, self._end))
            if signs := self._signs(cell):
                if (root := self._passed(cell, *signs)) is not None:
                    return root
            elif (root := self._touching(cell)) is not None:
                # The germ at the root takes over from the cells, which could only close in on it.
                rest = _Scan(self._expression, Span(self._span.start, root), self._zeros)
                self._sign, root = rest.run(budget - self.cells)
                self.gaps, self.cells = rest.gaps, self.cells + rest.cells
                return root
            elif self._width(cell) > _NARROWEST:
                middle = self._middle(cell)
                waiting += [_Cell(middle, cell.high), _Cell(cell.low, middle)]
            elif self.gaps and self.gaps[-1].high == cell.low:
                self.gaps[-1] = _Cell(self.gaps[-1].low, cell.high)
            else:
                self.gaps.append(cell)
        if last_sign != self._sign or not last_sign:
            self.gaps.append(_Cell(high, self._end))
        return None

    def _near(self, age: sp.Expr, side: int) -> tuple[arb, int]:
        """An exact age close to an end, and the sign between the two; 0 if it is not found."""
        for end in slivers(age, side, self._span):
            inner = below(end.inner_age()) if side > 0 else above(end.inner_age())
            sign = end.germ(self._expression).factor.sign(self._zeros)
            if sign and self._sign_at(inner) == sign:
                return inner, sign
        return inner, 0

    def _signs(self, cell: _Cell) -> tuple[int, int] | None:
        """The signs at both ends, if that says everything about the cell."""
        sign = Range.of(self._f(Range(*cell))).sign(self._zeros)
        if sign and (self._zeros or self._sign_at(cell.high) == sign):
            return sign, sign
        if not cell.high < 2 * cell.low:
            return None
        ages, n = cell.low.union(cell.high), _TAYLOR_ORDER
        remainder = taylor(self._f, ages, n + 1)[n]
        if not remainder.is_finite():
            return None
        expansion = arb_poly([*taylor(self._f, ages.mid(), n), remainder])
        offsets = ages - ages.mid()
        if sign := Range.of(expansion(offsets)).sign():
            return sign, sign
        if abs(expansion.derivative()(offsets)) > 0:
            first, last = map(self._sign_at, cell)
            return (first, last) if first and last else None
        return None

    def _passed(self, cell: _Cell, first: int, last: int) -> sp.Expr | None:
        """The root that these signs reveal, if any."""
        if self._sign and first != self._sign:  # it lies in a gap
            return simple_root(self._expression, self._witness, cell.low)
        self._sign, self._witness = first, cell.high
        return simple_root(self._expression, *cell) if first != last else None

    def _width(self, cell: _Cell) -> arb:
        """Relative to the distance from the nearer end."""
        room = (cell.low - self._start).min(self._end - cell.high)
        return (cell.high - cell.low) / room

    def _middle(self, cell: _Cell) -> arb:
        """Taken in the logarithm of the distance from an end, if the cell is long for that."""
        for end in (self._start, self._end):
            near, far = sorted(above(abs(age - end)) for age in cell)
            if end.is_finite() and far > 4 * near:
                distance = near * (far / near) ** _SHARE
                return (end + distance if end is self._start else end - distance).mid()
        return (cell.low + _SHARE * (cell.high - cell.low)).mid()

    def _touching(self, cell: _Cell) -> sp.Expr | None:
        """A multiple root at or near a narrow cell, if one can be named."""
        if self._width(cell) > _NARROW or cell.high < self._searched_to:
            return None
        reach = 2**10 * (cell.high - cell.low)
        self._searched_to = above(cell.high + reach)
        return multiple_root(self._expression, below(cell.low - reach), self._searched_to)

    def _sample(self, cell: _Cell) -> sp.Expr | None:
        self.gaps.append(cell)
        for age, sign in sampling.signs(self._expression, float(cell.low), float(cell.high)):
            if (root := self._passed(_Cell(age, age), sign, sign)) is not None:
                return root
        return None
