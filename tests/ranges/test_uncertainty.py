"""The ranges, against closed forms, the solver and simulation."""

import json
import pickle
import shutil

import numpy as np
import pytest
from places import ROOT
from scipy import optimize, stats

from symreplan import (
    InputError,
    NotEstablishedError,
    Problem,
    Weibull,
    age_replacement,
    evaluate,
    fit,
    minimal_repair,
    solve,
    to_json,
    uncertainty,
)
from symreplan.fitting.curves import Curve
from symreplan.fitting.region import plausible_curves
from symreplan.ranges import spread
from symreplan.ranges.costs import HorizonCosts, long_run_answer
from symreplan.ranges.profits import Profits

LIVES = stats.weibull_min(2.5, scale=1000).rvs(12, random_state=3)
# The deviance at Student's bounds for the mean of so many normal values.
ALLOWED = 12 * np.log1p(stats.t.ppf(0.975, 11) ** 2 / 11)
FITTED, OTHER = Weibull(shape=2, scale=1000), {"shape": 3, "scale": 800}
CURVE = Curve("weibull", OTHER)


@pytest.fixture
def quiet():
    """`uncertainty` lets its methods meet 0 and ∞."""
    with np.errstate(all="ignore"):
        yield


def test_the_region_of_a_lognormal_sample_reaches_students_bounds():
    mus = [curve.values["mu"] for curve in plausible_curves(fit(LIVES, family="lognormal"))]
    logs = np.log(LIVES)
    low, high = stats.t.interval(0.95, 11, logs.mean(), stats.sem(logs))
    assert [min(mus), max(mus)] == pytest.approx([low, high], abs=0.01 * (high - low))


def test_the_edge_of_a_bent_region_over_several_families():
    result = fit([*LIVES[:4], 300], event=[1, 1, 1, 1, 0], count=[3, 3, 3, 3, 40])
    highest, deviances = max(each.log_likelihood for each in result.ranking), {}
    laws = {"weibull": stats.weibull_min, "gamma": stats.gamma, "loglogistic": stats.fisk}
    for curve in plausible_curves(result):
        if curve.family in laws:
            law, values = laws[curve.family], (curve.values["shape"], 0, curve.values["scale"])
            total = 3 * law.logpdf(LIVES[:4], *values).sum() + 40 * law.logsf(300, *values)
            deviances.setdefault(curve.family, []).append(2 * (highest - total))
    assert len(deviances) == 3
    for _, *edge in deviances.values():
        assert edge == pytest.approx([ALLOWED] * len(edge), abs=0.01)


def test_minimal_repair_with_a_known_shape_has_ranges_in_closed_form():
    fitted = fit(LIVES, family="weibull(shape=2)")
    ranges = uncertainty(minimal_repair(fitted.lifetime, 4, 1, digits=6), fitted)

    def excess(ratio):
        return 2 * 12 * (ratio**-2 - 1 + 2 * np.log(ratio)) - ALLOWED

    ratios = np.array([optimize.brentq(excess, 0.1, 1), optimize.brentq(excess, 1, 9)])
    scales = ratios * np.sqrt(np.mean(LIVES**2))
    assert ranges.first_interval == ranges.age == pytest.approx(2 * scales, rel=2e-4)
    assert ranges.value == pytest.approx(4 / scales[::-1], rel=1e-4)
    assert ranges.loss == pytest.approx(max(2 / scales * (ratios + 1 / ratios - 2)), rel=1e-3)
    assert pickle.loads(pickle.dumps(ranges)) == ranges


@pytest.mark.parametrize(
    ("horizon", "options"),
    [
        (2000, {}),
        (6000, {}),
        (2000, {"spares": 4, "age": 100}),
        (1500, {"step": 168, "discount_rate": 0.0005}),
        (1900, {"step": 250, "spares": 5}),
        (4000, {"spares": 2}),
        ("inf", {"step": 60}),
    ],
)
def test_another_lifetime_has_the_solvers_optimum_and_the_plans_value(horizon, options, quiet):
    solution = solve(Problem(FITTED, 10, 500, 4000, horizon, **options), digits=8)
    answer = Profits(solution, 600)(CURVE)
    other = Problem(Weibull(**OTHER), 10, 500, 4000, horizon, **options)
    best = solve(other, digits=6)
    assert answer.best == pytest.approx(float(best.value), rel=3e-4)
    assert answer.first == pytest.approx(float(best.plan[0]), abs=answer.blur + 0.1)
    if solution.repeats:
        followed = evaluate(other, every=solution.plan[-1], digits=6)
    else:
        followed = evaluate(
            other, [T * (1 - 1e-7 * ("step" not in options)) for T in solution.plan], digits=6
        )
    assert answer.followed == pytest.approx(float(followed.value), rel=1e-5)


@pytest.mark.parametrize(
    ("question", "options"),
    [(age_replacement, {"age": 150}), (minimal_repair, {"discount_rate": 0.001})],
)
def test_another_lifetime_has_its_own_policy(question, options, quiet):
    answer = long_run_answer(question(FITTED, 1, 5, digits=5, **options), CURVE)
    best = question(Weibull(**OTHER), 1, 5, digits=5, **options)
    expected = float(best.replace_in), float(best.age), float(best.cost_rate)
    assert (answer.first, answer.age, answer.best) == pytest.approx(expected, rel=2e-4)


def test_a_policy_up_to_a_horizon_costs_what_a_simulation_does(quiet):
    options = {"horizon": 1500, "age": 100, "discount_rate": 0.0004, "digits": 3}
    policy = age_replacement(FITTED, 1, 5, **options)
    answer, best = (
        HorizonCosts(policy, 300)(CURVE),
        age_replacement(Weibull(**OTHER), 1, 5, **options),
    )
    assert answer.best == pytest.approx(float(best.cost), rel=2e-3)
    assert answer.first == pytest.approx(float(best.replace_in), abs=answer.blur + 0.5)

    generator, runs, (times, ages) = np.random.default_rng(0), 200_000, np.array(policy.curve).T
    clock, cost, start, wait = np.zeros(runs), np.zeros(runs), 100, float(policy.replace_in)
    while (clock < 1500).any():
        life = 800 * ((start / 800) ** 3 + generator.exponential(size=runs)) ** (1 / 3) - start
        clock += np.minimum(life, wait)
        cost += (clock < 1500) * np.where(life < wait, 5, 1) * np.exp(-0.0004 * clock)
        start, wait = 0, ages[times.searchsorted(1500 - clock)]
    assert answer.followed == pytest.approx(cost.mean(), abs=4 * stats.sem(cost))
    assert answer.followed - answer.best > 10 * stats.sem(cost)


def test_records_that_may_not_wear_out_leave_never_plausible():
    fitted = fit(stats.weibull_min(1.2).ppf(np.arange(0.05, 1, 0.1)), family="weibull")
    assert fitted.bounds["shape"].lower < 1
    ranges = uncertainty(age_replacement(fitted.lifetime, 1, 20, digits=4), fitted)
    assert ranges.age.lower < ranges.age.upper == np.inf
    assert "to never" in str(ranges) and to_json(ranges)["age"][1] == "inf"


def test_a_vast_profit_does_not_hide_the_first_interval(quiet):
    solution = solve(Problem(FITTED, 1, 0.1, 1, "inf"), digits=5)
    assert Profits(solution, 600)(Curve("lognormal", {"mu": 30, "sigma": 5})).first == np.inf
    # Early failures are so rare that k̄/F is (T − b)/T^shape, which peaks at b shape/(shape − 1).
    steep = Profits(solution, 600)(Curve("weibull", {"shape": 21, "scale": 3}))
    assert steep.best > 1e25
    assert steep.first == pytest.approx(0.105, rel=0.05)


def test_the_ranges_typeset(run, tmp_path):
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex")
    data = ("--data", ROOT / "examples/pumps.csv", "--family", "exponential")
    assert run("age-replacement", *data, "-b", 1, "-c", 5, "-o", tmp_path / "a.pdf").status == 0


def test_only_the_fits_own_result_is_taken():
    fitted = fit(LIVES, family="weibull")
    with pytest.raises(InputError, match="fit's own lifetime"):
        uncertainty(minimal_repair(FITTED, 1, 5), fitted)
    with pytest.raises(InputError, match="and then a Fit"):
        uncertainty(fitted, fitted)


def test_a_method_that_misses_the_result_gives_no_ranges(run, monkeypatch):
    monkeypatch.setattr(spread, "_MOST_STEPS", 9)
    pumps = ROOT / "examples/pumps.csv"
    fitted = fit(pumps, family="weibull(shape=2)")
    with pytest.raises(NotEstablishedError, match="too coarse"):
        uncertainty(solve(Problem(fitted.lifetime, 10, 500, 4000, 3000), digits=5), fitted)
    problem = "-a 10 -b 500 -c 4000 -t 3000 --digits 5 --family weibull(shape=2)"
    assert "No ranges could be established" in run("solve", "--data", pumps, *problem.split()).out


@pytest.mark.parametrize(
    ("command", "suffix", "has_ranges"),
    [
        ("solve -a 9 -b 1 -c 9 -t 2 --digits 5", "txt", True),
        ("solve -a 9 -b 1 -c 9 -t 2 --digits 5 --certify", "json", True),
        ("age-replacement -b 1 -c 9 --digits 5", "tex", True),
        ("minimal-repair -b 1 -c 9 --digits 5", "md", True),
        ("evaluate -a 9 -b 1 -c 9 -t 2 --every 1 --digits 5", "json", False),
        ("simulate -a 9 -b 1 -c 9 -t 2 --every 1 --runs 100", "md", False),
        ("sweep -a 9 -b 1 -t 2 --vary failure-cost=1,2 --digits 5", "tex", False),
    ],
)
def test_a_written_result_carries_the_warnings(command, suffix, has_ranges, run, tmp_path):
    records, report = tmp_path / "few.csv", tmp_path / f"report.{suffix}"
    records.write_text("hours\n3\n4\n12\n")
    done = run(*command.split(), "--data", records, "--family", "weibull(shape=2)", "-o", report)
    assert done.status == 0, done.err
    text = report.read_text("utf-8")
    assert "Three failures say little" in text
    if suffix == "json":
        assert json.loads(text)["warnings"][0].startswith("Three")
        assert ("uncertainty" in json.loads(text)) == has_ranges
    else:
        assert ("may lose up to" in text) == has_ranges
