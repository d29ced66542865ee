"""An exact name for an enclosed root. A guess counts only once it is shown to be a root."""

from collections.abc import Iterator
from fractions import Fraction

import sympy as sp
from flint import arb

from symreplan.arithmetic.balls import OPERATIONS, above, below, constant, exact_number
from symreplan.arithmetic.integrals import ball_function
from symreplan.expressions.special import AGE, ImplicitRoot
from symreplan.lifetimes.typed.calculus import degree_bound, invert
from symreplan.lifetimes.typed.ends import limit

# SymPy's own roots serve its exact algebra, but it factors the coefficients to find them.
_MOST_EXACT_DEGREE, _LARGEST_COEFFICIENT = 12, 10**12
# A typed number seldom has more digits.
_LARGEST_DENOMINATOR = 10**18
# The highest multiplicity of a root that is looked for.
_MOST_DERIVATIVES = 7


def simple_root(expression: sp.Expr, low: arb, high: arb) -> sp.Expr:
    """The root between two ages at which the expression has opposite signs."""
    root = OPERATIONS["root"](ball_function(expression), low, high)
    if (name := _exact(expression, expression, root, low, high)) is not None:
        return name
    near = (sp.Rational((root * (1 + side * 1e-12)).str(15, radius=False)) for side in (-1, 1))
    start, stop = near
    return ImplicitRoot(expression, max(start, exact_number(low)), min(stop, exact_number(high)))


def multiple_root(expression: sp.Expr, low: arb, high: arb) -> sp.Expr | None:
    """A root between two close ages, found as a simple root of some derivative."""
    derivative = expression
    for _ in range(_MOST_DERIVATIVES):
        derivative = derivative.diff(AGE)
        slope = ball_function(derivative)
        if slope(low) * slope(high) < 0:
            root = OPERATIONS["root"](slope, low, high)
            if (name := _exact(expression, derivative, root, low, high)) is not None:
                return name
        elif abs(slope(low.union(high))) > 0:
            break
    return None


def _exact(expression: sp.Expr, hint: sp.Expr, root: arb, low: arb, high: arb) -> sp.Expr | None:
    for guess in _guesses(hint, root):
        try:
            age = constant(guess)
        except NotImplementedError:  # it is not real
            continue
        if low < age < high and age.overlaps(root) and limit(expression, guess, 1) == 0:
            return guess
    return None


def _guesses(expression: sp.Expr, root: arb) -> Iterator[sp.Expr]:
    yield sp.Rational(root.mid().str(18, radius=False))
    yield _fraction(root)
    if degree_bound(expression) <= _MOST_EXACT_DEGREE and expression.is_polynomial(AGE):
        polynomial = sp.Poly(expression.xreplace({AGE: sp.Symbol("x")}), sp.Symbol("x"))
        if polynomial.domain.is_ZZ or polynomial.domain.is_QQ:
            polynomial = polynomial.clear_denoms(convert=True)[1].primitive()[1]
            if polynomial.max_norm() < _LARGEST_COEFFICIENT:
                yield from polynomial.real_roots()
    # A product or a square is 0 where one of its parts is.
    for part in dict.fromkeys([expression, *sp.ordered(expression.atoms(sp.Add, sp.log))]):
        for branch in (1, -1) if part.has(AGE) else ():
            if (inverse := invert(part, sp.S.Zero, branch)) is not None:
                yield inverse
    yield _fraction(root / arb.pi()) * sp.pi


def _fraction(number: arb) -> sp.Rational:
    middle = exact_number(((below(number) + above(number)) / 2).mid())
    nearest = Fraction(int(middle.p), int(middle.q)).limit_denominator(_LARGEST_DENOMINATOR)
    return sp.Rational(nearest.numerator, nearest.denominator)
