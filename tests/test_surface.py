"""The public interface. `surface.json` may grow; whatever stands in it has to keep working.

After adding to the interface, record it with `python tests/test_surface.py`.
"""

import argparse
import ast
import dataclasses
import inspect
import json
import re
from functools import cache
from pathlib import Path

import pytest
from places import ROOT

import symreplan
from symreplan.cli.commands import COMMANDS, build_parser

RECORD = Path(__file__).with_name("surface.json")
# A lifetime has further members, which are the solver's own.
LIFETIME_MEMBERS = ["area", "edges", "failure", "free_symbols", "hazard", "mean", "survival"]


def parameters(function):
    if hasattr(function, "parameter_names"):
        return [f"*{name}" for name in function.parameter_names()]
    return [
        "*" * (p.kind == p.KEYWORD_ONLY)
        + p.name
        + ("" if p.default is p.empty else f"={p.default!r}")
        for p in inspect.signature(function).parameters.values()
    ]


def python_names():
    surface = {}
    for name in symreplan.__all__:
        thing = getattr(symreplan, name)
        if thing is symreplan.Lifetime:
            surface[name] = [member for member in LIFETIME_MEMBERS if hasattr(thing, member)]
        elif dataclasses.is_dataclass(thing) and name not in ("Problem", "Step", "Derivation"):
            members = {*(field.name for field in dataclasses.fields(thing)), *vars(thing)}
            surface[name] = sorted(member for member in members if not member.startswith("_"))
        else:
            surface[name] = [] if name.endswith(("Error", "Warning")) else parameters(thing)
    return surface


def flags():
    surface = {}
    for name in COMMANDS:
        (commands,) = (
            a for a in build_parser(name)._actions if isinstance(a, argparse._SubParsersAction)
        )
        actions = commands.choices[name]._actions
        surface[name] = sorted(flag for action in actions for flag in action.option_strings)
    return surface


def keys(value, path=""):
    if isinstance(value, dict):
        return {
            found for key in value for found in (path + key, *keys(value[key], f"{path}{key}."))
        }
    return (
        {found for item in value for found in keys(item, path)}
        if isinstance(value, list)
        else set()
    )


def json_keys():
    problem = symreplan.Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1)
    names = [
        "solve",
        "derive",
        "value_function",
        "thresholds",
        "evaluate",
        "simulate",
        "sensitivity",
        "certify",
    ]
    results = {name: getattr(symreplan, name)(problem) for name in names}
    results["verify_paper"] = symreplan.verify_paper()
    results["sweep"] = symreplan.sweep(problem, "failure_cost", [0.5])
    results["fit"] = symreplan.fit(ROOT / "examples" / "pumps.csv", family="weibull")
    results["age_replacement"] = symreplan.age_replacement(problem.lifetime, 1, 2)
    results["up_to_horizon"] = symreplan.age_replacement("discrete(1: 1)", 1, 2, horizon=3)
    return {name: sorted(keys(symreplan.to_json(result))) for name, result in results.items()}


PARTS = {"python": python_names, "flags": flags, "json": json_keys}


@pytest.mark.parametrize("part", PARTS)
def test_the_interface_is_the_recorded_one(part):
    recorded = json.loads(RECORD.read_text())[part]
    assert PARTS[part]() == recorded


@cache
def manual(page):
    return (ROOT / "docs" / page).read_text("utf-8")


@pytest.mark.parametrize("name", symreplan.__all__)
def test_a_public_name_has_an_example_and_is_in_the_manual(name):
    assert ">>>" in vars(getattr(symreplan, name)).get("__doc__", getattr(symreplan, name).__doc__)
    assert re.search(rf"`{name}\b", manual("api.md"))


def test_every_flag_is_in_the_manual():
    pages = "".join(
        map(manual, ("command-line.md", "records.md", "decisions.md", "derivations.md"))
    )
    assert [flag for each in flags().values() for flag in each if flag not in pages] == []


def test_type_checkers_see_the_same_names():
    stub = ast.parse(Path(symreplan.__file__).with_suffix(".pyi").read_text())
    imports = (node for node in stub.body if isinstance(node, ast.ImportFrom))
    assert sorted(alias.name for node in imports for alias in node.names) == sorted(
        symreplan.__all__
    )
    assert sorted(ast.literal_eval(stub.body[-1].value)) == sorted(symreplan.__all__)


if __name__ == "__main__":
    sections = (
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps({n: v})[1:-1]}" for n, v in find().items())
        + "\n }"
        for part, find in PARTS.items()
    )
    RECORD.write_text("{\n" + ",\n".join(sections) + "\n}\n")
