import json

import mpmath
import pytest
import sympy as sp

from symreplan import NotEstablishedError, Problem, solve


@pytest.mark.parametrize(
    ("arguments", "age", "value", "digits"),
    [
        (
            ("uniform(low=0, high=1)", 1, 0.12, 0.5),
            "0.489897948556635619639456814941",
            "0.130102051443364380360543185059",
            29,
        ),
        (
            ("weibull(shape=2, scale=1)", 1, 0.05, 0.5),
            "0.100167168379100259560654360235",
            "4.5416555303596293428530266034",
            28,
        ),
        (
            ("weibull(shape=2.5, scale=1000)", "0.003462042738789268571785606", 1, 2),
            "493.0469575966341022916048",
            "3",
            23,
        ),
    ],
)
def test_the_repeating_plan(arguments, age, value, digits):
    solution = solve(Problem(*arguments, "inf"))
    assert solution.repeats and not solution.horizon_binds
    assert abs(solution.numeric_plan[0] / sp.Rational(age) - 1) < 10.0**-digits
    assert abs(solution.numeric_value / sp.Rational(value) - 1) < 10.0**-digits


def test_the_uniform_interval_is_exact():
    assert solve(Problem("uniform(high=1)", 1, 0.12, 0.5, sp.oo)).plan == (
        sp.sqrt(sp.Rational(6, 25)),
    )


def test_a_value_beyond_the_range_of_a_double():
    solution = solve(Problem("weibull(shape=200, scale=1)", 1, 0.01, 1, "inf"))
    with mpmath.workdps(50):  # F is about 1e-400, so M = T and F = T^200 to any of these digits
        age = mpmath.mpf(2) / 199
        assert abs(mpmath.mpf(solution.plan[0]) / age - 1) < 1e-29
        assert abs(mpmath.mpf(solution.value) * 200 * age**199 - 1) < 1e-29


def test_the_interval_can_lie_on_a_jump():
    solution = solve(Problem("h(x) = 0.1 if x < 0.4 else 5", 1, 0.1, 0.5, "inf"))
    assert solution.repeats and solution.plan == (sp.Rational(2, 5),)


@pytest.mark.parametrize(
    ("lifetime", "b", "c", "plan", "value"),
    [
        ("exponential(scale=2)", 0.1, 0.5, (sp.oo,), sp.Rational(3, 2)),
        ("exponential(scale=2, loc=0.1)", 0.1, 0.5, (sp.oo,), sp.Rational(8, 5)),
        ("exponential(scale=2)", 0.1, 2, (), 0),
        (
            "loglogistic(shape=1.5, scale=1)",
            0.1,
            0.5,
            (sp.oo,),
            4 * sp.sqrt(3) * sp.pi / 9 - sp.S.Half,
        ),
        ("F(x) = x^2/(1+x^2)", 0.5, 0.1, (sp.oo,), sp.pi / 2 - sp.Rational(1, 10)),
        ("lomax(shape=1.25, scale=1)", 0.1, 0.5, (sp.oo,), sp.Rational(7, 2)),
        ("uniform(high=1)", 0.6, 0.5, (sp.S.Half,), sp.Rational(1, 8)),
        ("uniform(high=1)", 0.6, 0, (1,), sp.S.Half),
    ],
)
def test_one_run(lifetime, b, c, plan, value):
    solution = solve(Problem(lifetime, 1, b, c, float("inf")))
    assert (solution.plan, solution.value, solution.repeats) == (plan, value, False)


@pytest.mark.parametrize(
    ("lifetime", "message"),
    [
        ("uniform(low=2, high=5)", "unbounded: no unit fails before age 2"),
        ("lomax(shape=1, scale=1)", "unbounded: the mean life is infinite"),
        ("B(x) = 1/(1+x)", "unbounded: the mean life is infinite"),
        ("h(x) = exp(-x)", "unbounded: the mean life is infinite"),
        ("h(x) = 0", "unbounded"),
        ("weibull(shape=2, scale=1, loc=0.1)", "unbounded: the failure-free period earns exactly"),
        ("uniform(low=0.1, high=1)", "no plan is optimal"),
    ],
)
def test_no_optimum(lifetime, message):
    with pytest.raises(NotEstablishedError, match=message):
        solve(Problem(lifetime, 1, 0.1, 0.5, "inf"))


def test_a_long_horizon_approaches_the_endless_one(run):
    words = ["solve", "gamma(shape=3, scale=1)", "-a", 1, "-b", 0.8, "-c", 0.5, "--format", "json"]
    long, endless = (json.loads(run(*words, "-t", t).out) for t in (800, "Infinity"))
    assert (long["repeats"], endless["repeats"]) == (False, True)
    assert (long["value"], long["plan"][:1]) == (endless["value"], endless["plan"])
