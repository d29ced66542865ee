import random

import pytest
import sympy as sp

from symreplan import InputError, Problem, Unspecified, expected_profit, solve, stationarity_system
from symreplan.symbolic import model, stationarity
from symreplan.symbolic.stationarity import GENERAL

EXAMPLE = Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1)
SMOOTH = [
    "uniform(low=0, high=3)",
    "exponential(scale=2)",
    "weibull(shape=3.7, scale=2)",
    "gamma(shape=3, scale=0.7)",
    "gompertz(shape=0.1, scale=1)",
    "lomax(shape=3, scale=2)",
    "0.3*rayleigh(scale=1) + 0.7*exponential(scale=3)",
    "h(x) = 1 + x^2",
]


@pytest.mark.parametrize("k", range(1, 7))
def test_2_equals_14_for_an_unspecified_lifetime(k):
    plan = model.intervals(k)
    definition = model.profit_by_definition(GENERAL, plan)
    assert model.difference(definition, model.profit_by_recursion(GENERAL, plan)) == 0
    if k > 1:
        assert model.difference(definition, model.profit_by_recursion(GENERAL, plan[::-1])) != 0


@pytest.mark.parametrize("seed", range(len(SMOOTH)))
def test_2_equals_14_on_random_plans(seed):
    draw = random.Random(seed)
    a, b, c = (sp.Rational(draw.randint(1, 400), 100) for _ in range(3))
    problem = Problem(SMOOTH[seed % len(SMOOTH)], a, b, c, 20)
    plan = [sp.Rational(draw.randint(5, 250), 100) for _ in range(draw.randint(1, 4))]
    definition = model.profit_by_definition(problem, plan)
    by_quadrature = definition.xreplace({i: i.evalf(17) for i in definition.atoms(sp.Integral)})
    assert abs((by_quadrature - expected_profit(problem, plan)).evalf(25)) < 1e-14


def test_profit_of_special_plans():
    assert expected_profit(EXAMPLE, []) == 0
    assert expected_profit(EXAMPLE, ["1/2", 0.5]) == sp.Rational("0.1275")
    assert expected_profit(Problem("uniform(high=1)", 1, 0.1, 0.2, 9), [3, 1]) == sp.Rational(3, 10)
    assert expected_profit(Problem("exponential(scale=3)", 2, 1, 1, "inf"), ["inf"]) == 5
    T = sp.Symbol("T", positive=True)
    assert expected_profit(EXAMPLE, [T]).subs(T, 2) == 0


def test_profit_of_a_rounded_solution():
    pump = Problem("weibull(shape=2.5, scale=1000)", 10, 500, 4000, 1000)
    solution = solve(pump)
    assert abs(expected_profit(pump, solution.plan).evalf(30) / solution.value - 1) < 1e-27


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ([0.6, 0.6], "past the horizon"),
        ([0.5, -0.1], "interval 2 must be greater than 0"),
        (["inf", 0.1], "finite"),
        (["inf"], "past the horizon"),
        ("0.5", "list of intervals"),
        (0.5, "list of intervals"),
        (iter(lambda: 1e-9, None), "limited to 500"),
    ],
)
def test_bad_plans_are_refused(plan, message):
    with pytest.raises(InputError, match=message):
        expected_profit(EXAMPLE, plan)


def test_an_unspecified_lifetime_cannot_be_solved():
    with pytest.raises(InputError, match="'F'"):
        solve(Problem(Unspecified(), 1, 0.1, 0.5, 1))


def largest_residual(problem, plan, binds):
    ages = model.intervals(len(plan))
    system = stationarity_system(problem, len(plan), horizon_binds=binds)
    at = {T: sp.Float(age, 70) for T, age in zip(ages, plan, strict=True)}
    sides = [[side.xreplace(at).evalf(70) for side in equation.args] for equation in system]
    return max(abs(left / right - 1) for left, right in sides)


@pytest.mark.parametrize(
    ("lifetime", "constants", "binds"),
    [
        ("uniform(high=1)", (1, 0.12, 0.5, 1), False),
        ("weibull(shape=2, scale=1)", (1, 0.42, 0.5, 5), False),
        ("gamma(shape=2, scale=1)", (1, 0.63, 1.4, 5.1), False),
        ("uniform(high=1)", (1, 0.01, 0, 1), True),
        ("weibull(shape=2.5, scale=1000)", (10, 500, 4000, 1200), True),
        ("weibull(shape=2.10184686376, scale=81.87, loc=2)", (1, 6, 40, 120), True),
        ("gamma(shape=2.5, scale=1)", (1, 0.3, 2, 4), True),
        ("lognormal(mu=0, sigma=0.5)", (1, 0.1, 0.6, 2), True),
        ("triangular(low=0, mode=1, high=4)", (1, 0.1, 0.5, 2), True),
    ],
)
def test_the_solver_satisfies_the_derived_systems_to_60_digits(lifetime, constants, binds):
    problem = Problem(lifetime, *constants)
    solution = solve(problem, digits=60)
    assert binds == solution.horizon_binds and len(solution.plan) > 1
    plan = [age.evalf(60) for age in solution.plan]
    assert largest_residual(problem, plan, solution.horizon_binds) < 1e-57
    nudged = [plan[0] * (1 + sp.Rational(1, 10**50)), *plan[1:]]
    assert largest_residual(problem, nudged, solution.horizon_binds) > 1e-53


def test_the_solver_satisfies_17_with_the_tails_by_14():
    problem = Problem("uniform(high=3)", 2, 0.7, 3, 3)
    solution = solve(problem)
    k = len(solution.plan)
    assert k == 2 and not solution.horizon_binds
    known = dict(zip(GENERAL.constants, problem.constants, strict=True))
    known |= {
        K: expected_profit(problem, solution.plan[i:]) for i, K in enumerate(stationarity.tails(k))
    }
    for age, ratio in zip(solution.plan, stationarity.ratios(k), strict=True):
        assert ratio.rhs.xreplace(known) == 1 / problem.lifetime.hazard(age)


def test_the_binding_system_says_that_all_derivatives_are_equal():
    problem = Problem("weibull(shape=2, scale=1)", 1, 0.05, 0.5, 1)
    plan = sp.symbols("p q r", positive=True)
    system = stationarity_system(problem, plan, horizon_binds=True)
    root = dict(zip(plan, sp.nsolve(list(system), plan, [0.3, 0.3, 0.4], prec=40), strict=True))
    slopes = [expected_profit(problem, plan).diff(T).evalf(40, subs=root) for T in plan]
    assert min(slopes) > 0.1 and max(slopes) - min(slopes) < 1e-30


def test_bad_systems_are_refused():
    with pytest.raises(InputError, match="from 1 to 30"):
        stationarity_system(EXAMPLE, 0)
    with pytest.raises(InputError, match="cannot bind"):
        stationarity_system(Problem("uniform(high=1)", 1, 1, 1, "inf"), 2, horizon_binds=True)
    with pytest.raises(InputError, match="name of an unknown"):
        stationarity_system(Problem("uniform(high=T_1)", 1, 1, 1, 1), 2)
