"""The derivatives of the optimal value."""

import sympy as sp

from symreplan.decisions.derivatives import Sensitivity
from symreplan.expressions.quantities import rounded
from symreplan.report.document import Document, Number, Sentence, Table, say
from symreplan.report.results.forms import JsonObject, as_json, as_rows, describe
from symreplan.report.results.problem import KEYS, problem_keys, reminder, statement


def _sides(result: Sensitivity, name: str) -> tuple[sp.Expr | None, sp.Expr]:
    """The slopes below and above a parameter's value."""
    corners = {corner.parameter: (corner.left, corner.right) for corner in result.corners}
    return corners.get(name, (getattr(result, name), getattr(result, name)))


@describe.register
def _describe(result: Sensitivity, digits: int) -> Document:
    digits = min(digits, result.digits)
    heads = ["from below", "from above"] if result.corners else ["derivative"]
    rows = []
    for letter, name in KEYS.items():
        slopes = ["none" if s is None else Number(s, digits) for s in _sides(result, name)]
        label = Sentence((f"{name.replace('_', ' ')} ", sp.Symbol(letter)))
        rows.append([label, *slopes[: len(heads)]])
    opening = say(
        "The optimal expected profit is {value}. It changes at these rates, for each unit that a "
        "parameter grows:",
        value=Number(result.value, digits),
    )
    corner = say(
        "Where the two sides differ, the value has a corner, and each derivative is one-sided."
    )
    return Document(
        "What moves the optimal profit",
        statement(result.problem),
        opening,
        Table(["parameter", *heads], rows),
        corner if any(each.left is not None for each in result.corners) else None,
        reminder(result.problem),
    )


def _text(result: Sensitivity, slope: sp.Expr | None) -> str | None:
    return None if slope is None else rounded(slope, result.digits)


@as_json.register
def _json(result: Sensitivity) -> JsonObject:
    return {
        "value": rounded(result.value, result.digits),
        "derivatives": {name: _text(result, getattr(result, name)) for name in KEYS.values()},
        "corners": {
            each.parameter: {"left": _text(result, each.left), "right": _text(result, each.right)}
            for each in result.corners
        },
        "digits": result.digits,
        **problem_keys(result.problem),
    }


@as_rows.register
def _rows(result: Sensitivity) -> list[list[str]]:
    rows = [["parameter", "left", "right"]]
    for name in KEYS.values():
        rows.append([name, *(_text(result, slope) or "" for slope in _sides(result, name))])
    return rows
