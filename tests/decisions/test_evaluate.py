"""The risk of a plan, against (1) integrated by SciPy, against (14), and against simulation."""

import json
import pickle
from dataclasses import replace

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import integrate, stats

from symreplan import (
    InputError,
    NotEstablishedError,
    Problem,
    evaluate,
    expected_profit,
    simulate,
    solve,
)
from symreplan.decisions import evaluation

PAPER = Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1)
PUMP = Problem("weibull(shape=2.5, scale=1000)", 10, 500, 4000, 2000)
PUMP_WORDS = ("weibull(shape=2.5, scale=1000)", "-a", "10", "-b", "500", "-c", "4000", "-t", "2000")
LAWS = {
    "weibull(shape=2.5, scale=1)": stats.weibull_min(2.5),
    "gamma(shape=3, scale=0.4, loc=0.2)": stats.gamma(3, 0.2, 0.4),
    "lognormal(mu=0, sigma=0.5)": stats.lognorm(0.5),
    "triangular(low=0, mode=1, high=3)": stats.triang(1 / 3, 0, 3),
    "gompertz(shape=0.1, scale=0.5)": stats.gompertz(0.1, scale=0.5),
    "h(x) = 3x^2": stats.weibull_min(3),
}


def risk(result):
    names = ("value", "variance", "failure_probability", "loss_probability")
    return [getattr(result, name) for name in names]


def by_definition(law, a, b, c, plan):
    """The same four from (1), term by term."""
    mean = square = loss = S = 0
    reached = 1
    for i, T in enumerate(plan):
        start = a * S - i * b - c
        kinks = [x for x in (0.2, 1) if x < T]
        first, second = (
            integrate.quad(
                lambda x, n, y: (y + a * x) ** n * law.pdf(x), 0, T, (n, start), points=kinks
            )[0]
            for n in (1, 2)
        )
        mean, square = mean + reached * first, square + reached * second
        loss += reached * law.cdf(np.clip(-start / a, 0, T))
        S, reached = S + T, reached * law.sf(T)
    last = a * S - (len(plan) - 1) * b
    mean, square = mean + reached * last, square + reached * last**2
    return [mean, square - mean**2, 1 - reached, loss + reached * (last < 0)]


def test_the_papers_plan():
    expected = ["10201/80000", "4376317997/19200000000", "299/400", "893/1600"]
    result = evaluate(PAPER, [0.495, 0.5])
    assert risk(result) == risk(evaluate(PAPER)) == [sp.Rational(text) for text in expected]
    assert (result.is_exact, result.gap) == (True, 0)
    assert pickle.loads(pickle.dumps(result)) == result


@pytest.mark.parametrize("lifetime", LAWS)
def test_it_agrees_with_the_definition(lifetime):
    plan = [0.3, 1.4, 0.05, 0.7]
    result = evaluate(Problem(lifetime, 2, 0.7, 1.5, 2.5), plan, digits=15)
    expected = by_definition(LAWS[lifetime], 2, 0.7, 1.5, plan)
    assert [float(x) for x in risk(result)] == pytest.approx(expected, rel=1e-8)


def test_a_scipy_distribution_is_evaluated_to_the_digits_that_it_has():
    law = stats.invgauss(0.5)
    result = evaluate(Problem(law, 1, 0.1, 0.2, 1), [0.2, 0.7])
    assert result.digits < 16
    assert [float(x) for x in risk(result)] == pytest.approx(
        by_definition(law, 1, 0.1, 0.2, [0.2, 0.7])
    )


def test_a_closed_form_in_exponentials():
    result = evaluate(Problem("exponential(scale=2)", 1, 0.1, 0.5, 2), every=1)
    assert (result.is_exact, result.failure_probability) == (True, 1 - sp.exp(-1))
    assert float(result.variance) == pytest.approx(
        by_definition(stats.expon(0, 2), 1, 0.1, 0.5, [1, 1])[1]
    )


def test_thirty_digits_are_the_start_of_fifty():
    plan = [300, 1200, 150]
    short, long = evaluate(PUMP, plan), evaluate(PUMP, plan, digits=50)
    assert abs(long.value / expected_profit(PUMP, plan).evalf(60) - 1) < 1e-49
    for pair in zip(
        risk(short) + risk(short.optimum), risk(long) + risk(long.optimum), strict=True
    ):
        assert abs(sp.Float(pair[0], 50) / pair[1] - 1) < 1e-29


def test_few_digits_hide_no_gap():
    short, long = (evaluate(PUMP, every=300, digits=digits).gap for digits in (2, 30))
    assert float(short) == pytest.approx(float(long), rel=0.01)


def test_a_hypergeometric_area_is_given_as_a_number():
    result = evaluate(Problem("loglogistic(shape=2, scale=1)", 1, 0.01, 0.05, 1), [1])
    assert float(result.value) == pytest.approx(np.pi / 4 - 0.025)
    assert "0.7603982" in str(result)


def test_a_rare_failure_keeps_its_digits():
    result = evaluate(Problem("weibull(shape=200, scale=1)", 1, 0.1, 0.5, 0.3), [0.3])
    with mpmath.workdps(40):
        # F = x^200 to 100 digits here, and Y − 0.3 = x − 0.8 on a failure.
        T, d = mpmath.mpf(3) / 10, mpmath.mpf(8) / 10
        variance = T**200 * (T**2 * 200 / 202 - 2 * d * T * 200 / 201 + d**2)
        assert abs(result.variance / variance - 1) < 1e-29
        assert abs(result.failure_probability / T**200 - 1) < 1e-29


@pytest.mark.parametrize("every", [0.6, 0.2, 0.15, 0.1])  # aT − b above, at and below 0
def test_an_endless_rule_is_the_limit_of_long_ones(every):
    endless = evaluate(Problem("uniform(low=0, high=1)", 1, 0.15, 0.5, "inf"), every=every)
    expected = by_definition(stats.uniform(), 1, 0.15, 0.5, [every] * round(26 / every))
    assert endless.repeats
    assert [float(x) for x in risk(endless)] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(("shape", "variance"), [(3, 3), (2, sp.oo), (1.5, sp.oo)])
def test_one_unit_run_to_failure_has_the_variance_of_its_life(shape, variance):
    result = evaluate(Problem(f"lomax(shape={shape}, scale=2)", 1, 0.1, 0.5, "inf"), digits=15)
    assert result.plan == (sp.oo,)
    assert float(result.variance) == pytest.approx(float(variance), rel=1e-14)


def test_breaking_even_is_no_loss():
    problem = Problem("uniform(low=2, high=3)", 1, 0.3, 4, 1)
    for plan, loss in (([0.1, 0.2], 0), ([0.1, 0.19], 1)):
        assert evaluate(problem, plan).loss_probability == loss
        assert simulate(problem, plan, runs=10).loss_probability == loss


@pytest.mark.parametrize(
    ("every", "horizon", "plan"),
    [(400, 1000, (400, 400, 200)), (500, 1000, (500, 500)), (1500, 1000, (1000,)), (5, 0, ())],
)
def test_every_runs_to_the_horizon(every, horizon, plan):
    assert simulate(replace(PUMP, horizon=horizon), every=every, runs=2).plan == plan


def test_not_starting():
    assert risk(evaluate(PAPER, [])) == risk(evaluate(PAPER, [0])) == [0, 0, 0, 0]


def test_a_pasted_plan_may_pass_the_horizon_by_its_rounding():
    forms = {"JSON": str, "text": lambda T: f"{float(T):.7g}", "doubles": float}
    passed = set()
    for horizon in range(2010, 2019):
        problem = replace(PUMP, horizon=horizon)
        optimal = solve(problem).plan
        for name, form in forms.items():
            pasted = [form(T) for T in optimal]
            total = sum(sp.Rational(str(T)) for T in pasted)
            assert sum(simulate(problem, pasted, runs=2).plan) == min(total, horizon)
            passed |= {name} if total > horizon else set()
    assert passed == forms.keys()


def test_an_exact_plan_in_surds_is_accepted():
    problem = replace(PAPER, horizon=0.95)
    result = evaluate(problem, solve(problem).plan)
    assert (result.gap, result.trimmed) == (0, 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"plan": [0.5, 0.6]}, r"0\.1 past the horizon 1"),
        ({"plan": [0.5, 0.5000001]}, r"0\.0000001 past"),
        ({"plan": [0.5, "inf"]}, "inf past"),
        ({"plan": [0.5, -0.1]}, "interval 2 must be greater than 0"),
        ({"plan": ["inf", 1]}, "interval 1 must be a finite"),
        ({"plan": ["T"]}, "must be a number"),
        ({"plan": "0.5"}, "list of intervals"),
        ({"every": 0}, "greater than 0"),
        ({"every": 1e-9}, "at most 100,000 intervals"),
        ({"plan": [1], "every": 1}, "not both"),
    ],
)
def test_bad_plans(arguments, message):
    with pytest.raises(InputError, match=message):
        evaluate(PAPER, **arguments)


def test_a_rule_that_never_ends_is_refused():
    with pytest.raises(InputError, match="never ends"):
        evaluate(Problem("uniform(low=2, high=3)", 1, 5, 4, "inf"), every=1)


def test_a_plan_that_beats_the_optimum_is_an_error(monkeypatch):
    monkeypatch.setattr(
        evaluation, "optimum_alone", lambda p, digits: solve(replace(p, horizon=0.5))
    )
    with pytest.raises(NotEstablishedError, match="more than the optimum"):
        evaluate(PAPER, [0.495, 0.5])


@pytest.mark.parametrize(
    ("problem", "plan"),
    [
        (PAPER, {}),
        (PAPER, {"plan": [0.1, 0.1, 0.8]}),
        (PUMP, {}),
        (replace(PUMP, horizon="inf"), {"every": 400}),
        (replace(PUMP, horizon="inf"), {"plan": [200, "inf"]}),
        (Problem("gamma(shape=0.5, scale=2, loc=0.3)", 1, 0.1, 0.5, 3), {"every": 1}),
        (
            Problem("0.2*exponential(scale=0.001) + 0.8*uniform(low=2, high=3)", 1, 1, 1, 9),
            {"every": 4},
        ),
    ],
)
def test_a_simulation_agrees(problem, plan):
    value, variance, failure, loss = map(float, risk(evaluate(problem, **plan, digits=10)))
    runs = simulate(problem, **plan, runs=400_000, seed=7)
    assert abs(runs.mean - value) < 4 * runs.standard_error
    assert runs.variance == pytest.approx(variance, rel=0.02)
    for share, chance in ((runs.failure_probability, failure), (runs.loss_probability, loss)):
        assert abs(share - chance) <= 4 * (chance * (1 - chance) / runs.runs) ** 0.5


def test_its_quantiles_are_those_of_lives_drawn_one_by_one():
    plan, lives = (
        np.array([400, 900, 600]),
        1000 * np.random.default_rng(0).weibull(2.5, (200_000, 3)),
    )
    survived = (lives >= plan).cumprod(axis=1)
    started = np.hstack([np.ones((len(lives), 1)), survived[:, :-1]])
    Y = 10 * (started * np.minimum(lives, plan)).sum(axis=1) - 500 * started[:, 1:].sum(axis=1)
    Y -= 4000 * (1 - survived[:, -1])
    runs = simulate(PUMP, plan, runs=200_000)
    for share in (0.01, 0.1, 0.3, 0.5):
        assert (runs.quantile(share) >= Y).mean() == pytest.approx(share, abs=0.006)
    assert runs.quantile(1) == Y.max()


def test_a_seed_fixes_the_result_across_batches():
    first, again, other = (
        simulate(PAPER, [0.5, 0.5], runs=1_200_000, seed=seed) for seed in (1, 1, 2)
    )
    assert first == again
    assert first.mean != other.mean
    assert abs(first.mean - 0.1275) < 4 * first.standard_error


def test_the_command_takes_the_plan_that_solve_printed(run):
    solved = json.loads(run("solve", *PUMP_WORDS, "--format", "json").out)
    for plan in (solved["plan"], [json.dumps(solved["plan"])]):
        found = json.loads(run("evaluate", *PUMP_WORDS, "--plan", *plan, "--format", "json").out)
        assert found["optimal_value"] == solved["value"]
        assert (found["gap"], found["value"][:28]) == ("0", solved["value"][:28])
        assert {"variance", "failure_probability", "loss_probability"} < found.keys()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("evaluate", "--plan", "1500", "700"), "200 past the horizon"),
        (("evaluate", "--plan", "200,30"), "one interval or several"),
        (("simulate", "--runs", "2.5"), "whole number"),
        (("simulate", "--seed", "-1"), "the seed"),
    ],
)
def test_the_commands_refuse(run, words, message):
    done = run(words[0], *PUMP_WORDS, *words[1:])
    assert (done.status, message in done.err) == (2, True)
