"""Programs written against a release keep working, and what it stored keeps opening.

`released/v1` was recorded from the release ac35979 by `released/record.py`, and is never rewritten.
"""

import doctest
import json
import pickle
import re
import shlex
from pathlib import Path

import pytest
from places import ROOT

from symreplan import Problem, certify, solve, to_json, to_latex

V1 = Path(__file__).with_name("released") / "v1"
COMMANDS, RESULTS = (
    json.loads((V1 / f"{name}.json").read_text()) for name in ("commands", "results")
)
# Sentences may be reworded. A check's own figures are no results, and may be sharpened.
MAY_CHANGE = re.compile(
    r"\.(explanation|gap|cross_check\.(value|tolerance|points))$"
    r"|^(derive |verify-paper).*\.(text|statement)$"
)
# A release may add claims, and evidence for a claim, after those that there were.
MAY_GROW = re.compile(r"^verify-paper\.claims(\[\d+\]\.(printed|computed))?$")
CORRECTED = {"scipy.stats.Distribution()": "scipy.stats.rv_histogram()"}
# The last digits of a fit or a simulation vary with NumPy and SciPy.
IN_DOUBLES, DIGITS_OF_DOUBLES = re.compile(r"^(fit|simulat)|--data"), 1e-7


def differences(old, new, path):
    """Where the new JSON does not hold all of the old."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old:
            if key in new:
                yield from differences(old[key], new[key], f"{path}.{key}")
            else:
                yield f"{path}.{key} is gone"
    elif path == "families.families" and isinstance(new, list):  # a release may add some
        by_name = ({family["name"]: family for family in listed} for listed in (old, new))
        yield from differences(*by_name, path)
    elif isinstance(old, list) and isinstance(new, list) and is_as_long(old, new, path):
        for index, (one, other) in enumerate(zip(old, new, strict=False)):
            yield from differences(one, other, f"{path}[{index}]")
    elif type(old) is not type(new) or not (old == new or may_differ(old, new, path)):
        yield f"{path} was {old!r}, and is {new!r}"


def is_as_long(old, new, path):
    return len(old) == len(new) or (len(old) < len(new) and MAY_GROW.search(path))


def may_differ(old, new, path):
    if MAY_CHANGE.search(path) or CORRECTED.get(str(old)) == new:
        return True
    decimal = re.compile(r"\d+\.\d{7,}")
    if not IN_DOUBLES.search(path) or decimal.sub("", str(old)) != decimal.sub("", str(new)):
        return False
    before, after = (list(map(float, decimal.findall(str(text)))) for text in (old, new))
    return after == pytest.approx(before, rel=DIGITS_OF_DOUBLES)


def stored(name):
    return pickle.loads((V1 / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_prints_all_that_it_did(command, run, monkeypatch):
    monkeypatch.chdir(ROOT)
    result = run(*shlex.split(command), "--format", "json")
    assert result.status == 0
    assert list(differences(COMMANDS[command], json.loads(result.out), command)) == []


@pytest.mark.parametrize("name", [name for name in RESULTS if RESULTS[name]])
def test_a_stored_result_opens_whole(name):
    result = stored(name)
    assert list(differences(RESULTS[name], to_json(result), name)) == []
    assert str(result) and r"\end{document}" in to_latex(result)
    assert to_json(pickle.loads(pickle.dumps(result))) == to_json(result)


@pytest.mark.parametrize("name", ["grid", "grid_exact"])
def test_a_stored_grid_opens_whole(name):
    grid = stored(name)
    assert float(grid.value) == float(grid.values[-1]) == pytest.approx(0.1275)
    assert len(grid.times) == 21 and list(map(float, grid.plan)) == [0.5, 0.5]


@pytest.mark.parametrize("name", [name for name in RESULTS if name.startswith("solution_")])
def test_a_stored_problem_is_solved_again_alike(name):
    old = stored(name)
    new = solve(old.problem, old.digits)
    assert len(new.plan) == len(old.plan)
    assert abs(new.numeric_value / old.numeric_value - 1) < 10.0 ** (
        1 - min(old.digits, new.digits)
    )


@pytest.mark.parametrize("name", ["family", "mixture", "hazard", "density"])
def test_stored_text_gives_the_stored_lifetime(name):
    problem = stored(f"solution_{name}").problem
    assert (
        Problem(RESULTS[f"solution_{name}"]["problem"]["lifetime"], *problem.constants) == problem
    )


def test_a_formula_that_was_stored_without_its_spike_is_read_again():
    """The release sampled this hazard, and stored it as the constant 0.3."""
    problem = stored("problem_with_a_missed_spike")
    assert float(certify(problem, 12).upper) == pytest.approx(1.93876021258, rel=1e-10)


def test_the_released_example_of_a_new_family():
    outcome = doctest.testfile(str(V1 / "new_family.txt"), module_relative=False)
    assert outcome.attempted and not outcome.failed
