"""Steep, flat, tied and far-off optima, each against a value worked out another way."""

import math

import mpmath
import pytest
import sympy as sp
from differential import fault
from sympy import Rational as R

from symreplan import Problem, as_lifetime, solve
from symreplan.lifetimes.evaluators import Precise
from symreplan.roots import precisions
from symreplan.roots.precisions import Precisions


@pytest.mark.parametrize("seed", [*range(12), 59, 98, 1724, 1973])
@pytest.mark.slow
def test_a_slice_of_the_differential_run(seed):
    assert fault(seed)[0] is None


@pytest.mark.parametrize(
    ("c", "t", "plan", "binds"),
    [
        (4, "3.5", (2, R(3, 2)), True),  # any split ties; the early intervals are made long
        (1, 6, (2, 2, 2), True),
        (4, "6.5", (2, 2, 2), False),  # a fourth interval would exactly pay for itself
        (4, "5.99999999999999999999", (2, 2, 2 - R(1, 10**20)), True),
        (1, "200.3", (*[2] * 99, R(23, 10)), True),
    ],
)
def test_plans_on_a_corner(c, t, plan, binds):
    solution = solve(Problem("uniform(low=2, high=5)", 1, 0.5, c, t))
    assert (solution.plan, solution.horizon_binds) == (plan, binds)


def test_an_optimum_closer_to_a_corner_than_doubles_can_tell():
    # The hazard 1.05 ε^0.05 reaches a/c at ε = 105^−20, about 4e-41.
    solution = solve(Problem("weibull(shape=1.05, scale=1, loc=0.5)", 1, 0.4, 100, 1.2), 60)
    with mpmath.workdps(80):
        first, last = (mpmath.mpf(T) - 0.5 for T in solution.numeric_plan)
        assert abs(last * mpmath.mpf(105) ** 20 - 1) < 1e-18
        assert abs(first * mpmath.mpf("105.105") ** 20 - 1) < 1e-18
    assert solve(solution.problem).plan != (R(1, 2), R(1, 2))  # that would be called exact


@pytest.mark.parametrize("shape", ["1.001", "1.0001"])
def test_a_nearly_constant_hazard_that_is_worth_an_instant(shape):
    solution = solve(Problem(f"weibull(shape={shape}, scale=1)", 1, 0.05, 2, 3))
    with mpmath.workdps(60):
        m = mpmath.mpf(shape)
        age = (2 * m) ** (-1 / (m - 1))
        assert abs(mpmath.mpf(solution.plan[0]) / age - 1) < 1e-29
        assert abs(mpmath.mpf(solution.value) / (age * (1 - 1 / m)) - 1) < 1e-29


def test_a_typed_hazard_that_is_worth_an_instant():
    solution = solve(Problem("h(x) = 1e80*x", 1, 0.05, 0.5, 1))
    assert abs(solution.numeric_plan[0] * 10**80 - 2) < 1e-29
    assert abs(solution.numeric_value * 10**80 - 1) < 1e-29


def test_the_only_profit_can_come_before_an_early_wave_of_failures():
    early = "0.9*weibull(shape=2, scale=1e-9) + 0.1*exponential(scale=100)"
    (age,) = solve(Problem(early, 1, 0.5, 1, 1)).numeric_plan
    assert float(age) == pytest.approx(0.999e-18 / 1.8, rel=1e-8)  # where c h(T) = a


@pytest.mark.parametrize("horizon", [2, "inf"])
@pytest.mark.parametrize("weight", ["0.001", "0.00001"])
def test_a_light_narrow_wave_of_failures_is_avoided(weight, horizon):
    plain = solve(Problem("weibull(shape=2, scale=1)", 1, 0.2, 0.5, horizon))
    centre = round(float(plain.plan[0]) - 0.001, 4)
    wave = f"{weight}*truncnormal(mu={centre}, sigma=1e-6) + (1-{weight})*weibull(shape=2, scale=1)"
    first = solve(Problem(wave, 1, 0.2, 0.5, horizon)).plan[0]
    assert centre - 1e-5 < first < centre


def test_even_a_part_of_1e_minus_8_moves_the_stop():
    wave = "1e-8*truncnormal(mu=0.499995, sigma=1e-8) + 0.99999999*weibull(shape=2, scale=1)"
    (age,) = solve(Problem(wave, 1, 0.4, 1, 2)).plan
    assert 0.4999949 < age < 0.499995


@pytest.mark.parametrize(
    "spike", ["1e5 exp(-(1e6 (x - 0.7))^2)", "1e5 sqrt(pi)/2 / cosh(1e6 (x - 0.7))^2"]
)
def test_a_narrow_spike_in_a_typed_hazard_is_seen(spike):
    life = Precise(as_lifetime(f"h(x) = x + {spike}"), 20)
    assert float(life(1).survival) == pytest.approx(math.exp(-0.5 - 0.1 * math.pi**0.5), rel=1e-13)


def test_a_plan_stops_short_of_a_spike():
    plan = solve(Problem("h(x) = x + 1e5 exp(-(1e6 (x - 0.7))^2)", 1, 0.3, 0.3, 2.1), 10).plan
    assert len(plan) == 3 and all(0.69999 < age < 0.7 for age in plan)


@pytest.mark.slow
def test_lengths_that_tie_in_doubles_cost_few_precise_comparisons(monkeypatch):
    valued, refined = set(), set()
    lifted, refine = precisions._lifted, Precisions.refine

    def counted_lift(plan, model):
        valued.add(len(plan.ages))
        return lifted(plan, model)

    def counted_refine(self, plan, digits):
        refined.add(len(plan.ages))
        return refine(self, plan, digits)

    monkeypatch.setattr(precisions, "_lifted", counted_lift)
    monkeypatch.setattr(Precisions, "refine", counted_refine)
    # Failures are so rare that an interval T with the time u left loses b + (c + au)(T/1000)².
    # That is least at T = 1/(1000 √(3.5 + u)), which makes 1998.7 intervals.
    solution = solve(Problem("weibull(shape=2, scale=1000)", 1, 1e-12, 3.5, 1))
    assert len(solution.plan) == 1999
    assert 1 < len(valued - {1}) <= 4 and refined - {1} == {1999}


def test_a_profit_that_cancels_keeps_its_digits():
    solution = solve(Problem("exponential(scale=2)", 1, 0.1, 2 - R(1, 10**23), 3))
    assert abs(solution.numeric_value * 10**23 - (1 - sp.exp(-R(3, 2)))).evalf(40) < 1e-31


def test_replacements_that_gain_only_1e_minus_20_are_found():
    problem = Problem("weibull(shape=1.05, scale=1)", 1, 0.18, 0.1, 300)
    solution, endless = solve(problem), solve(problem.with_horizon("inf"))
    assert 0 < endless.value - endless.never_replace_value < 1e-15
    assert abs(solution.plan[0] - endless.plan[0]) < 1e-25
    assert abs(solution.value - endless.value) < 1e-29


def test_a_stop_far_out_in_the_tail():
    assert solve(Problem("weibull(shape=2, scale=1)", 1, 0.9, 1e-6, 10**6)).plan == (500_000,)
    solution = solve(Problem("gompertz(shape=1, scale=1)", 1, 0.9, 0, 10**12))
    assert solution.horizon_binds
    assert abs(solution.value - (sp.E * sp.expint(1, 1)).evalf(40)) < 1e-29


def test_risks_far_below_rounding_still_set_the_intervals():
    # To first order in F ≈ 1e-44, the two risks balance: h(T₁)(c − b + T₂) = h(T₂) c + F(T₂).
    first, last = solve(Problem("weibull(shape=200, scale=1)", 1, 0.01, 1, 1.2)).numeric_plan
    assert abs(200 * first**199 * (R(99, 100) + last) / (200 * last**199 + last**200) - 1) < 1e-30
