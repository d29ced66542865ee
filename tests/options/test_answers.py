"""Spares, a used unit, discounting, a calendar and discrete lives, against other methods."""

import itertools
import json
import pickle
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cache
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy as sp
from differential import varied_fault

from symreplan import (
    Discrete,
    InputError,
    Problem,
    as_lifetime,
    certify,
    evaluate,
    expected_profit,
    simulate,
    solve,
    to_json,
)

#: To 30 digits, from a solver that uses none of our reductions.
CASES = json.loads(Path(__file__).with_name("cases.json").read_text())
PAPER = Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1)
PUMP = Problem("weibull(shape=2.5, scale=1000)", 10, 500, 4000, 1500)


@pytest.mark.parametrize("case", CASES, ids=[case["shows"] for case in CASES])
def test_reference_case(run, case):
    result = run(*case["command"], "--format", "json")
    assert (result.status, result.err) == (0, "")
    answer, wanted = json.loads(result.out), case["answer"]
    pairs = [(answer["value"], wanted["value"])]
    if "plan" in wanted:
        pairs += zip(answer["plan"], wanted["plan"], strict=True)
        assert answer["horizon_binds"] == wanted["horizon_binds"]
    for got, want in pairs:
        assert abs(Decimal(got) - Decimal(want)) <= Decimal("1e-28") * Decimal(want)


@pytest.mark.parametrize("seed", [0, 1, *range(4, 12)])
@pytest.mark.slow
def test_cash_flows_find_nothing_better(seed):
    assert varied_fault(seed)[0] is None


def test_the_papers_table_and_what_its_calendar_costs():
    solution = solve(replace(PAPER, step=0.05))
    assert (solution.plan, solution.value) == ((sp.S.Half,) * 2, sp.Rational("0.1275"))
    assert solution.is_exact
    assert solution.calendar_cost == sp.Rational(10201, 80000) - sp.Rational("0.1275")


def test_the_longest_life_from_free_spares_and_the_worth_of_one_more():
    lives = [Fraction(1, 2)]
    for _ in range(4):
        lives.append((1 + lives[-1] ** 2) / 2)
    solution = solve(Problem("uniform(low=0, high=1)", 1, 0, 0, "inf", spares=3))
    assert (solution.value, solution.spare_value) == (lives[3], lives[4] - lives[3])


@pytest.mark.parametrize(
    ("lifetime", "options", "plan"),
    [
        ("uniform(low=1, high=2)", {}, [1, 1, 0.5]),
        ("loglogistic(shape=2.4, scale=0.5, loc=1)", {"age": 1.9}, [0, 1, 1, 0.5]),
    ],
)
def test_free_spares_fill_the_horizon_without_a_risk(lifetime, options, plan):
    solution = solve(Problem(lifetime, 1, 0, 1, 2.5, spares=5, **options))
    assert (list(map(float, solution.plan)), float(solution.value)) == (plan, 2.5)


def test_a_closed_form_is_given_up_before_it_nests_too_deep():
    problem = replace(PUMP, failure_cost=0, horizon="inf", spares=2)
    assert solve(problem).is_exact and not solve(replace(problem, spares=3)).is_exact


def test_a_unit_whose_age_few_reach():
    """B(S) is 1e-30. The hazard is 2x, so the unit is stopped at the age a/2c."""
    age = sp.Rational("8.32")
    solution = solve(Problem("weibull(shape=2, scale=1)", 1, 5, 0.05, 4, age=age))
    with mpmath.workdps(50):
        S = mpmath.mpf(age.p) / age.q
        worked = mpmath.quad(lambda x: mpmath.exp(S**2 - x**2), mpmath.linspace(S, 10, 20))
        value = worked - (1 - mpmath.exp(S**2 - 100)) / 20
        assert mpmath.exp(-(S**2)) < 1e-30
        assert abs(solution.numeric_value / value - 1) < 1e-30
    assert abs(solution.numeric_plan[0] - (10 - age)) < 1e-30


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"age": 900}, "Replace the unit in place now.\nIn all, replace"),
        ({"age": 3000, "horizon": 40}, "Stop now"),
        ({"age": 20, "horizon": 100}, "Never replace: keep the unit in place"),
        ({"age": 20, "horizon": "inf"}, "at the age 83.35721.\nThen replace at age 83.35721"),
        ({"spares": 1, "failure_cost": 0, "horizon": "inf"}, "run the last unit until it fails"),
        ({"spares": 40}, "One more spare would add nothing"),
        ({"discount_rate": 1e-4}, "Expected discounted profit"),
        ({"step": 168}, "the calendar costs"),
    ],
)
def test_the_decision_in_words(changes, words):
    assert words in str(solve(replace(PUMP, **changes), 10))


def test_a_calendar_can_bound_a_profit_that_is_unbounded_without_it():
    solution = solve(Problem("uniform(low=1, high=3)", 1, 0.5, 1, "inf", step=2))
    assert solution.calendar_cost is None and to_json(solution)["calendar_cost"] is None
    assert "unbounded" in str(solution)


def best_by_enumeration(chances, a, b, c, t, age, spares):
    """Over every plan in whole units of time, from (1) itself."""

    @cache
    def best(left, age, spares):
        alive = {x - age: p for x, p in chances.items() if x >= age}
        total, values = sum(alive.values()), []
        for T in range(left + 1):
            failing = sum(p * (a * x - c) for x, p in alive.items() if x < T)
            onward = best(left - T, 0, spares - 1) - b if spares and (T or age) else 0
            surviving = sum(p for x, p in alive.items() if x >= T) * (a * T + max(onward, 0))
            values.append((failing + surviving) / total)
        return max(values)

    return best(t, age, spares)


@pytest.mark.parametrize("seed", range(10))
def test_a_discrete_life_against_every_plan(seed):
    rng = np.random.default_rng(seed)
    atoms, weights = rng.choice(7, 3, replace=False).tolist(), rng.integers(1, 9, 3).tolist()
    chances = {x: Fraction(w, sum(weights)) for x, w in zip(atoms, weights, strict=True)}
    b, c = Fraction(int(rng.integers(1, 8)), 8), int(rng.integers(4))
    t, age, spares = int(rng.integers(4, 10)), int(rng.integers(max(atoms) + 1)), seed % 4
    solution = solve(Problem(Discrete(chances), 1, b, c, t, age=age, spares=spares))
    assert solution.is_exact
    assert solution.value == best_by_enumeration(chances, 1, b, c, t, age, spares)


@pytest.mark.parametrize(
    ("chances", "b", "c", "t", "age", "spares"),
    [
        ({4: 10, 6: 90}, 10, 8, 20, 5, 9),
        ({4: 1, 6: 1, 7: 98}, 2, 8, 13, 0, 3),
        ({4: 10, 6: 90}, 1, 8, 11, 1, 3),
        ({2: 33, 16: 33, 18: 34}, Fraction(2, 5), 40, 24, 0, 3),
    ],
)
def test_a_discrete_life_in_halves(chances, b, c, t, age, spares):
    """Whole ages come first, and a half later. In the last, a limit thins the sums of the ages."""
    chances = {x: Fraction(p, 100) for x, p in chances.items()}
    halved = Discrete({Fraction(x, 2): p for x, p in chances.items()})
    problem = Problem(halved, 2, b, c, t / 2, age=age / 2, spares=spares)
    best, certificate = best_by_enumeration(chances, 1, b, c, t, age, spares), certify(problem)
    assert certificate.solution.value == best
    assert sp.Rational(certificate.upper) >= best - Fraction(1, 10**28)


def test_a_unit_that_leaves_at_an_atom_has_not_failed():
    problem = Problem("discrete(2: 0.5, 3: 0.5)", 1, 0.1, 10, 4)
    assert evaluate(problem, [2, 2]).failure_probability == 0
    assert simulate(problem, [2, 2], runs=100).failure_probability == 0
    assert evaluate(problem, ["2 + 1e-12"]).failure_probability == sp.S.Half


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: replace(PAPER, age=1), "no unit reaches the age 1"),
        (lambda: replace(PAPER, spares=1.5), "whole number"),
        (lambda: replace(PAPER, replacement_cost=0), "greater than 0"),
        (lambda: replace(PAPER, step=0), "the step"),
        (lambda: replace(PAPER, discount_rate=-0.1), "the discount rate"),
        (lambda: replace(PAPER, discount_rate="8%"), r"ln\(1.08\)"),
        (lambda: solve(replace(PAPER, step=1e-9)), "longer step"),
        (lambda: solve(replace(PAPER, replacement_cost=0, spares=10**6)), "at most 1,000"),
        (
            lambda: solve(
                Problem("discrete(1.0001: .2, 1.41421: .3, 3.1415926: .5)", 1, 0.1, 1, 1e4)
            ),
            "--step",
        ),
        (lambda: as_lifetime("discrete(1: 0.5, 2: 0.6)"), "add up to 1"),
        (lambda: as_lifetime("discrete(1: 0.5, 1: 0.5)"), "given twice"),
        (lambda: as_lifetime("F(x) = 0 if x < 1 else 0.5 if x < 2 else 1"), r"discrete\("),
        (lambda: evaluate(replace(PAPER, spares=1), [0.2, 0.2, 0.2]), "spares is 1"),
        (lambda: simulate(replace(PAPER, step=0.25), every=0.3), "multiple of the step"),
    ],
)
def test_bad_input_is_named(make, words):
    with pytest.raises(InputError, match=words):
        make()


def test_a_problem_and_its_solution_keep_their_options_when_stored():
    solution = solve(Problem("discrete(2: 0.1, 3: 0.9)", 1, 0.5, 4, 7, spares=1, age=1, step=1))
    assert pickle.loads(pickle.dumps(solution)) == solution


EVERY_OPTION = {"spares": 2, "age": 0.4, "discount_rate": 0.2, "step": 0.5}
COMBINATIONS = [used for n in range(5) for used in itertools.combinations(EVERY_OPTION, n)]


@pytest.mark.parametrize(
    ("horizon", "used"),
    [(4.2, used) for used in COMBINATIONS]
    + [("inf", used) for used in COMBINATIONS if len(used) in (1, 4)]
    + [("inf", ("age", "discount_rate"))],
    ids=str,
)
def test_simulated_runs_agree_with_the_value_and_the_risk(horizon, used):
    options = {name: EVERY_OPTION[name] for name in used}
    problem = Problem("gamma(shape=3, scale=1)", 1, 0.2, 2, horizon, **options)
    risk, runs = evaluate(problem, digits=12), simulate(problem, runs=200_000)
    assert abs(risk.value / risk.optimal_value - 1) < 1e-11
    assert abs(runs.mean - risk.optimal_value) < 4 * runs.standard_error
    assert runs.variance == pytest.approx(float(risk.variance), rel=0.03)
    for chance in ("failure_probability", "loss_probability"):
        assert getattr(runs, chance) == pytest.approx(float(getattr(risk, chance)), abs=0.0045)


def test_the_exact_profit_of_a_plan_in_numbers_and_in_letters():
    numbers = {"S": sp.Rational(2, 5), "r": sp.Rational(1, 5)}
    problem = Problem("gamma(shape=3, scale=1)", 1, 0.2, 2, 4, age="S", discount_rate="r")
    in_letters = expected_profit(problem, [0.5, 1.5])
    problem = replace(problem, age=numbers["S"], discount_rate=numbers["r"])
    value = evaluate(problem, [0.5, 1.5]).value
    filled = in_letters.subs({letter: numbers[letter.name] for letter in in_letters.free_symbols})
    for form in (filled, expected_profit(problem, [0.5, 1.5])):
        assert abs(form.evalf(25) / value - 1) < 1e-24
