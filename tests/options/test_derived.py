"""The derived systems for discounting and a used unit hold at the plan that `solve` finds."""

from dataclasses import replace

import pytest
import sympy as sp

from symreplan import Problem, derive, solve, stationarity_system
from symreplan.symbolic.unspecified import B, F, M, f, h

OPTIONS = [{"age": 0.1}, {"discount_rate": 0.3}, {"age": 0.1, "discount_rate": 0.3}]
BINDING = Problem("weibull(shape=2, scale=1)", 1, 0.1, 0.5, 1.2)
UNHURRIED = Problem("weibull(shape=2, scale=1)", 1, 0.1, 0.5, 9, spares=2)


def gaps(equations, plan, known):
    """Of each equation in the intervals. One for a K or a μ defines that, in `known`."""
    x = sp.Symbol("x")
    life = {B: sp.exp(-(x**2)), F: 1 - sp.exp(-(x**2)), h: 2 * x, f: 2 * x * sp.exp(-(x**2))}
    life[M] = sp.sqrt(sp.pi) * sp.erf(x) / 2
    known |= {f"T_{i}": T for i, T in enumerate(plan, 1)}

    def value(side):
        for name, formula in life.items():
            side = side.replace(name, sp.Lambda(x, formula))
        return side.subs({symbol: known[symbol.name] for symbol in side.free_symbols}).evalf(20)

    found = []
    for each in equations:
        if each.lhs.is_Symbol and each.lhs.name not in known:
            known[each.lhs.name] = value(each.rhs)
        else:
            found.append(abs(value(each.lhs) - value(each.rhs)))
    return found


@pytest.mark.parametrize("options", OPTIONS, ids=",".join)
@pytest.mark.parametrize(
    ("problem", "step"), [(BINDING, "binding horizon"), (UNHURRIED, "stationarity")], ids=["", "t"]
)
def test_the_system_holds_at_the_optimum_and_not_beside_it(problem, step, options):
    solution = solve(replace(problem, **options))
    plan, binds = solution.numeric_plan, solution.horizon_binds
    assert len(plan) > 1 and binds == (step == "binding horizon")
    problem = replace(solution.problem, spares=None)
    derivation = derive(problem, len(plan))
    derived = [
        *derivation["recursion of the profit"].expression[::-1],
        *derivation[step].expression,
    ]
    known = {}
    assert max(gaps(derived, plan, known)) < 1e-17
    assert abs(known["K_1"] - solution.numeric_value) < 1e-17
    system = stationarity_system(problem, len(plan), horizon_binds=binds)
    assert max(gaps(system, plan, {})) < 1e-17
    beside = [plan[0] + 0.01, plan[1] - 0.01, *plan[2:]]
    assert min(max(gaps(each, beside, {})) for each in (derived, system)) > 1e-3


def test_no_formula_is_written_for_ages_at_which_it_does_not_hold():
    problem = Problem(
        "weibull(shape=2, scale=1, loc=1)", 1, 0.1, 0.5, 3, age=0.5, discount_rate=0.1
    )
    assert derive(problem, expand=True)["recursion of the profit"].expression[0].has(B(sp.S.Half))


def test_the_endless_equation_with_discounting():
    problem = replace(BINDING, horizon="inf", discount_rate=0.3)
    (equation,) = derive(problem)["endless equation"].expression
    assert gaps([equation], [], {"T": solve(problem).numeric_plan[0]})[0] < 1e-17
