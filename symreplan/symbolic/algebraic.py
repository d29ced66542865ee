"""Real roots of rational equations, as radicals or as roots of their minimal polynomials."""

from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp

from symreplan.expressions.sizes import nesting
from symreplan.symbolic.substitution import is_of_inverse_angle, without_lambert_exponents

MOST_DEGREE = 12
_HIGHEST_REDUCED_POWER = 64  # a value has about three times the degree of its plan's equation
# SymPy evaluates the argument of each function that it rebuilds, at a cost that grows by levels.
_DEEPEST_SIMPLIFIED = 2


def simplified(expression: sp.Expr) -> sp.Expr:
    """A tidier form, by steps whose cost is bounded."""
    expression = sp.S(expression)
    if expression.is_Atom:
        return expression
    if expression.free_symbols:
        return sp.cancel(expression) if _is_rational(expression) else expression
    if nesting(expression) > _DEEPEST_SIMPLIFIED:
        return expression
    if sp.count_ops(expression) > 40 or any(
        p.exp.is_Rational and abs(p.exp) > 6 for p in expression.atoms(sp.Pow)
    ):
        return expression
    expression = without_lambert_exponents(expression.replace(is_of_inverse_angle, sp.expand_trig))
    expanded = sp.expand(expression, power_base=False, power_exp=False, log=False)
    rationalised = sp.expand_mul(expanded.replace(_divides_by_surd, sp.radsimp))
    return min(expanded, expression, rationalised, key=sp.count_ops)


def _divides_by_surd(part: sp.Basic) -> bool:
    """Whether it is 1/(p + q√d), for rational p, q and d."""
    if not (part.is_Pow and part.exp == -1 and part.base.is_Add):
        return False
    return (part.base.as_coeff_Add()[1] ** 2).is_Rational


def _is_rational(expression: sp.Expr, highest: int = MOST_DEGREE) -> bool:
    """Whether it is a ratio of polynomials with rational coefficients and small exponents."""
    return all(
        part.is_Add
        or part.is_Mul
        or part.is_Symbol
        or part.is_Rational
        or (part.is_Pow and part.exp.is_Integer and abs(part.exp) <= highest)
        for part in sp.preorder_traversal(expression)
    )


@dataclass(frozen=True)
class Root:
    value: sp.Expr
    polynomial: sp.Poly

    def evaluate(self, function: sp.Expr) -> sp.Expr:
        """A function at the root, reduced by the minimal polynomial: p + q√d for a square root."""
        if not _is_rational(function, _HIGHEST_REDUCED_POWER):
            return function.xreplace({self.polynomial.gen: self.value})
        above, below = (
            sp.Poly(part, self.polynomial.gen, domain="QQ")
            for part in sp.fraction(sp.cancel(function))
        )
        reduced = (above * below.invert(self.polynomial)).rem(self.polynomial)
        return sp.expand(reduced.as_expr().xreplace({self.polynomial.gen: self.value}))


def algebraic_root(equation: sp.Expr, unknown: sp.Symbol, near: sp.Float) -> Root | None:
    """The root of `equation` = 0 that agrees with `near`, or None if it is not rational."""
    if not _is_rational(equation := sp.S(equation)):
        return None
    numerator = sp.Poly(sp.numer(sp.cancel(equation)), unknown, domain="QQ")
    if not 0 < numerator.degree() <= MOST_DEGREE:
        return None
    low, high = (sp.Rational(near) * (1 + side * sp.Rational(1, 10**20)) for side in (-1, 1))
    for factor, _ in numerator.factor_list()[1]:
        if factor.count_roots(low, high) == 1:
            index = factor.count_roots(None, low)
            return Root(sp.rootof(factor.as_expr(sp.Symbol("x")), index), factor)
    return None


class Surd(NamedTuple):
    """The function p + q√d of one variable, where p, q and d are rational functions of it."""

    p: sp.Expr
    q: sp.Expr = sp.S.Zero
    d: sp.Expr = sp.S.One

    def expression(self) -> sp.Expr:
        return sp.factor(self.p) + sp.factor(self.q) * sp.sqrt(self.d)

    def meets(self, other: "Surd") -> sp.Expr:
        """A function without square roots that is 0 wherever the two are equal."""
        gap, mine, theirs = self.p - other.p, self.q**2 * self.d, other.q**2 * other.d
        if not (self.q and other.q):
            return gap**2 - mine - theirs if self.q or other.q else gap
        return (gap**2 - mine - theirs) ** 2 - 4 * mine * theirs


def surd(
    function: sp.Expr,
    equation: sp.Expr,
    unknown: sp.Symbol,
    t: sp.Symbol,
    known: dict[sp.Symbol, sp.Expr],
) -> Surd | None:
    """`function` of t, along the root of `equation` that passes through the `known` point."""
    if not (_is_rational(function) and _is_rational(equation)):
        return None
    field = sp.QQ.frac_field(t)
    polynomial = sp.Poly(sp.numer(sp.cancel(equation)), unknown, domain=field)
    if polynomial.degree() not in (1, 2):
        return None
    above, below = (
        sp.Poly(part, unknown, domain=field) for part in sp.fraction(sp.cancel(function))
    )
    reduced = (above * below.invert(polynomial)).rem(polynomial)
    constant, slope = reduced.nth(0), reduced.nth(1)
    if polynomial.degree() == 1:
        return Surd(sp.cancel(constant))
    A, B, C = polynomial.all_coeffs()
    content, d = sp.primitive(sp.expand(B**2 - 4 * A * C))
    side = sp.sign((2 * A * unknown + B).subs(known))
    return Surd(
        sp.cancel(constant - slope * B / (2 * A)),
        side * sp.sqrt(content) * sp.cancel(slope / (2 * A)),
        d,
    )
