"""The exact form of a plan that was found numerically, if there is one within the budget.

The numeric plan says which intervals lie on an edge and whether the horizon binds. The rest is the
triangular system: invert the hazard, and go backwards. The budget counts size and not time, so
the same problem always gets the same kind of answer.
"""

from collections.abc import Sequence

import sympy as sp

from symreplan.errors import InputError
from symreplan.expressions.building import at_age
from symreplan.expressions.inversion import solutions
from symreplan.expressions.rewriting import shortest
from symreplan.expressions.sizes import size
from symreplan.expressions.special import AGE, LEVEL, Held, ImplicitRoot, release
from symreplan.lifetimes.base import Piece
from symreplan.problem import Problem
from symreplan.roots.valued_plan import Interval
from symreplan.symbolic.algebraic import Root, Surd, algebraic_root, simplified, surd
from symreplan.symbolic.substitution import Point, is_identity, returns

MOST_BITS, MOST_NODES = 4000, 250
#: With a binding horizon the degree grows as 2, 5, 13, 34, … in the number of free intervals.
MOST_FREE_INTERVALS = 3
_LARGEST_MULTIPLE = 100  # of a logarithm in an exponent, which SymPy turns into a power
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
        # The age of one unit that stops early needs no M, so only its value has the integral.
        is_lone = free == [0] and len(intervals) == 1 and not binds and intervals[0].age != sp.oo
        pieces = _pieces(problem, intervals, with_integrals=is_lone)
        smooth = _on_smooth_edges(problem, pieces, intervals)
        if smooth and binds:
            return None
        freed = [i._replace(edge=None) if i.edge in smooth else i for i in intervals]
        plan, value = _solve(problem, pieces, freed, free, binds)
    except _OverBudget:
        return None
    edges = problem.lifetime.edges
    if any(i.edge in smooth and edges[i.edge] != T for T, i in zip(plan, intervals, strict=True)):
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
        if _on_smooth_edges(problem, pieces, [interval]):
            return None
        p = pieces[interval.piece]
        if interval.edge is not None:
            edge = problem.lifetime.edges[interval.edge]
            return (edge,), _at((a * p.area - c * p.failure - b * p.survival) / p.failure, edge)
        hazard = shortest(p.hazard)
        value, balance = a / hazard + b - c, p.area - p.failure / hazard
        if root := algebraic_root((balance - b / a).subs(AGE, _UNKNOWN), _UNKNOWN, interval.age):
            return (root.value,), _sized(root.evaluate(value.subs(AGE, _UNKNOWN)))
        age = _age_at(balance, b / a, interval)
        return (age,), _at(min(value, sp.expand_mul(value), key=size), age)
    except _OverBudget:
        return None


def _pieces(
    problem: Problem, intervals: Sequence[Interval], with_integrals: bool = False
) -> list[Piece]:
    lifetime = problem.lifetime
    if not lifetime.template:
        raise _OverBudget
    used = (lifetime.template[interval.piece] for interval in intervals)
    if any((p.survival if with_integrals else p.area).has(sp.Integral) for p in used):
        raise _OverBudget
    held = set().union(*(piece.survival.atoms(Held) for piece in lifetime.pieces))
    if any(max(number.value.q, number.value) > 20 for number in held):
        raise _OverBudget
    return [piece.map(release) for piece in lifetime.pieces] if held else list(lifetime.pieces)


def _on_smooth_edges(
    problem: Problem, pieces: list[Piece], intervals: Sequence[Interval]
) -> set[int]:
    """Unless the hazard jumps, the optimum may lie closer to an edge than any digits show."""
    smooth = set()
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
            smooth.add(edge)
    return smooth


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
    if level.is_finite is False:
        raise _OverBudget
    if piece.inverse_hazard is not None:
        return _sized(simplified(piece.inverse_hazard.xreplace({LEVEL: level})))
    hazard = shortest(piece.hazard)
    if root := algebraic_root(hazard.subs(AGE, _UNKNOWN) - level, _UNKNOWN, interval.age):
        return root.value
    return _age_at(hazard, level, interval)


def _age_at(function: sp.Expr, level: sp.Expr, interval: Interval) -> sp.Expr:
    """Where the function has the level, by the inverse that passes substitution at the interval."""
    point = Point.at(interval.age)
    for inverse in sorted(solutions(function, LEVEL), key=size):
        of_age = inverse.xreplace({LEVEL: AGE})
        if returns(function, of_age, [point]) and is_identity(function, of_age, point):
            return _at(of_age, level)
    raise _OverBudget


def _root(equation: sp.Expr, interval: Interval) -> Root:
    if (root := algebraic_root(equation, _UNKNOWN, interval.age)) is None:
        raise _OverBudget
    return root


def _at(formula: sp.Expr, age: sp.Expr) -> sp.Expr:
    try:
        value = at_age(formula, age)
        is_mild = all(max(n.value.p, n.value.q) <= _LARGEST_MULTIPLE for n in value.atoms(Held))
        return _sized(simplified(release(value) if is_mild else value))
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
