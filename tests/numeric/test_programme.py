import tracemalloc

import numpy as np
import pytest
import sympy as sp
from differential import profit
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import gamma, gammainc

from symreplan import InputError, Problem, dynamic_programme, exact_dynamic_programme, solve
from symreplan.lifetimes.evaluators import Doubles
from symreplan.numeric.cross_check import cross_check
from symreplan.numeric.endless_check import endless_check

PUMP = Problem("weibull(shape=2.5, scale=1000)", 10, 500, 4000, 5000)
LIFETIMES = [
    "uniform(low=0.3, high=1)",
    "weibull(shape=3, scale=1)",
    "loglogistic(shape=3, scale=0.5)",
    "lomax(shape=2, scale=1, loc=0.2)",
    "0.3*weibull(shape=5, scale=0.2) + 0.7*gamma(shape=9, scale=0.2)",
]


def plain_loop(problem, steps, sweeps=None):
    """(12′), or (8), with no blocks and no windows."""
    a, b, c, t = map(float, problem.constants)
    B, F, M = Doubles(problem.lifetime).table(np.linspace(0, t, steps + 1))
    k0 = a * M - c * F
    k = np.maximum.accumulate(k0)
    for _ in range(1 if sweeps is None else sweeps - 1):
        source = k if sweeps is None else k.copy()
        for j in range(1, steps + 1):
            k[j] = max(k[j], ((k0 - b * B)[1 : j + 1] + B[1 : j + 1] * source[j - 1 :: -1]).max())
    return k


@settings(max_examples=60)
@given(
    st.sampled_from(LIFETIMES),
    st.sampled_from([1e-4, 0.003, 0.02, 0.1, 0.4]),
    st.sampled_from([0, 0.05, 1, 30]),
    st.sampled_from([0.3, 2, 9]),
    st.integers(1, 700),
    st.sampled_from([None, None, 1, 2, 4]),
)
def test_blocks_and_windows_change_no_value(lifetime, b, c, t, steps, sweeps):
    problem = Problem(lifetime, 1, b, c, t)
    grid = dynamic_programme(problem, steps, max_intervals=sweeps)
    np.testing.assert_allclose(
        grid.values, plain_loop(problem, steps, sweeps), rtol=1e-12, atol=1e-14
    )
    assert len(grid.plan) <= (sweeps or steps) and sum(grid.plan) <= t * (1 + 1e-12)
    worth = profit(Doubles(problem.lifetime), 1, b, c, np.array([grid.plan]))[0] if grid.plan else 0
    assert worth == pytest.approx(grid.value, rel=1e-11, abs=1e-13)


@pytest.mark.parametrize("start", [0, "0.35"])
def test_rationals_and_doubles_agree(start):
    problem = Problem("triangular(low=0.1, mode=0.9, high=1.2)", 1, 0.05, 0.5, 2)
    exact, rounded = (
        f(problem, 70, start=start) for f in (exact_dynamic_programme, dynamic_programme)
    )
    assert all(value.is_Rational for value in exact.values) and len(exact.plan) > 2
    np.testing.assert_allclose(exact.values.astype(float), rounded.values, rtol=1e-13)


def test_memory_grows_in_proportion_to_the_grid():
    dynamic_programme(PUMP, 10)
    tracemalloc.start()
    dynamic_programme(PUMP, 50_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50_000 * 8 * 40


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: exact_dynamic_programme(PUMP), "irrational"),
        (lambda: dynamic_programme(PUMP, 0), "steps"),
        (lambda: dynamic_programme(PUMP, 10**9), "steps"),
        (lambda: dynamic_programme(PUMP, start=6000), "below the horizon"),
        (lambda: dynamic_programme(PUMP.with_horizon("inf")), "finite horizon"),
    ],
)
def test_a_bad_grid_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


def longest_run_of_18(problem, inverse_hazard, B, M):
    a, b, c, t = map(float, problem.constants)
    plan, tail = [], b
    while sum(plan) + (T := inverse_hazard(a / (c - b + tail))) <= t:
        plan, tail = [T, *plan], a * M(T) - c * (1 - B(T)) + B(T) * (tail - b)
    return plan, tail


def weibull(m, s):
    return (
        lambda y: s * (s * y / m) ** (1 / (m - 1)),
        lambda T: np.exp(-((T / s) ** m)),
        lambda T: s * gamma(1 + 1 / m) * gammainc(1 / m, (T / s) ** m),
    )


@pytest.mark.parametrize(
    ("problem", "functions", "known"),
    [
        (
            Problem("uniform(high=1)", 1, 0.12, 0.5, 0.95),
            (lambda y: 1 - 1 / y, lambda T: 1 - T, lambda T: T - T * T / 2),
            0.125,
        ),
        (Problem("weibull(shape=2, scale=1)", 1, 0.05, 0.5, 3), weibull(2, 1), 1.085369),
        (PUMP, weibull(2.5, 1000), 23068.18),
    ],
)
def test_the_check_rejects_the_plan_from_18_alone(problem, functions, known):
    plan, value = longest_run_of_18(problem, *functions)
    assert value == pytest.approx(known, rel=1e-6)
    assert not cross_check(problem, plan, value).agrees


def test_the_check_is_tight_on_both_sides():
    solution = solve(PUMP)
    plan, value = np.array(solution.plan, dtype=float), float(solution.value)
    assert cross_check(PUMP, plan, value).agrees
    assert solution.cross_check.tolerance < 2e-5 * value
    assert not cross_check(PUMP, plan, value * (1 + 2e-5)).agrees
    assert not cross_check(PUMP, plan, value * (1 - 2e-5)).agrees
    longer = plan * 1.001  # worth more, but it overruns the horizon
    assert not cross_check(
        PUMP, longer, profit(Doubles(PUMP.lifetime), 10, 500, 4000, longer[None])[0]
    ).agrees


def test_the_grid_resolves_every_interval_of_a_long_plan():
    plan = np.full(200, 25 * (1 + 1e-15))  # rounding may take the sum just past the horizon
    assert cross_check(PUMP, plan, 0).points > 30 * len(plan)


def test_the_check_sees_a_plan_far_shorter_than_the_horizon():
    problem = Problem("weibull(shape=2, scale=1)", 1, 0.9, 0.5, 10**12)
    assert not cross_check(problem, [], 0).agrees
    assert not cross_check(
        problem, [0.9], 0.5 * np.pi**0.5 * float(sp.erf(0.9)) - 0.5 * (1 - np.exp(-0.81))
    ).agrees


def test_the_endless_check_can_fail():
    problem = Problem("uniform(high=1)", 1, 0.12, 0.5, "inf")
    age = 0.24**0.5
    assert endless_check(problem, age, True, 0.62 - age).agrees
    assert not endless_check(problem, age, True, 0.62 - age + 1e-7).agrees
    assert not endless_check(problem, 0.5, True, 0.13).agrees
    assert not endless_check(problem, 0.5, False, 0.125).agrees
