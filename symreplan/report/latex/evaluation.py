"""The profit and the risk of a plan."""

import sympy as sp

from symreplan.decisions import Evaluation
from symreplan.report import evaluation as words
from symreplan.report.latex import problem as statement
from symreplan.report.latex.blocks import aligned, display, table
from symreplan.report.latex.escaping import escape
from symreplan.report.latex.printer import math, number
from symreplan.report.layout import SHORT
from symreplan.report.plan import in_words

_SYMBOLS = {
    "value": r"\mathrm{E}\,Y",
    "variance": r"\operatorname{Var} Y",
    "failure_probability": r"P(\text{failure})",
    "loss_probability": "P(Y < 0)",
}


def title(result: Evaluation) -> str:
    return "The profit and the risk of a plan"


def _formulas(result: Evaluation) -> list[str]:
    def equal(value: sp.Expr) -> str:
        digits = min(SHORT, result.digits)
        return f"= {math(value)}" if result.is_exact else rf"\approx {number(value, digits)}"

    return [f"{symbol} {equal(getattr(result, name))}" for name, symbol in _SYMBOLS.items()]


def body(result: Evaluation) -> str:
    digits, plans = min(SHORT, result.digits), words.columns(result)
    found = [words.measures(each) for each in plans.values()]
    rows = [[row, *(f"${number(each[row], digits)}$" for each in found)] for row in found[0]]
    listing = [
        f"{n.capitalize()}: {in_words(p.plan, p.repeats, digits)}." for n, p in plans.items()
    ]
    parts = [
        statement.body(result.problem),
        escape(words.verdict(result, digits)),
        table(["", *plans], rows, "l" + "r" * len(plans)),
        *map(escape, [*listing, *words.trimming(result)]),
    ]
    if result.is_exact:
        *first, last = _formulas(result)
        formulas = display(*(f"{formula}," for formula in first), f"{last}.")
        name = "the optimal plan" if result.optimum is None else "this plan"
        parts.append(f"For the profit $Y$ of {name}, exactly,\n{formulas}")
    return "\n\n".join(parts)


def notebook(result: Evaluation) -> str:
    rows = [*statement.formulas(result.problem), *_formulas(result)]
    if result.optimum:
        rows.append(rf"k(t) \approx {number(result.optimal_value, min(SHORT, result.digits))}")
    return aligned(*rows)
