"""Balls at a point, and python-flint's plain floats: each some ten times as quick as mpmath.

`POINTS` is the table of `balls` without its care for series and ranges. A float (`arf`) is a ball
without a radius, so it compares as a number does, with one trap: its NaN is ≤ and ≥ everything.
Both round to python-flint's global precision, so compute with them only inside `precision`.
"""

import operator

from flint import acb, arb, arf, ctx
from mpmath import MPContext, mpf
from mpmath.libmp import from_man_exp, round_nearest

from symreplan.arithmetic.balls import ONE, OPERATIONS, UNKNOWN
from symreplan.arithmetic.program import Table
from symreplan.arithmetic.real import Real

_TAKEN_BY_ARF = arf, float, int


def as_point(number: Real | arb) -> arb:
    """A number of any arithmetic as a ball, without rounding."""
    ball = arb(number)
    return ball if ball.is_finite() else arb(float(number))  # Arb takes mpmath's ∞ for NaN


def as_arf(number: Real | arb) -> arf:
    """A number of any arithmetic, or the middle of a ball, without rounding."""
    if isinstance(number, arb) and number.is_finite():
        return arf(number.mid().man_exp())
    if isinstance(number, _TAKEN_BY_ARF):
        return arf(number)
    ball = arb(number)
    return as_arf(ball) if ball.is_finite() else arf(float(number))


def in_context(number: Real, context: MPContext) -> mpf:
    """A number of any arithmetic, rounded to an mpmath context."""
    if not isinstance(number, arf):
        return context.mpf(number)
    if not number.is_finite():
        return context.mpf(float(number))
    mantissa, exponent = number.man_exp()
    return context.make_mpf(from_man_exp(int(mantissa), int(exponent), context.prec, round_nearest))


def _kummer(s: arb, z: arb) -> arb:
    """1F1(1; s + 1; z) for z ≤ s + 1. Arb's incomplete gamma functions take thrice as long."""
    if z < ctx.prec // 4:
        return z.hypgeom([ONE], [s + ONE])
    # Left to count the terms itself, Arb would try an asymptotic series, for seconds and in vain.
    terms = ctx.prec + int(float(2 * ctx.prec * s.min(z)) ** 0.5) if z.is_finite() else 0
    return acb(z).hypgeom([ONE], [s + ONE], n=terms).real


def _gamma_density(s: arb, z: arb) -> arb:
    return z ** (s - ONE) * (-z).exp() * s.rgamma()


def _gamma_p(s: arb, z: arb) -> arb:
    if z > s + ONE:
        return ONE - z.gamma_upper(s, regularized=1)
    return _gamma_density(s, z) * z / s * _kummer(s, z)


def _gamma_q(s: arb, z: arb) -> arb:
    return z.gamma_upper(s, regularized=1) if z > s + ONE else ONE - _gamma_p(s, z)


def _decay_integral(p: arb, z: arb) -> arb:
    s, w = ONE / p, z**p
    if w > s + ONE:
        return (s + ONE).gamma() * _gamma_p(s, w)
    return z * (-w).exp() * _kummer(s, w)


def _hyp2f1(a: arb, b: arb, c: arb, z: arb) -> arb:
    """Arb continues it past −1 by formulas with poles where a − b is whole, and may not return."""
    is_at_a_pole = (a - b).contains_integer() and not (a - b).is_exact()
    return UNKNOWN if is_at_a_pole and not z > -ONE else z.hypgeom_2f1(a, b, c)


POINTS: Table = {
    **OPERATIONS,
    "div": operator.truediv,
    "pow": operator.pow,
    **{name: getattr(arb, name) for name in ("sqrt", "exp", "expm1", "log", "log1p")},
    **{name: getattr(arb, name) for name in ("sin", "cos", "sinh", "cosh", "tanh", "erf", "erfc")},
    "Erfc": arb.erfc,
    "GammaP": _gamma_p,
    "GammaQ": _gamma_q,
    "GammaDensity": _gamma_density,
    "DecayIntegral": _decay_integral,
    "hyp2f1": _hyp2f1,
}
