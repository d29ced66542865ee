"""(18) in closed form, by one mechanism: invert the hazard, then recurse.

Count the intervals from the end, T*₁ = T_k, and let θ*_i = 1/h(T*_i). Then (18) is a recursion
for θ, and each T*_i follows from its θ*_i. For F(x) = x this is the paper's θ = 1 − T.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise
from math import lcm

import numpy as np
import sympy as sp

from symreplan.arithmetic.doubles import sample
from symreplan.expressions.special import AGE, LEVEL, release
from symreplan.lifetimes.base import Piece
from symreplan.symbolic import trend
from symreplan.symbolic.formulas import Formulas, size, tidy
from symreplan.symbolic.model import intervals
from symreplan.symbolic.stationarity import stationary_values, triangular
from symreplan.symbolic.unspecified import B, f

THETA, ROOT = sp.symbols("theta z", positive=True)
_HIGHEST_DEGREE = 64
_LARGEST_CHECK = 300


@cache
def general_recursion() -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """θ*₁, the next θ by (18), and the value by (19), in THETA and the age that goes with it."""
    (step, start), T = triangular(2), intervals(2)[-1]
    following, value = (
        side.xreplace({f(T): B(T) / THETA}).xreplace({T: AGE})
        for side in (step.rhs, stationary_values(2)[-1].rhs)
    )
    return start.rhs, following, value


@dataclass(frozen=True)
class Inverse:
    """The age at which 1/h is THETA, for THETA in `domain`, if the parameters meet `requires`."""

    age: sp.Expr
    domain: sp.Set
    requires: sp.Basic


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


def _solved(piece: Piece) -> sp.Expr | None:
    """The inverse that the lifetime states, or else the root of a quadratic."""
    if piece.inverse_hazard is not None:
        age = piece.inverse_hazard.xreplace({LEVEL: 1 / THETA})
    elif (form := algebraic(piece)) and (
        root := crossing(hazard_polynomial(*form[:2]), ROOT, upwards=False)
    ):
        age = form[0].xreplace({ROOT: root})
    else:
        return None
    age = age.replace(
        lambda part: part.is_Pow and part.exp == sp.S.Half,
        lambda part: sp.sqrt(sp.together(part.base)),
    )
    return min(age, sp.expand_mul(age, deep=False), key=size)


def _positive(sign: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """For m − 1, the substitution m = 1 + (a positive number)."""
    constant, rest = sign.as_coeff_Add()
    return {rest: sp.Dummy(positive=True) - constant} if rest.is_Symbol else {}


def _ratio_at(piece: Piece, age: sp.Expr, sign: sp.Expr) -> sp.Expr | None:
    """1/h at an end of the piece."""
    ratio = (1 / piece.hazard).xreplace(_positive(sign))
    value = ratio.xreplace({AGE: age})
    if value.has(sp.nan) and ratio.is_rational_function(AGE):
        value = sp.limit(ratio, AGE, age, "+" if age == piece.start else "-")
    if value.has(sp.nan, sp.Dummy, sp.AccumBounds) and not value.has(sp.zoo):
        return None
    if value.has(sp.zoo, sp.oo):
        return sp.oo if age == piece.start else None
    return tidy(value)


def _is_inverse(piece: Piece) -> bool:
    """Whether substituting the age into B/F′ gives back θ, as an identity."""
    age, sign = _solved(piece), trend.piece_slope(piece) or sp.S.One
    if age is None:
        return False
    ratio = (1 / piece.hazard).xreplace({AGE: age}).xreplace(_positive(sign))
    if ratio == THETA:
        return True
    if size(ratio) > _LARGEST_CHECK:
        return False
    # The bases are powers of ages and hazards, which are positive within the domain.
    ratio = ratio.replace(
        lambda part: part.is_Pow and not part.exp.is_Integer and part.base.is_Pow,
        lambda part: part.base.base ** sp.cancel(release(part.base.exp * part.exp)),
    )
    # What stands between absolute-value bars keeps one sign within the domain.
    signed = {ratio.replace(sp.Abs, partial(sp.Mul, sign)) for sign in (1, -1)}
    differences = (sp.together(each - THETA).as_numer_denom()[0] for each in signed)
    return any(sp.expand(each, power_base=False, power_exp=False) == 0 for each in differences)


def _is_own_branch(piece: Piece, age: sp.Expr) -> bool:
    """A typed formula is inverted on principal branches, which may lie outside its piece."""
    if (piece.hazard.free_symbols | piece.start.free_symbols | piece.end.free_symbols) - {AGE}:
        return True
    start = float(piece.start)
    ages = start + np.geomspace(1e-12, 1e12, 97)
    if piece.end != sp.oo:
        ages = np.linspace(start, float(piece.end), 9)[1:-1]
    back = sample(age.xreplace({THETA: AGE}), sample(1 / piece.hazard, ages))
    return bool(np.isclose(back, ages, rtol=1e-9, atol=0).any())


def inverse(formulas: Formulas) -> Inverse | None:
    """The inverse of 1/h, if h rises, has one in every piece, and it passes substitution."""
    branches, conditions = [], []
    for template, piece in zip(formulas.templates, formulas.pieces, strict=True):
        sign = trend.slope(formulas.problem.lifetime, template)
        if sign is None or sign.is_nonpositive or (age := _solved(piece)) is None:
            return None
        low, high = (_ratio_at(piece, end, sign) for end in (piece.end, piece.start))
        if low is None or high is None or not (_is_inverse(template) or _is_inverse(piece)):
            return None
        if not _is_own_branch(piece, age):
            return None
        branches.append((age, low, high))
        conditions.append(trend.compared(sign, sp.Gt))
    # One formula gives way to the next only where the hazard is continuous.
    if not branches or any(tidy(one[1] - two[2]) != 0 for one, two in pairwise(branches)):
        return None
    cases = [(age, sp.Ge(THETA, low)) for age, low, _ in branches[:-1]]
    age = sp.Piecewise(*cases, (branches[-1][0], True))
    return Inverse(age, sp.Interval.open(branches[-1][1], branches[0][2]), sp.And(*conditions))


@dataclass(frozen=True)
class Recursion:
    """θ*₁, then the next θ and the value k*, each in THETA and perhaps the age AGE."""

    inverse: Inverse | None
    first: sp.Expr
    following: sp.Expr
    value: sp.Expr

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


def recursion(formulas: Formulas) -> Recursion:
    """(18) and (19) for this problem. The age is eliminated where a polynomial in θ is left."""
    found = inverse(formulas)
    first, following, value = general_recursion()
    shared = following.as_independent(AGE)[1]
    written = formulas.written_out(shared)
    if found and written.is_polynomial(AGE) and found.age.is_polynomial(THETA):
        terms = sp.Poly(written.xreplace({AGE: found.age}), THETA).terms()
        written = sp.Add(*(sp.factor(c) * THETA**n for (n,), c in terms))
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
    )
