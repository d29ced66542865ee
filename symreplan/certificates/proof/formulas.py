"""Rewrites of a lifetime's formulas into equal ones that balls can bound."""

from dataclasses import replace

import sympy as sp

from symreplan.expressions.doubles import sample
from symreplan.expressions.special import AGE
from symreplan.lifetimes.base import Lifetime, Piece

#: Putting u = start + v^16 removes from an integrand any pole up to (u − start)^(−15/16).
_STRETCH = 16
_MOST_OPERATIONS = 80


def _without_pole(integral: sp.Integral) -> sp.Expr:
    ((u, start, stop),) = integral.limits
    if abs(sample(integral.function.xreplace({u: AGE}), float(start))) < float("inf"):
        return integral
    integrand = (
        integral.function.xreplace({u: start + u**_STRETCH}) * _STRETCH * u ** (_STRETCH - 1)
    )
    reach = (stop - start) ** sp.Rational(1, _STRETCH)
    return sp.Integral(sp.powsimp(sp.expand_mul(integrand)), (u, 0, reach))


def _density(piece: Piece) -> sp.Expr:
    return piece.failure.diff(AGE)


def _runs_onwards(piece: Piece) -> bool:
    """Whether B is the integral of a density from the age on, which has no end to start from."""
    return any(part.limits[0][1] == AGE for part in piece.survival.atoms(sp.Integral))


def boundable(piece: Piece) -> Piece:
    """The same B and h. M is NaN where it is better found by integrating B."""
    B, h, M = piece.survival, piece.hazard, piece.area
    if _runs_onwards(piece):
        B, h = 1 - piece.failure, _density(piece) / (1 - piece.failure)
    changes = {integral: _without_pole(integral) for integral in B.atoms(sp.Integral)}
    # Arb's 2F1 has no finite enclosure at some inexact parameters.
    M = sp.nan if M.has(sp.Integral, sp.hyper) else M
    return replace(piece, survival=B.xreplace(changes), hazard=h.xreplace(changes), area=M)


def mean_life(lifetime: Lifetime) -> sp.Expr | None:
    """M(∞) in terms of the placeholders, if it has a closed form."""
    mean = lifetime.mean_template().replace(
        sp.Piecewise, lambda *cases: next(m for m, when in cases if when.subs(lifetime.values))
    )
    return None if mean.has(sp.Integral) else mean


def decay(piece: Piece) -> list[sp.Expr]:
    """Forms of a function such that, if it is at least p > 0 from some age on, so is x h.

    That is x h itself or, where only the density f has a formula, −x f′/f − 1.
    """
    f = _density(piece) if _runs_onwards(piece) else None
    power = AGE * piece.hazard if f is None else -AGE * f.diff(AGE) / f - 1
    if sp.count_ops(power) > _MOST_OPERATIONS:
        return [power]
    # Interval arithmetic cannot tell ∞/∞, so offer forms in which the age may occur only once.
    spread = sp.expand_mul(power)
    turned = sp.powsimp(sp.expand_mul(1 / sp.factor_terms(sp.together(spread))))
    return [power, sp.powsimp(spread), sp.Pow(turned, -1, evaluate=False)]
