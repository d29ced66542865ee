"""Holds a lifetime's h and F against its B, at the ages of a plan.

A wrong h moves the plan, but changes its value only to second order, which no grid can see. So
B + F = 1 is checked, and so is f = hB, by the chance of a failure in a short step δ:

    B(T) − B(T + δ) = F(T + δ) − F(T) = f δ + f′ δ²/2 + O(δ³),        f′ = (h′ − h²) B.

With δ near ε^(1/3), that gives f to two thirds of the working digits. Half are demanded.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from flint import arb, arf

from symreplan.arithmetic.balls import precision
from symreplan.arithmetic.digits import NOTHING_BITS
from symreplan.arithmetic.points import as_arf, as_point
from symreplan.errors import NotEstablishedError
from symreplan.lifetimes.evaluators import Row
from symreplan.lifetimes.quick import Quick
from symreplan.roots.precisions import Precisions
from symreplan.roots.valued_plan import ValuedPlan

# Ages keep this share of a piece away from its edges, where h may be singular.
_INSIDE = 1e-6
# Past this h(T)·T, rounding the age costs B the digits between two thirds and half of them.
_STEEPEST = 1e7
_NOTHING = arb(2) ** -NOTHING_BITS


class _Place(NamedTuple):
    """An age, how far it is from the edges of its piece, and its row."""

    age: arf
    room: arf
    row: Row


def require_rates(precisions: Precisions, valued: ValuedPlan) -> None:
    """Raise `NotEstablishedError` unless h and F belong to B wherever the plan depends on them."""
    if not precisions.problem.lifetime.template:
        return  # a black box's digits are set by how well its density fits its F
    model, k = valued.model, len(valued.ages)
    used = int(model.has_used_unit)
    for unit, intervals in ((model.first, range(k)[:used]), (model, range(used, k))):
        life = unit.life if isinstance(unit.life, Quick) else Quick(unit.life)
        for place in _inconsistent(life, _places(life, valued, intervals)):
            # Where B bends very sharply, or its formula cancels, the step was at fault and not h.
            finer = Quick(precisions.at(2 * life.precise.ctx.dps).life.of(life.lifetime))
            again = place._replace(row=finer(place.age))
            if _inconsistent(finer, [again], judged_as=life):
                raise NotEstablishedError(
                    f"the formulas of {life.lifetime} contradict each other at age "
                    f"{float(place.age):.6g}: F must be 1 − B, and h must be −B′/B. If the family "
                    "is your own, correct its definition; otherwise please report this problem"
                )


def _places(life: Quick, valued: ValuedPlan, intervals: range) -> Iterator[_Place]:
    """Each age of the plan that is not a repeat, or an age beside it if it is on an edge."""
    edges, is_new = life.edges, np.append(True, valued.ages[1:] != valued.ages[:-1])
    for i in intervals:
        if not (is_new[i] or i == intervals.start):
            continue
        age, pieces = as_arf(valued.ages[i]), [valued.piece(i)]
        if i in valued.ends:
            edge = valued.piece(i) + valued.ends[i]
            pieces = [edge - 1] if edge + 1 == len(edges) else [edge - 1, edge]
        for piece in pieces:
            start, end = edges[piece : piece + 2]
            margin = _INSIDE * min(end - start, age)
            inside = min(max(age, start + margin), end - margin)
            row = valued.row(i) if inside == age else life(inside)
            if as_arf(row.hazard) * inside < _STEEPEST:
                yield _Place(inside, min(inside - start, end - inside), row)


def _inconsistent(
    life: Quick, places: Iterable[_Place], judged_as: Quick | None = None
) -> list[_Place]:
    """Those that fail the test, at the tolerance of the digits of `judged_as` or of their own."""
    bits = life.precise.ctx.prec
    with precision(bits):
        places, share = list(places), arf((1, -bits // 3))
        tolerance = arb((judged_as or life).epsilon).sqrt()
        later = [place.age + place.room * share for place in places]
        chances = life.balls(later, ("survival", "failure"))
        return [
            place
            for place, age, (B, F) in zip(places, later, chances, strict=True)
            if not _consistent(place, arb(age - place.age), B, F, tolerance)
        ]


def _consistent(place: _Place, step: arb, B_later: arb, F_later: arb, tolerance: arb) -> bool:
    B, F, _, h, slope = map(as_point, place.row)
    age = arb(place.age)
    failing = F_later - F if F < B else B - B_later  # the smaller one has more digits to lose
    density = B * (h + (slope - h * h) * step / 2)
    size = density + min(B, F) / age  # the second term is for an h that touches 0
    counts_as_nothing = abs(size) * age < _NOTHING
    rates_agree = counts_as_nothing or abs(failing / step - density) <= tolerance * size
    return abs(B + F - 1) <= tolerance and rates_agree
