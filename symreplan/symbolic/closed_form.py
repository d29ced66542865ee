"""(18) in closed form, by one mechanism: invert the hazard, then recurse.

Count the intervals from the end, T*₁ = T_k, and let θ*_i = 1/h(T*_i). Then (18) is a recursion
for θ, and each T*_i follows from its θ*_i. For F(x) = x this is the paper's θ = 1 − T.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from math import lcm

import sympy as sp

from symreplan.expressions.rewriting import factored
from symreplan.expressions.sizes import size
from symreplan.expressions.special import AGE, release
from symreplan.lifetimes.base import Piece
from symreplan.symbolic.branches import THETA, Branch, Inverse, branches, rising_inverse
from symreplan.symbolic.formulas import Formulas, Lettered
from symreplan.symbolic.model import intervals
from symreplan.symbolic.stationarity import stationary_values, triangular
from symreplan.symbolic.unspecified import B, f

ROOT = sp.Symbol("z", positive=True)
_HIGHEST_DEGREE = 64


@cache
def general_recursion() -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """θ*₁, the next θ by (18), and the value by (19), in THETA and the age that goes with it."""
    (step, start), T = triangular(2), intervals(2)[-1]
    following, value = (
        side.xreplace({f(T): B(T) / THETA}).xreplace({T: AGE})
        for side in (step.rhs, stationary_values(2)[-1].rhs)
    )
    return start.rhs, following, value


def crossing(polynomial: sp.Expr, unknown: sp.Symbol, *, upwards: bool) -> sp.Expr | None:
    """The root at which a quadratic rises or falls through zero; None for anything else."""
    poly = polynomial.as_poly(unknown)
    if poly is None or poly.degree() != 2:
        return None
    p, q, r = poly.all_coeffs()
    radical = sp.sqrt(sp.factor_terms(sp.expand(q**2 - 4 * p * r)))
    return -q / (2 * p) + (1 if upwards else -1) * radical / (2 * p)


def algebraic(piece: Piece) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
    """The age, B and M as polynomials in ROOT, which runs from 0 to 1; None if they are not."""
    exponents = [release(power.exp) for power in piece.survival.atoms(sp.Pow) if power.has(AGE)]
    if piece.end == sp.oo or piece.survival.has(sp.Function, sp.Integral):
        return None
    if not all(exponent.is_Rational for exponent in exponents):
        return None
    n = lcm(*(int(exponent.q) for exponent in exponents))
    if n * max([1, *exponents]) > _HIGHEST_DEGREE:
        return None
    age = piece.start + (piece.end - piece.start) * ROOT**n
    survival, area = (
        formula.xreplace({AGE: age}).replace(
            lambda part: part.is_Pow and part.base.as_base_exp()[0] == ROOT,
            lambda part: part.base ** release(part.exp),
        )
        for formula in (piece.survival, piece.area)
    )
    if not (survival.is_polynomial(ROOT) and area.is_polynomial(ROOT)):
        return None
    return age, survival, area


def hazard_polynomial(age: sp.Expr, survival: sp.Expr, theta: sp.Expr = THETA) -> sp.Expr:
    """B − θ F′ in ROOT, cleared of negative powers: it is zero where 1/h is θ."""
    cleared = survival * age.diff(ROOT) + theta * survival.diff(ROOT)
    return sp.Poly(cleared, ROOT).terms_gcd()[1].as_expr()


@dataclass(frozen=True)
class Recursion:
    """θ*₁, then the next θ and the value k*, each in THETA and perhaps the age AGE."""

    inverse: Inverse | None
    first: sp.Expr
    following: sp.Expr
    value: sp.Expr
    branches: Sequence[Branch] = ()

    def explicit(self, k: int) -> Iterator[tuple[sp.Expr, sp.Expr]]:
        """θ*_i and T*_i for i = 1, …, k, each nested in the next."""
        theta = self.first
        for i in range(k):
            theta = self.at(self.following, theta) if i else theta
            yield theta, self.at(AGE, theta)

    def at(self, formula: sp.Expr, theta: sp.Expr) -> sp.Expr:
        """A formula in THETA and AGE, at a value of θ. It needs the inverse."""
        assert self.inverse is not None
        formula = formula.xreplace({AGE: self.inverse.age})
        if not theta.has(sp.Function):
            return formula.xreplace({THETA: theta})
        # Nothing cancels here, and SymPy would take seconds to find that out.
        with sp.evaluate(False):
            return formula.xreplace({THETA: theta})


def _in_level(formula: sp.Expr, age: sp.Expr) -> sp.Expr:
    """With θ in place of the age, except within a single exponential."""
    calls = [call for call in formula.atoms(sp.Function) if call.has(AGE)]
    if len(calls) != 1 or not isinstance(calls[0], sp.exp) or not age.is_rational_function(THETA):
        return formula
    mark = sp.Dummy()
    linear = formula.xreplace({calls[0]: mark}).xreplace({AGE: age})
    if linear.has(Lettered) or linear.diff(mark).has(mark):
        return formula
    return factored(linear.xreplace({mark: 0})) + factored(linear.diff(mark)) * calls[0]


def recursion(formulas: Formulas) -> Recursion:
    """(18) and (19) for this problem. The age is eliminated where a polynomial in θ is left."""
    every = branches(formulas)
    found = rising_inverse(formulas, every)
    first, following, value = general_recursion()
    shared = following.as_independent(AGE)[1]
    written = formulas.written_out(shared)
    if found and written.is_polynomial(AGE) and found.age.is_polynomial(THETA):
        terms = sp.Poly(written.xreplace({AGE: found.age}), THETA).terms()
        written = sp.Add(*(sp.factor(c) * THETA**n for (n,), c in terms))
    elif found and not isinstance(found.age, sp.Piecewise):
        written = min(written, _in_level(written, found.age), key=size)
    mark = sp.Dummy()
    following, value = (
        formulas.with_constants(side)
        for side in (following - shared + mark, value.xreplace({shared: mark}))
    )
    short = sp.factor_terms(written) if written.is_polynomial(THETA, AGE) else written
    return Recursion(
        found,
        formulas.with_constants(first),
        following.xreplace({mark: written}),
        value.xreplace({mark: short}),
        every,
    )
