"""The derivation for a plan of any length n, with sums, products and indices."""

from collections.abc import Iterator

import sympy as sp

from symreplan.derivation.binding import equal_derivatives
from symreplan.derivation.equations import (
    free_failure,
    lifetime_steps,
    particular,
    stationarity_step,
    unit_steps,
)
from symreplan.derivation.steps import Step
from symreplan.symbolic import any_length, stationarity
from symreplan.symbolic.any_length import K, T, i, indexed, mu
from symreplan.symbolic.formulas import Formulas
from symreplan.symbolic.stationarity import MULTIPLIER, equation
from symreplan.symbolic.unspecified import k0


def _earlier(n: sp.Symbol) -> sp.Basic:
    return sp.Contains(i, sp.Interval.Ropen(1, n), evaluate=False)


def model_steps(formulas: Formulas, n: sp.Symbol) -> Iterator[Step]:
    """The notation, then the profit by (2), (3), (6) and (14)."""
    any_length.require(any_length.profit_obligations())
    yield from lifetime_steps(formulas)
    whole = any_length.whole_profit(n)
    yield Step(
        "profit",
        "A plan of {n} intervals replaces unit $i$ at the age $T_i$, and stops the last unit at "
        "the age {last}. A failure ends it early. Averaging over when that happens gives the "
        "expected profit",
        equation(whole, formulas.with_constants(any_length.definition(n))),
        number="2",
        heading="The expected profit",
        n=n,
        last=T[n],
    )
    yield from unit_steps(formulas, expand=False)
    yield Step(
        "recursion of the profit",
        "Let $K_i$ be the expected profit of the plan from interval $i$ on. Then (2) equals $K_1$, "
        "where for {earlier},",
        *particular(formulas, indexed(stationarity.recursion(3), n), False, polynomial=True),
        number="14",
        earlier=_earlier(n),
    )
    yield Step(
        "induction",
        "That follows by induction on {n}. For one interval it is (3). Integration by parts shows "
        "that one more interval at the end adds the same to (2) as to (14) written out, which is",
        equation(K[1], any_length.unrolled(n, k0(T[n]))),
        n=n,
    )


def stationary_steps(formulas: Formulas, n: sp.Symbol) -> Iterator[Step]:
    """(15) to (19)."""
    earlier = _earlier(n)
    yield Step(
        "gradient",
        "Write out (14) as far as $K_i$. No other term has $T_i$, so for {earlier},",
        *particular(formulas, any_length.gradient(n), False, polynomial=True),
        number="15",
        earlier=earlier,
    )
    yield stationarity_step(formulas, indexed(stationarity.stationary(3), n), expand=False)
    yield Step(
        "ratios",
        "With (3) and (6), each equation can be solved for the reciprocal hazard. For {earlier},",
        *particular(formulas, indexed(stationarity.ratios(3), n), False),
        number="17",
        earlier=earlier,
    )
    yield from free_failure(formulas)
    yield Step(
        "triangular system",
        "By (14) and (17), each $K_i$ depends on $T_i$ alone. So the system is triangular, and is "
        "solved from its last equation upwards. For {earlier},",
        *particular(formulas, indexed(stationarity.triangular(3), n), False),
        number="18",
        earlier=earlier,
    )
    yield Step(
        "value",
        "At a solution, the same elimination gives the expected profit of every tail, and so with "
        "{first} that of the plan:",
        *particular(formulas, [any_length.value()], False),
        number="19",
        first=equation(i, 1),
    )


def binding_steps(formulas: Formulas, n: sp.Symbol) -> Iterator[Step]:
    any_length.require(any_length.binding_obligations())
    *system, total = (
        equation(e.lhs, formulas.with_constants(e.rhs)) for e in any_length.binding(n)
    )
    yield Step(
        "binding horizon",
        equal_derivatives(formulas) + "Then by induction from the last interval, for {earlier},",
        *system,
        heading="A plan that uses the whole horizon",
        multiplier=sp.Ge(MULTIPLIER, 0, evaluate=False),
        first=equation(mu[1], MULTIPLIER),
        earlier=_earlier(n),
    )
    yield Step(
        "horizon equation",
        "With {zero} this is (17). Otherwise the last interval sets the hazard at every other, "
        "and is itself fixed by one scalar equation,",
        total,
        zero=equation(mu[n], 0),
    )
