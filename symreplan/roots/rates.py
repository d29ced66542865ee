"""Holds a lifetime's h and F against its B, at the ages of a plan.

A wrong h moves the plan, but changes its value only to second order, which no grid can see. So
B + F = 1 is checked, and so is f = hB, by the chance of a failure in a short step δ:

    B(T) − B(T + δ) = F(T + δ) − F(T) = f δ + f′ δ²/2 + O(δ³),        f′ = (h′ − h²) B.

With δ near ε^(1/3), that gives f to two thirds of the working digits. Half are demanded.
"""

from collections.abc import Iterator

from mpmath import mpf

from symreplan.arithmetic.digits import NOTHING_BITS
from symreplan.errors import NotEstablishedError
from symreplan.lifetimes.evaluators import Precise, Row
from symreplan.roots.precisions import Precisions
from symreplan.roots.valued_plan import ValuedPlan

# Ages keep this share of a piece away from its edges, where h may be singular.
_INSIDE = 1e-6
# Past this h(T)·T, rounding the age costs B the digits between two thirds and half of them.
_STEEPEST = 1e7


def require_rates(precisions: Precisions, valued: ValuedPlan) -> None:
    """Raise `NotEstablishedError` unless h and F belong to B wherever the plan depends on them."""
    if not precisions.problem.lifetime.template:
        return  # a black box's digits are set by how well its density fits its F
    for life, age, piece, row in _places(valued):
        tolerance = life.ctx.sqrt(life.epsilon)
        within_reach = row.hazard * age <= _STEEPEST
        if not within_reach or _consistent(life, age, piece, row, tolerance):
            continue
        # Where B bends very sharply, or its formula cancels, the step was at fault and not h.
        finer = precisions.at(2 * life.ctx.dps).life.of(life.lifetime)
        if not _consistent(finer, finer.ctx.mpf(age), piece, finer(age), tolerance):
            raise NotEstablishedError(
                f"the formulas of {life.lifetime} contradict each other at age {float(age):.6g}: "
                "F must be 1 − B, and h must be −B′/B. If the family is your own, correct its "
                "definition; otherwise please report this problem"
            )


def _places(valued: ValuedPlan) -> Iterator[tuple[Precise, mpf, int, Row]]:
    """Each distinct age of the plan with its piece and row, or an age beside it if on an edge."""
    distinct = {age: i for i, age in enumerate(valued.ages)}
    for age, i in distinct.items():
        life, edges = valued.model.unit(i).life, valued.model.unit(i).edges
        pieces = [valued.pieces[i]]
        if i in valued.ends:
            edge = valued.pieces[i] + valued.ends[i]
            pieces = [edge - 1] if edge + 1 == len(edges) else [edge - 1, edge]
        for piece in pieces:
            start, end = edges[piece : piece + 2]
            margin = _INSIDE * min(end - start, age)
            inside = min(max(age, start + margin), end - margin)
            yield life, inside, piece, valued.rows[i] if inside == age else life(inside)


def _consistent(life: Precise, age: mpf, piece: int, row: Row, tolerance: mpf) -> bool:
    B, F, _, h, slope = row
    start, end = life.edges[piece : piece + 2]
    room = min(age - start, end - age)
    later = age + life.ctx.ldexp(room, -life.ctx.prec // 3)
    step = later - age
    B_later, F_later = life.chances(later)
    failing = F_later - F if F < B else B - B_later  # the smaller one has more digits to lose
    density = B * (h + (slope - h * h) * step / 2)
    size = density + min(B, F) / age  # the second term is for an h that touches 0
    counts_as_nothing = abs(size) * age < life.ctx.ldexp(1, -NOTHING_BITS)
    rates_agree = counts_as_nothing or abs(failing / step - density) <= tolerance * size
    return abs(B + F - 1) <= tolerance and rates_agree
