"""The ages at which the hazard may jump up, where an optimal interval solves no equation."""

from itertools import pairwise
from typing import NamedTuple

import sympy as sp

from symreplan.expressions.identities import is_zero
from symreplan.expressions.sizes import size
from symreplan.expressions.special import release
from symreplan.lifetimes.base import Piece
from symreplan.symbolic.branches import MOST_EXAMINED_PIECES, limit
from symreplan.symbolic.formulas import Formulas, tidy
from symreplan.symbolic.unspecified import h_after, h_before

_LONGEST = 12  # a longer hazard stays under its name, as it stands in sentences


class Corner(NamedTuple):
    """An age, with the hazard just before and just after it."""

    age: sp.Expr
    before: sp.Expr
    after: sp.Expr


def corners(formulas: Formulas) -> list[Corner]:
    """Every edge within the support, unless the hazard is known not to rise across it."""
    pieces = list(formulas.pieces)
    if pieces and pieces[0].start != 0:
        pieces.insert(0, Piece.failure_free(pieces[0].start))
    if len(pieces) > MOST_EXAMINED_PIECES:
        return [Corner(p.start, h_before(p.start), h_after(p.start)) for p in pieces[1:]]
    found = []
    for earlier, later in pairwise(pieces):
        age = later.start
        before = _shown(limit(earlier.hazard, age, -1), h_before(age))
        after = _shown(limit(later.hazard, age, 1), h_after(age))
        if not _does_not_rise(before, after):
            short = (h_before(age), before), (h_after(age), after)
            found.append(Corner(age, *(v if size(v) <= _LONGEST else name for name, v in short)))
    return found


def _does_not_rise(before: sp.Expr, after: sp.Expr) -> bool:
    if sp.oo in (before, after):
        return after != sp.oo
    return is_zero(after - before) or bool(release(after - before).is_nonpositive)


def _shown(value: sp.Expr | None, name: sp.Expr) -> sp.Expr:
    # 0^(m − 1) is 0, 1 or ∞, as m decides.
    if value is None or any(power.base == 0 for power in value.atoms(sp.Pow)):
        return name
    return tidy(value)
