"""Every result of fitting and deciding, in every format, and as a picture."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

import symreplan
from symreplan import (
    InputError,
    Problem,
    evaluate,
    fit,
    sensitivity,
    simulate,
    solve,
    sweep,
    to_json,
    to_latex,
    to_markdown,
)
from symreplan.cli import plotting
from symreplan.cli.pdf import compile_latex
from symreplan.report.plots.figures import figure_of

PAPER = Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1)
PUMP = Problem("weibull(shape=2.5, scale=1000)", 10, 500, 4000, 1000)
ENDLESS = replace(PUMP, horizon="inf")
WORDS = ("uniform(low=0, high=1)", "-a", "1", "-b", "0.12", "-c", "0.5", "-t", "1")
RESULTS = {
    "exact evaluation": lambda: evaluate(PAPER, every=0.4),
    "endless evaluation": lambda: evaluate(ENDLESS, every=400, digits=10),
    "empty evaluation": lambda: evaluate(replace(PAPER, horizon=0)),
    "simulation": lambda: simulate(PUMP, runs=1000),
    "corner": lambda: sensitivity(Problem("uniform(low=2, high=3)", 1, 0.5, 4, 2)),
    "sweep": lambda: sweep(PUMP, "horizon", [-1, 0, 1000, "inf"]),
    "wide sweep": lambda: sweep(PUMP, "replacement_cost", [100, 500]),
    "failed sweep": lambda: sweep(PUMP, "replacement_cost", [-1]),
    "fit": lambda: fit({"Life_h #1 \\input{x} $": [120, 340, 610], "entry": [5, 5, 100]}),
}


@cache
def result(name):
    return RESULTS[name]()


@pytest.fixture
def ax():
    return pytest.importorskip("matplotlib.figure").Figure().add_subplot()


def drawn(ax, label):
    (line,) = (line for line in ax.lines if line.get_label().startswith(label))
    return line.get_data()


@pytest.mark.parametrize("name", RESULTS)
def test_text_and_json(name):
    assert max(map(len, str(result(name)).splitlines())) <= 100
    assert json.loads(json.dumps(to_json(result(name)))) == to_json(result(name))
    assert result(name)._repr_markdown_() in to_markdown(result(name))


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("name", RESULTS)
def test_latex_compiles_and_fits_the_page(name):
    _, log = compile_latex(to_latex(result(name)))
    assert "Overfull" not in log


@pytest.mark.usefixtures("ax")
@pytest.mark.parametrize("name", [name for name in RESULTS if name != "corner"])
def test_each_panel_is_labelled(name):
    figure = figure_of(result(name))
    figure.draw_without_rendering()
    assert all(ax.get_xlabel() and ax.get_ylabel() and ax.get_title("left") for ax in figure.axes)


@pytest.mark.usefixtures("ax")
@pytest.mark.parametrize(
    "problem",
    [
        replace(PAPER, horizon=0),
        replace(PAPER, failure_cost=2),
        replace(PAPER, failure_cost=2, horizon="inf"),
        Problem("exponential(scale=2)", 1, 0.1, 0.5, "inf"),
        Problem("exponential(scale=2)", 1, 0.1, 0.5, 1e9),
        replace(PAPER, horizon="inf"),
    ],
)
def test_empty_and_endless_plans_get_a_window_that_shows_the_lifetime(problem):
    for ax in figure_of(solve(problem)).axes:
        assert 0.5 < ax.get_xlim()[1] < 30


def test_the_timeline_ends_at_the_chance_of_no_failure(ax):
    assert symreplan.plot_plan(solve(PAPER), ax) is ax
    times, running = drawn(ax, "under this plan")
    assert (times[-1], running[-1]) == pytest.approx((0.995, 101 / 400))
    assert np.interp(0.495, times, running) == pytest.approx(0.505)


def test_the_value_function_and_its_marks(ax):
    symreplan.plot_value_function(PAPER, ax)
    assert drawn(ax, "optimal")[1][-1] == pytest.approx(10201 / 80000, abs=1e-6)
    assert drawn(ax, "never")[1][-1] == pytest.approx(1 / 8, abs=1e-6)
    assert list(drawn(ax, "change")[0]) == pytest.approx([0.87573], abs=5e-4)
    assert drawn(ax, "$t_0$")[0][0] == pytest.approx(0.8757257368)


def test_each_marked_change_of_length_is_one(ax):
    symreplan.plot_value_function(PUMP, ax)
    marks = drawn(ax, "change")[0]
    lengths = [len(solve(replace(PUMP, horizon=t + d)).plan) for t in marks for d in (-1, 1)]
    assert lengths == [1, 2, 2, 3]


def test_the_outcomes_cross_zero_at_the_chance_of_a_loss(ax):
    symreplan.plot_outcomes(solve(PAPER), ax)
    assert np.interp(0, *drawn(ax, "optimal plan")) == pytest.approx(893 / 1600, abs=0.005)


def test_the_fit_is_drawn_from_the_first_entry(ax):
    symreplan.plot_fit(result("fit"), ax)
    ages, surviving = drawn(ax, "exponential")
    assert surviving == pytest.approx(stats.expon(5, 320).sf(ages))
    assert drawn(ax, "Kaplan")[1][:3] == pytest.approx([1, 2 / 3, 1 / 3])


def test_the_wrong_kind_of_result(ax):
    with pytest.raises(InputError, match="takes a Sweep, not a Problem"):
        symreplan.plot_sweep(PAPER, ax)


@pytest.mark.usefixtures("ax")
@pytest.mark.parametrize(
    ("name", "start"), [("a.PNG", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_the_option_writes_each_type(run, tmp_path, name, start):
    assert run("simulate", *WORDS, "--runs", "100", "--plot", str(tmp_path / name)).status == 0
    assert (tmp_path / name).read_bytes().startswith(start)


def test_the_option_is_refused_before_any_work(run, tmp_path, monkeypatch):
    monkeypatch.setattr(plotting, "find_spec", lambda name: None)
    refusals = {
        "a.gif": ".png, .svg or .pdf",
        "no/a.png": "folder",
        "a.png": 'pip install ".[plot]"',
    }
    for name, message in refusals.items():
        done = run("evaluate", *WORDS, "--plot", str(tmp_path / name))
        assert (done.status, done.out, message in done.err) == (2, "", True)


def test_the_options_and_the_plots_import_nothing_heavy():
    code = (
        "import sys, symreplan.cli.plotting, symreplan.cli.records, symreplan.report.plots;"
        "print(*{'matplotlib', 'scipy', 'symreplan.fitting'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
