"""An exact name for an enclosed root. A guess counts only once it is shown to be a root."""

from collections.abc import Iterator
from fractions import Fraction

import sympy as sp
from flint import arb

from symreplan.arithmetic.balls import OPERATIONS, above, below, constant, exact_number, precision
from symreplan.arithmetic.integrals import ball_function
from symreplan.expressions.inversion import peeled
from symreplan.expressions.sizes import degree_bound
from symreplan.expressions.special import AGE, ImplicitRoot
from symreplan.lifetimes.typed.ends import BITS, limit
from symreplan.lifetimes.typed.sampling import SAMPLE_BITS

# SymPy's own roots serve its exact algebra, but it factors the coefficients to find them.
_MOST_EXACT_DEGREE, _LARGEST_COEFFICIENT = 12, 10**12
# A typed number seldom has more digits.
_LARGEST_DENOMINATOR = 10**18
# The highest multiplicity of a root that is looked for.
_MOST_DERIVATIVES = 7
# A root's bracket is so much wider, relatively, that doubles see the signs at its ends.
_MARGIN = 1e-12


def simple_root(expression: sp.Expr, low: arb, high: arb) -> sp.Expr:
    """The root between two ages at which the expression has opposite signs."""
    root = _enclosed(expression, low, high)
    if (name := _exact(expression, expression, root, low, high)) is not None:
        return name
    low = arb(float(below(root)) * (1 - _MARGIN)).max(low)
    high = arb(float(above(root)) * (1 + _MARGIN)).min(high)
    # Rounding blurs a root of odd multiplicity, but not that of a derivative within the blur.
    if root.rad() < _MARGIN * root and ball_function(expression.diff(AGE))(root).contains(0):
        bend = expression.diff(AGE, 2)
        if _changes_sign(bend, low, high) and _enclosed(bend, low, high).overlaps(root):
            return simple_root(bend, low, high)
    return ImplicitRoot(expression, exact_number(low), exact_number(high))


def _enclosed(expression: sp.Expr, low: arb, high: arb) -> arb:
    """A sign that a series or a sample showed may take more bits to see at the age itself."""
    with precision(BITS if _changes_sign(expression, low, high) else SAMPLE_BITS):
        return OPERATIONS["root"](ball_function(expression), low, high)


def _changes_sign(expression: sp.Expr, low: arb, high: arb) -> bool:
    f = ball_function(expression)
    return bool(f(low) * f(high) < 0)


def multiple_root(expression: sp.Expr, low: arb, high: arb) -> sp.Expr | None:
    """A root between two close ages, found as a simple root of some derivative."""
    derivative = expression
    for _ in range(_MOST_DERIVATIVES):
        derivative = derivative.diff(AGE)
        slope = ball_function(derivative)
        if _changes_sign(derivative, low, high):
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
    is_small = degree_bound(expression) <= _MOST_EXACT_DEGREE and not expression.has(sp.CRootOf)
    if is_small and expression.is_polynomial(AGE):
        polynomial = sp.Poly(expression.xreplace({AGE: sp.Symbol("x")}), sp.Symbol("x"))
        if polynomial.domain.is_ZZ or polynomial.domain.is_QQ:
            polynomial = polynomial.clear_denoms(convert=True)[1].primitive()[1]
            if polynomial.max_norm() < _LARGEST_COEFFICIENT:
                yield from polynomial.real_roots()
    # A product or a square is 0 where one of its parts is.
    for part in dict.fromkeys([expression, *sp.ordered(expression.atoms(sp.Add, sp.log))]):
        core, levels = peeled(part, sp.S.Zero)
        if core == AGE:
            yield from levels
    yield _fraction(root / arb.pi()) * sp.pi


def _fraction(number: arb) -> sp.Rational:
    middle = exact_number(((below(number) + above(number)) / 2).mid())
    nearest = Fraction(int(middle.p), int(middle.q)).limit_denominator(_LARGEST_DENOMINATOR)
    return sp.Rational(nearest.numerator, nearest.denominator)
