"""The table of a sweep."""

import sympy as sp

from symreplan.decisions import Sweep
from symreplan.decisions.sweeps import Point
from symreplan.report import sweep as words
from symreplan.report.latex import problem as statement
from symreplan.report.latex.blocks import table
from symreplan.report.latex.escaping import escape
from symreplan.report.latex.printer import number
from symreplan.report.layout import SHORT

_HEADS = ("k(t)", "k_1(t)", "k", "T_1", "T_k", "S_k")
_KEY = (
    "Here $k(t)$ is the optimal expected profit, and $k_1(t)$ the most that is earned without a "
    "replacement. The plan has $k$ intervals, from $T_1$ to $T_k$, and stops at the time $S_k$."
)
_MOST_IN_NOTEBOOK = 50


def title(result: Sweep) -> str:
    return f"The optimal plan as the {escape(words.label(result))} varies"


def _cells(point: Point) -> list[str]:
    row = words.fields(point, SHORT)
    texts = [words.setting(point, SHORT), *(row[key] for key in words.HEADS)]
    return [
        r"\text{--}" if text is None else number(sp.oo if text == "inf" else sp.Float(text, 20), 15)
        for text in texts
    ]


def body(result: Sweep) -> str:
    header = [escape(words.label(result)), *(f"${head}$" for head in _HEADS)]
    rows = [[f"${cell}$" for cell in _cells(point)] for point in result.points]
    failures = [
        f"At ${_cells(point)[0]}$: {escape(point.error)}." for point in result.points if point.error
    ]
    opening = f"{escape(words.verdict(result))} The rest of the problem stays as above. {_KEY}"
    parts = [statement.body(result.problem), opening, table(header, rows, "r" * len(header))]
    return "\n\n".join(filter(None, [*parts, *failures, escape(words.caveat(result))]))


def notebook(result: Sweep) -> str | None:
    if len(result.points) > _MOST_IN_NOTEBOOK or not result.ok:
        return None  # the text has room for every row, and for the reasons
    head = " & ".join([rf"\text{{{words.label(result)}}}", *_HEADS])
    rows = " \\\\\n".join(" & ".join(_cells(point)) for point in result.points)
    return f"$$\\begin{{array}}{{rrrrrrr}}\n{head} \\\\ \\hline\n{rows}\n\\end{{array}}$$"
