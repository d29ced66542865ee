"""A sweep as text, JSON and CSV."""

from typing import Any

import sympy as sp

from symreplan.decisions import Sweep
from symreplan.decisions.sweeps import Point
from symreplan.problem import Problem
from symreplan.report import problem as statement
from symreplan.report.layout import SHORT, counted, paragraph, table
from symreplan.report.plan import rounded
from symreplan.report.tables import comma_separated

HEADS = {
    "value": "expected profit",
    "never_replace_value": "never replacing",
    "intervals": "intervals",
    "first_interval": "first",
    "last_interval": "last",
    "stop_time": "stop at",
}
_KEYS = (*HEADS, "horizon_binds", "repeats", "error")


def label(result: Sweep) -> str:
    """The varied parameter in words."""
    return result.parameter.replace("_", " ")


def setting(point: Point, digits: int | None) -> str:
    """The parameter's value, with enough digits to tell close ones apart."""
    return rounded(point.setting, max(digits or 30, 12))


def fields(point: Point, digits: int | None = None) -> dict[str, Any]:
    """One row. What a point does not have is None."""
    row = {**dict.fromkeys(_KEYS), "error": point.error}
    if solution := point.solution:
        plan, endless = solution.numeric_plan, solution.repeats
        numbers = {
            "value": solution.numeric_value,
            "never_replace_value": solution.never_replace_value,
            "stop_time": sp.oo if endless else sp.Add(*plan),
            **({"first_interval": plan[0], "last_interval": plan[-1]} if plan else {}),
        }
        shown = min(digits or solution.digits, solution.digits)
        row |= {key: rounded(number, shown) for key, number in numbers.items()}
        row |= {"horizon_binds": solution.horizon_binds, "repeats": endless}
        row["intervals"] = "inf" if endless else str(len(plan))
    return row


def verdict(result: Sweep) -> str:
    """What the table is, and whether it is whole."""
    failed = sum(point.error is not None for point in result.points)
    opening = f"The optimal plan at {counted(len(result.points), 'value')} of the {label(result)}."
    return opening + (f" {counted(failed, 'point')} failed." if failed else "")


def text(result: Sweep, digits: int | None = None) -> str:
    rows = [
        [setting(point, digits or SHORT), *(row[key] or "" for key in HEADS)]
        for point in result.points
        for row in [fields(point, digits or SHORT)]
    ]
    head, *lines = table([label(result), *HEADS.values()], rows).splitlines()
    indent = head.index(HEADS["value"])
    for i, point in enumerate(result.points):
        if point.error:
            lines[i] = paragraph(f"{lines[i]:{indent}}failed: {point.error}", " " * indent)
    rest = f"Apart from the {label(result)}:\n{statement.text(result.problem)}"
    parts = [verdict(result), "\n".join([head, *lines]), rest, paragraph(caveat(result))]
    return "\n\n".join(filter(None, parts))


def _longest(result: Sweep) -> Problem:
    """The problem that reaches the greatest ages."""
    solved = (point.solution.problem for point in result.points if point.solution)
    return max(solved, key=lambda problem: problem.horizon, default=result.problem)


def caveat(result: Sweep) -> str:
    """What was only sampled, if some point reaches more of it than the stated problem does."""
    longest = statement.caveat(_longest(result))
    return "" if longest == statement.caveat(result.problem) else longest


def json(result: Sweep) -> dict[str, Any]:
    def plan(point: Point) -> list[str] | None:
        found = point.solution
        return [rounded(T, found.digits) for T in found.numeric_plan] if found else None

    return {
        "parameter": result.parameter,
        "ok": result.ok,
        "points": [
            {"setting": setting(point, None), **fields(point), "plan": plan(point)}
            for point in result.points
        ],
        "problem": statement.json(result.problem),
        "sampled": statement.sampled(_longest(result)),
    }


def csv(result: Sweep) -> str:
    def cell(value: Any) -> str:
        return str(value).lower() if isinstance(value, bool) else value or ""

    rows = [[setting(p, None), *map(cell, fields(p).values())] for p in result.points]
    return comma_separated([result.parameter, *_KEYS], rows)
