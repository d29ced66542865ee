"""The derivatives of the optimal value as text, JSON and CSV."""

from typing import Any

import sympy as sp

from symreplan.decisions import Sensitivity
from symreplan.decisions.derivatives import NAMES
from symreplan.report import problem as statement
from symreplan.report.layout import SHORT, paragraph, table
from symreplan.report.plan import rounded
from symreplan.report.tables import comma_separated

LETTERS = dict(zip(NAMES, "abct", strict=True))
CORNER = "Where the two sides differ, the value has a corner, and each derivative is one-sided."


def sides(result: Sensitivity) -> dict[str, tuple[sp.Expr | None, sp.Expr]]:
    """The slopes below and above each parameter's value."""
    corners = {corner.parameter: (corner.left, corner.right) for corner in result.corners}
    return {name: corners.get(name, (getattr(result, name),) * 2) for name in NAMES}


def _rows(result: Sensitivity, digits: int, missing: Any) -> dict[str, list[Any]]:
    return {
        name: [missing if slope is None else rounded(slope, digits) for slope in both]
        for name, both in sides(result).items()
    }


def text(result: Sensitivity, digits: int | None = None) -> str:
    digits = min(digits or SHORT, result.digits)
    heads = ["from below", "from above"] if result.corners else ["derivative"]
    rows = [
        [f"{name.replace('_', ' ')} {LETTERS[name]}", *both[: len(heads)]]
        for name, both in _rows(result, digits, "none").items()
    ]
    opening = (
        f"The optimal expected profit is {rounded(result.value, digits)}. It changes at these "
        "rates, for each unit that a parameter grows:"
    )
    corner = any(corner.left is not None for corner in result.corners)
    parts = [paragraph(opening), table(["parameter", *heads], rows), *[CORNER] * corner]
    return "\n\n".join([*parts, statement.text(result.problem)])


def json(result: Sensitivity) -> dict[str, Any]:
    rows, corners = _rows(result, result.digits, None), [c.parameter for c in result.corners]
    return {
        "value": rounded(result.value, result.digits),
        "derivatives": {
            name: None if getattr(result, name) is None else rows[name][1] for name in NAMES
        },
        "corners": {name: {"left": rows[name][0], "right": rows[name][1]} for name in corners},
        "digits": result.digits,
        "problem": statement.json(result.problem),
    }


def csv(result: Sensitivity) -> str:
    rows = [[name, *both] for name, both in _rows(result, result.digits, "").items()]
    return comma_separated(["parameter", "left", "right"], rows)
