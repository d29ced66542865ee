"""A little calculus that always finishes: a table of antiderivatives.

SymPy's `integrate` can run for minutes on an ordinary hazard, and cannot be given a budget. What
these rules miss is left to quadrature.
"""

import math
from collections import defaultdict
from collections.abc import Callable

import sympy as sp

from symreplan.arithmetic.doubles import sample
from symreplan.expressions.inversion import in_powers_of_exp
from symreplan.expressions.rewriting import factored
from symreplan.expressions.sizes import degree_bound
from symreplan.expressions.special import (
    AGE,
    DecayIntegral,
    GammaP,
    Held,
    hold,
    release,
    safe_exp,
    whole,
)

_MOST_DEGREE, _MOST_OPERATIONS = 24, 60
_HIGHEST_DEGREE_IN_FRACTIONS = 6  # partial fractions need the factors of the divisor
#: The integral of each function, from its argument u and its own value g.
_INTEGRALS: dict[sp.FunctionClass, Callable[[sp.Expr, sp.Expr], sp.Expr]] = {
    sp.exp: lambda u, g: g,
    sp.log: lambda u, g: u * g - u,
    sp.sin: lambda u, g: -sp.cos(u),
    sp.cos: lambda u, g: sp.sin(u),
    sp.sinh: lambda u, g: sp.cosh(u),
    sp.cosh: lambda u, g: sp.sinh(u),
}


def _degree(expression: sp.Expr) -> float:
    """`degree_bound` for a polynomial, and infinity for anything else."""
    return degree_bound(expression) if expression.is_polynomial(AGE) else float("inf")


def is_small_polynomial(expression: sp.Expr) -> bool:
    return _degree(expression) <= _MOST_DEGREE


def integral_by_taylor(polynomial: sp.Expr, start: sp.Expr) -> sp.Expr:
    """The integral of a small polynomial from `start`, in powers of AGE − start."""
    terms, derivative = [], release(polynomial)
    for n in range(1, int(_degree(polynomial)) + 2):
        coefficient = sp.expand_mul(derivative.xreplace({AGE: start}))
        terms.append(coefficient / sp.factorial(n) * (AGE - start) ** n)
        derivative = derivative.diff(AGE)
    return sp.Add(*terms)


def antiderivative(integrand: sp.Expr, inside: float = 1.0) -> sp.Expr | None:
    """An antiderivative in AGE that is real around the age `inside`, or None.

    If the integrand has letters, the caller must see to the sign within each logarithm.
    """
    terms = [_term(term, inside) for term in sp.Add.make_args(integrand)]
    if all(term is not None for term in terms):
        return sp.Add(*terms)
    if sp.count_ops(integrand) <= _MOST_OPERATIONS and (parts := _in_parts(integrand)) != integrand:
        terms = [_term(term, inside) for term in sp.Add.make_args(parts)]
        if all(term is not None for term in terms):
            return sp.Add(*terms)
    return _of_decay(integrand, inside)


def _of_decay(integrand: sp.Expr, inside: float) -> sp.Expr | None:
    """The integral of a quotient of polynomials in u = exp(−κx), which cannot overflow."""
    growth = sp.Dummy(positive=True)
    found = in_powers_of_exp(integrand, growth)
    if found is None or found.outer.has(AGE) or found.outer.is_polynomial(growth):
        return None
    rate = found.inner.exp / AGE
    quotient = found.outer.xreplace({growth: 1 / AGE}) / AGE
    if degree_bound(quotient) > _HIGHEST_DEGREE_IN_FRACTIONS or not rate.is_Rational:
        return None
    integral = antiderivative(factored(quotient), math.exp(-float(rate) * inside))
    if integral is None:
        return None
    return -integral.xreplace({AGE: sp.exp(-rate * AGE)}) / rate


def _in_parts(integrand: sp.Expr) -> sp.Expr:
    if is_small_polynomial(integrand):
        return sp.expand(integrand)
    plain = all(atom.is_Rational or atom == AGE for atom in integrand.atoms())
    if (
        degree_bound(integrand) <= _HIGHEST_DEGREE_IN_FRACTIONS
        and plain
        and not integrand.atoms(sp.Function)
    ):
        return sp.apart(integrand, AGE)
    if sum(len(part.args) for part in integrand.atoms(sp.Add)) <= 12:
        return sp.expand_mul(integrand)
    return integrand


def _constant(ratio: sp.Expr) -> sp.Expr | None:
    """The ratio without the age, if that cancels."""
    parts = sp.Mul.make_args(ratio)
    exponent = sp.Add(*(part.args[0] for part in parts if isinstance(part, sp.exp)))
    if exponent.has(AGE):
        return None
    rest = sp.Mul(*(part for part in parts if not isinstance(part, sp.exp)))
    # Functions are masked: SymPy would rebuild each exp(k ln u) as a power, at any cost.
    masks = {function: sp.Dummy() for function in rest.atoms(sp.Function)}
    rest = sp.factor_terms(rest.xreplace(masks))
    rest = rest.xreplace({mask: function for function, mask in masks.items()})
    number, varying = rest.as_independent(AGE, as_Add=False)
    powers: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
    for base, power in (factor.as_base_exp() for factor in sp.Mul.make_args(varying)):
        powers[base] += release(power)
    cancels = all(base == 1 or power == 0 for base, power in powers.items())
    return number * safe_exp(exponent) if cancels else None


def _term(term: sp.Expr, inside: float) -> sp.Expr | None:
    if not term.has(AGE):
        return term * AGE
    if sp.count_ops(term) > _MOST_OPERATIONS:
        return None
    if (found := _by_chain_rule(term, inside)) is not None:
        return found
    scale, rest = term.as_independent(AGE, as_Add=False)
    if (found := _with_logarithm(rest)) is not None:
        return scale * found
    parts = [_as_exp(part) for part in sp.Mul.make_args(rest)]
    exponent = sp.Add(*(part.args[0] for part in parts if isinstance(part, sp.exp)))
    factor = sp.Mul(*(part for part in parts if not isinstance(part, sp.exp)))
    found = _arctangent(rest) if exponent == 0 else _with_exponential(factor, exponent)
    return None if found is None else scale * found


def _as_exp(factor: sp.Expr) -> sp.Expr:
    """2ˣ as exp(x ln 2)."""
    if factor.is_Pow and factor.base.is_Rational and factor.base > 0:
        return sp.exp(factor.exp * sp.log(factor.base), evaluate=False)
    return factor


def _with_logarithm(term: sp.Expr) -> sp.Expr | None:
    """The integral of uⁿ ln u, where u is linear in the age."""
    power, logarithm = term.as_independent(sp.log, as_Add=False)
    u, n = power.as_base_exp()
    if logarithm != sp.log(u, evaluate=False) or _degree(u) != 1 or not n.is_Integer or n == -1:
        return None
    return u ** (n + 1) * (logarithm - 1 / (n + 1)) / ((n + 1) * u.diff(AGE))


def _by_chain_rule(term: sp.Expr, inside: float) -> sp.Expr | None:
    """The integral of g(u) times a multiple of u′."""
    for factor in sp.Mul.make_args(term):
        if (found := _outer(factor, inside)) is None:
            continue
        u, integral = found
        slope = u.diff(AGE)
        if slope != 0 and (multiple := _constant(term / factor / slope)) is not None:
            return multiple * integral
    return None


def _with_exponential(factor: sp.Expr, exponent: sp.Expr) -> sp.Expr | None:
    """The integral of factor × exp(exponent)."""
    if _degree(exponent) == 1 and is_small_polynomial(factor):
        rate, polynomial = exponent.diff(AGE), sp.expand(factor)
        orders = range(int(_degree(polynomial)) + 1)  # by parts, until nothing is left
        series = sp.Add(*(polynomial.diff(AGE, n) / (-rate) ** n for n in orders))
        return sp.exp(exponent) * series / rate if rate != 0 else None
    if factor != 1:
        return _moment(factor, -exponent)
    stretched = _stretched(-exponent)
    return _bell(exponent) if stretched is None else stretched


def _coefficients(quadratic: sp.Expr) -> list[sp.Expr]:
    return [sp.expand(quadratic).coeff(AGE, n) for n in (2, 1, 0)]


def _bell(exponent: sp.Expr) -> sp.Expr | None:
    """The integral of exp(Ax² + Bx + C), for A < 0."""
    if _degree(exponent) != 2:
        return None
    A, B, C = _coefficients(exponent)
    if not A.is_negative:
        return None
    bell = sp.erf(sp.sqrt(-A) * (AGE + B / (2 * A))) * sp.sqrt(-sp.pi / A) / 2
    return sp.exp(C - B**2 / (4 * A)) * bell


def _arctangent(term: sp.Expr) -> sp.Expr | None:
    """The integral of 1/(Ax² + Bx + C), if that has no real pole."""
    if _degree(1 / term) != 2:
        return None
    A, B, C = _coefficients(1 / term)
    width = sp.sqrt(4 * A * C - B**2)
    return 2 / width * sp.atan((2 * A * AGE + B) / width) if width.is_positive else None


def _outer(factor: sp.Expr, inside: float) -> tuple[sp.Expr, sp.Expr] | None:
    """For a factor g(u): u, and an antiderivative of g."""
    if not factor.has(AGE):
        return None
    if factor.func in _INTEGRALS:
        (u,) = factor.args
        return u, _INTEGRALS[factor.func](u, factor)
    base, exponent = factor.as_base_exp()
    if exponent.has(AGE):
        return None if base.has(AGE) else (exponent, factor / sp.log(base))
    if exponent == -1:
        is_negative = base.free_symbols == {AGE} and not sample(base, inside) > 0
        return base, sp.log(-base if is_negative else base)
    raised = hold(release(exponent) + 1)
    return (base, base**raised / raised) if raised != 0 else None


def _stretched(exponent: sp.Expr) -> sp.Expr | None:
    """The integral of exp(−k zᵖ), where z is linear in the age and cannot be negative."""
    constant, varying = exponent.as_independent(AGE, as_Add=True)
    k, power = varying.as_independent(AGE, as_Add=False)
    z, p = power.as_base_exp()
    if not (k.is_positive and p.is_positive and not p.has(AGE)):
        return None
    if (
        _degree(z) != 1
        or not z.diff(AGE).is_positive
        or not (p.is_Rational or p.free_symbols or z != AGE)
    ):
        return None
    if whole(p) is not None and z.subs(AGE, 0).is_negative:
        return None
    stretch = k ** (1 / p if isinstance(p, Held) else hold(1 / p))
    return sp.exp(-constant) * DecayIntegral(p, stretch * z) / (stretch * z.diff(AGE))


def _moment(power: sp.Expr, exponent: sp.Expr) -> sp.Expr | None:
    """The integral of x^q exp(−k xᵖ)."""
    k, varying = exponent.as_independent(AGE, as_Add=False)
    (x, q), (same, p) = power.as_base_exp(), varying.as_base_exp()
    p, q = release(p), release(q)
    if not (
        x == same == AGE and p.is_Rational and q.is_Rational and k.is_positive and p > 0 and q > -1
    ):
        return None
    s = hold((q + 1) / p)
    return sp.gamma(s) * GammaP(s, exponent) / (p * k**s)
