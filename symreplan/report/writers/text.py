"""A document as plain text, for a terminal."""

import textwrap
from collections.abc import Sequence
from itertools import accumulate

import sympy as sp

from symreplan.expressions.quantities import rounded, written
from symreplan.report.document import (
    Block,
    Cell,
    Document,
    Emphasis,
    Equations,
    Figure,
    Figures,
    Heading,
    Notation,
    Number,
    OnScreen,
    Paragraph,
    Sentence,
    Table,
    Verbatim,
    meant_for,
)
from symreplan.report.notation.ordering import as_cases
from symreplan.report.notation.plain import formula

_WIDTH = 88
#: An exact form that is longer than this says nothing on a screen.
LONGEST_FORM = 80
_LONGEST_TABLE, _ROWS_AT_EACH_END = 60, 10
_GLUE = "\N{NO-BREAK SPACE}"
_SIGNS = ("+ ", "- ", "= ")
_FORMULA_INDENT = 12


def write(document: Document) -> str:
    return "\n\n".join(map(block, meant_for(OnScreen, document.blocks)))


def inline(word: Cell) -> str:
    match word:
        case Sentence(words):
            return "".join(map(inline, words))
        case Number(value, digits):
            return rounded(value, digits)
        case Notation() | Emphasis():
            return word.text
    return word if isinstance(word, str) else formula(word)


def block(part: Block) -> str:
    match part:
        case Paragraph():
            return "\n".join(map(block, meant_for(OnScreen, part.blocks)))
        case Heading(text):
            return f"{text}\n{'-' * len(text)}"
        case Verbatim(text):
            return text
        case Figure():
            return f"{part.label.capitalize()}: {_value(part)}"
        case Figures(figures):
            return _table(Table((), [[figure.label, _value(figure)] for figure in figures]))
        case Equations():
            return _equations(part)
        case Table():
            return _table(part)
    return _wrapped(inline(part))


def _wrapped(text: str, indent: int = 0) -> str:
    """Long numbers stay whole."""
    return textwrap.fill(
        text, _WIDTH, subsequent_indent=" " * indent, break_long_words=False, break_on_hyphens=False
    )


def _value(figure: Figure) -> str:
    number = "" if figure.number is None else inline(figure.number)
    form = number if figure.exact is None else written(figure.exact)
    if not number or form == number:
        return form
    remark = f"exactly {form}" if len(form) <= LONGEST_FORM else "--format json has its exact form"
    return f"{number} ({remark})"


def _equations(equations: Equations) -> str:
    lines: list[str] = []
    for relation, when in (case for row in equations.rows for case in as_cases(row)):
        label = f"({equations.number})" if equations.number and not lines else ""
        line = inline(relation)
        if when is not None:
            line += "   otherwise" if when == sp.true else f"   if {formula(when)}"
        glued = label.rjust(6, _GLUE) + 2 * _GLUE + _glued(line)
        lines.append(_wrapped(glued, _FORMULA_INDENT).replace(_GLUE, " "))
    return "\n".join(lines)


def _glued(line: str) -> str:
    """A formula that can break only before a sign, inside as few brackets as will do."""
    depths = list(accumulate((each == "(") - (each == ")") for each in line))
    for deepest in range(max(depths) + 1):
        characters = list(line)
        for i, depth in enumerate(depths):
            if line[i] == " " and (depth > deepest or line[i + 1 : i + 3] not in _SIGNS):
                characters[i] = _GLUE
        glued = "".join(characters)
        if max(map(len, glued.split(" "))) <= _WIDTH - _FORMULA_INDENT:
            break
    return glued


def folded(table: Table) -> tuple[Sequence[Sequence[Cell]], int]:
    """The rows that a screen has room for, and how many are left out of their middle."""
    rows = table.rows
    if not table.folds or len(rows) <= _LONGEST_TABLE:
        return rows, 0
    shown = [*rows[:_ROWS_AT_EACH_END], *rows[-_ROWS_AT_EACH_END:]]
    return shown, len(rows) - len(shown)


def _table(table: Table) -> str:
    """Columns aligned on the left. Sentences in the last one wrap."""
    rows, hidden = folded(table)
    rows = [table.header, *rows] if table.header else rows
    cells = [list(map(inline, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = []
    for row, (*first, last) in zip(rows, cells, strict=True):
        start = "  " + "".join(cell.ljust(n + 2) for cell, n in zip(first, widths, strict=False))
        is_prose = isinstance(row[-1], Sentence)
        lines.append(_wrapped(start + last, len(start)) if is_prose else (start + last).rstrip())
    if hidden:
        remark = f"  … {hidden:,} more intervals; --format json lists them all"
        lines.insert(-_ROWS_AT_EACH_END, remark)
    return "\n".join(lines)
