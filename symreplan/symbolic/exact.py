"""The exact form of a plan that was found numerically, if there is one within the budget.

The numeric plan says which intervals lie on an edge and whether the horizon binds. The rest is the
triangular system: invert the hazard, and go backwards. The budget counts size and not time, so
the same problem always gets the same kind of answer.
"""

from collections.abc import Sequence
from functools import cache, partial
from typing import NamedTuple

import sympy as sp

from symreplan.errors import InputError
from symreplan.expressions.building import at_age
from symreplan.expressions.inversion import solutions
from symreplan.expressions.rewriting import shortest
from symreplan.expressions.sizes import nesting, size
from symreplan.expressions.special import AGE, LEVEL, Held, ImplicitRoot, release
from symreplan.lifetimes.base import Lifetime, Piece
from symreplan.problem import Problem, first_unit
from symreplan.roots.valued_plan import Interval
from symreplan.symbolic.algebraic import Root, Surd, algebraic_root, simplified, surd
from symreplan.symbolic.substitution import Point, is_identity, returns

MOST_BITS, MOST_NODES = 4000, 250
#: With a binding horizon the degree grows as 2, 5, 13, 34, … in the number of free intervals.
MOST_FREE_INTERVALS = 3
_LARGEST_MULTIPLE = 100  # of a logarithm in an exponent, which SymPy turns into a power
# A level that is nested deeper gives a value past `MOST_NODES`, but only after minutes of SymPy.
_DEEPEST_LEVEL = 2
_UNKNOWN = sp.Symbol("u", positive=True)


class _OverBudget(Exception):
    """There is no closed form, or it is too large to be of use."""


class _Unit(NamedTuple):
    """The lifetime of the unit in an interval, with pieces that SymPy may work with."""

    lifetime: Lifetime
    pieces: list[Piece]


def has_too_many_unknowns(intervals: Sequence[Interval], binds: bool) -> bool:
    return binds and sum(interval.edge is None for interval in intervals) > MOST_FREE_INTERVALS


def exact_plan(
    problem: Problem, intervals: Sequence[Interval], binds: bool, later: sp.Expr | None = None
) -> tuple[tuple[sp.Expr, ...], sp.Expr] | None:
    """The plan and its value, perhaps before one that is worth `later`.

    The caller compares them with the numeric ones.
    """
    if not intervals:
        return (), sp.S.Zero
    if has_too_many_unknowns(intervals, binds):
        return None
    free = [i for i, interval in enumerate(intervals) if interval.edge is None]
    # The age of one unit that stops early needs no M, so only its value has the integral.
    is_lone = free == [0] and len(intervals) == 1 and not binds and intervals[0].age != sp.oo
    try:
        units = _units(problem, intervals, with_integrals=is_lone)
        smooth = _on_smooth_edges(problem, units, intervals)
        if smooth and binds:
            return None
        freed = [T._replace(edge=None) if i in smooth else T for i, T in enumerate(intervals)]
        ages, value = _solve(problem, units, freed, free if binds else [], later)
    except _OverBudget:
        return None
    if any(units[i].lifetime.edges[edge] != ages[i] for i, edge in smooth.items()):
        return None
    plan = (ages[0] - problem.age, *ages[1:])
    # A plan can overrun the horizon by less than the numeric one shows.
    fits = (
        (binds and free)
        or problem.horizon == sp.oo
        or (problem.horizon - sp.Add(*plan)).is_nonnegative
    )
    return (plan, value - problem.profit_rate * problem.age) if fits else None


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
        units = _units(problem, intervals)
        taker = free[-1] if binds and free else None
        plan, value = _backwards(problem, units, intervals, taker, _UNKNOWN)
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
        unit = _unit(problem.lifetime, [interval])
        if _on_smooth_edges(problem, [unit], [interval]):
            return None
        p = unit.pieces[_piece(interval)]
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


def _units(
    problem: Problem, intervals: Sequence[Interval], with_integrals: bool = False
) -> list[_Unit]:
    used = int(problem.age != 0)
    first = [_unit(first_unit(problem), intervals[:1], with_integrals)] if used else []
    new = [_unit(problem.lifetime, intervals[used:], with_integrals)] if intervals[used:] else []
    return first + new * (len(intervals) - used)


def _unit(lifetime: Lifetime, intervals: Sequence[Interval], with_integrals: bool = False) -> _Unit:
    if not lifetime.template:
        raise _OverBudget
    used = (lifetime.template[_piece(interval)] for interval in intervals)
    if any((p.survival if with_integrals else p.area).has(sp.Integral) for p in used):
        raise _OverBudget
    held = set().union(*(piece.survival.atoms(Held) for piece in lifetime.pieces))
    if any(max(number.value.q, number.value) > 20 for number in held):
        raise _OverBudget
    return _Unit(lifetime, [piece.map(release) if held else piece for piece in lifetime.pieces])


def _piece(interval: Interval) -> int:
    """The piece whose formulas hold at the end of the interval."""
    return interval.piece if interval.edge is None else interval.edge - 1


def _on_smooth_edges(
    problem: Problem, units: Sequence[_Unit], intervals: Sequence[Interval]
) -> dict[int, int]:
    """The intervals, each with its edge, that are on one where the hazard does not jump.

    The optimum may lie closer to such an edge than any digits show.
    """
    pairs = zip(units, intervals, strict=True)
    riskless = all(unit.pieces[_piece(interval)].failure == 0 for unit, interval in pairs)
    free_periods = sp.Add(*(unit.pieces[0].end for unit in units))
    fills = intervals[-1].edge is None or problem.horizon + problem.age == free_periods

    @cache
    def is_sharp(i: int, edge: int) -> bool:
        pieces = units[i].pieces
        if edge == len(pieces):
            return problem.failure_cost == 0
        before, after = (
            p.hazard.subs(AGE, pieces[edge].start) for p in pieces[edge - 1 : edge + 1]
        )
        return bool(after.is_infinite or (after - before).is_positive or (riskless and fills))

    edges = {i: T.edge for i, T in enumerate(intervals) if T.edge is not None}
    return {i: edge for i, edge in edges.items() if not is_sharp(min(i, 1), edge)}


def _solve(
    problem: Problem,
    units: Sequence[_Unit],
    intervals: Sequence[Interval],
    sharing: list[int],
    later: sp.Expr | None,
) -> tuple[list[sp.Expr], sp.Expr]:
    """The ages and the value. The intervals in `sharing` fill what the others leave of t."""
    if not sharing:
        return _backwards(problem, units, intervals, None, None, later)
    backwards = partial(_backwards, problem, units, intervals, sharing[-1])
    time = problem.horizon + problem.age
    if len(sharing) == 1:
        pairs = zip(units, intervals, strict=True)
        held = (unit.lifetime.edges[T.edge] for unit, T in pairs if T.edge is not None)
        return backwards(time - sp.Add(*held))
    used = (units[i].pieces[intervals[i].piece] for i in sharing)
    if not all(p.area.is_rational_function(AGE) for p in used):
        raise _OverBudget
    plan, value = backwards(_UNKNOWN)
    root = _root(sp.Add(*plan) - time, intervals[sharing[-1]])
    return [_sized(root.evaluate(age)) for age in plan], _sized(root.evaluate(value))


def _backwards(
    problem: Problem,
    units: Sequence[_Unit],
    intervals: Sequence[Interval],
    taker: int | None,
    taken: sp.Expr | None,
    later: sp.Expr | None = None,
) -> tuple[list[sp.Expr], sp.Expr]:
    """(17), or its form with μ if interval `taker` takes up the time that is left, `taken`."""
    a, b, c, _ = problem.constants
    plan, K, mu = [], b if later is None else later, sp.S.Zero
    for i, interval in reversed(list(enumerate(intervals))):
        lifetime, piece, W = units[i].lifetime, units[i].pieces[_piece(interval)], c - b + K
        if interval.edge is not None:
            age = lifetime.edges[interval.edge]
        elif i == taker:
            age = taken
            mu = a - _at(piece.hazard, age) * W
        else:
            level = (a - mu) / W
            # A function in M puts the level of the interval before this one deeper still.
            deepens = i > 0 and intervals[i - 1].edge is None and nesting(piece.area) > 0
            if nesting(level) + deepens > _DEEPEST_LEVEL:
                raise _OverBudget
            age = _inverse_hazard(piece, level, interval)
        plan.append(age)
        if age == sp.oo:
            K = _sized(a * release(lifetime.mean) - c)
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
