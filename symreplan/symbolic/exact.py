"""The exact form of a plan that was found numerically, if there is one within the budget.

The numeric plan says which intervals lie on an edge and whether the horizon binds. The rest is the
triangular system: invert the hazard, and go backwards. The budget counts size and not time, so
the same problem always gets the same kind of answer.
"""

from collections.abc import Sequence

import sympy as sp

from symreplan.errors import InputError
from symreplan.expressions.building import at_age
from symreplan.expressions.special import AGE, LEVEL, Held, ImplicitRoot, release
from symreplan.lifetimes.base import Piece
from symreplan.problem import Problem
from symreplan.roots.valued_plan import Interval
from symreplan.symbolic.algebraic import Root, Surd, algebraic_root, simplified, surd

MOST_BITS, MOST_NODES = 4000, 250
#: With a binding horizon the degree grows as 2, 5, 13, 34, … in the number of free intervals.
MOST_FREE_INTERVALS = 3
_UNKNOWN = sp.Symbol("u", positive=True)


class _OverBudget(Exception):
    """There is no closed form, or it is too large to be of use."""


def exact_plan(
    problem: Problem, intervals: Sequence[Interval], binds: bool
) -> tuple[tuple[sp.Expr, ...], sp.Expr] | None:
    """The plan and its value. The caller compares them with the numeric ones."""
    if not intervals:
        return (), sp.S.Zero
    free = [i for i, interval in enumerate(intervals) if interval.edge is None]
    if binds and len(free) > MOST_FREE_INTERVALS:
        return None
    try:
        pieces = _pieces(problem, intervals)
        _require_sharp_edges(problem, pieces, intervals)
        plan, value = _solve(problem, pieces, intervals, free, binds)
    except _OverBudget:
        return None
    # A plan can overrun the horizon by less than the numeric one shows.
    fits = (
        (binds and free)
        or problem.horizon == sp.oo
        or (problem.horizon - sp.Add(*plan)).is_nonnegative
    )
    return (tuple(plan), value) if fits else None


def value_in_horizon(
    problem: Problem, intervals: Sequence[Interval], binds: bool, t: sp.Symbol
) -> Surd | None:
    """The value, as a function of the horizon t, of the plans that have this one's shape."""
    free = [i for i, interval in enumerate(intervals) if interval.edge is None]
    if not intervals:
        return Surd(sp.S.Zero)
    if binds and len(free) > 2:
        return None
    try:
        pieces = _pieces(problem, intervals)
        taker = free[-1] if binds and free else None
        plan, value = _backwards(problem, pieces, intervals, taker, _UNKNOWN)
    except _OverBudget:
        return None
    if taker is None:
        return Surd(value) if value.is_Rational else None
    known = {t: problem.horizon, _UNKNOWN: intervals[taker].age}
    return surd(value, sp.Add(*plan) - t, _UNKNOWN, t, known)


def exact_repeat(problem: Problem, interval: Interval) -> tuple[tuple[sp.Expr], sp.Expr] | None:
    """The interval of an endless plan, from h(T)(M(T) − b/a) = F(T), and its value k̄/F."""
    a, b, c, _ = problem.constants
    try:
        pieces = _pieces(problem, [interval])
        _require_sharp_edges(problem, pieces, [interval])
        p = pieces[interval.piece]
        value = (a * p.area - c * p.failure - b * p.survival) / p.failure
        if interval.edge is None:
            root = _root((p.hazard * (p.area - b / a) - p.failure).subs(AGE, _UNKNOWN), interval)
            return (root.value,), _sized(root.evaluate(value.subs(AGE, _UNKNOWN)))
        return (edge := problem.lifetime.edges[interval.edge],), _at(value, edge)
    except _OverBudget:
        return None


def _pieces(problem: Problem, intervals: Sequence[Interval]) -> list[Piece]:
    lifetime = problem.lifetime
    if not lifetime.template or any(
        lifetime.template[i.piece].area.has(sp.Integral) for i in intervals
    ):
        raise _OverBudget
    held = set().union(*(piece.survival.atoms(Held) for piece in lifetime.pieces))
    if any(max(number.value.q, number.value) > 20 for number in held):
        raise _OverBudget
    return [piece.map(release) for piece in lifetime.pieces] if held else list(lifetime.pieces)


def _require_sharp_edges(
    problem: Problem, pieces: list[Piece], intervals: Sequence[Interval]
) -> None:
    """Unless the hazard jumps, the optimum may lie closer to an edge than any digits show."""
    riskless = all(
        pieces[i.piece].failure == 0 or (i.edge == 1 and pieces[0].failure == 0) for i in intervals
    )
    fills = intervals[-1].edge is None or problem.horizon == len(intervals) * pieces[0].end
    for edge in {interval.edge for interval in intervals if interval.edge is not None}:
        if edge == len(pieces):
            sharp = problem.failure_cost == 0
        else:
            before, after = (
                p.hazard.subs(AGE, pieces[edge].start) for p in pieces[edge - 1 : edge + 1]
            )
            sharp = after.is_infinite or (after - before).is_positive
            sharp = sharp or (riskless and fills)
        if not sharp:
            raise _OverBudget


def _solve(
    problem: Problem,
    pieces: list[Piece],
    intervals: Sequence[Interval],
    free: list[int],
    binds: bool,
) -> tuple[list[sp.Expr], sp.Expr]:
    def backwards(last: sp.Expr | None) -> tuple[list[sp.Expr], sp.Expr]:
        return _backwards(problem, pieces, intervals, free[-1] if free and binds else None, last)

    if not (binds and free):
        return backwards(None)
    if len(free) == 1:
        held = (problem.lifetime.edges[i.edge] for i in intervals if i.edge is not None)
        return backwards(problem.horizon - sp.Add(*held))
    used = (pieces[intervals[i].piece] for i in free)
    if not all(p.area.is_rational_function(AGE) for p in used):
        raise _OverBudget
    plan, value = backwards(_UNKNOWN)
    root = _root(sp.Add(*plan) - problem.horizon, intervals[free[-1]])
    return [_sized(root.evaluate(age)) for age in plan], _sized(root.evaluate(value))


def _backwards(
    problem: Problem,
    pieces: list[Piece],
    intervals: Sequence[Interval],
    taker: int | None,
    taken: sp.Expr | None,
) -> tuple[list[sp.Expr], sp.Expr]:
    """(17), or its form with μ if interval `taker` takes up the time that is left, `taken`."""
    a, b, c, _ = problem.constants
    plan, K, mu = [], b, sp.S.Zero
    for i, interval in reversed(list(enumerate(intervals))):
        piece, W = pieces[interval.piece], c - b + K
        if interval.edge is not None:
            age = problem.lifetime.edges[interval.edge]
            piece = pieces[interval.edge - 1]
        elif i == taker:
            age = taken
            mu = a - _at(piece.hazard, age) * W
        else:
            age = _inverse_hazard(piece, (a - mu) / W, interval)
        plan.append(age)
        if age == sp.oo:
            K = _sized(a * release(problem.lifetime.mean) - c)
            continue
        B, F, M = (_at(formula, age) for formula in (piece.survival, piece.failure, piece.area))
        K, mu = _sized(simplified(a * M - c * F + B * (K - b))), B * mu
    return plan[::-1], K


def _inverse_hazard(piece: Piece, level: sp.Expr, interval: Interval) -> sp.Expr:
    if interval.age == sp.oo:
        return sp.oo
    if piece.inverse_hazard is not None and level.is_finite is not False:
        return _sized(simplified(piece.inverse_hazard.xreplace({LEVEL: level})))
    return _root(piece.hazard.subs(AGE, _UNKNOWN) - level, interval).value


def _root(equation: sp.Expr, interval: Interval) -> Root:
    if (root := algebraic_root(equation, _UNKNOWN, interval.age)) is None:
        raise _OverBudget
    return root


def _at(formula: sp.Expr, age: sp.Expr) -> sp.Expr:
    try:
        return _sized(simplified(at_age(formula, age)))
    except InputError:  # its size is too large, or cannot be judged
        raise _OverBudget from None


def _sized(expression: sp.Expr) -> sp.Expr:
    bits, parts = 0, sp.preorder_traversal(sp.S(expression))
    for nodes, part in enumerate(parts):
        if isinstance(part, sp.CRootOf):
            parts.skip()  # the same root each time, and its degree has a limit of its own
        if part.is_Rational:
            bits += int(part.p).bit_length() + int(part.q).bit_length()
        unusable = part in (sp.nan, sp.zoo) or isinstance(part, ImplicitRoot | Held)
        if nodes > MOST_NODES or bits > MOST_BITS or unusable:
            raise _OverBudget
    return sp.S(expression)
