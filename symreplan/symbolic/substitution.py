"""Checks an inverse function by substitution, in both directions.

g(inverse(y)) = y is shown as an identity. That leaves open which branch the inverse is on, so
inverse(g(x)) = x is tried at ages all over the stretch, for several values of any letters.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import NamedTuple

import sympy as sp
from mpmath import mpf

from symreplan.arithmetic import precise
from symreplan.arithmetic.program import Span, compiled
from symreplan.expressions.draws import Draw, draws
from symreplan.expressions.identities import is_zero
from symreplan.expressions.inversion import UNDOING
from symreplan.expressions.rewriting import factored, with_exponentials
from symreplan.expressions.sizes import size
from symreplan.expressions.special import AGE, release, whole

_DRAWS, _DIGITS, _AGREEMENT = 3, 100, 1e-20
_LARGEST_CHECK = 600
_STEP = 1e-4  # the share of an age by which two ages count as apart
_SHARES = (1e-3, 0.1, 0.3, 0.5, 0.7, 0.9, 0.999)
_DECADES = range(-62, 63)  # of the ages that a problem can state
# Outside this range of x·h(x), or with less relative change than this, an inverse may cancel by
# more digits than the check has.
_RISKS, _LEAST_CHANGE = (1e-12, 1e4), 1e-25


class Point(NamedTuple):
    """An age, and values for the letters."""

    age: mpf
    letters: Draw

    @classmethod
    def at(cls, age: sp.Float) -> "Point":
        return cls(precise.context(_DIGITS).mpf(age), {})

    def value(self, formula: sp.Expr) -> mpf:
        """NaN where the formula has no value, or a function that mpmath's table lacks."""
        ctx = precise.context(_DIGITS)
        values = {letter: precise.constant(value, ctx) for letter, value in self.letters.items()}
        try:
            return compiled(formula).bind(precise.table(ctx), values)(self.age)[0]
        except (ArithmeticError, NotImplementedError, TypeError, ValueError):
            return ctx.nan


def trial_points(hazard: sp.Expr, span: Span, conditions: Iterable[sp.Basic]) -> list[Point]:
    """Ages all over the span at which units fail, for values that meet the conditions."""
    ctx, conditions = precise.context(_DIGITS), list(conditions)
    letters = sp.Tuple(hazard, *span, *conditions).free_symbols - {AGE}
    points = []
    for draw in islice(draws(letters, conditions), _DRAWS):
        start, end = (Point(ctx.zero, draw).value(limit) for limit in span)
        ages = [start + ctx.mpf(10) ** n for n in _DECADES if 10.0**n > _STEP * start]
        ages += [start + (end - start) * share for share in _SHARES]
        inside = (Point(age, draw) for age in ages if start < age < end)
        points += [p for p in inside if _RISKS[0] < abs(p.age * p.value(hazard)) < _RISKS[1]]
    return points


def returns(function: sp.Expr, inverse: sp.Expr, points: Sequence[Point]) -> bool:
    """Whether the inverse, a formula in AGE too, leads back to the age at each point."""
    for point in points:
        level = point.value(function)
        later = point._replace(age=point.age * (1 + _STEP)).value(function)
        if abs(later - level) <= _LEAST_CHANGE * abs(level):
            continue
        if not abs(point._replace(age=level).value(inverse) / point.age - 1) < _AGREEMENT:
            return False
    return True


def is_identity(function: sp.Expr, inverse: sp.Expr, point: Point | None) -> bool:
    """Whether function(inverse(AGE)) is AGE. Signs are read at the point, or else are +."""
    composed = function.xreplace({AGE: inverse})
    if composed == AGE:
        return True
    if size(composed) > _LARGEST_CHECK:
        return False
    at_level = point and point._replace(age=point.value(function))

    def sign(part: sp.Expr) -> int:
        return -1 if at_level and at_level.value(part).real < 0 else 1

    composed = with_exponentials(composed.replace(_is_undone, lambda call: call.args[0].args[0]))
    composed = composed.replace(sp.Abs, lambda part: sign(part) * part)
    composed = without_lambert_exponents(composed.replace(is_of_inverse_angle, sp.expand_trig))
    return is_zero(composed.replace(_is_root, lambda root: _distributed(root, sign)) - AGE)


def _is_undone(call: sp.Basic) -> bool:
    """ln exp u, or atan tan u."""
    return call.func in UNDOING and call.args[0].func is UNDOING[call.func][0]


def _is_root(part: sp.Basic) -> bool:
    return part.is_Pow and whole(part.exp) is None


def _distributed(root: sp.Pow, sign: Callable[[sp.Expr], int]) -> sp.Expr:
    """(uᵖ v)^q as |u|^(pq) |v|^q."""
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(factored(root.base)))
    return sp.Mul(*((sign(u) * u) ** factored(release(p * root.exp)) for u, p in powers))


def is_of_inverse_angle(call: sp.Basic) -> bool:
    """Such as sin(2 atan u), which is algebraic."""
    return isinstance(call, sp.sin | sp.cos | sp.tan) and call.has(sp.atan, sp.asin, sp.acos)


def without_lambert_exponents(expression: sp.Expr) -> sp.Expr:
    """With exp(W(z)) as z/W(z)."""

    def lowered(exponent: sp.Expr) -> sp.Expr:
        inner = {w: sp.Dummy() for w in exponent.atoms(sp.LambertW)}
        if len(inner) != 1:
            return sp.exp(exponent)
        ((w, mark),) = inner.items()
        linear = exponent.xreplace(inner)
        if (multiple := factored(linear.diff(mark))).has(mark):
            return sp.exp(exponent)
        return (w.args[0] / w) ** multiple * sp.exp(factored(linear.xreplace({mark: sp.S.Zero})))

    return expression.replace(sp.exp, lowered) if expression.has(sp.LambertW) else expression
