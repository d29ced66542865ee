"""How large an expression is, found without expanding it. Exact work is budgeted by these."""

import sympy as sp

from symreplan.expressions.special import AGE, whole


def size(expression: sp.Basic) -> int:
    """The number of symbols, numbers and operations, as printed."""
    return 1 + sum(map(size, expression.args))


def degree_bound(expression: sp.Expr) -> float:
    """A bound on the degree of a rational function of AGE; infinity for anything else."""
    if not expression.has(AGE):
        return 0
    if expression == AGE:
        return 1
    if expression.is_Pow and (n := whole(expression.exp)) is not None:
        return abs(n) * degree_bound(expression.base)
    if expression.is_Add or expression.is_Mul:
        degrees = map(degree_bound, expression.args)
        return max(degrees) if expression.is_Add and expression.is_polynomial(AGE) else sum(degrees)
    return float("inf")


def nesting(expression: sp.Basic) -> int:
    """How deep its functions lie within one another."""
    return expression.is_Function + max(map(nesting, expression.args), default=0)
