"""`age-replacement` and `minimal-repair`: their flags, reports and plots."""

import json
import shutil

import numpy as np
import pytest
import sympy as sp
from places import ROOT

from symreplan import (
    Weibull,
    age_replacement,
    fit,
    minimal_repair,
    plot_policy,
    to_json,
    to_latex,
    to_markdown,
)
from symreplan.lifetimes.base import Doubt

PUMP = "weibull(shape=2.5, scale=1000)"
COSTS = ("-b", 1, "-c", 5)


def test_json_has_the_decision_and_its_exact_form(run):
    words = ("age-replacement", "uniform(high=40000)", "-b", 100, "-c", 200, "--age", 9000)
    answer = json.loads(run(*words, "--digits", 10, "--format", "json").out)
    assert (answer["age"], answer["replace_in"]) == ("29282.0323", "20282.0323")
    assert answer["run_to_failure_rate"] == "0.01" and answer["problem"]["age"] == "9000"
    assert sp.sympify(answer["exact"]["age"]) == 40000 * (sp.sqrt(3) - 1)


def test_json_up_to_a_horizon(run):
    words = ("age-replacement", "discrete(2: 0.1, 3: 0.9)", "-b", 1, "-c", 8, "-t", 7)
    answer = json.loads(run(*words, "--format", "json").out)
    assert (answer["age"], answer["cost"], answer["saving"]) == ("3", "2.778", "0.222")
    assert answer["schedule"][0]["age"] == "inf"


@pytest.mark.parametrize(
    ("command", "model"), [("age-replacement", age_replacement), ("minimal-repair", minimal_repair)]
)
def test_records_stand_in_for_a_lifetime(run, command, model):
    records = ROOT / "examples" / "pumps.csv"
    result = run(command, "--data", records, "--family", "weibull", *COSTS, "--format", "json")
    policy = model(fit(records, family="weibull").lifetime, 1, 5)
    assert float(json.loads(result.out)["age"]) == pytest.approx(float(policy.age), rel=1e-14)


def test_minimal_repair_honours_the_discount_rate(run):
    result = run("minimal-repair", "uniform(low=2, high=3)", *COSTS, "--discount-rate", 1)
    assert f"Discounted cost rate: {1 / np.expm1(2):.7g}" in result.out


@pytest.mark.parametrize(
    ("command", "option", "advice"),
    [
        ("age-replacement", "--spares", "Only solve honours"),
        ("age-replacement", "--step", "Only solve honours"),
        ("age-replacement", "-a", "changes nothing"),
        ("minimal-repair", "--age", "cannot honour -t or --age"),
        ("minimal-repair", "-t", "cannot honour -t or --age"),
        ("minimal-repair", "--spares", "Only solve honours"),
    ],
)
def test_an_option_that_cannot_be_honoured_is_refused_by_name(run, command, option, advice):
    result = run(command, PUMP, *COSTS, option, 2)
    assert result.status == 2 and option in result.err and advice in result.err


def test_solve_without_a_profit_rate_points_to_age_replacement(run):
    result = run("solve", PUMP, *COSTS)
    assert result.status == 2 and "symreplan age-replacement" in result.err
    assert "age-replacement" not in run("solve", PUMP, *COSTS, "-a", 1).err


def test_the_help_says_which_command_fits_a_failure(run):
    table = run("--help").out.partition("at a failure?\n")[2].splitlines()[:3]
    assert [line.split()[-1] for line in table] == ["solve", "age-replacement", "minimal-repair"]


@pytest.mark.parametrize("write", [str, to_latex, to_markdown])
@pytest.mark.parametrize(
    ("life", "options", "sentence"),
    [
        (PUMP, {}, "That is 0.00217326 (38.6%) less than running to failure, 0.005635302."),
        (PUMP, {"age": 400}, "Replace the unit in place after 93.04696 more"),
        (PUMP, {"age": 600}, "Replace the unit in place now."),
        ("exponential(scale=1)", {}, "Never replace a working unit: the hazard never rises"),
        ("discrete(2: 0.1, 3: 0.9)", {"horizon": 2}, "Keep the first unit until it fails"),
    ],
)
def test_every_format_says_the_decision(life, options, sentence, write):
    source = write(age_replacement(life, 1, 5, **options))
    assert sentence in " ".join(source.replace("$", "").replace("\\%", "%").split())


def test_what_was_only_sampled_is_passed_on(monkeypatch):
    monkeypatch.setattr(Weibull, "doubts", lambda *_: (Doubt("h is not negative", 1, 2),))
    policy = minimal_repair(PUMP, 1, 5)
    assert "only sampled" in str(policy) and to_json(policy)["sampled"][0]["end"] == "2"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("words", [("F(x) = x^2",), ("discrete(2: 0.1, 3: 0.9)", "-t", 7)])
def test_the_latex_compiles(run, tmp_path, words):
    assert run("age-replacement", *words, *COSTS, "-o", tmp_path / "a.pdf").status == 0
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


def new_axes():
    return pytest.importorskip("matplotlib.figure").Figure().add_subplot()


def test_the_plot_shows_the_cost_rate():
    ax = plot_policy(minimal_repair("weibull(shape=2, scale=1)", 4, 1), new_axes())
    ages, rates = ax.lines[0].get_data()
    assert rates == pytest.approx(4 / ages + ages) and ax.lines[1].get_xydata().tolist() == [[2, 4]]


def test_the_plot_of_a_horizon_shows_the_best_ages():
    policy = age_replacement("discrete(2: 0.1, 3: 0.9)", 1, 8, horizon=7)
    times, ages = plot_policy(policy, new_axes()).lines[0].get_data()
    assert np.isnan(ages[times < 3]).all() and set(ages[times > 6.01]) == {3}


def test_the_command_draws(run, tmp_path):
    pytest.importorskip("matplotlib")
    assert run("age-replacement", PUMP, *COSTS, "--plot", tmp_path / "a.svg").status == 0
    assert "running to failure" in (tmp_path / "a.svg").read_text("utf-8")
