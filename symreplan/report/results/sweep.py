"""The optimum as one parameter varies."""

import sympy as sp

from symreplan.decisions.sweeps import Point, Sweep
from symreplan.expressions.quantities import rounded
from symreplan.problem import Problem
from symreplan.report.document import Cell, Document, Number, Table, say
from symreplan.report.results.forms import JsonObject, as_json, as_rows, describe
from symreplan.report.results.phrases import counted, in_prose
from symreplan.report.results.problem import caveat, problem_keys, reminder, statement
from symreplan.report.writers.text import inline

_HEADS = {
    "value": "expected profit",
    "never_replace_value": "never replacing",
    "intervals": "intervals",
    "first_interval": "first",
    "last_interval": "last",
    "stop_time": "stop at",
}
_KEYS = (*_HEADS, "horizon_binds", "repeats", "error")
_SETTING_DIGITS = 12  # at least, to tell close settings apart
_STORED_DIGITS = 30


def _numbers(point: Point, digits: int | None = None) -> dict[str, Number]:
    """Those of `_HEADS` that the point has."""
    if (solution := point.solution) is None:
        return {}
    plan, digits = solution.numeric_plan, min(digits or solution.digits, solution.digits)
    values = {
        "value": solution.numeric_value,
        "never_replace_value": solution.never_replace_value,
        "stop_time": sp.oo if solution.repeats else sp.Add(*plan),
    }
    if plan:
        values |= {"first_interval": plan[0], "last_interval": plan[-1]}
    count = Number(sp.oo if solution.repeats else len(plan), _SETTING_DIGITS)
    return {key: Number(value, digits) for key, value in values.items()} | {"intervals": count}


@describe.register
def _describe(result: Sweep, digits: int) -> Document:
    is_letter = result.parameter in map(str, result.problem.lifetime.free_symbols)
    head = result.parameter if is_letter else result.parameter.replace("_", " ")
    name = f"parameter {head}" if is_letter else in_prose(result.parameter)
    rows, failures = [], []
    for point in result.points:
        setting = Number(point.setting, max(digits, _SETTING_DIGITS))
        cells: dict[str, Cell] = {**_numbers(point, digits)}
        if point.error:
            cells["value"] = "failed"
            failures.append(say("At {setting} it failed: {why}.", setting=setting, why=point.error))
        rows.append([setting, *(cells.get(key, "") for key in _HEADS)])
    opening = say(
        "The optimal plan at {values} of the {name}.{failed}",
        values=counted(len(rows), "value"),
        name=name,
        failed=f" {counted(len(failures), 'point')} failed." if failures else "",
    )
    rest = say("The problem before the {name} is varied:", name=name)
    further = caveat(_longest(result))
    return Document(
        f"The optimal plan as the {name} varies",
        statement(result.problem, rest),
        opening,
        Table([head, *_HEADS.values()], rows, "r" * (1 + len(_HEADS))),
        *failures,
        reminder(result.problem, rest),
        None if further == caveat(result.problem) else further,
    )


def _longest(result: Sweep) -> Problem:
    """The problem that reaches the most of what was only sampled; a letter's value may decide."""
    solved = (point.solution.problem for point in result.points if point.solution)
    return max(solved, key=lambda p: (bool(caveat(p)), p.age + p.horizon), default=result.problem)


def _fields(point: Point) -> dict[str, str | bool | None]:
    """One row. What a point does not have is None."""
    row: dict[str, str | bool | None] = {"setting": rounded(point.setting, _STORED_DIGITS)}
    row |= dict.fromkeys(_KEYS)
    row |= {key: inline(number) for key, number in _numbers(point).items()}
    if point.solution:
        row |= {"horizon_binds": point.solution.horizon_binds, "repeats": point.solution.repeats}
    return row | {"error": point.error}


@as_json.register
def _json(result: Sweep) -> JsonObject:
    def plan(point: Point) -> list[str] | None:
        found = point.solution
        return [rounded(T, found.digits) for T in found.numeric_plan] if found else None

    points = [{**_fields(point), "plan": plan(point)} for point in result.points]
    return {
        "parameter": result.parameter,
        "ok": result.ok,
        "points": points,
        **problem_keys(result.problem, _longest(result)),
    }


@as_rows.register
def _rows(result: Sweep) -> list[list[str]]:
    def cell(value: str | bool | None) -> str:
        return str(value).lower() if isinstance(value, bool) else value or ""

    rows = (list(map(cell, _fields(point).values())) for point in result.points)
    return [[result.parameter, *_KEYS], *rows]
