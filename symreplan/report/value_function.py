"""The value function as text and JSON."""

from typing import Any

from symreplan.expressions.quantities import decimal, written
from symreplan.horizons import ValueFunction
from symreplan.report import problem as problem_report
from symreplan.report.layout import SHORT, table


def text(k: ValueFunction, digits: int | None = None) -> str:
    shown = min(digits or SHORT, k.digits)
    rows = [[decimal(t, shown), str(length)] for t, length in k.changes]
    parts = [problem_report.text(k.problem)]
    parts.append(table(["from horizon", "intervals"], rows) if rows else "No plan makes a profit.")
    if k.expression is not None and k.expression.is_Piecewise:
        pieces = [[decimal(when.rhs, shown), written(form)] for form, when in k.expression.args]
        parts.append(table(["up to horizon", "k(t)"], pieces))
    return "\n\n".join(parts)


def json(k: ValueFunction) -> dict[str, Any]:
    return {
        "problem": problem_report.json(k.problem),
        "changes": [{"horizon": decimal(t, k.digits), "intervals": n} for t, n in k.changes],
        "expression": None if k.expression is None else written(k.expression),
    }
