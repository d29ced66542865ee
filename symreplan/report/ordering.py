"""The order in which a person would write the terms of a sum and the factors of a product."""

from typing import Any

import sympy as sp

from symreplan.symbolic.unspecified import Named

_FUNCTIONS = ("k", "B", "h", "f", "M", "F")


def _is_unknown(symbol: sp.Symbol) -> bool:
    return symbol.name in ("x", "T", "u", "lamda") or "_" in symbol.name


def _index(part: sp.Expr) -> int:
    """The highest i among the T_i and the like that the part holds."""
    indices = (symbol.name.rpartition("_")[2] for symbol in part.free_symbols)
    return max((int(index) for index in indices if index.isdecimal()), default=0)


def is_negative(term: sp.Expr) -> bool:
    """Whether the term is written with a minus sign."""
    return bool(term.as_coeff_Mul()[0].is_extended_negative)


def ordered_terms(total: sp.Add) -> list[sp.Expr]:
    """A polynomial by falling powers; else by interval, with a plus before a minus: 1 − F(T)."""
    terms = sorted(total.args, key=_term_key)
    symbols = total.free_symbols
    if len(symbols) == 1 and all(_degree(term, *symbols) is not None for term in terms):
        falling = sorted(terms, key=lambda term: -_degree(term, *symbols))
        terms = falling[::-1] if is_negative(falling[0]) or falling[-1] == 1 else falling
    if is_negative(terms[0]):
        first = next((term for term in terms if not is_negative(term)), terms[0])
        terms.insert(0, terms.pop(terms.index(first)))
    return terms


def _degree(term: sp.Expr, symbol: sp.Symbol) -> Any:
    coefficient, power = term.as_coeff_exponent(symbol)
    return power if power.is_Integer and power >= 0 and not coefficient.has(symbol) else None


def _term_key(term: sp.Expr) -> tuple[Any, ...]:
    size = sum(1 for _ in sp.preorder_traversal(term.as_coeff_Mul()[1]))
    names = sorted(symbol.name for symbol in term.free_symbols)
    return _index(term), is_negative(term), bool(names), size, names, term.sort_key()


def ordered_factors(factors: list[sp.Expr]) -> list[sp.Expr]:
    """Numbers, constants, unknowns, functions by interval, and last the brackets."""
    return sorted(factors, key=_factor_key)


def _factor_key(factor: sp.Expr) -> tuple[Any, ...]:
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
    return rank, _index(base), order, base.sort_key()


def as_fraction(product: sp.Expr) -> tuple[bool, list[sp.Expr], list[sp.Expr]]:
    """Whether a product has a minus sign, and its factors above and below the bar."""
    above, below, negative = [], [], False
    for factor in sp.Mul.make_args(product):
        if factor.is_Rational:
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
