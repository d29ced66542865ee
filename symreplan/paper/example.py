"""The paper's example: F(x) = x, with a = 1, b = 0.12, c = 0.5 and t = 1."""

from collections.abc import Iterator
from itertools import accumulate, pairwise

import sympy as sp

from symreplan.derivation.steps import Step
from symreplan.horizons import thresholds
from symreplan.numeric.programme import exact_dynamic_programme
from symreplan.paper import printed
from symreplan.paper.printed import T
from symreplan.paper.results import Claim, compare
from symreplan.problem import Problem
from symreplan.symbolic import closed_form, model
from symreplan.symbolic.branches import THETA
from symreplan.symbolic.formulas import Formulas
from symreplan.symbolic.stationarity import GENERAL, equation
from symreplan.symbolic.unspecified import k0, kbar

k_1 = sp.Function("k_1")


def written_out(general: sp.Expr) -> sp.Expr:
    """A general expression for the example."""
    return sp.expand(Formulas(printed.EXAMPLE).written_out(general))


def stationary_run(k: int) -> list[tuple[sp.Expr, sp.Expr]]:
    """T*_i and k*(T*_i) for i = 1, …, k, from the θ recursion."""
    found = closed_form.recursion(Formulas(printed.EXAMPLE))
    return [(age, found.at(found.value, theta)) for theta, age in found.explicit(k)]


def _is(name: str, value: sp.Expr) -> sp.Eq:
    return equation(sp.Symbol(name), value)


def example_claims() -> Iterator[Claim]:
    yield from _one_unit()
    yield from _programme()
    yield from _recursion()


def _one_unit() -> Iterator[Claim]:
    last = written_out(k0(T))
    claimed = equation(k0(T), printed.EXAMPLE_LAST_UNIT)
    yield compare(Step("example k0", "In the example, {k}.", k=claimed), [claimed.rhs], [last])
    age, plateau = printed.EXAMPLE_PLATEAU
    (peak,) = sp.solve(last.diff(T), T)
    yield compare(
        Step(
            "example k1",
            "{k1} follows {k0} up to {age}, and then stays at {plateau}.",
            **{"k1": k_1(T), "k0": k0(T), "age": equation(T, age), "plateau": plateau},
        ),
        [age, plateau, True],
        [peak, last.subs(T, peak), last.diff(T, 2) < 0],
    )
    claimed = equation(kbar(T), sp.expand(printed.EXAMPLE_REPLACED_UNIT))
    yield compare(Step("example kbar", "{k}.", k=claimed), [claimed.rhs], [written_out(kbar(T))])
    found = thresholds(printed.EXAMPLE)
    delta = _is("delta_0", printed.DELTA_0)
    yield compare(Step("delta0", "By (11), {delta}.", delta=delta), [delta.rhs], [found.delta0])
    a, b, _, _ = printed.EXAMPLE.constants
    chain = (found.t0, found.delta0, found.T0, b / a)
    yield compare(
        Step(
            "Lemma 3",
            "Lemma 3's chain holds: $t_0$ ≥ $delta_0$ ≥ $T_0$ ≥ $b$/$a$, with {t0} and {T0}.",
            t0=_is("t_0", found.t0.evalf(7)),
            T0=_is("T_0", found.T0),
        ),
        [True] * 3,
        [larger >= smaller for larger, smaller in pairwise(chain)],
    )


def _programme() -> Iterator[Claim]:
    steps = len(printed.TABLE) - 1
    grid = exact_dynamic_programme(printed.EXAMPLE, steps, start=printed.DELTA_0)
    yield compare(
        Step("table", f"All {steps + 1} entries of the table from (12′) are right."),
        printed.TABLE,
        list(grid.values),
    )
    plan = sp.Tuple(*printed.TABLE_PLAN)
    yield compare(
        Step("table plan", "Going back through it gives the plan {plan}.", plan=plan),
        plan.args,
        grid.plan,
    )


def _recursion() -> Iterator[Claim]:
    found = closed_form.recursion(Formulas(Problem(printed.EXAMPLE.lifetime, *GENERAL.constants)))
    first, following = printed.THETA_RECURSION
    shown = following.xreplace({THETA: sp.Symbol("thetastar_i")})
    yield compare(
        Step("theta recursion", "For any costs, (18) becomes {r}.", r=_is("thetastar_i+1", shown)),
        [first, following, 1 - THETA],
        [found.first, found.following, found.inverse.age if found.inverse else sp.nan],
    )
    split = sp.Lt(first, printed.CASE_SPLIT, evaluate=False)
    yield compare(
        Step("case split", "Its terms rise exactly when {split}.", split=split),
        [printed.CASE_SPLIT],
        [closed_form.crossing(found.following - THETA, THETA, upwards=False)],
    )
    ages, values = zip(*stationary_run(3), strict=True)
    one, two, three = (_is(f"Tstar_{i}", age) for i, age in enumerate(printed.RUN, 1))
    yield compare(
        Step("run", "It gives {one}, {two} and {three}.", one=one, two=two, three=three),
        printed.RUN,
        ages,
    )
    fitting = sum(bool(total <= printed.EXAMPLE.horizon) for total in accumulate(ages))
    plan = sp.Tuple(*printed.PLAN)
    yield compare(
        Step("plan", "The longest run that fits in the horizon is {plan}.", plan=plan),
        printed.PLAN,
        ages[:fitting][::-1],
    )
    integrated = model.profit_by_definition(printed.EXAMPLE, printed.PLAN).doit()
    yield compare(
        Step("value", "By (19), and by (2), it is worth {value}.", value=printed.OPTIMAL_VALUE),
        [printed.OPTIMAL_VALUE] * 2,
        [values[fitting - 1], integrated],
    )
