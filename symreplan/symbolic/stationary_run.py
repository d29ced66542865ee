"""The θ recursion for a problem whose parameters are numbers."""

from collections.abc import Iterator, Sequence
from functools import partial

import sympy as sp
from mpmath import mpf

from symreplan.arithmetic.bracket import bracketed_root
from symreplan.arithmetic.precise import constant, context
from symreplan.expressions.special import AGE, Held, release
from symreplan.lifetimes.evaluators import Precise
from symreplan.problem import Problem
from symreplan.symbolic import closed_form, trend
from symreplan.symbolic.branches import THETA
from symreplan.symbolic.closed_form import ROOT, Recursion
from symreplan.symbolic.formulas import Formulas
from symreplan.symbolic.stationarity import GENERAL
from symreplan.symbolic.unspecified import B, M

DIGITS = 60
_LONGEST_FRACTION = 10**24
HIGHEST_DEGREE = 16


def numeric_run(problem: Problem, found: Recursion) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """T*_i and the value of the plan that starts with it, for as long as θ*_i is in range.

    They are exact while they are short fractions, and Floats after that.
    """
    assert found.inverse is not None
    life, ctx = Precise(problem.lifetime, DIGITS), context(DIGITS)
    _, following, value = closed_form.general_recursion()
    constants = dict(zip(GENERAL.constants, problem.constants, strict=True))
    theta = release(found.first)
    while found.inverse.domain.start < theta < found.inverse.domain.end:
        if not found.following.has(AGE) and theta.is_Rational and theta.q < _LONGEST_FRACTION:
            sides = (found.inverse.age, found.value, found.following)
            age, worth, theta = (release(side).xreplace({THETA: theta}) for side in sides)
        else:
            exact = sp.Rational(theta.evalf(DIGITS))
            row = life(close := constant(_at(found.inverse.age, exact), ctx))
            numbers = {B(AGE): row.survival, M(AGE): row.area, THETA: theta.evalf(DIGITS)}
            numbers = {name: sp.Float(number, DIGITS) for name, number in numbers.items()}
            age = sp.Float(close, DIGITS)
            worth, theta = (
                s.xreplace(numbers | constants).evalf(DIGITS) for s in (value, following)
            )
        yield age, worth


def _at(age: sp.Expr, theta: sp.Rational) -> sp.Expr:
    """The inverse at a θ that is held, so that SymPy takes no roots of it."""
    return age.xreplace({THETA: Held(theta)})


def _horner(highest_first: Sequence[mpf], z: mpf) -> mpf:
    """The polynomial at z. The order in which mpmath takes coefficients depends on its version."""
    total = 0
    for coefficient in highest_first:
        total = total * z + coefficient
    return total


def algebraic_run(formulas: Formulas) -> Iterator[tuple[sp.Expr, sp.Expr]]:
    """For a polynomial B, each z*_i with its minimal polynomial, while the degree is small."""
    (template,), (piece,) = formulas.templates, formulas.pieces
    form, rises = closed_form.algebraic(piece), trend.slope(formulas.problem.lifetime, template)
    if not form or rises is None or not rises.is_positive:
        return
    age, survival, area = map(release, form)
    first, following, _ = (
        release(formulas.with_constants(side)) for side in closed_form.general_recursion()
    )
    before, ctx = sp.Dummy(), context(DIGITS)
    ratio = -survival * age.diff(ROOT) / survival.diff(ROOT)
    following = following.xreplace({B(AGE): survival, M(AGE): area, THETA: ratio})
    following = sp.cancel(following.xreplace({ROOT: before}))
    defining = closed_form.hazard_polynomial(age, survival)
    numbers = (sp.Poly(e, ROOT, THETA, before) for e in (defining, first, *sp.fraction(following)))
    if not all(poly.domain.is_QQ or poly.domain.is_ZZ for poly in numbers):
        return
    theta, root, minimal = first, sp.S.Zero, sp.Poly(before, before)
    while minimal.degree() * sp.degree(defining, ROOT) <= HIGHEST_DEGREE:
        close = sp.Poly(defining.xreplace({THETA: theta.xreplace({before: root})}), ROOT)
        if not close.eval(0) > 0 > close.eval(1):
            return
        coefficients = [constant(each, ctx) for each in close.all_coeffs()]
        found = bracketed_root(partial(_horner, coefficients), ctx.zero, ctx.one, 1e-50)
        root = sp.Rational(sp.Float(found, DIGITS))
        joint = sp.numer(sp.together(defining.xreplace({THETA: theta})))
        factors = sp.Poly(sp.resultant(joint, minimal.as_expr(), before), ROOT).factor_list()[1]
        low, high = (root * (1 + sign * sp.Rational(1, 10**40)) for sign in (-1, 1))
        polynomial = next(p for p, _ in factors if p.eval(low) * p.eval(high) <= 0)
        yield polynomial.clear_denoms()[1].as_expr(), root
        theta, minimal = following, sp.Poly(polynomial.as_expr(before), before)
