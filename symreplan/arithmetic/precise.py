"""The arithmetic of mpmath numbers, in private contexts that leave the caller's precision alone."""

import operator
import threading
from collections.abc import Callable
from functools import lru_cache, partial

import flint
import sympy as sp
from flint import arb, fmpz
from mpmath import MPContext, mpf

from symreplan.arithmetic.bracket import bracketed_root
from symreplan.arithmetic.program import Table, compiled
from symreplan.threads import exclusive

# Past 2 to this power, an argument of exp would take mpmath longer than it is worth.
_LARGEST_MAGNITUDE = 4096
# mpmath takes seconds to prepare its gamma function for 1,000 digits, so then Arb's is used.
_MOST_DIGITS_OF_GAMMA = 100


def context(digits: int) -> MPContext:
    """This thread's context of so many digits. Nobody may change its precision for good."""
    return _context(digits, threading.get_ident())


@lru_cache(maxsize=64)
def _context(digits: int, thread: int) -> MPContext:
    ctx = MPContext()
    ctx.dps = digits
    return ctx


def _remembering(function: Callable[..., mpf]) -> Callable[..., mpf]:
    """Keep the last few results: the formulas of one lifetime repeat the same power or exp."""
    raw = lru_cache(maxsize=16)(lambda ctx, *parts: function(ctx, *map(ctx.make_mpf, parts)))

    def remembered(ctx: MPContext, *numbers: mpf) -> mpf:
        try:
            return raw(ctx, *[number._mpf_ for number in numbers])  # tuples hash fast
        except AttributeError:  # a complex number, from a formula that is not real at this age
            return function(ctx, *numbers)

    return remembered


@_remembering
def _exp(ctx: MPContext, z: mpf) -> mpf:
    if ctx.mag(z) > _LARGEST_MAGNITUDE:
        return ctx.inf if z > 0 else ctx.zero
    return ctx.exp(z)


@_remembering
def _power(ctx: MPContext, base: mpf, power: mpf) -> mpf:
    return base**power if ctx.mag(power) < 64 else _exp(ctx, power * ctx.ln(base))


def _expm1(ctx: MPContext, z: mpf) -> mpf:
    lost = -ctx.mag(z)
    if lost < 0:
        return _exp(ctx, z) - 1
    return z if lost > ctx.prec else ctx.exp(z, prec=ctx.prec + lost + 4) - 1


def _kummer(ctx: MPContext, s: mpf, z: mpf) -> mpf:
    """1F1(1; s + 1; z), the series of γ(s, z) z^(−s) s e^z. Its terms are all positive."""
    # In fixed point, since this loop is where a Weibull or gamma plan spends most of its time.
    bits = ctx.prec + 30
    one, below, above = map(
        fmpz, (1 << bits, int(ctx.to_fixed(s, bits)), int(ctx.to_fixed(z, bits)))
    )
    total = term = one
    while term:
        below += one
        term = term * above // below
        total += term
    return ctx.mpf((int(total), -bits))


def _by_arb(ctx: MPContext, function: Callable[[arb], arb], s: mpf) -> mpf:
    with exclusive(), flint.ctx.workprec(2 * ctx.prec):
        return ctx.mpf(function(arb(s)))


@_remembering
def _log_gamma(ctx: MPContext, s: mpf) -> mpf:
    return ctx.loggamma(s) if ctx.dps <= _MOST_DIGITS_OF_GAMMA else _by_arb(ctx, arb.lgamma, s)


def _gamma(ctx: MPContext, s: mpf) -> mpf:
    if ctx.dps <= _MOST_DIGITS_OF_GAMMA or not (s > 0 and ctx.mag(s) < 64):
        return _bounded(ctx, "gamma", s)
    return _by_arb(ctx, arb.gamma, s)


@_remembering
def _gamma_density(ctx: MPContext, s: mpf, z: mpf) -> mpf:
    return _exp(ctx, (s - 1) * ctx.ln(z) - z - _log_gamma(ctx, s))


@_remembering
def _incomplete_gamma(ctx: MPContext, s: mpf, z: mpf) -> tuple[mpf, mpf]:
    """P and Q. mpmath's `gammainc` is many times slower, and gives up at large orders."""
    if z == 0:
        return ctx.zero, ctx.one
    if z < s + 4 * ctx.sqrt(s) + ctx.prec / 4:
        # Q = 1 − P loses about as many bits as the density has leading zeros.
        lost = max(0, -ctx.mag(_gamma_density(ctx, s, z))) if z > s else 0
        wide = context(ctx.dps + 20 * (1 + lost // 60))
        s, z = wide.mpf(s), wide.mpf(z)
        lower = _gamma_density(wide, s, z) * z / s * _kummer(wide, s, z)
        return ctx.mpf(lower), ctx.mpf(1 - lower)
    # Legendre's continued fraction, by Lentz's method.
    term = z + 1 - s
    fraction, c, d, n, change = term, term, ctx.zero, 0, ctx.zero
    while abs(change - 1) > 4 * ctx.eps:
        n, term = n + 1, term + 2
        c, d = term + n * (s - n) / c, 1 / (term + n * (s - n) * d)
        change = c * d
        fraction *= change
    upper = _gamma_density(ctx, s, z) * z / fraction
    return 1 - upper, upper


def _decay_integral(ctx: MPContext, p: mpf, z: mpf) -> mpf:
    w = _power(ctx, z, p)
    if w < ctx.prec:
        return z * _exp(ctx, -w) * _kummer(ctx, ctx.one / p, w)
    return _gamma(ctx, 1 + 1 / p) * _incomplete_gamma(ctx, 1 / p, w)[0]


def _bounded(ctx: MPContext, name: str, z: mpf) -> mpf:
    """A function that mpmath cannot finish at an enormous argument; there it takes its limit."""
    huge = ctx.mag(z) > (64 if name in ("erfc", "gamma") else _LARGEST_MAGNITUDE)
    return getattr(ctx, name)(ctx.sign(z) * ctx.inf if huge else z)


@lru_cache(maxsize=64)
def table(ctx: MPContext) -> Table:
    """The operations in this context."""
    return {
        "rational": lambda p, q: ctx.mpf(p) / q,
        "add": operator.add,
        "mul": operator.mul,
        "div": lambda above, below: above / below if below else above * ctx.inf,
        "neg": operator.neg,
        "pow": partial(_power, ctx),
        "ipow": operator.pow,
        "Pi": lambda: +ctx.pi,
        "Exp1": lambda: +ctx.e,
        "Infinity": lambda: ctx.inf,
        "exp": partial(_exp, ctx),
        "expm1": partial(_expm1, ctx),
        "log": ctx.ln,
        "Ei": partial(_bounded, ctx, "ei"),
        **{name: getattr(ctx, name) for name in ("sqrt", "log1p", "hyp2f1", "erf")},
        **{name: getattr(ctx, name) for name in ("asin", "acos", "atan")},
        **{name: getattr(ctx, name) for name in ("asinh", "acosh", "atanh", "erfinv")},
        "LambertW": lambda z, branch=0: ctx.lambertw(z, int(branch)),
        **{name: partial(_bounded, ctx, name) for name in ("sin", "cos", "tan", "erfc")},
        "gamma": partial(_gamma, ctx),
        **{name: partial(_bounded, ctx, name) for name in ("sinh", "cosh", "tanh")},
        "Erfc": partial(_bounded, ctx, "erfc"),
        "Magnitude": abs,
        "GammaP": lambda s, z: _incomplete_gamma(ctx, s, z)[0],
        "GammaQ": lambda s, z: _incomplete_gamma(ctx, s, z)[1],
        "GammaDensity": partial(_gamma_density, ctx),
        "DecayIntegral": partial(_decay_integral, ctx),
        "root": lambda f, low, high: bracketed_root(f, low, high, 4 * ctx.eps),
    }


def constant(expression: sp.Expr, ctx: MPContext) -> mpf:
    """An expression without symbols, as a number of the context."""
    if expression.is_Rational:
        return ctx.mpf(int(expression.p)) / int(expression.q)
    if expression is sp.oo:
        return ctx.inf
    try:
        return compiled(expression).bind(table(ctx), {})(None)[0]
    except NotImplementedError:
        return ctx.convert(expression.evalf(ctx.dps + 5))
