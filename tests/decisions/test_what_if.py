"""The derivatives of the optimum against differences, and sweeps against single solves."""

import csv
import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
import sympy as sp

from symreplan import InputError, Problem, sensitivity, solve, sweep
from symreplan.decisions import sweeps
from symreplan.progress import listening
from symreplan.report.writers.spreadsheet import comma_separated

NAMES = ("profit_rate", "replacement_cost", "failure_cost", "horizon")
PAPER = Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1)
WORDS = ("sweep", "uniform(low=0, high=1)", "-a", "1", "-b", "0.12", "-t", "1")
SAFE = Problem("uniform(low=2, high=3)", 1, 0.5, 4, 2)


@pytest.mark.parametrize(
    "problem",
    [
        replace(PAPER, horizon=0.95),
        replace(PAPER, horizon="inf"),
        Problem("weibull(shape=2.5, scale=1000)", 10, 500, 4000, 1500),
        Problem("lognormal(mu=0, sigma=0.5)", 1, 0.1, 0.3, 1.5),
        replace(SAFE, horizon=3),  # one interval on the kink, and one free
    ],
)
def test_the_envelope_theorem_agrees_with_central_differences(problem):
    slopes, step = sensitivity(problem), sp.Rational(1, 10**11)
    assert not slopes.corners
    for name in NAMES[: 3 if problem.horizon == sp.oo else 4]:
        at = getattr(problem, name)
        up, down = (
            solve(replace(problem, **{name: at + d}), 45).numeric_value for d in (step, -step)
        )
        assert abs((up - down) / (2 * step) - getattr(slopes, name)) < 1e-18


@pytest.mark.parametrize(
    ("problem", "corners"),
    [
        # Time is worth a up to the kink, and nothing beyond it until a replacement pays.
        (SAFE, {"horizon": (1, 0)}),
        (replace(SAFE, horizon=4), {"horizon": (1, 0)}),
        # There (2) and (2, 1/2) tie.
        (
            replace(SAFE, horizon=2.5),
            {"profit_rate": (2, 2.5), "replacement_cost": (-1, 0), "horizon": (0, 1)},
        ),
    ],
)
def test_a_corner_is_declared_with_both_slopes(problem, corners):
    slopes = sensitivity(problem)
    found = {name: (float(left), float(right)) for name, left, right in slopes.corners}
    assert found == corners
    assert [getattr(slopes, name) is None for name in NAMES] == [name in corners for name in NAMES]


def test_the_corner_at_t0():
    t0 = sp.Rational("0.875725736830655025791196509766")
    t = sp.Symbol("t")
    k = (t - 1) * (25 * t**2 - 275 * t + 79) / 675 + (25 * t**2 + 25 * t + 7) ** sp.Rational(
        3, 2
    ) / 3375
    _, left, right = sensitivity(replace(PAPER, horizon=t0)).corners[-1]
    assert (left, float(right)) == (0, pytest.approx(float(k.diff(t).subs(t, float(t0))), rel=1e-6))


def test_where_the_horizon_just_stops_binding_there_is_no_corner():
    slopes = sensitivity(replace(PAPER, horizon=0.995))
    assert (slopes.horizon, slopes.corners) == (0, ())


def test_a_horizon_of_zero_has_only_a_right_derivative():
    slopes = sensitivity(replace(PAPER, horizon=0))
    assert (float(slopes.horizon), slopes.corners[0].left) == (0.5, None)  # a − c·h(0)


@pytest.mark.parametrize(
    ("lifetime", "name", "value", "changed"),
    [
        ("weibull(shape=2, scale=1)", "Shape", 3, "weibull(shape=3, scale=1)"),
        ("gamma(shape=2, scale=1)", "rate", 4, "gamma(shape=2, scale=0.25)"),
        ("uniform(high=w)", "high", 2, "uniform(high=2)"),
        (
            "0.5*uniform(high=1) + 0.5*uniform(high=2)",
            "high2",
            3,
            "0.5*uniform(high=1) + 0.5*uniform(high=3)",
        ),
        (
            "0.5*uniform(high=1) + 0.5*uniform(high=2)",
            "weight1",
            0.2,
            "0.2*uniform(high=1) + 0.8*uniform(high=2)",
        ),
    ],
)
def test_a_lifetime_parameter(lifetime, name, value, changed):
    (point,) = sweep(replace(PAPER, lifetime=lifetime), name, [value]).points
    assert point.solution.value == solve(replace(PAPER, lifetime=changed)).value


def test_an_executor_gives_the_same_table_with_progress():
    heard = []
    with ThreadPoolExecutor(2) as executor, listening(lambda *step: heard.append(step)):
        shared = sweep(PAPER, "failure-cost", [0.25, -1, 0.5], executor=executor)
    assert shared == sweep(PAPER, "c", [0.25, -1, 0.5])
    assert [point.error is None for point in shared.points] == [True, False, True]
    assert heard == [("solving", done, 3) for done in range(3)]


def test_a_fault_at_one_point_keeps_the_others(monkeypatch):
    monkeypatch.setattr(sweeps, "solve", lambda p, digits: solve(p) if p.horizon == 1 else 1 / 0)
    points = sweep(PAPER, "t", [2, 1]).points
    assert points[0].error.startswith("ZeroDivisionError")
    assert points[1].solution.value == sp.Rational(10201, 80000)


@pytest.mark.parametrize(
    ("problem", "name", "values", "message"),
    [
        (PAPER, "horizn", [1], "Did you mean 'horizon'"),
        (PAPER, "c", [], "number of values"),
        (PAPER, "c", "1", "list"),
        (PAPER, "c", ["q"], "must be a number"),
        (replace(PAPER, profit_rate="a"), "c", [1], "in place of 'a'"),
    ],
)
def test_bad_sweeps(problem, name, values, message):
    with pytest.raises(InputError, match=message):
        sweep(problem, name, values)


def test_the_command_in_two_processes_reports_a_failed_point_in_its_row(run):
    done = run(*WORDS, "--vary", "failure-cost=-0.5:1:4", "--format", "csv", "--jobs", "2")
    rows = list(csv.DictReader(done.out.splitlines()))
    assert done.status == 1
    assert [row["failure_cost"] for row in rows] == ["-0.5", "0", "0.5", "1"]
    assert "must be 0 or more" in rows[0]["error"]
    assert [(row["value"], row["intervals"]) for row in rows[2:]] == [
        ("0.1275125", "2"),
        ("0", "0"),
    ]


@pytest.mark.parametrize(
    ("values", "settings"), [("t=0.01:1:3:log", ["0.01", "0.1", "1"]), ("t=1,inf", ["1", "inf"])]
)
def test_other_ways_to_give_the_values(run, values, settings):
    done = run(*WORDS, "-c", "0.5", "--vary", values, "--format", "json")
    assert (done.status, [point["setting"] for point in json.loads(done.out)["points"]]) == (
        0,
        settings,
    )


def test_the_command_gives_the_derivatives(run):
    found = json.loads(run(*WORDS, "-c", "0.5", "--derivatives", "--format", "json").out)
    assert (found["derivatives"]["failure_cost"], found["corners"]) == ("-0.7475", {})


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--vary", "c"), "write --vary as"),
        (("--vary", "c=0:1"), "write --vary as"),
        (("--vary", "c=0:1:2.5"), "whole number of points"),
        (("--vary", "c=0:1:1e9"), "from 2 to 10,000"),
        (("--vary", "c=0:1:3:log"), "above 0"),
        (("--vary", "b=1,2"), "give -c"),
        (("--vary", "cost=1,2"), "cannot vary 'cost'"),
        (("--vary", "c=1", "--vary", "b=1"), "once"),
        (("--vary", "c=1", "--jobs", "0"), "--jobs"),
    ],
)
def test_the_command_refuses(run, words, message):
    done = run(*WORDS, *words)
    assert (done.status, message in done.err) == (2, True)


def test_a_spreadsheet_takes_no_text_for_a_formula():
    assert comma_separated([["=1+1", "-2+3"], ["-1e-9", "a, b"]]) == "'=1+1,'-2+3\n-1e-9,\"a, b\"\n"
