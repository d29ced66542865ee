"""A formula to the digits of an mpmath context, however much it cancels.

It is evaluated in balls, at a precision that rises until the ball is narrow enough.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache

import sympy as sp
from flint import arb, arb_poly, arb_series
from mpmath import MPContext, mpf

from symreplan.arithmetic import precise
from symreplan.arithmetic.balls import (
    OPERATIONS,
    UNKNOWN,
    ZERO,
    Number,
    Range,
    above,
    as_ball,
    as_mpf,
    constant,
    precision,
)
from symreplan.arithmetic.integrals import ball_function, panel_bits, with_integrals
from symreplan.arithmetic.points import POINTS
from symreplan.arithmetic.program import ALL_AGES, Function, Span, compiled
from symreplan.expressions.special import GammaP, GammaQ

_GUARD_BITS = 48
_FEW_BITS = 8
# A closed form may cancel by about 2,000 digits before it is taken for 0.
_MOST_EXTRA_BITS = 7000
# Below the range of doubles by more than any result has digits, a chance counts as 0.
NOTHING_BITS = 1500
_NOTHING = arb(2) ** -NOTHING_BITS


class Rounded:
    """Call it with an age within the span. The result is NaN if its digits are out of reach."""

    def __init__(
        self,
        formula: sp.Expr,
        context: MPContext,
        span: Span = ALL_AGES,
        values: Mapping[sp.Symbol, sp.Expr] | None = None,
    ) -> None:
        self._formula, self._context, self._span = formula, context, span
        self._values = values or {}
        self._integrates = formula.has(sp.Integral)
        self._function = cache(self._bind)

    def _bind(self, working: int, panels: int) -> Callable[[Number], Number]:
        values = {name: constant(value) for name, value in self._values.items()}
        return ball_function(self._formula, self._span, values, panels)

    def _attempts(self) -> Iterator[tuple[int, int]]:
        """The working precision and that of the panels, which are far dearer to raise."""
        wanted = self._context.prec
        panels = panel_bits(wanted)
        if self._integrates:
            yield panels + _GUARD_BITS, panels
            yield 4 * panels, panels
            yield 4 * panels, panel_bits(2 * panels - panels // 4)
            return
        extra = _GUARD_BITS
        while extra < 4 * _MOST_EXTRA_BITS:
            yield wanted + min(extra, _MOST_EXTRA_BITS), panels
            extra *= 4

    def __call__(self, age: mpf | None = None) -> mpf:
        context = self._context
        x = None if age is None else as_ball(age)
        for working, panels in self._attempts():
            with precision(working):
                function = self._function(working, panels)
                ball = function(x)
                if ball.rel_accuracy_bits() > context.prec or ball.is_exact():
                    return as_mpf(ball, context) if not ball.is_nan() else context.nan
                if not ball.is_finite() and x is not None:  # a range copes with exp(−∞)
                    ball = Range.of(function(Range(x, x))).ball()
                if self._integrates and above(abs(ball)) < _NOTHING and ball.contains(0):
                    return context.zero
                # Panels that ran out before the end would only run out sooner with more bits.
                if self._integrates and x is None and not ball.is_finite():
                    break
                # Cancellation leaves some digits or none. One or two mean that the panels ran out.
                if (
                    self._integrates
                    and not ball.contains(0)
                    and ball.rel_accuracy_bits() < _FEW_BITS
                ):
                    break
        if above(abs(ball)) < _NOTHING:
            return as_mpf(ball, context) if ball.rel_accuracy_bits() > 0 else context.zero
        return context.nan


class Enclosed:
    """Several formulas in one pass, which shares their parts. A ball may come out too wide."""

    def __init__(
        self,
        formulas: Sequence[sp.Expr],
        context: MPContext,
        span: Span,
        values: Mapping[sp.Symbol, sp.Expr],
    ) -> None:
        self._program, self._span = compiled(*formulas), span
        self.wanted, self._panels = context.prec, panel_bits(context.prec)
        self.bits = (self._panels if self._program.integrates else self.wanted) + _GUARD_BITS
        with precision(self.bits):
            self._values = {name: constant(value) for name, value in values.items()}
        self._function = cache(self._bind)

    def _bind(self, on_series: bool) -> Function:
        table = with_integrals(OPERATIONS if on_series else POINTS, self._panels)
        return self._program.bind(table, self._values, self._span)

    def __call__(self, ages: Iterable[arb]) -> list[list[arb]]:
        with precision(self.bits):
            return list(map(self._function(on_series=False), ages))

    def polynomials(self, centre: arb, radius: arb, degree: int) -> list[arb_poly]:
        """Taylor's, in the distance from the centre. They hold the formulas within the radius.

        The last coefficient is taken over the whole stretch, which is Lagrange's remainder. So the
        derivative and the integral of such a polynomial hold those of the formula too.
        """
        with precision(self.bits):
            function = self._function(on_series=True)
            at_centre = function(arb_series([centre, 1], prec=degree))
            anywhere = function(arb_series([arb(centre, radius), 1], prec=degree + 1))
            return [
                arb_poly([*_terms(exact, degree), _terms(bound, degree + 1)[degree]])
                for exact, bound in zip(at_centre, anywhere, strict=True)
            ]

    def have_digits(self, balls: Sequence[arb]) -> bool:
        is_narrow = min(map(arb.rel_accuracy_bits, balls)) > self.wanted
        return is_narrow and all(map(arb.is_finite, balls))


def _terms(series: arb_series | arb, count: int) -> list[arb]:
    if isinstance(series, arb):
        return [series] + [ZERO] * (count - 1)
    return [series[i] if i < series.prec else UNKNOWN for i in range(count)]


class EnclosedIntegral(sp.Integral):
    """An integral of a lifetime, whose `evalf` cannot step over a spike as SymPy's own can."""

    def _eval_evalf(self, prec: int) -> sp.Float | None:
        if self.free_symbols:
            return None
        formula = self.xreplace({number: sp.Rational(number) for number in self.atoms(sp.Float)})
        formula = formula.replace(sp.lowergamma, lambda s, z: sp.gamma(s) * GammaP(s, z))
        formula = formula.replace(sp.uppergamma, lambda s, z: sp.gamma(s) * GammaQ(s, z))
        value = Rounded(formula, precise.context(prec // 3 + 5))()
        return sp.Float._new(value._mpf_, prec) if value == value else None
