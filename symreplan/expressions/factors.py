"""Factors an expression as a polynomial in the age and in whatever else it holds.

FLINT does the work: SymPy's own routines factor the coefficients too, which may never end.
"""

import math
import operator
from functools import lru_cache, reduce

import sympy as sp
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from symreplan.expressions.special import Held, hold, release, whole

# Beyond these sizes factoring can take more than a moment, and seldom helps.
_HIGHEST_DEGREE, _MOST_TERMS, _MOST_UNKNOWNS = 64, 400, 12


class _TooLarge(Exception):
    pass


@lru_cache(maxsize=512)
def factors(expression: sp.Expr) -> tuple[tuple[sp.Expr, int], ...]:
    """Pairs (factor, power) whose product is the expression; itself alone, if it is too large."""
    unknowns: list[sp.Expr] = []
    ring = fmpq_mpoly_ctx.get(("u", _MOST_UNKNOWNS))
    try:
        above, below = _quotient(expression, ring, unknowns)
    except _TooLarge:
        return ((expression, 1),)
    if above.is_zero() or below.is_zero():
        return ((sp.S.Zero if above.is_zero() else expression, 1),)
    shared = above.gcd(below)
    number, found = sp.S.One, []
    for polynomial, side in ((above / shared, 1), (below / shared, -1)):
        content, parts = polynomial.factor()
        number *= _rational(content) ** side
        found += [(_expression(part, unknowns), side * int(power)) for part, power in parts]
    return ((number, 1), *found)


def _quotient(
    part: sp.Expr, ring: fmpq_mpoly_ctx, unknowns: list[sp.Expr]
) -> tuple[fmpq_mpoly, fmpq_mpoly]:
    """The numerator and the denominator. Any part that is not rational becomes an unknown."""
    one = ring.constant(1)
    if part.is_Rational or isinstance(part, Held):
        return ring.constant(fmpq(*map(int, release(part).as_numer_denom()))), one
    if part.is_Add or part.is_Mul:
        above, below = _quotient(part.args[0], ring, unknowns)
        for argument in part.args[1:]:
            top, bottom = _quotient(argument, ring, unknowns)
            above = _small(above * bottom + top * below if part.is_Add else above * top)
            below = _small(below * bottom)
        return above, below
    if part.is_Pow and (n := whole(part.exp)) is not None:
        if abs(n) > _HIGHEST_DEGREE:
            raise _TooLarge
        above, below = _quotient(part.base, ring, unknowns)[:: 1 if n > 0 else -1]
        return _power(above, abs(n)), _power(below, abs(n))
    if part.is_Pow and release(part.exp).is_Rational and (n := math.floor(release(part.exp))):
        # x^1.5 and x^0.5 share one unknown.
        rest = sp.Pow(part.base, hold(release(part.exp) - n), evaluate=False)
        split = sp.Mul(sp.Pow(part.base, n, evaluate=False), rest, evaluate=False)
        return _quotient(split, ring, unknowns)
    if part not in unknowns:
        unknowns.append(part)
    if len(unknowns) > _MOST_UNKNOWNS:
        raise _TooLarge
    return ring.gen(unknowns.index(part)), one


def _power(polynomial: fmpq_mpoly, n: int) -> fmpq_mpoly:
    return reduce(lambda found, _: _small(found * polynomial), range(n - 1), polynomial)


def _small(polynomial: fmpq_mpoly) -> fmpq_mpoly:
    if len(polynomial) > _MOST_TERMS or polynomial.total_degree() > _HIGHEST_DEGREE:
        raise _TooLarge
    return polynomial


def _rational(number: fmpq) -> sp.Rational:
    return sp.Rational(int(number.p), int(number.q))


def _expression(polynomial: fmpq_mpoly, unknowns: list[sp.Expr]) -> sp.Expr:
    terms = (
        _rational(coefficient) * sp.Mul(*map(operator.pow, unknowns, map(int, powers)))
        for powers, coefficient in polynomial.terms()
    )
    return sp.Add(*terms)
