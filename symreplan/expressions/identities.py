"""Shows that an expression is 0 by expanding it, within a budget that SymPy's `simplify` lacks.

Only the laws of powers are used. They need a positive base under any power that is not whole,
which holds wherever the expression is real and smooth. "Not shown" does not mean "not 0".
"""

import math
from collections import defaultdict
from fractions import Fraction
from functools import lru_cache, reduce
from typing import NamedTuple

import sympy as sp

from symreplan.expressions.special import (
    Erfc,
    GammaDensity,
    GammaP,
    GammaQ,
    Held,
    InertLog,
    release,
    whole,
)

# Far more than the check of any antiderivative in our table needs, and done in about a second.
_MOST_PRODUCTS = 40_000
_HIGHEST_EXPANDED_POWER = 32
_LARGEST_TRIAL_DIVISOR = 1000


class _Factor(NamedTuple):
    """base^unit, where the unit is a monomial: 1 for a plain power."""

    base: sp.Expr
    unit: "Monomial"


#: Factors, each with its rational multiple of the unit.
Monomial = frozenset[tuple[_Factor, Fraction]]
#: Monomials with their coefficients.
Terms = dict[Monomial, Fraction]
_ONE: Monomial = frozenset()


class _OverBudget(Exception):
    pass


@lru_cache(maxsize=1024)
def is_zero(expression: sp.Expr) -> bool:
    """Whether the expression is shown to be 0 for all values of its symbols."""
    if expression.is_Atom or expression.has(sp.nan, sp.oo, -sp.oo, sp.zoo):
        return expression == 0
    expansion = _Expansion()
    try:
        return not expansion.cleared(expansion.terms(expression))
    except _OverBudget:
        return False


def _fraction(number: sp.Rational) -> Fraction:
    return Fraction(int(number.p), int(number.q))


def _sum(*parts: Terms) -> Terms:
    total: Terms = defaultdict(Fraction)
    for part in parts:
        for monomial, coefficient in part.items():
            total[monomial] += coefficient
    return {monomial: coefficient for monomial, coefficient in total.items() if coefficient}


def _term(coefficient: Fraction, powers: dict[_Factor, Fraction]) -> Terms:
    """One term, with the whole powers of numbers moved into its coefficient."""
    for factor, power in powers.items():
        if factor.base.is_Integer and factor.unit == _ONE:
            if abs(power) * int(factor.base).bit_length() > _MOST_PRODUCTS:
                raise _OverBudget
            coefficient *= Fraction(int(factor.base)) ** math.floor(power)
            powers[factor] = power % 1
    return {frozenset(item for item in powers.items() if item[1]): coefficient}


class _Expansion:
    def __init__(self) -> None:
        self._products = 0
        #: One sum to stand for all that expand alike.
        self._sums: dict[frozenset[tuple[Monomial, Fraction]], sp.Expr] = {}

    def terms(self, part: sp.Expr) -> Terms:
        if part.is_Rational or isinstance(part, Held):
            return {_ONE: _fraction(release(part))} if part != 0 else {}
        if part.is_Add:
            return _sum(*map(self.terms, part.args))
        if part.is_Mul:
            return reduce(self._product, map(self.terms, part.args))
        if part.is_Pow or isinstance(part, sp.exp):
            base, exponent = part.args if part.is_Pow else (sp.E, part.args[0])
            n = whole(exponent)
            if n is not None and 0 < n <= _HIGHEST_EXPANDED_POWER:
                return reduce(self._product, [self.terms(base)] * n)
            return self._power(base, self.terms(exponent), is_whole=n is not None)
        if (plainer := _plainer(part)) is not None:
            return self.terms(plainer)
        return _term(Fraction(1), {_Factor(part, _ONE): Fraction(1)})

    def _product(self, one: Terms, other: Terms) -> Terms:
        self._products += len(one) * len(other)
        if self._products > _MOST_PRODUCTS:
            raise _OverBudget
        products = []
        for first, coefficient in one.items():
            for second, multiple in other.items():
                powers = defaultdict(Fraction, first)
                for factor, power in second:
                    powers[factor] += power
                products.append(_term(coefficient * multiple, powers))
        return _sum(*products)

    def _power(self, base: sp.Expr, exponent: Terms, is_whole: bool = False) -> Terms:
        if base == 0:
            raise _OverBudget  # a power of 0 obeys no laws
        if base == sp.E:
            return reduce(self._product, map(self._exp, exponent.items()), {_ONE: Fraction(1)})
        if is_whole and base.could_extract_minus_sign():
            sign = Fraction(-1) ** int(exponent.get(_ONE, 0))
            return self._product({_ONE: sign}, self._power(-base, exponent, is_whole))
        if parts := _as_powers(base, is_whole):
            found = {_ONE: Fraction(1)}
            for inner, power in parts:
                combined = self._product(exponent, self.terms(power))
                stays_whole = is_whole and whole(power) is not None
                found = self._product(found, self._power(inner, combined, stays_whole))
            return found
        if base.is_Add:
            if not (expanded := self.terms(base)):
                raise _OverBudget  # the sum is 0
            base = self._sums.setdefault(frozenset(expanded.items()), base)
        factors = {_Factor(base, unit): power for unit, power in exponent.items() if base != 1}
        return _term(Fraction(1), factors)

    def _exp(self, term: tuple[Monomial, Fraction]) -> Terms:
        """exp of one term. That of k ln u is u^k."""
        unit, multiple = term
        logarithms = [(factor, n) for factor, n in unit if isinstance(factor.base, sp.log)]
        if len(logarithms) == 1 and logarithms[0] == (_Factor(logarithms[0][0].base, _ONE), 1):
            return self._power(logarithms[0][0].base.args[0], {unit - {*logarithms}: multiple})
        return _term(Fraction(1), {_Factor(sp.E, unit): multiple})

    def cleared(self, terms: Terms) -> Terms:
        """The terms times their divisors, with the whole powers of sums multiplied out."""
        while True:
            sums = (
                factor
                for monomial in terms
                for factor, power in monomial
                if factor.base.is_Add and factor.unit == _ONE and not 0 <= power < 1
            )
            # The largest first, since it may hold the others.
            factor = max(sums, key=lambda found: sp.count_ops(found.base), default=None)
            if factor is None:
                return terms
            terms = self._without(terms, factor)

    def _without(self, terms: Terms, factor: _Factor) -> Terms:
        lowest = min(math.floor(dict(monomial).get(factor, 0)) for monomial in terms)
        expanded, found = self.terms(factor.base), []
        for monomial, coefficient in terms.items():
            powers = dict(monomial)
            count, powers[factor] = divmod(powers.get(factor, Fraction(0)) - lowest, 1)
            if count > _HIGHEST_EXPANDED_POWER:
                raise _OverBudget
            found.append(reduce(self._product, [expanded] * count, _term(coefficient, powers)))
        return _sum(*found)


def _as_powers(base: sp.Expr, is_whole: bool) -> list[tuple[sp.Expr, sp.Expr]]:
    """The base as a product of powers, where a further power may be taken of each alone."""
    if isinstance(base, Held):
        return [(base.value, sp.S.One)]
    if base.is_Rational and base > 0:
        primes = sp.factorrat(base, limit=_LARGEST_TRIAL_DIVISOR, use_rho=False, use_pm1=False)
        return [] if primes == {base: 1} else [(sp.S(p), sp.S(n)) for p, n in primes.items()]
    if isinstance(base, sp.exp):
        return [(sp.E, base.args[0])]
    if base.is_Pow and (is_whole or plainly_positive(base)):
        return [base.args]
    if base.is_Mul and (is_whole or _has_positive_factors(base)):
        return [(part, sp.S.One) for part in base.args]
    return []


def _has_positive_factors(product: sp.Mul) -> bool:
    """Given that the product is positive, so is a last factor when all the others are."""
    return sum(not plainly_positive(part) for part in product.args) <= 1


def plainly_positive(part: sp.Expr) -> bool:
    """As far as its form shows. SymPy's own test may look for the roots of a sum."""
    if part.is_Add or part.is_Mul:
        return all(map(plainly_positive, part.args))
    if part.is_Pow:
        return whole(part.exp) is None or plainly_positive(part.base)
    return isinstance(part, sp.exp) or bool(part.is_Atom and part.is_positive)


def _plainer(part: sp.Expr) -> sp.Expr | None:
    """A special function in terms of fewer others."""
    if isinstance(part, GammaDensity):
        s, z = part.args
        return sp.Pow(z, s, evaluate=False) * sp.exp(-z) * _reciprocal_gamma(s) / z
    if isinstance(part, InertLog):
        return sp.log(*part.args)
    if isinstance(part, sp.erf):
        return 1 - Erfc(*part.args)
    if isinstance(part, Erfc) and part.args[0].could_extract_minus_sign():
        return 2 - Erfc(-part.args[0])
    if isinstance(part, GammaP):
        return 1 - GammaQ(*part.args)
    if isinstance(part, sp.gamma) and (plainer := 1 / _reciprocal_gamma(part.args[0])) != part:
        return plainer
    return None


def _reciprocal_gamma(s: sp.Expr) -> sp.Expr:
    """1/Γ(s), with Γ(r + 1) as r Γ(r) for a symbol r."""
    number, rest = s.as_coeff_Add()
    return 1 / (rest * sp.gamma(rest)) if number == 1 and rest != 0 else 1 / sp.gamma(s)
