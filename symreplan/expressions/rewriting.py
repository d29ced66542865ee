"""Algebra of bounded cost, in place of SymPy's `factor`, `expand` and `simplify`."""

import sympy as sp

from symreplan.expressions.factors import factors
from symreplan.expressions.identities import plainly_positive
from symreplan.expressions.sizes import degree_bound, size
from symreplan.expressions.special import AGE, Held, hold, release, whole

#: Polynomials of this size and degree factor in a few hundredths of a second.
LARGEST, HIGHEST_DEGREE = 160, 24


def factored(expression: sp.Expr) -> sp.Expr:
    """In lowest terms and factored, with each function and each root left as it is."""
    product = sp.Mul(*(factor**n for factor, n in factors(expression)))
    joined = (part for part in product.atoms(sp.Pow) if part.exp.is_Add and part.exp.has(Held))
    return product.xreplace({part: part.base ** hold(release(part.exp)) for part in joined})


def without_difference(formula: sp.Expr) -> sp.Expr:
    """A difference as one quotient, if nothing cancels in that: 1 − u/(1 + u) as 1/(1 + u)."""
    if not formula.is_Add or plainly_positive(formula) or formula.has(sp.Integral):
        return formula
    quotient = factored(formula)
    return quotient if plainly_positive(quotient) else formula


def vanishing(expression: sp.Expr) -> list[sp.Expr]:
    """The factors with the age at whose zeros the expression is 0."""
    return [factor for factor, n in factors(expression) if n > 0 and factor.has(AGE)]


def shortest(formula: sp.Expr) -> sp.Expr:
    """A quotient such as −B′/B, with what cancels taken out."""
    if formula.has(sp.Integral) or size(formula) > LARGEST:
        return formula
    tangents = with_powers_apart(formula).replace(sp.sin, lambda u: sp.tan(u) * sp.cos(u))
    tangents = tangents.replace(sp.sinh, lambda u: sp.tanh(u) * sp.cosh(u))
    cancelled = (sp.powsimp(factored(each), combine="exp") for each in (formula, tangents))
    return min(formula, *cancelled, key=lambda each: (each.count(AGE), size(each)))


def with_powers_apart(formula: sp.Expr) -> sp.Expr:
    """(x/s)ᵐ as xᵐ s⁻ᵐ."""
    return formula.replace(lambda part: part.is_Pow and part.base.is_Mul, sp.expand_power_base)


def with_exponentials(core: sp.Expr) -> sp.Expr:
    """2ˣ and sinh x in terms of exp."""

    def is_exponential(part: sp.Basic) -> bool:
        if part.is_Pow:
            return part.exp.has(AGE) and not part.base.has(AGE)
        return isinstance(part, sp.sinh | sp.cosh | sp.tanh) and part.has(AGE)

    def rewritten(part: sp.Expr) -> sp.Expr:
        if part.is_Pow:
            return sp.exp(part.exp * sp.log(part.base), evaluate=False)
        return part.rewrite(sp.exp, deep=False)

    return core.replace(is_exponential, rewritten)


def _masked(expression: sp.Expr, masks: dict[sp.Expr, sp.Symbol]) -> sp.Expr:
    """A rational function of symbols, with a mask for each other part: SymPy would expand those."""
    if expression.is_Symbol or expression.is_Rational:
        return expression
    if expression.is_Add or expression.is_Mul:
        return expression.func(*(_masked(part, masks) for part in expression.args))
    n = whole(expression.exp) if expression.is_Pow else None
    if n is not None and abs(n) <= HIGHEST_DEGREE:
        return _masked(expression.base, masks) ** n
    return masks.setdefault(expression, sp.Dummy())


def coefficients(polynomial: sp.Expr, unknown: sp.Symbol = AGE) -> list[sp.Expr]:
    """From the highest power down; none if it is no polynomial of a small degree."""
    masks: dict[sp.Expr, sp.Symbol] = {}
    masked = _masked(polynomial, masks)
    if any(part.has(unknown) for part in masks) or not masked.is_polynomial(unknown):
        return []
    if degree_bound(masked.xreplace({AGE: sp.Dummy(), unknown: AGE})) > HIGHEST_DEGREE:
        return []
    parts = {mask: part for part, mask in masks.items()}
    return [each.xreplace(parts) for each in sp.Poly(masked, unknown).all_coeffs()]


def multiplied_out(polynomial: sp.Expr) -> sp.Expr:
    masks: dict[sp.Expr, sp.Symbol] = {}
    expanded = sp.expand(_masked(polynomial, masks))
    return expanded.xreplace({mask: part for part, mask in masks.items()})
