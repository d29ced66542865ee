"""What every theorem assumes: B is smooth on each piece, continuous, and falls from 1."""

from functools import lru_cache

import sympy as sp

from symreplan.expressions.special import AGE
from symreplan.lifetimes.base import Doubt, Lifetime
from symreplan.lifetimes.formula import Formula
from symreplan.lifetimes.mixture import Mixture
from symreplan.lifetimes.typed.regions import MOST_REGIONS, Region, is_smooth
from symreplan.lifetimes.typed.signs import Survey
from symreplan.lifetimes.typed.validation import jump


def unproved(lifetime: Lifetime, horizon: sp.Expr) -> list[Doubt]:
    """The parts of the hypothesis that are not shown, at the ages within the horizon."""
    if isinstance(lifetime, Mixture):
        return [doubt for _, part in lifetime.components for doubt in unproved(part, horizon)]
    if isinstance(lifetime, Formula):  # it was examined as it was read
        return list(lifetime.doubts(horizon))
    return [doubt for doubt in _examined(lifetime) if doubt.start <= float(horizon)]


@lru_cache(maxsize=64)
def _examined(family: Lifetime) -> list[Doubt]:
    survey = Survey()
    pieces = [
        Region(*family.span(index), family.filled(piece.survival))
        for index, piece in enumerate(family.template)
    ]
    for piece in pieces:
        if piece.formula is None or not is_smooth(piece.formula, piece.span):
            survey.doubt("that B is smooth", *piece.span)
            return survey.doubts
        density = -piece.formula.diff(AGE)
        rises = survey.first_negative(density, piece.span, "that B falls", MOST_REGIONS)
        if rises != piece.end:
            survey.doubt("that B falls", rises, piece.end)
    earlier = Region(sp.S.Zero, sp.S.Zero, sp.S.One)
    for later in [*pieces, Region(family.edges[-1], sp.oo, sp.S.Zero)]:
        if later.start != sp.oo and jump(earlier, later, survey):
            survey.doubt("that B is continuous", later.start, later.start)
        earlier = later
    return survey.doubts
