"""Displays that break over lines, and tables that break over pages."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from symreplan.report.notation.widths import PAGE, broken, line, width

_WIDEST_ALIGNED_SIDE = 9
_MOST_KEPT_TOGETHER = 8
_COLUMN_GAP = 1.2
_SMALL_PRINT = 0.85  # the width of \footnotesize, for a table that cannot wrap enough
_NARROWING = 0.98  # a step too small to be seen on the page
_NUMBER = 3  # the width of an equation's number and its gap
_ROWS_KEPT_TOGETHER = 3  # in one tabular; so many fit on a slide even if they wrap
_LONGEST_UNBROKEN_TABLE = 8
_BRACE = 5  # the width of an equals sign, a brace and a gap
_RAGGED = {"l": r"\raggedright ", "c": r"\centering ", "r": r"\raggedleft "}
_WORD_OR_NUMBER = re.compile(r"(?<![\\\w])[A-Za-z]+|\$-?[\d.]+\$|[\d.]{10,}")
_RELATION = re.compile(r" (=|<|>|\\approx|\\le|\\ge) ")


class Mark(NamedTuple):
    """A display has the paper's `tag`, or is `counted` by LaTeX, or neither."""

    tag: str | None = None
    label: str | None = None
    counted: bool = False

    @property
    def room(self) -> float:
        return line() - _NUMBER * bool(self.tag or self.counted)

    @property
    def commands(self) -> str:
        tag = rf" \tag{{{self.tag}}}" if self.tag else ""
        return tag + (rf" \label{{{self.label}}}" if self.label else "")

    def around(self, body: str) -> str:
        opening, closing = (
            (r"\begin{equation}", r"\end{equation}") if self.counted else (r"\[", r"\]")
        )
        return f"{opening}\n{body}{self.commands}\n{closing}"


def display(formulas: Sequence[str], mark: Mark) -> str:
    """Formulas on one line if they fit, or else one below another, aligned at their relations."""
    together = " \\qquad\n".join(formulas)
    if width(together) <= mark.room and not any("quad" in formula for formula in formulas[1:]):
        return mark.around(together)
    rows = _rows(formulas, mark.room)
    ending = " \\\\*\n" if len(rows) <= _MOST_KEPT_TOGETHER else " \\\\\n"
    name, ending = ("align", rf" \notag{ending}") if mark.counted else ("align*", ending)
    return f"\\begin{{{name}}}\n{ending.join(rows)}{mark.commands}\n\\end{{{name}}}"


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
    room = line() - _COLUMN_GAP * len(header)
    size = 1 if sum(_narrowed(columns, needed, room)) <= room else _SMALL_PRINT
    given = _narrowed(columns, needed, room / size)
    # The parts of a stacked table line up only if every column has a set width.
    is_stacked = line() < PAGE and len(rows) > _LONGEST_UNBROKEN_TABLE
    wraps = [is_stacked or have < need for have, need in zip(given, needed, strict=True)]
    layout = "".join(
        rf"p{{{have * size / line():.3f}\linewidth}}" if wrapped else letter
        for letter, have, wrapped in zip(align, given, wraps, strict=True)
    )

    def row(cells: Sequence[str]) -> str:
        parts = zip(cells, wraps, align, strict=True)
        ragged = (_RAGGED[side] * wrapped + cell for cell, wrapped, side in parts)
        return " & ".join(ragged) + (r" \tabularnewline" if wraps[-1] else r" \\")

    head, body = [r"\toprule", row(header), r"\midrule"], list(map(row, rows))
    step = _ROWS_KEPT_TOGETHER if is_stacked else _LONGEST_UNBROKEN_TABLE
    whole = _stacked(layout, head, body, step) if line() < PAGE else _over_pages(layout, head, body)
    return whole if size == 1 else f"\\begingroup\\footnotesize\n{whole}\n\\endgroup"


def _over_pages(layout: str, head: list[str], body: list[str]) -> str:
    rules = [r"\endhead", r"\bottomrule", r"\endfoot"]
    return "\n".join(
        [rf"\begin{{longtable}}{{{layout}}}", *head, *rules, *body, r"\end{longtable}"]
    )


def _stacked(layout: str, head: list[str], body: list[str], step: int) -> str:
    """`longtable` fails in two columns and on a slide, so a table is a stack of short ones."""
    parts = [body[start : start + step] for start in range(0, max(len(body), 1), step)]
    parts[0] = [*head, *parts[0]]
    parts[-1] = [*parts[-1], r"\bottomrule"]
    tables = ("\n".join([rf"\begin{{tabular}}{{{layout}}}", *p, r"\end{tabular}"]) for p in parts)
    return "\\begin{center}\n" + "\\\\\n".join(tables) + "\n\\end{center}"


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


def braced(left: str, values: list[str], conditions: list[str], mark: Mark) -> str | None:
    """An equation with cases behind a brace; None if it is too wide for that."""
    if width(left) + max(map(width, values)) + max(map(width, conditions)) >= mark.room - _BRACE:
        return None
    rows = (rf"\displaystyle {v} & {c}" for v, c in zip(values, conditions, strict=True))
    body = " \\\\[2ex]\n".join(rows)
    return mark.around(f"{left} = \\begin{{cases}}\n{body}\n\\end{{cases}}")


def aligned(formulas: Sequence[str], tag: str | None) -> str:
    """The formulas as one display for MathJax or KaTeX, whose line is half as long again."""
    first, *others = _rows(formulas, 1.5 * PAGE)
    number = rf" \qquad ({tag})" if tag else ""  # GitHub sets a display with \tag upright
    if not others:
        return formulas[0] + number
    rows = " \\cr\n".join([first, *others])
    return f"\\begin{{aligned}}\n{rows}\n\\end{{aligned}}{number}"
