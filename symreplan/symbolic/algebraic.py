"""One real root of a rational equation, as radicals or as a root of its minimal polynomial."""

from dataclasses import dataclass

import sympy as sp

MOST_DEGREE = 12


def simplified(expression: sp.Expr) -> sp.Expr:
    """A tidier form, by steps whose cost is bounded."""
    expression = sp.S(expression)
    if expression.is_Atom:
        return expression
    if expression.free_symbols:
        return sp.cancel(expression) if _is_rational(expression) else expression
    if sp.count_ops(expression) > 40 or any(
        p.exp.is_Rational and abs(p.exp) > 6 for p in expression.atoms(sp.Pow)
    ):
        return expression
    expanded = sp.expand(expression, power_base=False, power_exp=False, log=False)
    return min(expanded, expression, key=sp.count_ops)


def _is_rational(expression: sp.Expr) -> bool:
    """Whether it is a ratio of polynomials with rational coefficients and small exponents."""
    return all(
        part.is_Add
        or part.is_Mul
        or part.is_Symbol
        or part.is_Rational
        or (part.is_Pow and part.exp.is_Integer and abs(part.exp) <= MOST_DEGREE)
        for part in sp.preorder_traversal(expression)
    )


@dataclass(frozen=True)
class Root:
    value: sp.Expr
    polynomial: sp.Poly

    def evaluate(self, function: sp.Expr) -> sp.Expr:
        """A rational function at the root, reduced to a polynomial of the least degree in it."""
        if not _is_rational(function):
            return function.xreplace({self.polynomial.gen: self.value})
        above, below = (
            sp.Poly(part, self.polynomial.gen, domain="QQ")
            for part in sp.fraction(sp.cancel(function))
        )
        reduced = (above * below.invert(self.polynomial)).rem(self.polynomial)
        return sp.expand(reduced.as_expr().xreplace({self.polynomial.gen: self.value}))


def algebraic_root(equation: sp.Expr, unknown: sp.Symbol, near: sp.Float) -> Root | None:
    """The root of `equation` = 0 that agrees with `near`, or None if it is not rational."""
    if not _is_rational(equation):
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
