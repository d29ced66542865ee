"""Rigorous arithmetic on three kinds of number, as one table for `program`.

A ball (`arb`) encloses a value at a point. A series of balls encloses Taylor coefficients. A
`Range` encloses the values on a stretch of ages, and unlike a ball may be unbounded on one side.

A comparison of balls is True only if it holds for all their points, and never for NaN. So every
test on balls is written such that False is the cautious outcome.
"""

import operator
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import TypeAlias

import sympy as sp
from flint import arb, arb_series, ctx, fmpq
from mpmath import MPContext, mpf

from symreplan.arithmetic import precise
from symreplan.arithmetic.bracket import bracketed_root
from symreplan.arithmetic.program import Table, compiled
from symreplan.threads import exclusive

ZERO, ONE, INFINITY, UNKNOWN = arb(0), arb(1), arb.pos_inf(), arb.nan()


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """python-flint's settings are global: hold them for the block, then put the caller's back."""
    with exclusive():
        before = ctx.prec, ctx.cap
        ctx.prec = ctx.cap = bits
        try:
            yield
        finally:
            ctx.prec, ctx.cap = before


def resolution() -> arb:
    """The least relative distance between ages that rounding does not blur."""
    return arb(2) ** (16 - ctx.prec)


def below(ball: arb) -> arb:
    """An exact number, maybe −∞, that no point of the ball is under."""
    return -INFINITY if ball.is_nan() else ball.lower()


def above(ball: arb) -> arb:
    """An exact number, maybe ∞, that no point of the ball is over."""
    return INFINITY if ball.is_nan() else ball.upper()


def as_ball(number: mpf) -> arb:
    """A finite mpmath number, exactly."""
    negative, mantissa, exponent, _ = number._mpf_
    return arb((-int(mantissa) if negative else int(mantissa), int(exponent)))


def as_mpf(ball: arb, context: MPContext) -> mpf:
    """The middle of a ball as an mpmath number."""
    middle = ball.mid()
    if not middle.is_finite():
        return context.mpf(float(middle))
    mantissa, exponent = middle.man_exp()
    return context.mpf((int(mantissa), int(exponent)))


@dataclass(frozen=True, slots=True)
class Range:
    """The real numbers from `low` to `high`, which are exact and may be infinite."""

    low: arb
    high: arb

    @staticmethod
    def of(*parts: "Range | arb") -> "Range":
        """The least range that holds all the parts."""
        low, high = INFINITY, -INFINITY
        for part in parts:
            if isinstance(part, Range):
                low, high = min(low, part.low), max(high, part.high)
            else:
                low, high = min(low, below(part)), max(high, above(part))
        return Range(low, high)

    def ball(self) -> arb:
        return self.low.union(self.high)

    def sign(self, strictly: bool = True) -> int:
        """1 or −1 if every number has that sign (or is 0, if not `strictly`); otherwise 0."""
        if self.low > 0 or (not strictly and self.low >= 0 and self.high > 0):
            return 1
        return -1 if self.high < 0 or (not strictly and self.high <= 0 and self.low < 0) else 0

    def is_bounded(self) -> bool:
        return self.low.is_finite() and self.high.is_finite()

    def __and__(self, other: "Range") -> "Range":
        return Range(max(self.low, other.low), min(self.high, other.high))

    def __neg__(self) -> "Range":
        return Range.of(-self.high, -self.low)

    def __add__(self, other: "Range | arb") -> "Range":
        other = Range.of(other)
        return Range(below(self.low + other.low), above(self.high + other.high))

    def __mul__(self, other: "Range | arb") -> "Range":
        other = Range.of(other)
        pairs = ((x, y) for x in (self.low, self.high) for y in (other.low, other.high))
        return Range.of(*(ZERO if x.is_zero() or y.is_zero() else x * y for x, y in pairs))

    __radd__, __rmul__ = __add__, __mul__

    def inv(self) -> "Range":
        if self.high <= 0 and self.low < 0:
            return -(-self).inv()
        if not self.low >= 0:
            return Range.of(UNKNOWN)
        return Range(below(1 / self.high), above(1 / self.low))


Number: TypeAlias = arb  # or a series of balls or a Range, which have the same operations
NONNEGATIVE = Range(ZERO, INFINITY)


def taylor(function: Callable[[Number], Number], x: arb, count: int) -> list[arb]:
    """The first coefficients at every point of x. All are NaN unless the function is smooth."""
    series = function(arb_series([x, 1], prec=count))
    if isinstance(series, arb):
        return [series] + [ZERO] * (count - 1)
    terms = [series[i] for i in range(count)]
    return terms if series.prec >= count and all(map(arb.is_finite, terms)) else [UNKNOWN] * count


def chain(z: arb_series, value: arb, derivative: Number) -> arb_series:
    """f(z) as a series, from f at the constant term of z and the series of f′(z)."""
    return (z.derivative() * derivative).integral() + value


def _function(name: str, z: Number) -> Number:
    """One of Arb's own functions, which takes a range as a ball."""
    return Range.of(getattr(z.ball(), name)()) if isinstance(z, Range) else getattr(z, name)()


def _wave(name: str, z: Number) -> Number:
    """sin or cos, whose range must not pass ±1 by rounding: 1 − cos x is never negative."""
    found = _function(name, z)
    return found & Range(-ONE, ONE) if isinstance(found, Range) else found


def _angle(name: str, limit: arb, z: Number) -> Number:
    """An inverse of sin, cos or tan: monotone from −limit to limit."""
    if not isinstance(z, Range):
        return getattr(z, name)()
    return Range.of(*(getattr(max(min(x, limit), -limit), name)() for x in (z.low, z.high)))


def _monotone(f: Callable[[Number], Number], ends: dict[float, float], z: Number) -> Number:
    """A monotone function, given its values at the two ends of its domain.

    A range is cut to the domain, which only rounding or overestimation can have made it leave.
    """
    if not isinstance(z, Range):
        return f(z)
    (first, at_first), (last, at_last) = ends.items()
    values = (
        arb(at_first) if x <= first else arb(at_last) if x >= last else f(x)
        for x in (z.low, z.high)
    )
    return Range.of(*values)


_inf = float("inf")
_exp = partial(_monotone, operator.methodcaller("exp"), {-_inf: 0, _inf: _inf})
_log = partial(_monotone, operator.methodcaller("log"), {0: -_inf, _inf: _inf})
_erfc = partial(_monotone, operator.methodcaller("erfc"), {-_inf: 2, _inf: 0})


def _expm1(z: Number) -> Number:
    if isinstance(z, arb_series):
        return _with_first(z[0].expm1(), z.exp())
    return _monotone(arb.expm1, {-_inf: -1, _inf: _inf}, z)


def _log1p(z: Number) -> Number:
    if isinstance(z, arb_series):
        return _with_first(z[0].log1p(), (z + ONE).log())
    return _monotone(arb.log1p, {-1: -_inf, _inf: _inf}, z)


def _with_first(term: arb, series: arb_series) -> arb_series:
    """The series with another constant term, which is the only one that a shift by 1 blurs."""
    return arb_series([term, *series.coeffs()[1:]], prec=series.prec)


def _divide(x: Number, y: Number) -> Number:
    return x / y if isinstance(x, arb) and isinstance(y, arb) else x * _reciprocal(y)


def _reciprocal(z: Number) -> Number:
    if isinstance(z, arb_series) and not abs(z[0]) > 0:
        return arb_series([UNKNOWN] * z.prec, prec=z.prec)
    return 1 / z if isinstance(z, arb) else z.inv()


def _whole_power(z: Number, n: int) -> Number:
    if n <= 0:
        return _reciprocal(_whole_power(z, -n)) if n else ONE
    if n == 1:
        return z
    if isinstance(z, Range):
        ends = Range.of(*(_whole_power(x, n) for x in (z.low, z.high)))
        return Range.of(ends, ZERO) if z.low < 0 < z.high else ends
    root = _whole_power(z, n // 2)
    square = root * root
    return square * z if n % 2 else square


def _power(z: Number, p: Number) -> Number:
    if isinstance(p, arb) and p.is_integer() and abs(p) < 1000:
        return _whole_power(z, int(p.unique_fmpz()))
    # Arb has the binomial series, which takes no long products.
    is_line = isinstance(z, arb_series) and z.length() == 2 and z[0] > 0
    return z**p if (isinstance(z, arb) or is_line) and isinstance(p, arb) else _exp(p * _log(z))


def _magnitude(z: Number) -> Number:
    if isinstance(z, Range):
        return Range.of(z, -z) & Range(max(z.low, -z.high, ZERO), INFINITY)
    if isinstance(z, arb_series):
        return z * (ONE if z[0] > 0 else -ONE if z[0] < 0 else UNKNOWN)
    return abs(z)


def _gamma_density(s: arb, z: Number) -> Number:
    return _power(z, s - 1) * _exp(-z) * s.rgamma()


def _gamma_q(s: arb, z: Number) -> Number:
    if isinstance(z, arb_series):
        return chain(z, _gamma_q(s, z[0]), -_gamma_density(s, z))
    if isinstance(z, arb) and z.rad() > 1e-15:
        # Arb's own enclosure over a wide ball is far wider than the function's range.
        return _gamma_q(s, Range.of(z)).ball() if z >= 0 else UNKNOWN
    return _monotone(lambda x: x.gamma_upper(s, regularized=1), {0: 1, _inf: 0}, z)


def _root(f: Callable[[arb], arb], low: arb, high: arb) -> arb:
    """The one zero of f between low and high: guessed from midpoints, then shown by two signs."""
    bracket = low.union(high)
    if not f(low) * f(high) < 0:
        return bracket
    context = precise.context(ctx.prec // 3)
    ends = as_mpf(low, context), as_mpf(high, context)
    tolerance = as_mpf(resolution() / 64, context)
    guess = as_ball(bracketed_root(lambda x: as_mpf(f(as_ball(x)), context), *ends, tolerance))
    step = abs(guess) * resolution() / 16
    while step < high - low:
        left, right = below(guess - step).max(low), above(guess + step).min(high)
        if f(left) * f(right) < 0:
            return left.union(right)
        step *= 16
    return bracket


#: Each function that a formula may hold. The guard digits pay for the cancellation in 1 − Q.
OPERATIONS: Table = {
    "rational": lambda p, q: arb(fmpq(p, q)),
    "add": operator.add,
    "mul": operator.mul,
    "neg": operator.neg,
    "div": _divide,
    "pow": _power,
    "ipow": _whole_power,
    "sqrt": lambda z: _power(z, ONE / 2),
    "Pi": arb.pi,
    "Exp1": arb.const_e,
    "Infinity": arb.pos_inf,
    "exp": _exp,
    "expm1": _expm1,
    "log": _log,
    "log1p": _log1p,
    **{name: partial(_wave, name) for name in ("sin", "cos")},
    **{name: partial(_angle, name, ONE) for name in ("asin", "acos")},
    "atan": partial(_angle, "atan", INFINITY),
    "tan": partial(_function, "tan"),
    "gamma": partial(_function, "gamma"),
    "Ei": partial(_function, "ei"),
    "sinh": lambda z: (_exp(z) + -_exp(-z)) * (ONE / 2),
    "cosh": lambda z: (_exp(z) + _exp(-z)) * (ONE / 2),
    "tanh": lambda z: _divide(arb(-2), _exp(z + z) + ONE) + ONE,
    "erf": lambda z: -_erfc(z) + ONE,
    "erfc": _erfc,
    "Erfc": _erfc,
    "Magnitude": _magnitude,
    "GammaP": lambda s, z: -_gamma_q(s, z) + ONE,
    "GammaQ": _gamma_q,
    "GammaDensity": _gamma_density,
    "DecayIntegral": lambda p, z: (1 + 1 / p).gamma() * (-_gamma_q(1 / p, _power(z, p)) + ONE),
    "root": _root,
    # These occur only in constants: the ages that solve an equation.
    **{name: partial(_function, name) for name in ("asinh", "acosh", "atanh", "erfinv")},
    "LambertW": lambda z, branch=0: z.lambertw(int(float(branch))),
}


def constant(expression: sp.Expr) -> arb:
    """An expression without symbols or integrals, as a ball of the current precision."""
    if expression.is_Rational:
        return arb(fmpq(int(expression.p), int(expression.q)))
    return _constant(expression, ctx.prec)


@lru_cache(maxsize=1024)
def _constant(expression: sp.Expr, bits: int) -> arb:
    return compiled(expression).bind(OPERATIONS, {})(None)[0]


def constant_sign(expression: sp.Expr) -> int:
    """1 or −1; or 0 if even some 2,500 digits cannot tell the constant from 0."""
    if expression.is_Rational:
        return int(sp.sign(expression))
    for bits in (128, 1024, 8192):
        with precision(bits):
            if sign := Range.of(constant(expression)).sign():
                return sign
    return 0


def exact_number(number: arb) -> sp.Rational:
    """An exact finite ball as a SymPy number."""
    mantissa, exponent = number.man_exp()
    return sp.Integer(int(mantissa)) * sp.Rational(2) ** int(exponent)
