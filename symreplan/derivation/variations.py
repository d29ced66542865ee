"""The derivation for discounting and for a used first unit."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import sympy as sp

from symreplan.derivation.equations import T, lifetime_steps, particular
from symreplan.derivation.steps import Step
from symreplan.symbolic import any_length, model, stationarity
from symreplan.symbolic.formulas import Formulas
from symreplan.symbolic.stationarity import equation
from symreplan.symbolic.unspecified import B, h
from symreplan.symbolic.variations import Variation, discounting

_RATE, _AGE = sp.Dummy("delta", positive=True), sp.Dummy("S", positive=True)


class _System(NamedTuple):
    """The paper's equations for a plan. `scope` opens a sentence about them."""

    recursion: list[sp.Eq]
    #: The equations of a binding horizon, less those of the recursion; and the horizon's own.
    binding: list[sp.Eq]
    total: sp.Eq
    first: sp.Expr
    scope: str
    values: dict[str, sp.Basic]


def _system(k: int | sp.Symbol, is_used: bool) -> _System:
    if isinstance(k, int):
        recursion = stationarity.recursion(k)
        *binding, total = (e for e in stationarity.binding(k) if e not in recursion)
        return _System(recursion, binding, total, model.intervals(k)[0], "Then", {})
    any_length.require(any_length.binding_obligations())
    recursion = any_length.indexed(stationarity.recursion(3), k)
    *binding, total = (e for e in any_length.binding(k) if e not in recursion)
    if is_used:  # the first interval gets equations of its own
        recursion = [*_for_the_first(recursion), *recursion]
        binding = [*binding, *_for_the_first(binding)]
    earlier = sp.Contains(any_length.i, sp.Interval.Ropen(1 + is_used, k), evaluate=False)
    values = {"earlier": earlier, "several": sp.Gt(k, 1, evaluate=False)}
    scope = "Then for {several} and {earlier}," if is_used else "Then for {earlier},"
    return _System(recursion, binding, total, any_length.T[1], scope, values)


def _for_the_first(system: Sequence[sp.Eq]) -> list[sp.Eq]:
    general = (e for e in system if e.has(any_length.i))
    return [equation(*(side.xreplace({any_length.i: 1}) for side in e.args)) for e in general]


def _unhurried(binding: Sequence[sp.Eq]) -> list[sp.Eq]:
    """The equations for the hazards where every μ is 0. That is (17), and 1/h is its left side."""
    margins = dict.fromkeys((e.lhs for e in binding if not isinstance(e.lhs, h)), 0)
    margins |= {any_length.mu[any_length.i + 1]: 0, any_length.mu[2]: 0}
    (last,) = binding[0].rhs.atoms(h)
    (stop,) = stationarity.ratios(1)
    levels = (equation(e.lhs, e.rhs.xreplace(margins)) for e in binding if isinstance(e.lhs, h))
    return [equation(last, 1 / stop.rhs), *levels]


def varied_steps(formulas: Formulas, k: int | sp.Symbol, expand: bool) -> Iterator[Step]:
    problem = formulas.problem
    is_used, is_discounted = problem.age != 0, problem.discount_rate != 0
    system, given = _system(k, is_used), {_RATE: problem.discount_rate, _AGE: problem.age}
    variation = Variation(_RATE * int(is_discounted), _AGE * int(is_used), system.first)

    def stated(rows: Sequence[sp.Eq]) -> list[sp.Eq]:
        # These equations read B at every age from 0, so one formula has to hold for them all.
        if [piece.start for piece in formulas.pieces] == [0]:
            filled = particular(formulas, rows, expand)
        else:
            filled = [equation(row.lhs, formulas.with_constants(row.rhs)) for row in rows]
        return [equation(*(side.xreplace(given) for side in row.args)) for row in filled]

    def varied(rows: Sequence[sp.Eq]) -> list[sp.Eq]:
        return stated([variation.of_equation(row) for row in rows])

    yield from lifetime_steps(formulas)
    if is_discounted:
        payments, reduced = stated(discounting(_RATE, T))
        yield Step(
            "discounting",
            "Money at the time $x$ counts {worth}. So a new unit that is stopped at the age $T$ is "
            "worth, at its start,",
            payments,
            heading="Discounting",
            worth=sp.exp(-problem.discount_rate * sp.Symbol("x")),
        )
        yield Step("reduction", "Integration by parts turns that into", reduced)
        yield Step(
            "another hazard",
            "This is the undiscounted profit of a unit with the hazard {hazard} and the profit "
            "rate {profit}. Its chance to reach the age $T$ is {survival}, which is also the "
            "factor of all that follows a replacement. So every plan has the same value in both "
            "problems.",
            hazard=h(T) + problem.discount_rate,
            profit=problem.profit_rate + problem.failure_cost * problem.discount_rate,
            survival=sp.exp(-problem.discount_rate * T) * B(T),
        )
    if is_used:
        yield Step(
            "used unit",
            "The first unit has reached the age {age}, and its interval counts from now. It works "
            "for $T$ more with the probability {survival}, and then has the hazard {hazard}.",
            heading="A used first unit",
            age=problem.age,
            survival=B(problem.age + T) / B(problem.age),
            hazard=h(problem.age + T),
        )
    yield Step(
        "recursion of the profit",
        "Let $K_i$ be the expected profit of the plan from interval $i$ on, valued as that "
        f"interval begins. {system.scope}",
        *varied(system.recursion),
        heading="The expected profit",
        **system.values,
    )
    yield from _stationary(formulas, system, varied(_unhurried(system.binding)))
    if problem.horizon != sp.oo:
        yield Step(
            "binding horizon",
            "If the intervals add up to the horizon, the derivatives need not be zero, but are all "
            f"equal. Let $mu_i$ be the worth of extra time as interval $i$ begins. {system.scope}",
            *varied([*system.binding, system.total]),
            heading="A plan that uses the whole horizon",
            **system.values,
        )
    else:
        balance, _ = stationarity.endless_system(T)
        yield Step(
            "endless equation",
            "With no horizon, every new unit faces the same future. An interval $T$ that is "
            "repeated until the failure is stationary where",
            *varied([balance]),
            heading="No horizon",
        )
    if is_used and k != 1:
        yield Step(
            "at once",
            "The first interval may also be 0, so that the unit in place goes at once. Its "
            "equation then becomes an inequality: its hazard is at least what that asks for.",
        )


def _stationary(formulas: Formulas, system: _System, rows: list[sp.Eq]) -> Iterator[Step]:
    corners = len(formulas.problem.lifetime.template) > 1
    opening = (
        "An optimal age can also lie where the hazard jumps. Elsewhere, if" if corners else "If"
    )
    text = f"{opening} an optimal plan leaves time unused, its gradient is zero. {system.scope}"
    if formulas.problem.failure_cost == 0:
        text, rows = "As $c$ is zero, it never pays to stop early.", []
    heading = "A plan that stops before the horizon"
    yield Step("stationarity", text, *rows, heading=heading, **system.values)
