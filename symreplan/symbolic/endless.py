"""An interval T that repeats for ever: where it exists, its closed form, and else its series.

It is worth k̄(T)/F(T), which is stationary where the balance M − F/h is b/a. The balance has the
slope F h′/h², so it rises wherever the hazard does, and has at most one such root there.
"""

from typing import NamedTuple

import sympy as sp

from symreplan.expressions.rewriting import factored, shortest, with_powers_apart
from symreplan.expressions.sizes import size
from symreplan.expressions.special import AGE, LEVEL, release, standard, whole
from symreplan.lifetimes.base import Piece
from symreplan.symbolic import trend
from symreplan.symbolic.branches import Inverse, solved
from symreplan.symbolic.formulas import Formulas, tidy
from symreplan.symbolic.substitution import is_identity, returns, trial_points
from symreplan.symbolic.unspecified import F, M

_LARGEST_DENSITY = 120


def existence(formulas: Formulas, inverse: Inverse) -> list[sp.Basic]:
    """The conditions for a root where the hazard rises. Those that numbers decide are decided."""
    a, b, _, _ = formulas.constants
    start, end = inverse.span
    # Where h rises without end, every unit fails.
    failed = sp.S.One if end == sp.oo else formulas.at(F, end)
    pairs = [(b / a, tidy(formulas.at(M, end) - inverse.domain.start * failed))]
    if start == formulas.pieces[0].start:
        pairs.append((start, b / a))
    elif inverse.domain.end != sp.oo:
        pairs.append((formulas.at(M, start) - inverse.domain.end * formulas.at(F, start), b / a))
    conditions = (_less(formulas, *pair) for pair in pairs)
    return [condition for condition in conditions if condition != sp.true]


def _less(formulas: Formulas, less: sp.Expr, more: sp.Expr) -> sp.Basic:
    gap = release(more - less)
    if not gap.free_symbols and not formulas.problem.lifetime.free_symbols:
        life = formulas.problem.lifetime
        gap = gap.replace(M, lambda age: life.mean if age == sp.oo else life.area(age))
        gap = gap.replace(F, life.failure)
    is_less = gap.is_extended_positive
    return sp.Lt(less, more, evaluate=False) if is_less is None else sp.S(is_less)


def closed_interval(formulas: Formulas, inverse: Inverse) -> sp.Expr | None:
    """The root where the hazard rises, with LEVEL for b/a, if it passes substitution."""
    if isinstance(inverse.age, sp.Piecewise):
        return None
    piece = formulas.piece_around(inverse.span.start)
    balance = piece.area - piece.failure / piece.hazard
    points = trial_points(piece.hazard, inverse.span, [inverse.requires, *formulas.assumptions])
    for age in solved(balance, LEVEL, piece.start) if points else ():
        of_age = age.xreplace({LEVEL: AGE})
        if returns(balance, of_age, points) and is_identity(balance, of_age, points[-1]):
            return age
    return None


class Series(NamedTuple):
    """T = T₀ (1 + `correction` + O(`error`)), in AGE for T₀ = `first` × b/a."""

    first: sp.Expr
    correction: sp.Expr
    error: sp.Expr
    requires: sp.Basic


def series(formulas: Formulas) -> Series | None:
    """For a life that starts like F ≈ A xᵐ with m > 1, and a small b/a.

    Let x F″/F′ = m − 1 + e₁ x + e_m xᵐ + …. Integrating gives F and M, and so the balance

        x [(m − 1)/m + e₁ x/(m(m + 1)) + (e_m/(2m²) + A/(m(m + 1))) xᵐ + …].
    """
    if not formulas.pieces or formulas.pieces[0].start != 0:
        return None
    density = _density(formulas.templates[0])
    if density is None:
        return None
    power, regular = _leading_power(density)
    m, z = factored(power + 1), sp.Dummy(positive=True)
    shape = release(formulas.fill(m))
    requires = trend.compared(shape - 1, sp.Gt)
    if requires == sp.false or (smooth := _in_age_and_power(regular, m, z)) is None:
        return None
    origin = {AGE: 0, z: 0}
    at_start = smooth.xreplace(origin)
    if at_start == 0 or at_start.has(sp.nan, sp.zoo, sp.oo):
        return None
    e_1 = smooth.diff(AGE).xreplace(origin) / at_start
    e_m = m * smooth.diff(z).xreplace(origin) / at_start
    in_age = -e_1 / ((m - 1) * (m + 1))
    in_power = -(e_m / (2 * m) + at_start / (m * (m + 1))) / (m - 1)
    correction = _term(in_age, sp.S.One)
    if not smooth.has(AGE) or not (shape - 2).is_nonnegative:
        correction += _term(in_power, m)
    error = AGE**2 if smooth.has(AGE) else AGE ** (2 * m)
    first, correction, error = map(formulas.fill, (m / (m - 1), correction, error))
    return Series(first, correction, error, requires)


def _term(coefficient: sp.Expr, power: sp.Expr) -> sp.Expr:
    """With s⁻ᵐ xᵐ as (x/s)ᵐ."""
    apart = coefficient.replace(lambda part: part.is_Pow, sp.expand_power_exp)
    return sp.powsimp(factored(apart) * AGE**power, combine="base")


def _density(piece: Piece) -> sp.Expr | None:
    density = shortest(standard(piece.hazard * piece.survival))
    if density.has(sp.Integral) or size(density) > _LARGEST_DENSITY:
        return None
    return with_powers_apart(density)


def _leading_power(density: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """p and g, for a density xᵖ g."""
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(sp.factor_terms(density))]
    power = sp.Add(*(exponent for base, exponent in powers if base == AGE))
    return power, sp.Mul(*(base**exponent for base, exponent in powers if base != AGE))


def _in_age_and_power(regular: sp.Expr, m: sp.Expr, z: sp.Symbol) -> sp.Expr | None:
    """With z for xᵐ; None if another power of the age is left that is not whole."""
    multiples = {p: factored(p.exp / m) for p in regular.atoms(sp.Pow) if p.base == AGE}
    smooth = regular.xreplace({p: z**n for p, n in multiples.items() if n.is_Integer})
    rough = (p for p in smooth.atoms(sp.Pow) if whole(p.exp) is None and p.base.has(AGE, z))
    is_rough = any(p.base.xreplace({AGE: 0, z: 0}) == 0 for p in rough)
    calls = (call for call in smooth.atoms(sp.Function) if call.has(AGE, z))
    is_entire = all(isinstance(call, sp.exp | sp.sin | sp.cos | sp.cosh) for call in calls)
    return smooth if is_entire and not is_rough else None
