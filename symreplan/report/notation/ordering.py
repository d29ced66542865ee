"""The order in which a person would write the terms of a sum and the factors of a product."""

import sympy as sp

from symreplan.expressions.quantities import plain, written
from symreplan.expressions.special import Held
from symreplan.symbolic.unspecified import Named, big_O

_ANY_INDEX = {"i+1": 1}
_FUNCTIONS = ("profit", "B", "h", "M", "F", "f")


def _is_unknown(symbol: sp.Symbol) -> bool:
    return symbol.name in ("x", "T", "u", "z", "theta", "lamda") or "_" in symbol.name


def _index(part: sp.Expr) -> int:
    """The highest i among the T_i and the like that the part holds."""
    indices = (symbol.name.rpartition("_")[2] for symbol in part.free_symbols)
    places = (int(index) if index.isdecimal() else _ANY_INDEX.get(index, 0) for index in indices)
    return max(places, default=0)


def _spelling(part: sp.Basic) -> list[str]:
    """The last tie-breaker. SymPy's `sort_key` would evaluate the expression again."""
    nodes = sp.preorder_traversal(part)
    return [type(node).__name__ if node.args else written(node) for node in nodes]


def is_negative(term: sp.Expr) -> bool:
    """Whether the term is written with a minus sign."""
    return bool(term.as_coeff_Mul()[0].is_extended_negative)


def ordered_terms(total: sp.Add) -> list[sp.Expr]:
    """A polynomial by falling powers; else by interval, with a plus before a minus: 1 − F(T)."""
    terms = sorted(total.args, key=_term_key)
    symbols = total.free_symbols
    main = symbols if len(symbols) == 1 else set(filter(_is_unknown, symbols))
    degrees: list[sp.Expr] = [_degree(term, *main) for term in terms] if len(main) == 1 else [None]
    if None not in degrees and (main == symbols or max(degrees) > 1):
        falling = sorted(terms, key=lambda term: -_degree(term, *main))
        rising = sorted(terms, key=lambda term: _degree(term, *main))
        if not is_negative(falling[0]) and falling[1:] != [1]:
            return falling
        terms = rising
    terms.sort(key=lambda term: bool(term.is_Number) and is_negative(term))
    first = next((i for i, term in enumerate(terms) if not is_negative(term)), 0)
    return terms[first:] + terms[:first]


def _degree(term: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
    coefficient, power = term.as_coeff_exponent(symbol)
    return power if power.is_Integer and power >= 0 and not coefficient.has(symbol) else None


def _term_key(term: sp.Expr) -> tuple[int | list[str], ...]:
    size = sum(1 for _ in sp.preorder_traversal(term.as_coeff_Mul()[1]))
    names = sorted(symbol.name for symbol in term.free_symbols)
    rank = not term.has(sp.Integral) if term.has(Named) else True
    return (
        isinstance(term, big_O),
        _index(term),
        rank,
        is_negative(term),
        bool(names),
        _rank(term),
        size,
        names,
        _spelling(term),
    )


def _rank(term: sp.Expr) -> int:
    """aM(T) before θB(T), and k̄(T) before either."""
    names = {type(call).__name__ for call in term.atoms(sp.Function)}
    leading = ("kbar", "k0", "dkbar", "M", "lowergamma", "erf", "Ei")
    return 0 if not names else next((i for i, n in enumerate(leading, 1) if n in names), 9)


def ordered_factors(factors: list[sp.Expr]) -> list[sp.Expr]:
    """Numbers, constants, unknowns, functions by interval, and last the brackets."""
    return sorted(factors, key=_factor_key)


def _factor_key(factor: sp.Expr) -> tuple[int | list[str], ...]:
    base = factor.base if factor.is_Pow else factor
    name = type(base).__name__
    if factor.is_number and base.is_Atom:
        rank = 0 if factor.is_Atom else 1
    elif base.is_Symbol:
        rank = 3 if _is_unknown(base) else 2
    elif isinstance(base, Named):
        rank = 4
    else:
        rank = 7 if isinstance(base, sp.Integral) else 5 if base.is_Add else 6
    order = _FUNCTIONS.index(name) if name in _FUNCTIONS else len(_FUNCTIONS)
    return rank, _index(base), order, _spelling(base)


def _one_radical(product: sp.Expr) -> list[sp.Expr]:
    """The factors, with √2 √b / √a as √(2b/a) and √2 x / 2 as x / √2."""
    factors = list(sp.Mul.make_args(product))
    roots = [f for f in factors if f.is_Pow and abs(f.exp) == sp.S.Half and not f.base.is_Add]
    if not roots or product.is_number:
        return factors
    coefficient, radicand = product.as_coeff_Mul()[0], sp.Mul(*(root**2 for root in roots))
    whole = radicand.as_coeff_Mul()[0]
    if coefficient.is_Rational and whole.is_Integer and whole > 1 and coefficient.q % whole == 0:
        factors[0], radicand = coefficient * whole, radicand / whole**2
    elif len(roots) == 1:
        return factors
    inverted = sp.numer(radicand) == 1
    radical = sp.Pow(radicand ** (1 - 2 * inverted), sp.S.Half - int(inverted), evaluate=False)
    return [*(factor for factor in factors if factor not in roots), radical]


def as_fraction(product: sp.Expr) -> tuple[bool, list[sp.Expr], list[sp.Expr]]:
    """Whether a product has a minus sign, and its factors above and below the bar."""
    above: list[sp.Expr] = []
    below: list[sp.Expr] = []
    negative = False
    for factor in _one_radical(product):
        if factor != product and is_long_decimal(factor):
            negative, above = negative ^ (factor.p < 0), [*above, Held(abs(factor))]
        elif factor.is_Rational and factor.q > 1 and is_long_decimal(1 / factor):
            negative, below = negative ^ (factor.p < 0), [*below, Held(abs(1 / factor))]
        elif factor.is_Rational:
            negative ^= factor.p < 0
            above += [sp.Integer(abs(factor.p))] * (abs(factor.p) != 1)
            below += [sp.Integer(factor.q)] * (factor.q != 1)
        elif factor.is_Number and factor < 0:
            negative, above = not negative, [*above, -factor]
        elif factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
            power = sp.Pow(factor.base, -factor.exp, evaluate=False)
            below.append(factor.base if factor.exp == -1 else power)
        else:
            above.append(factor)
    return negative, ordered_factors(above), ordered_factors(below)


def is_long_decimal(value: sp.Expr) -> bool:
    """Whether the decimal is much shorter than the fraction, which is itself long."""
    if (
        not value.is_Rational
        or value.q < 10**6
        or abs(value.p) < 1000
        or max(abs(value.p), value.q) > 10**300
    ):
        return False
    return 1.3 * len(plain(value)) < len(str(value)) and "/" not in plain(value)


def as_exponent(exponent: sp.Expr) -> sp.Expr:
    """x^3.7 and not x^(37/10); but x^(3/2)."""
    return Held(exponent) if exponent.is_Rational and exponent.q > 4 and exponent > 0 else exponent


def as_cases(relation: sp.Basic) -> list[tuple[sp.Basic, sp.Basic | None]]:
    """An equation with cases as one equation for each, with its condition."""
    if not (isinstance(relation, sp.Eq) and isinstance(relation.rhs, sp.Piecewise)):
        return [(relation, None)]
    # SymPy may have turned t ≤ r round.
    turned = {c: c.reversed for c in relation.rhs.atoms(sp.Ge) if relation.lhs.has(c.rhs)}
    cases = [(value, turned.get(when, when)) for value, when in relation.rhs.args]
    return [(sp.Eq(relation.lhs, _unsigned(e), evaluate=False), when) for e, when in cases]


def _unsigned(value: sp.Expr) -> sp.Expr:
    """t(1 − t) and not −t(t − 1)."""
    bracket = next((factor for factor in sp.Mul.make_args(value) if factor.is_Add), None)
    if bracket is None or not is_negative(value):
        return value
    return sp.Mul(*sp.Mul.make_args(-value / bracket), -bracket, evaluate=False)


def as_integral(integral: sp.Integral) -> tuple[sp.Expr, sp.Symbol, sp.Expr, sp.Expr]:
    """The integrand, variable and limits, with a letter of its own in place of a dummy."""
    *inner, (variable, low, high) = integral.limits
    integrand = sp.Integral(integral.function, *inner) if inner else integral.function
    others = (integral.atoms(sp.Symbol) - {variable}) | integral.free_symbols
    taken = {symbol.name for symbol in others if not symbol.is_Dummy}
    if variable.is_Dummy or variable.name in taken | {"u"}:  # u is the last interval
        name = next((letter for letter in "xvwyrq" if letter not in taken), "xi")
        letter = sp.Symbol(name, **variable.assumptions0)
        return integrand.subs(variable, letter), letter, low, high
    return integrand, variable, low, high
