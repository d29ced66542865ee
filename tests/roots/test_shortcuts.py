"""The shortcuts that keep long plans quick, each held against the plain way."""

import mpmath
import numpy as np
import pytest
from differential import random_problem
from flint import arb

from symreplan import Problem, as_lifetime, dynamic_programme, solve
from symreplan.arithmetic.points import as_arf, in_context
from symreplan.lifetimes.evaluators import Precise
from symreplan.lifetimes.quick import Quick
from symreplan.roots import candidates
from symreplan.roots.newton import place, polish
from symreplan.roots.precisions import DEAR_LENGTH, Precisions

PUMP = "weibull(shape=2.5, scale=1000)"
LIVES = [
    "weibull(shape=2.5, scale=1, loc=0.001)",
    "gamma(shape=2.7, scale=0.4)",
    "gamma(shape=394.3, scale=0.00254)",
    "lognormal(mu=0, sigma=0.4)",
    "loglogistic(shape=0.2, scale=1)",
    "0.3*loglogistic(shape=2.089, scale=1) + 0.7*truncnormal(mu=1, sigma=0.5)",
    "h(x) = 0.1 + x^1.5 exp(0.2x)/3",
]


@pytest.mark.parametrize("text", LIVES)
def test_rows_in_flint_have_their_digits_alone_and_from_polynomials(text, monkeypatch):
    lifetime, built, polynomials = as_lifetime(text), [], Quick._polynomials
    monkeypatch.setattr(Quick, "_polynomials", lambda *all: built.append(1) or polynomials(*all))
    quick, finer = Quick(Precise(lifetime, 30)), Precise(lifetime, 45)
    apart, close = [0.01, 0.5, 1.02, 3.0], np.linspace(0.95, 0.96, 100).tolist()
    for ages, every in ((apart, 1), (close, 33)):
        rows = list(quick.rows(list(map(as_arf, ages))))
        for age, row in list(zip(ages, rows, strict=True))[::every]:
            for found, expected in zip(row, finer(age), strict=True):
                assert abs(in_context(found, finer.ctx) - expected) <= 1e-27 * abs(expected)
    assert built


def test_a_polynomial_of_too_low_a_degree_still_holds_the_formula():
    enclosed = Precise(as_lifetime("weibull(shape=2.5, scale=1)"), 30).enclosed(0, ("survival",))
    (polynomial,) = enclosed.polynomials(arb(1), arb(0.125), degree=3)
    for distance in (-0.125, 0.0625, 0.125):
        assert polynomial(arb(distance)).contains((-(arb(1 + distance) ** 2.5)).exp())
        assert polynomial(arb(distance)).rad() < 0.05  # B itself changes by 0.1


@pytest.mark.parametrize("options", [{}, {"age": 2}])
def test_a_plan_that_never_met_mpmath_has_its_digits_and_its_length(options):
    problem = Problem(PUMP, 10, 5, 4000, 18_000, **options)
    solution = solve(problem)
    assert len(solution.plan) > DEAR_LENGTH
    precisions = Precisions(problem, 30)
    ages = [solution.numeric_plan[0] + problem.age, *solution.numeric_plan[1:]]
    again = polish(place(precisions.at(50), ages, True))
    assert again.converged
    for found, expected in zip(solution.plan, again.durations, strict=True):
        assert abs(expected.context.mpf(found) / expected - 1) < 1e-29
    rough, ages = precisions.rough, np.array(ages, float)
    for other in (np.delete(ages, 5), np.insert(ages, 5, ages[5])):
        neighbour = polish(place(rough, rough.shrunk(other), True))
        assert neighbour.converged and neighbour.value < solution.value - 1e-6


def test_intervals_that_lose_to_being_cut_are_not_tried_in_a_long_plan(monkeypatch):
    starts = []
    monkeypatch.setattr(candidates, "polish", lambda plan: starts.append(plan.ages) or polish(plan))
    lifetime, a, _, c, _ = random_problem(1379)
    solution = solve(Problem(lifetime, a, 1e-5, c, 12))
    assert len(solution.plan) > DEAR_LENGTH
    assert any(ages.max() > 1 for ages in starts)
    assert all(ages.max() < 1 for ages in starts if len(ages) > DEAR_LENGTH)


def test_a_plan_that_barely_pays_is_checked_on_a_grid_of_its_own():
    assert solve(Problem(*random_problem(637))).cross_check.agrees


def test_intervals_that_leave_the_end_of_their_piece_climb_on():
    problem = Problem(*random_problem(1524))
    model = Precisions(problem, 30).rough
    found = polish(place(model, [model.t / 4] * 4))  # by way of the corner at 0.2107
    assert found.converged
    assert found.value == pytest.approx(dynamic_programme(problem, 30_011).value, rel=1e-6)
    assert len(solve(problem).plan) == 4


def test_the_gamma_function_of_arb_gives_the_digits_of_mpmath():
    row = Precise(as_lifetime("gamma(shape=2.7, scale=1)"), 120)(1.5)
    area = Precise(as_lifetime("weibull(shape=2.7, scale=1)"), 120)(20).area
    with mpmath.workdps(130):
        shape = mpmath.mpf("2.7")
        assert abs(mpmath.gammainc(shape, 0, 1.5, regularized=True) / row.failure - 1) < 1e-118
        assert abs(mpmath.gamma(1 + 1 / shape) / area - 1) < 1e-118
