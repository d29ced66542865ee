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


def write(document: Document, in_notebook: bool = False) -> str:
    """A notebook gets no title, and a long schedule folded."""
    blocks = list(meant_for(InPrint, document.blocks))
    if in_notebook:
        return "\n\n".join(block(_folded(part)) for part in blocks)
    return "\n\n".join([f"# {inline(document.title)}", *map(block, blocks)]) + "\n"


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
    formula = mathematics.inline(word).replace(r"\allowbreak ", "")
    return "$" + formula.replace("|", r"\vert ") + "$"  # a bar would end a table's cell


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
            return aligned(mathematics.rows(part), None)
        case Equations():
            return aligned(mathematics.rows(part), part.number)
        case Table([], rows):
            return "\n".join(f"- {' '.join(map(inline, row))}" for row in rows)
        case Table(header, rows, align):
            rule = ["--:" if side == "r" else "---" for side in align or "l" * len(header)]
            cells = [map(inline, header), rule, *(map(inline, row) for row in rows)]
            return "\n".join(f"| {' | '.join(row)} |" for row in cells)
    return inline(part)
