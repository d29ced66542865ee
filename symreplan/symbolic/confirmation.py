"""Evaluates the system that `stationarity` derives at the plan that the solver found.

Newton's method has its own copy of the equations; this ties each result to the derived ones. They
are derived once, for two intervals. T₂ stands for the last interval of any plan and T₁ for every
other, so that one pass from the end of a plan to its start evaluates the whole system:

    (14)                       K_i from K_{i+1}
    (17)                       B(T_i)/F′(T_i) from K_{i+1}, if the plan leaves time over
    the binding system         μ_i from h(T_i) and K_{i+1}, if it fills the horizon

Where an interval lies on an edge, h has two values, and an equation becomes two inequalities:
neither a shorter nor a longer interval may gain. Every equation is checked in that form. Inside a
piece, the two values are those that h takes within the last digit of the interval.

The pass runs in balls, so a test holds only if it holds whatever the rounding.
"""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import cache
from math import inf
from operator import attrgetter
from typing import NamedTuple

import sympy as sp
from flint import arb
from mpmath import mpf

from symreplan.arithmetic.balls import INFINITY, ZERO, precision
from symreplan.arithmetic.points import POINTS, as_point
from symreplan.arithmetic.program import Program, Table
from symreplan.errors import NotEstablishedError
from symreplan.lifetimes.evaluators import Row
from symreplan.progress import advance
from symreplan.roots.endless import Endless
from symreplan.roots.newton import LocalMaximum, place
from symreplan.roots.numeric_model import END, START, NumericModel
from symreplan.roots.precisions import Precisions
from symreplan.roots.rates import require_rates
from symreplan.roots.valued_plan import ValuedPlan
from symreplan.symbolic import stationarity
from symreplan.symbolic.model import intervals
from symreplan.symbolic.unspecified import B, f, h

# However few digits are asked for, Newton's method stops only at a step below 1e-26.
_FEWEST_DIGITS = 20
# For a black box it stops at 1e-9, and a hazard that is nearly flat can magnify that.
_MOST_DIGITS_OF_A_BLACK_BOX = 7
_GUARD_BITS = 32  # the radii of 100,000 intervals add up to 17 bits


class _Known(NamedTuple):
    """What a step of the system reads: the lifetime at T_i, and K and μ of the next interval."""

    B: arb
    F: arb
    M: arb
    h: arb | None = None
    K: arb | None = None
    mu: arb | None = None


class _Step(NamedTuple):
    """The right sides for one interval."""

    #: K_i, by (14).
    value: sp.Expr
    #: B(T_i)/F′(T_i), by (17).
    ratio: sp.Expr
    #: The μ_i at which the binding system gives the hazard h(T_i).
    margin: sp.Expr
    #: μ_i from μ_{i+1}.
    carried: sp.Expr


class _Bound(NamedTuple):
    """A `_Step` in the numbers of one problem."""

    value: Callable[[_Known], arb]
    ratio: Callable[[_Known], arb]
    margin: Callable[[_Known], arb]
    carried: Callable[[_Known], arb]


def _derived() -> tuple[_Step, _Step]:
    """The step for an interval that ends in a replacement, and for the last one."""
    (T_1, T_2), (K_1, K_2) = intervals(2), stationarity.tails(2)
    mu_1, mu_2 = stationarity.margins(2)
    value = {e.lhs: stationarity.unfold(e.rhs) for e in stationarity.recursion(2)}
    ratio = {e.lhs: e.rhs for e in stationarity.ratios(2)}
    binding = {e.lhs: e.rhs for e in stationarity.binding(2)}
    level = binding[h(T_1)]  # linear in μ₂
    demanded = (h(T_1) - level.subs(mu_2, 0)) / level.diff(mu_2)
    margin = binding[mu_1].subs(mu_2, demanded)
    return (
        _Step(value[K_1], ratio[B(T_1) / f(T_1)], margin, binding[mu_1]),
        _Step(value[K_2], ratio[B(T_2) / f(T_2)], binding[mu_2], sp.S.Zero),
    )


@cache
def _compiled() -> list[list[Program]]:
    """Both steps as programs whose variable is a `_Known`, and whose functions read its fields."""
    known = sp.Dummy("known")
    names = dict.fromkeys(intervals(2), known)
    names[stationarity.tails(2)[-1]] = sp.Function("K")(known)
    names[stationarity.margins(2)[-1]] = sp.Function("mu")(known)
    return [[Program([side.xreplace(names)], known) for side in step] for step in _derived()]


def _bound(model: NumericModel) -> list[_Bound]:
    fields: Table = {name: attrgetter(name) for name in _Known._fields}
    table = {**POINTS, **fields}
    letters = stationarity.a, stationarity.b, stationarity.c
    costs = dict(zip(letters, map(arb, (model.a, model.b, model.c)), strict=True))

    def function(program: Program) -> Callable[[_Known], arb]:
        run = program.bind(table, costs)
        return lambda known: run(known)[0]

    return [_Bound(*map(function, step)) for step in _compiled()]


class _Hazards(NamedTuple):
    """The least that h can be just before an interval ends, and the most just after."""

    before: arb
    after: arb


def _around(row: Row, age: arb, tolerance: arb) -> _Hazards:
    hazard = as_point(row.hazard)
    spread = tolerance * (hazard + abs(as_point(row.slope)) * age)
    if not spread.is_finite():  # singular, or so far in the tail that h is out of reach
        return _Hazards(ZERO, INFINITY)
    return _Hazards((hazard - spread).max(ZERO), hazard + spread)


def _hazards(valued: ValuedPlan, i: int, row: Row, tolerance: arb) -> _Hazards:
    model, age = valued.model.unit(i), arb(valued.ages[i])
    if i not in valued.ends:
        return _around(row, age, tolerance)
    edge = valued.piece(i) + valued.ends[i]
    before = _around(model.beside(edge - 1, END), age, tolerance).before
    if edge + 1 == len(model.edges):  # the support ends
        return _Hazards(before, INFINITY)
    return _Hazards(before, _around(model.beside(edge, START), age, tolerance).after)


def _require(holds: bool, equation: str) -> None:
    if not holds:
        raise NotEstablishedError(
            f"the plan that the solver found does not satisfy {equation}, so it cannot be relied "
            "on; please report this problem"
        )


def _require_17(step: _Bound, known: _Known, hazards: _Hazards) -> None:
    """(17) says that h(T_i) times its right side is 1."""
    ratio = step.ratio(known)
    _require(hazards.before * ratio <= 1, "(17)")
    _require(not hazards.after.is_finite() or hazards.after * ratio >= 1, "(17)")


class _Margins(NamedTuple):
    """The most that a unit of time gains if given to an interval, and the least that it loses if
    taken from one. μ lies between the two."""

    gain: arb
    loss: arb


def _require_binding(
    step: _Bound, known: _Known, hazards: _Hazards, later: _Margins | None, slack: arb
) -> _Margins:
    """No time may gain by moving between this interval and a later one, or by being left idle."""
    B, F, M, _, K, _ = known
    slack *= B
    loss = step.margin(_Known(B, F, M, h=hazards.before, K=K)) + slack
    gain = -INFINITY
    if hazards.after.is_finite():
        gain = step.margin(_Known(B, F, M, h=hazards.after, K=K)) - slack
    if later is None:
        later = _Margins(ZERO, INFINITY)  # idle time earns nothing, and there is none to take
    else:
        later = _Margins(*[step.carried(_Known(B, F, M, K=K, mu=mu)) for mu in later])
    _require(later.gain <= loss and gain <= later.loss, "the system for a binding horizon")
    return _Margins(max(gain, later.gain), min(later.loss, loss))


def _tolerance(precisions: Precisions, digits: int) -> arb:
    if precisions.problem.lifetime.template:
        return arb(10) ** -max(digits, _FEWEST_DIGITS)
    return arb(10) ** -min(digits, _MOST_DIGITS_OF_A_BLACK_BOX)


def _balls_for(model: NumericModel) -> AbstractContextManager[None]:
    """The precision at which rounding is far below that of the model."""
    return precision(model.bits + _GUARD_BITS)


def _known(row: Row, K: arb | None) -> _Known:
    return _Known(arb(row.survival), arb(row.failure), arb(row.area), as_point(row.hazard), K)


def confirm_plan(precisions: Precisions, plan: LocalMaximum, digits: int) -> None:
    """Raise `NotEstablishedError` unless a plan within a horizon solves the derived system."""
    if len(plan.ages):
        require_rates(precisions, plan.valued)
        with _balls_for(plan.valued.model):
            _require_system(plan, _tolerance(precisions, digits))


def _require_system(plan: LocalMaximum, tolerance: arb) -> None:
    valued, model = plan.valued, plan.valued.model
    ages, t, value = list(map(arb, plan.ages)), arb(model.t), arb(valued.value)
    slack = tolerance * arb(model.a)
    spare = t - sum(ages)
    _require(spare >= -tolerance * t, "T₁ + ⋯ + T_k ≤ t")
    binds = spare <= tolerance * t
    replaced, step = _bound(model)
    K: arb = None  # the last interval reads none
    margins = None
    for i in reversed(range(len(ages))):
        advance("checking the derived system", len(ages) - i, len(ages))
        # The rows were computed one Newton step before the plan's ages.
        moved = abs(ages[i] - arb(valued.ages[i]))
        _require(moved <= tolerance * ages[i], "the test of convergence")
        row = valued.row(i)
        known, hazards = _known(row, K), _hazards(valued, i, row, tolerance)
        if binds:
            margins = _require_binding(step, known, hazards, margins, slack)
        else:
            _require_17(step, known, hazards)
        K, step = step.value(known), replaced
    _require(abs(K - value) <= tolerance * abs(value) + slack * known.M, "(14)")
    if margins and not valued.ends:
        marginal = arb(plan.marginal_value)
        _require(margins.gain - slack <= marginal <= margins.loss + slack, "λ = μ₁")


def confirm_stages(precisions: Precisions, plan: Sequence[Endless], digits: int) -> None:
    """The same without a horizon."""
    for i, stage in enumerate(plan):
        later = plan[i + 1].value if i + 1 < len(plan) else None
        confirm_endless(precisions, stage, digits, later, place_in_plan=i)


def confirm_endless(
    precisions: Precisions,
    plan: Endless,
    digits: int,
    later: mpf | None = None,
    place_in_plan: int = 0,
) -> None:
    """One interval before a plan that is worth `later`. One that repeats is followed by itself."""
    if not 0 < plan.age < inf:
        return
    age: mpf = plan.age
    model = precisions.at(age.context.dps).unit(place_in_plan)
    valued = place(model.staking(model.c), [plan.age])
    require_rates(precisions, valued)
    later = plan.value if plan.repeats else later
    with _balls_for(model):
        tolerance, value = _tolerance(precisions, digits), arb(plan.value)
        replaced, last = _bound(model)
        step = last if later is None else replaced
        known = _known(valued.row(0), None if later is None else arb(later))
        _require_17(step, known, _hazards(valued, 0, valued.row(0), tolerance))
        # An error in K shows in (14) only times F, and there F·K = k̄ is below aM.
        allowed = tolerance * arb(model.a) * known.M + arb(model.nudge) * abs(value)
        _require(abs(step.value(known) - value) <= allowed, "(14)")
