"""Python's `str` refuses a whole number of over 4,300 digits. No report may depend on it."""

import json
import re
import sys
from fractions import Fraction

import pytest
import sympy as sp

from symreplan import Problem, derive, solve, to_json, to_latex
from symreplan.expressions.quantities import as_quantity, plain

COST = "0.1" + "2" * 1398 + "7"
UNIFORM = "uniform(low=0, high=1)"


def digits_of(text):
    return re.sub(r"\\allowbreak|\s", "", text)


@pytest.mark.parametrize("form", ["text", "json", "latex"])
@pytest.mark.parametrize("command", [["solve"], ["evaluate", "--every", "0.5"]])
def test_a_cost_of_1400_digits_is_printed_in_full(run, command, form):
    limit = sys.get_int_max_str_digits()
    result = run(*command, UNIFORM, "-a", 1, "-b", COST, "-c", 0.5, "-t", 1, "--format", form)
    assert result.status == 0 and COST in digits_of(result.out)
    assert sys.get_int_max_str_digits() == limit


def test_a_sweep_over_such_a_cost_as_csv(run):
    words = ["sweep", UNIFORM, "-a", 1, "-c", 0.5, "-t", 1, "--vary", f"b={COST}"]
    assert COST[:25] in run(*words, "--format", "csv").out


@pytest.mark.parametrize("write", [str, to_latex, lambda result: json.dumps(to_json(result))])
@pytest.mark.parametrize(
    "compute",
    [
        lambda cost: solve(Problem(UNIFORM, 1, cost, 0.5, 1)),
        lambda cost: derive(Problem("exponential(rate=r)", "a", cost, "c", "t")),
    ],
    ids=["solve", "derive"],
)
def test_a_fraction_past_the_limit_of_str(compute, write):
    cost = Fraction(10**4400 + 1, 9 * 10**4400 + 7)
    assert "9" + "0" * 4399 + "7" in digits_of(write(compute(cost)))


def test_a_float_past_the_limit_of_str():
    assert plain(as_quantity(sp.N(sp.Rational(-1, 3), 5000), "b")) == "-0." + "3" * 5000
