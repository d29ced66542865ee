"""Displays that break over lines, and tables that break over pages."""

import re
from collections.abc import Sequence

from symreplan.report.notation.widths import LINE, broken, width

_WIDEST_ALIGNED_SIDE = 9
_MOST_KEPT_TOGETHER = 8
_COLUMN_GAP = 1.2
_SMALL_PRINT = 0.85  # the width of \footnotesize, for a table that cannot wrap enough
_NARROWING = 0.98  # a step too small to be seen on the page
_BRACE = 5  # the width of an equals sign, a brace and a gap
_WORD_OR_NUMBER = re.compile(r"(?<![\\\w])[A-Za-z]+|\$-?[\d.]+\$")
_RELATION = re.compile(r" (=|<|>|\\approx|\\le|\\ge) ")


def display(formulas: Sequence[str], tag: str | None = None) -> str:
    """Formulas on one line if they fit, or else one below another, aligned at their relations."""
    room, label = (LINE - 3, rf" \tag{{{tag}}}") if tag else (LINE, "")
    together = " \\qquad\n".join(formulas)
    if width(together) <= room and not any("quad" in formula for formula in formulas[1:]):
        return f"\\[\n{together}{label}\n\\]"
    rows = _rows(formulas, room)
    ending = " \\\\*\n" if len(rows) <= _MOST_KEPT_TOGETHER else " \\\\\n"
    return "\\begin{align*}\n" + ending.join(rows) + f"{label}\n\\end{{align*}}"


def _rows(formulas: Sequence[str], room: float) -> list[str]:
    sides = [_sides(formula) for formula in formulas]
    indent = max(width(left) for left, _ in sides)
    breaks = any(width(right) > room - indent for _, right in sides)
    if indent > (4 if breaks else _WIDEST_ALIGNED_SIDE):
        sides, indent = [("", formula) for formula in formulas], 0
    rows = []
    for left, right in sides:
        first, *rest = broken(right, room - indent)
        rows.append(f"{left} &{first}".strip())
        rows += [f"&{line}" if left and line[0] == "=" else rf"&\quad {line}" for line in rest]
    return rows


def _sides(formula: str) -> tuple[str, str]:
    """What stands before the first relation outside all braces, and the rest."""
    for relation in _RELATION.finditer(formula):
        left = formula[: relation.start()]
        if left.count("{") == left.count("}") and left.count(r"\left") == left.count(r"\right"):
            return left, formula[relation.start() + 1 :]
    return formula, ""


def table(header: Sequence[str], rows: Sequence[Sequence[str]], align: str) -> str:
    """A table whose head repeats on every page. Cells are in text mode; wide columns wrap.

    `align` has an l, c or r for each column.
    """
    align = align or "l" * len(header)
    columns = list(zip(header, *rows, strict=True))
    needed = [max(map(_cell_width, column)) for column in columns]
    room = LINE - _COLUMN_GAP * len(header)
    size = 1 if sum(_narrowed(columns, needed, room)) <= room else _SMALL_PRINT
    given = _narrowed(columns, needed, room / size)
    wraps = [have < need for have, need in zip(given, needed, strict=True)]
    layout = "".join(
        rf"p{{{have * size / LINE:.3f}\linewidth}}" if wrapped else letter
        for letter, have, wrapped in zip(align, given, wraps, strict=True)
    )

    def line(cells: Sequence[str]) -> str:
        pairs = zip(cells, wraps, strict=True)
        ragged = (rf"\raggedright {cell}" if wrapped else cell for cell, wrapped in pairs)
        return " & ".join(ragged) + (r" \tabularnewline" if wraps[-1] else r" \\")

    head = [rf"\begin{{longtable}}{{{layout}}}", r"\toprule", line(header), r"\midrule"]
    rules = [r"\endhead", r"\bottomrule", r"\endfoot"]
    whole = "\n".join([*head, *rules, *map(line, rows), r"\end{longtable}"])
    return whole if size == 1 else f"\\begingroup\\footnotesize\n{whole}\n\\endgroup"


def _cell_width(cell: str) -> float:
    return width(cell if "$" in cell else rf"\text{{{cell}}}")


def _narrowed(columns: Sequence[Sequence[str]], needed: list[float], room: float) -> list[float]:
    """The widest columns give way first, and none becomes narrower than a word or a number."""
    unbreakable = (_WORD_OR_NUMBER.findall(" ".join(column)) for column in columns)
    least = [max(map(_cell_width, words), default=0) for words in unbreakable]
    given, cap = needed, max(needed)
    while sum(given) > room and cap > 1:
        cap *= _NARROWING
        given = [min(need, max(cap, word)) for need, word in zip(needed, least, strict=True)]
    return given


def braced(left: str, values: list[str], conditions: list[str], tag: str | None) -> str | None:
    """An equation with cases behind a brace; None if it is too wide for that."""
    if width(left) + max(map(width, values)) + max(map(width, conditions)) >= LINE - _BRACE:
        return None
    rows = (rf"\displaystyle {v} & {c}" for v, c in zip(values, conditions, strict=True))
    body = " \\\\[2ex]\n".join(rows)
    label = rf" \tag{{{tag}}}" if tag else ""
    return f"\\[\n{left} = \\begin{{cases}}\n{body}\n\\end{{cases}}{label}\n\\]"


def aligned(formulas: Sequence[str], tag: str | None) -> str:
    """The formulas as one display for MathJax or KaTeX, whose line is half as long again."""
    rows = " \\\\\n".join(_rows(formulas, 1.5 * LINE)).replace(r"\allowbreak ", "")
    label = rf" \tag{{{tag}}}" if tag else ""
    return f"$$\n\\begin{{aligned}}\n{rows}\n\\end{{aligned}}{label}\n$$"
