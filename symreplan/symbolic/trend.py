"""Whether a hazard rises or falls, as far as the signs of its factors show it."""

from functools import lru_cache
from itertools import pairwise, takewhile

import sympy as sp

from symreplan.expressions.sizes import size
from symreplan.expressions.special import AGE
from symreplan.lifetimes.base import Lifetime, Piece
from symreplan.lifetimes.mixture import Mixture

_LARGEST = 80


def sign_of(expression: sp.Expr) -> sp.Expr | None:
    """An expression without the age that has the same sign at every age, if one can be seen."""
    if size(expression) > 4 * _LARGEST:
        return None
    # Within a piece a tangent is finite, which SymPy does not know.
    finite = {call: sp.Dummy(real=True) for call in expression.atoms(sp.tan) if call.has(AGE)}
    expression = expression.xreplace(finite)
    sign = sp.S.One
    for factor in sp.Mul.make_args(sp.factor_terms(expression)):
        if (factor.is_Pow and factor.exp.is_even) or factor.is_positive:
            continue
        if not factor.is_negative and factor.has(AGE, *finite.values()):
            return None
        sign *= -1 if factor.is_negative else factor
    return sign


@lru_cache(maxsize=256)
def piece_slope(piece: Piece, is_last: bool = False) -> sp.Expr | None:
    """`slope`, in the symbols of the piece itself."""
    if size(piece.hazard) > _LARGEST or piece.hazard.has(sp.Integral):
        return None
    hazard, survival = (
        e.xreplace({AGE: AGE + piece.start}) for e in (piece.hazard, piece.survival)
    )
    slope = hazard.diff(AGE)
    if (sign := sign_of(slope)) is None and slope.is_rational_function(AGE):
        sign = sign_of(sp.cancel(slope).factor()) if size(slope) < _LARGEST else None
    if sign is None and piece.end != sp.oo and piece.hazard.is_rational_function(AGE):
        # As the positive AGE grows without end, this age runs through the piece.
        age = (piece.start + piece.end * AGE) / (1 + AGE)
        slope = piece.hazard.diff(AGE).xreplace({AGE: age})
        sign = sign_of(sp.factor(slope)) if size(slope) < _LARGEST else None
    if sign is None and is_last and not survival.has(sp.Integral):
        # The hazard rises if ln F′ is concave. It falls if ln F′ is convex on an endless support.
        density = hazard * survival
        sign = sign_of(-(density.diff(AGE) / density).diff(AGE)) or None
        if sign is not None and sign.is_negative and piece.end != sp.oo:
            return None
    return sign


def slope(lifetime: Lifetime, template: Piece) -> sp.Expr | None:
    """An expression in the parameters that is positive if h rises throughout the piece.

    On an endless piece, h falls or is constant if it is not positive. None means unknown.
    """
    index = lifetime.template.index(template)
    is_last = index == len(lifetime.template) - 1
    if (sign := piece_slope(template, is_last)) is not None:
        return sign.xreplace(lifetime.values)
    has_more_to_say = lifetime.values and template.end != sp.oo
    return piece_slope(lifetime.pieces[index], is_last) if has_more_to_say else None


def never_rises(lifetime: Lifetime) -> sp.Basic:
    """A condition on the parameters under which h never rises; false if none is known."""
    if isinstance(lifetime, Mixture):  # mixing keeps a hazard falling
        return sp.And(*(never_rises(part) for _, part in lifetime.components))
    if not lifetime.template or lifetime.edges[-1] != sp.oo:
        return sp.false
    slopes = (slope(lifetime, piece) for piece in lifetime.template)
    signs = list(takewhile(lambda sign: sign is not None and not sign.is_positive, slopes))
    if len(signs) < len(lifetime.template) or (signs[1:] and lifetime.template[0].failure == 0):
        return sp.false
    for before, after in pairwise(lifetime.pieces):
        if not (before.hazard - after.hazard).xreplace({AGE: before.end}).is_nonnegative:
            return sp.false
    return sp.And(*(compared(sign, sp.Le) for sign in signs))


def compared(sign: sp.Expr, relation: type[sp.Rel]) -> sp.Basic:
    """m − 1 > 0 as m > 1."""
    constant, rest = sign.as_coeff_Add()
    return relation(rest, -constant)
