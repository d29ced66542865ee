"""A document as Markdown with `$…$` mathematics, which is also what Jupyter shows."""

import re
from dataclasses import replace

from symreplan.report.document import (
    Block,
    Cell,
    Document,
    Emphasis,
    Equations,
    Figure,
    Figures,
    Heading,
    InPrint,
    Paragraph,
    Sentence,
    Table,
    meant_for,
)
from symreplan.report.notation.displays import aligned
from symreplan.report.writers import mathematics, text

_MARKUP = re.compile(r"[\\`*_\[\]<>|$#~&]")
_SPELLINGS = {r"\allowbreak ": "", r"\!": "", r"\,": r"\thinspace ", r"\operatorname": r"\mathrm"}
_SPELLINGS |= {"*": r"\ast ", "<": r"\lt", ">": r"\gt", "|": r"\vert "}


def write(document: Document, titled: bool, folds: bool = False) -> str:
    """With `folds`, a long schedule loses its middle."""
    title = [f"# {inline(document.title)}"] * titled
    parts = (_folded(part) if folds else part for part in meant_for(InPrint, document.blocks))
    return "\n\n".join([*title, *map(block, parts)]) + "\n"


def _folded(part: Block) -> Block:
    if not isinstance(part, Table):
        return part
    rows, hidden = text.folded(part)
    middle, dots = len(rows) // 2, ["…"] * len(rows[0])
    return replace(part, rows=[*rows[:middle], dots, *rows[middle:]]) if hidden else part


def inline(word: Cell) -> str:
    match word:
        case Sentence(words):
            return "".join(map(inline, words))
        case Emphasis():
            return f"*{inline(word.text)}*"
        case str():
            return _MARKUP.sub(r"\\\g<0>", re.sub(r"\s+", " ", word))
    return f"${_inert(mathematics.inline(word))}$"


def _inert(formula: str) -> str:
    """GitHub reads a formula as Markdown first, so it must hold nothing that Markdown changes."""
    for spelling, other in _SPELLINGS.items():
        formula = formula.replace(spelling, other)
    return re.sub(r"(?<![A-Za-z0-9])_", " _ ", formula).strip()


def _display(rows: list[str], number: str | None) -> str:
    return f"$$\n{_inert(aligned(rows, number))}\n$$"


def block(part: Block) -> str:
    match part:
        case Paragraph():
            # A display or a table needs blank lines around it; sentences run on.
            parts = [(p, block(p)) for p in meant_for(InPrint, part.blocks)]
            lines = (shown if isinstance(p, Sentence) else f"\n{shown}\n" for p, shown in parts)
            return re.sub("\n{3,}", "\n\n", "\n".join(lines)).strip()
        case Heading():
            return f"## {inline(part.text)}"
        case Figure():
            return block(mathematics.announced(part))
        case Figures():
            return _display(mathematics.rows(part), None)
        case Equations():
            return _display(mathematics.rows(part), part.number)
        case Table([], rows):
            return "\n".join(f"- {' '.join(map(inline, row))}" for row in rows)
        case Table(header, rows, align):
            rule = ["--:" if side == "r" else "---" for side in align or "l" * len(header)]
            cells = [map(inline, header), rule, *(map(inline, row) for row in rows)]
            return "\n".join(f"| {' | '.join(row)} |" for row in cells)
    return inline(part)
