import dataclasses
import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy as sp
from sympy import Rational as R

from symreplan import InputError, NotEstablishedError, Problem, Uniform, Weibull, solve
from symreplan.roots import search
from symreplan.roots.newton import place, polish

PUMP = Problem(Weibull(shape=2.5, scale=1000), 10, 500, 4000, 5000)


def paper(t=1, b="0.12", c="0.5"):
    return Problem(Uniform(low=0, high=1), 1, b, c, t)


@pytest.mark.parametrize("unit", [1, 7, R(1, 3), 10**12, R(1, 10**9), sp.sqrt(2)])
def test_the_papers_example_is_exact_at_any_scale(unit):
    solution = solve(Problem(Uniform(high=unit), 1, R(3, 25) * unit, unit * R(1, 2), unit))
    assert solution.is_exact and not solution.horizon_binds
    assert solution.plan == (R(99, 200) * unit, unit * R(1, 2))
    assert solution.value == R(10201, 80000) * unit


def test_a_binding_horizon_gives_radicals_then_a_minimal_polynomial_then_digits():
    assert solve(paper("0.95")).value == R(511, 43200) + 853 * sp.sqrt(853) / 216000
    three = solve(paper("1.4"))
    (root,) = three.value.atoms(sp.CRootOf)
    assert root.poly.degree() == 5
    assert abs(sum(three.plan).evalf(50) - R("1.4")) < 1e-45
    assert not solve(paper("1.9")).is_exact


def test_a_long_rational_recursion_is_past_the_budget():
    assert solve(paper(3)).is_exact
    long = solve(paper(19.7))
    theta = R(1, 2).evalf(60)
    for interval in reversed(long.plan):
        assert interval.is_Float and abs(interval - (1 - theta)) < 1e-30
        theta = theta**2 / 2 + R(1, 2) - R(3, 25)


@pytest.mark.parametrize(
    ("t", "length", "binds"),
    [
        ("0.875725736830655025791", 1, False),
        ("0.875725736830655025792", 2, True),
        ("0.99499999999999999999", 2, True),
        ("0.995", 2, True),
        ("0.99500000000000000001", 2, False),
        (0, 0, False),
        ("1e-30", 1, True),
    ],
)
def test_regimes_are_told_apart_beyond_double_precision(t, length, binds):
    solution = solve(paper(t))
    assert (len(solution.plan), solution.horizon_binds) == (length, binds)
    assert sp.expand(sum(solution.plan)) <= solution.problem.horizon


def test_a_tie_goes_to_fewer_intervals():
    # With θ₁ at the fixed point, every length is worth exactly 1/8.
    assert solve(paper(100, b="0.125")).plan == (R(1, 2),)


def test_a_thousand_digits_satisfy_the_system():
    solution = solve(Problem(Weibull(shape=2, scale=1), 1, "0.05", "0.5", 1), digits=1000)
    with mpmath.workdps(1030):
        plan, b, c = [mpmath.mpf(T) for T in solution.plan], mpmath.mpf(1) / 20, mpmath.mpf(1) / 2
        tail, slopes = b, []
        for T in reversed(plan):
            B = mpmath.exp(-T * T)
            slopes = [B * (1 - 2 * T * (c - b + tail)), *(B * slope for slope in slopes)]
            tail = mpmath.sqrt(mpmath.pi) / 2 * mpmath.erf(T) - c * (1 - B) + B * (tail - b)
        tiny = mpmath.mpf(10) ** -999
        assert len(plan) == 4
        assert max(slopes) - min(slopes) < tiny
        assert abs(sum(plan) - 1) < tiny
        assert abs(tail - mpmath.mpf(solution.value)) < tiny


def test_the_callers_precision_neither_matters_nor_changes():
    wanted = solve(PUMP).value
    with mpmath.workdps(5):
        assert solve(PUMP).value == wanted
        assert mpmath.mp.dps == 5


def test_threads_at_different_precisions_do_not_disturb_each_other():
    digits = [20, 80, 40, 120] * 2
    with ThreadPoolExecutor(4) as pool:
        values = list(pool.map(lambda n: solve(PUMP, n).value, digits))
    assert values == [solve(PUMP, n).value for n in digits]


@pytest.mark.parametrize(
    "b",
    [
        0.12,
        "0.12",
        "0,12",
        "3/25",
        "12e-2",
        Fraction(3, 25),
        Decimal("0.12"),
        np.float64(0.12),
        np.float32(0.12),
        R(3, 25),
        sp.Float(0.12),
    ],
)
def test_every_kind_of_number_means_the_decimal_that_it_prints_as(b):
    assert Problem(Uniform(high=np.int64(1)), 1, b, 0.5, 1) == paper()


@pytest.mark.parametrize(
    "value", [float("nan"), float("inf"), -1, 0, None, True, 1j, [1], "", sp.I, 1e200]
)
def test_a_bad_number_raises_the_one_documented_error(value):
    with pytest.raises(InputError, match="profit rate"):
        Problem(Uniform(high=1), value, 1, 1, 1)
    assert issubclass(InputError, ValueError)


@pytest.mark.parametrize(
    "lifetime",
    [
        "uniform(high=1)",
        "h(x) = 2.1x^1.7",
        "F(x) = x*e^x",
        "0.5*gamma(shape=3, scale=0.2) + 0.5*uniform(high=2)",
    ],
)
def test_results_are_immutable_and_picklable(lifetime):
    solution = solve(Problem(lifetime, 1, 0.1, 0.2, 1))
    copy = pickle.loads(pickle.dumps(solution))
    assert copy == solution and hash(copy.problem) == hash(solution.problem)
    assert solve(copy.problem).plan == solution.plan
    with pytest.raises(dataclasses.FrozenInstanceError):
        solution.value = 1
    with pytest.raises(AttributeError):
        solution.problem.lifetime.values = {}


def test_a_solver_that_misses_the_optimum_is_stopped(run, monkeypatch):
    def too_short(precisions, survey, run):
        return polish(place(precisions.fine, [250] * 20, True))

    monkeypatch.setattr(search, "_best_plan", too_short)
    with pytest.raises(NotEstablishedError, match="cross-check failed"):
        solve(PUMP)
    result = run("solve", PUMP.lifetime, "-a", 10, "-b", 500, "-c", 4000, "-t", 5000)
    assert (result.status, result.out) == (1, "")


def test_a_long_plan_has_the_best_length_though_the_values_tie(run):
    """Against the θ recursion: the longest run of it that fits, or one more that binds."""
    options = ["uniform(high=1)", "-a", 1, "-b", 0.12, "-c", 0.5, "-t", 400]
    answer = json.loads(run("solve", *options, "--format", "json").out)
    total, theta, count = 0, 0.5, 0
    while total + 1 - theta <= 400:
        total, theta, count = total + 1 - theta, theta**2 / 2 + 0.38, count + 1
    assert 0.2 < 400 - total < 0.3  # too little room for another interval to pay
    assert len(answer["plan"]) == count and answer["plan"][-2:] == ["0.495", "0.5"]
    assert answer["value"] == "0.130102051443364380360543185059"
    text = run("solve", *options).out
    assert f"{count - 20} more intervals" in text and len(text.splitlines()) < 40
