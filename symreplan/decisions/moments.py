"""A plan's `Outcome` to so many digits, or exactly where the lifetime and the plan allow."""

from collections.abc import Callable
from functools import cache, lru_cache, partial
from itertools import pairwise
from typing import Any

import numpy as np
import sympy as sp

from symreplan.decisions.outcome import Model, Outcome, Unit, endless, finite
from symreplan.decisions.plans import Plan
from symreplan.errors import NotEstablishedError
from symreplan.expressions import doubles
from symreplan.expressions.calculus import antiderivative
from symreplan.expressions.precise import constant
from symreplan.expressions.quadrature import Antiderivative
from symreplan.expressions.special import AGE, Held, ImplicitRoot
from symreplan.lifetimes.base import Lifetime
from symreplan.lifetimes.blackbox import BlackBox
from symreplan.lifetimes.evaluators import Precise
from symreplan.problem import Problem
from symreplan.progress import advance

_GUARDS = (10, 20, 60, 160)  # extra digits, tried until two in a row agree
# The budget of exact work, by size: intervals in rationals, in anything else, and characters.
_MOST_RATIONAL, _MOST_IRRATIONAL, _LONGEST_INPUT, _LONGEST_RESULT = 100, 4, 40, 400
_NO_CLOSED_FORM = (sp.Integral, sp.CRootOf, ImplicitRoot, Held)


def outcome(problem: Problem, plan: Plan, digits: int) -> tuple[Outcome, Outcome | None]:
    """The outcome as Floats, and also exactly if it can be; each then checks the other."""
    close, exact = _confirmed(problem, plan, digits), _exact(problem, plan)
    for number, form in zip(close, exact or (), strict=False):
        if form != number and not abs(form.evalf(digits + 5) - number) <= abs(number) / 10**digits:
            return close, None
    return close, exact


def _outcome(
    problem: Problem,
    plan: Plan,
    number: Callable[[sp.Expr], Any],
    unit: Callable[[Any], Unit],
    failure: Callable[[Any], Any],
    negligible: Any,
) -> Outcome:
    a, b, c, _ = problem.constants
    model = Model(number(a), number(b), number(c), failure)
    distinct = sorted((number(T), i, T) for i, T in enumerate(set(plan.intervals)))
    units = {}
    for done, (age, _, T) in enumerate(distinct):
        advance("integrating over the intervals", done, len(distinct))
        units[T] = unit(age)
    if plan.repeats:
        (T,) = plan.intervals
        return endless(model, units[T], number(a * T - b), negligible)
    # Whether this is below 0 must not hang on a rounding, so it is decided exactly.
    best = a * sp.Add(*plan.intervals) - max(len(plan.intervals) - 1, 0) * b
    return finite(model, [units[T] for T in plan.intervals], bool(best.evalf(20, chop=True) < 0))


def _confirmed(problem: Problem, plan: Plan, digits: int) -> Outcome:
    previous = _rounded(problem, plan, digits + _GUARDS[0])
    for guard in _GUARDS[1:]:
        latest = _rounded(problem, plan, digits + guard)
        settled = [
            _settled(*pair, digits, guard == _GUARDS[-1])
            for pair in zip(previous, latest, strict=True)
        ]
        if None not in settled:
            return Outcome(*settled)
        previous = latest
    raise NotEstablishedError(
        f"the risk of this plan could not be confirmed to {digits} digits; ask for fewer"
    )


def _settled(rough: Any, fine: Any, digits: int, final: bool) -> sp.Expr | None:
    if rough == fine or abs(rough - fine) <= abs(fine) / 10 ** (digits + 2):
        return sp.Float(fine, digits + 2) if fine else sp.S.Zero
    # What only shrinks as the precision grows is the rounding of a zero.
    return sp.S.Zero if final and (not rough or abs(fine) < abs(rough) / 10**20) else None


def _rounded(problem: Problem, plan: Plan, digits: int) -> Outcome:
    life = Precise(problem.lifetime, digits)
    ctx, row = life.ctx, lru_cache(maxsize=20_000)(life)
    heavy = sp.oo in plan.intervals and _has_infinite_variance(life)

    @cache
    def integral(name: str, power: int, piece: int) -> Callable[[Any], Any]:
        start, end = life.edges[piece : piece + 2]
        if isinstance(lifetime := problem.lifetime, BlackBox):
            function = lifetime.function(name)
            with np.errstate(all="ignore"):
                table = doubles.antiderivative(
                    lambda x: x**power * function(x), float(start), float(end)
                )
            return np.errstate(all="ignore")(lambda x: ctx.mpf(float(table(np.array(float(x))))))
        return Antiderivative(ctx, lambda x: x**power * getattr(row(x), name), start, end)

    def up_to(T: Any, name: str, power: int) -> Any:
        pieces = enumerate(pairwise(life.edges))
        return sum(integral(name, power, i)(min(T, end)) for i, (start, end) in pieces if start < T)

    def unit(T: Any) -> Unit:
        # By parts, against whichever of F and B is the smaller at T.
        B, F, M = row(T)[:3]
        if F < B:
            first, second = (T**n * F - n * up_to(T, "failure", n - 1) for n in (1, 2))
            return Unit(T, B, F, first, second)
        if heavy and ctx.isinf(T):
            return Unit(T, B, F, M, ctx.inf)
        S = T if B else 0
        return Unit(T, B, F, M - S * B, 2 * up_to(T, "survival", 1) - S**2 * B)

    number = partial(constant, ctx=ctx)
    return _outcome(problem, plan, number, unit, lambda age: row(age).failure, ctx.eps)


def _has_infinite_variance(life: Precise) -> bool:
    """Whether B falls no faster than 1/x² in the end."""
    if isinstance(life.lifetime, BlackBox):
        return not np.isfinite(life.lifetime.distribution.var())
    far = life.ctx.mpf(10) ** 300
    return far**2 * life(far).survival * (1 - 1e-12) < (2 * far) ** 2 * life(2 * far).survival


def _exact(problem: Problem, plan: Plan) -> Outcome | None:
    lifetime, (a, b, c, _) = problem.lifetime, problem.constants
    given = [a, b, c, *plan.intervals[: _MOST_RATIONAL + 1], *lifetime.values.values()]
    if not lifetime.template or not all(_is_small(value, _LONGEST_INPUT) for value in given):
        return None
    terms = len(plan.intervals)
    if plan.repeats and (gain := a * plan.intervals[0] - b):
        terms = (c + b + gain) / abs(gain)  # of the sum for a loss, at most
    if terms > _MOST_RATIONAL or (squares := _square_areas(lifetime)) is None:
        return None

    @cache
    def unit(T: sp.Expr) -> Unit:
        S = min(T, lifetime.edges[-1])
        B, M = lifetime.survival(S), lifetime.area(S)
        pieces = zip(squares, pairwise(lifetime.edges), strict=True)
        rises = (G.subs(AGE, min(S, end)) - G.subs(AGE, x) for G, (x, end) in pieces if x < S)
        return Unit(T, B, 1 - B, M - S * B, 2 * sp.Add(*rises) - S**2 * B)

    if sp.oo in plan.intervals and lifetime.edges[-1] == sp.oo:
        return None
    parts = [part for T in set(plan.intervals) for part in unit(T)[1:]]
    if not all(_is_small(part, _LONGEST_RESULT) for part in parts) or (
        terms > _MOST_IRRATIONAL and not all(part.is_Rational for part in parts)
    ):
        return None
    found = [sp.S(v) for v in _outcome(problem, plan, sp.S, unit, lifetime.failure, 0)]
    found = [min(v, sp.expand(v), key=sp.count_ops) if sp.count_ops(v) < 300 else v for v in found]
    return Outcome(*found) if all(_is_small(v, _LONGEST_RESULT) for v in found) else None


def _square_areas(lifetime: Lifetime) -> list[sp.Expr] | None:
    """An antiderivative of xB for each piece."""
    if any(p.survival.has(*_NO_CLOSED_FORM) or p.area.has(sp.Integral) for p in lifetime.pieces):
        return None
    found = [antiderivative(AGE * piece.survival) for piece in lifetime.pieces]
    return None if None in found else found


def _is_small(value: sp.Expr, characters: int) -> bool:
    if value.has(sp.nan, sp.zoo, *_NO_CLOSED_FORM):
        return False
    bits = sum(int(r.p).bit_length() + int(r.q).bit_length() for r in value.atoms(sp.Rational))
    return bits < 4 * characters and len(str(value)) <= characters
