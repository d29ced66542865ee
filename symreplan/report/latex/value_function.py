"""k(t) over a range of horizons: its exact pieces, and where the number of intervals changes."""

import sympy as sp

from symreplan.horizons import ValueFunction
from symreplan.report.latex import problem as statement
from symreplan.report.latex.blocks import aligned, folded, table
from symreplan.report.latex.derivation import relation_rows, relations_display
from symreplan.report.latex.printer import math, number, quantity
from symreplan.report.latex.roots import definitions, root_names, stated
from symreplan.report.layout import SHORT, counted
from symreplan.symbolic.stationarity import equation
from symreplan.symbolic.unspecified import profit


def title(function: ValueFunction) -> str:
    return "The value function"


def _cases(expression: sp.Expr, t: sp.Symbol) -> sp.Eq:
    return equation(profit(t), expression.xreplace(root_names(expression)))


def _changes(function: ValueFunction) -> list[tuple[str, int]]:
    digits = min(SHORT, function.digits)
    return [(number(start, digits), count) for start, count in function.changes]


def body(function: ValueFunction) -> str:
    parts, end = [f"{statement.body(function.problem)}\n"], function.problem.horizon
    if (exact := function.expression) is None:
        last = stated(f"k({quantity(end)})", function(end).evalf(function.digits))
        parts.append(f"The best expected profit rises with the horizon, to ${last}$.")
    else:
        parts += [
            "For any horizon up to that one, the first case that applies gives the best expected "
            "profit:",
            relations_display(_cases(exact, function.variable)),
            *definitions(root_names(exact)),
        ]
    if changes := [[f"${start}$", str(count)] for start, count in _changes(function)]:
        parts += [
            "The number of intervals in the optimal plan depends on the horizon as follows.",
            table(["From the horizon", "Intervals"], changes, "lr"),
        ]
    else:
        parts.append("Throughout, it is best not to start.")
    return "\n".join(parts)


def notebook(function: ValueFunction) -> str:
    if (exact := function.expression) is not None:
        roots = (stated(math(name), root) for root, name in root_names(exact).items())
        return aligned(*relation_rows(_cases(exact, function.variable)), *roots)
    rows = [
        rf"t > {start}: \quad \text{{{counted(count, 'interval')}}}"
        for start, count in _changes(function)
    ]
    return aligned(*statement.formulas(function.problem), *folded(rows))
