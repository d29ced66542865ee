"""No function may ignore an option: it gives another answer, or refuses the option by name."""

import inspect
import json
from dataclasses import replace
from functools import cache

import pytest

import symreplan as sr
from symreplan.problem import OPTIONS

PLAIN = sr.Problem("uniform(low=0, high=1)", 1, 0.02, 0.5, 1)
# Each one changes the optimal plan.
CHANGES = {
    "spares": {"spares": 1},
    "age": {"age": 0.1},
    "discount_rate": {"discount_rate": 0.5},
    "step": {"step": 0.3},
    "discrete": {"lifetime": "discrete(0.25: 0.5, 0.75: 0.5)"},
}
FREE_PLAN = [0.25, 0.25, 0.5]  # too many for the spares, and off the calendar


def curve(plot):
    def drawn(source):
        figure = pytest.importorskip("matplotlib.figure").Figure()
        return plot(source, figure.add_subplot()).lines[0].get_xydata().tolist()

    return drawn


solve = cache(sr.solve)
ANSWERS = {
    "solve": lambda p: solve(p).numeric_value,
    "certify": lambda p: sr.certify(p, 10).upper,
    "evaluate": lambda p: sr.evaluate(p, digits=5).variance,
    "simulate": lambda p: sr.simulate(p, runs=100).mean,
    "sweep": lambda p: sr.sweep(p, "c", [0.4], digits=5).points[0].solution.value,
    "sensitivity": lambda p: sr.sensitivity(p, 5).value,
    "dynamic_programme": lambda p: sr.dynamic_programme(p, 20).value,
    "exact_dynamic_programme": lambda p: sr.exact_dynamic_programme(p, 20).value,
    "value_function": lambda p: sr.value_function(p)(0.5),
    "thresholds": lambda p: sr.thresholds(p, 5).t0,
    "expected_profit": lambda p: sr.expected_profit(p, FREE_PLAN),
    "stationarity_system": lambda p: sr.stationarity_system(p, 2, horizon_binds=True),
    "derive": lambda p: sr.derive(p)["recursion of the profit"].expression,
    "plot_value_function": curve(sr.plot_value_function),
    "plot_plan": lambda p: curve(sr.plot_plan)(solve(p)),
    "plot_intervals": lambda p: curve(sr.plot_intervals)(solve(p)),
}
NO_SYSTEM = {"spares", "step", "discrete"}
REFUSED = {
    "sensitivity": set(CHANGES),
    "value_function": set(CHANGES),
    "thresholds": set(CHANGES),
    "dynamic_programme": {"age", "step"},
    "exact_dynamic_programme": {"age", "step", "discount_rate"},
    "expected_profit": {"spares", "step"},  # for this plan
    "stationarity_system": NO_SYSTEM,
    "derive": NO_SYSTEM,
}


def test_the_table_has_every_function_and_every_option():
    functions = {name: getattr(sr, name) for name in sr.__all__ if name.islower()}
    take_one = {
        name for name, f in functions.items() if "problem" in inspect.signature(f).parameters
    }
    assert take_one <= set(ANSWERS)
    assert set(OPTIONS) <= set(CHANGES)


@cache
def plain_answer(function):
    return ANSWERS[function](PLAIN)


@pytest.mark.parametrize("option", CHANGES)
@pytest.mark.parametrize("function", ANSWERS)
def test_a_function_honours_an_option_or_refuses_it(function, option):
    problem = replace(PLAIN, **CHANGES[option])
    if option in REFUSED.get(function, ()):
        with pytest.raises(sr.InputError, match=option):
            ANSWERS[function](problem)
    else:
        assert ANSWERS[function](problem) != plain_answer(function)


@pytest.mark.parametrize(
    "command", [["solve"], ["evaluate"], ["simulate", "--runs", 10], ["sweep", "--vary", "c=0.4"]]
)
def test_a_command_passes_every_option_on(run, command):
    given = {"spares": "1", "age": "0.25", "discount_rate": "0.5", "step": "0.3"}
    flags = [
        word for name, value in given.items() for word in (f"--{name.replace('_', '-')}", value)
    ]
    problem = ["uniform(low=0, high=1)", "-a", 1, "-b", 0.02, "-c", 0.5, "-t", 1]
    result = run(command[0], *problem, *command[1:], *flags, "--format", "json")
    assert json.loads(result.out)["problem"].items() >= given.items()


@pytest.mark.parametrize("option", OPTIONS)
def test_a_sweep_varies_an_option(option):
    (setting,) = CHANGES[option].values()
    (point,) = sr.sweep(PLAIN, option.replace("_", "-"), [setting]).points
    assert point.solution.value == solve(replace(PLAIN, **CHANGES[option])).value
