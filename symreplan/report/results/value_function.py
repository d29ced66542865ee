"""k(t) over a range of horizons: its exact pieces, and where the number of intervals changes."""

from symreplan.expressions.quantities import decimal, written
from symreplan.horizons.function import ValueFunction
from symreplan.report.document import Cell, Document, Number, Paragraph, Table, say
from symreplan.report.results.forms import JsonObject, as_json, describe
from symreplan.report.results.phrases import with_named_roots
from symreplan.report.results.problem import problem_keys, reminder, statement
from symreplan.symbolic.unspecified import profit


@describe.register
def _describe(k: ValueFunction, digits: int) -> Document:
    digits = min(digits, k.digits)
    if k.expression is None:
        most = Number(k(k.problem.horizon), digits)
        values = Paragraph(say("The best expected profit rises with the horizon, to {k}.", k=most))
    else:
        opening = say(
            "For any horizon up to that one, the first case that applies gives the best expected "
            "profit:"
        )
        values = Paragraph(opening, *with_named_roots({profit(k.variable): k.expression}))
    rows: list[list[Cell]] = [[Number(t, digits), str(length)] for t, length in k.changes]
    lengths = Table(["from horizon", "intervals"], rows, "lr")
    return Document(
        "The value function",
        statement(k.problem),
        reminder(k.problem),
        *([values, lengths] if rows else [say("No plan makes a profit.")]),
    )


@as_json.register
def _json(k: ValueFunction) -> JsonObject:
    return {
        **problem_keys(k.problem),
        "changes": [{"horizon": decimal(t, k.digits), "intervals": n} for t, n in k.changes],
        "expression": None if k.expression is None else written(k.expression),
    }
