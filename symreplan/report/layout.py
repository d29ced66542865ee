"""Plain-text building blocks that the reports share."""

import textwrap
from collections.abc import Sequence

SHORT = 7  # significant digits in text, unless more are asked for
_WIDTH = 88


def paragraph(text: str, indent: str = "") -> str:
    """Text wrapped to the width of a terminal. Long numbers stay whole."""
    return textwrap.fill(
        text, _WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Columns aligned on the left, indented by two spaces."""
    lines = [header, *rows]
    widths = [max(len(line[i]) for line in lines) for i in range(len(header))]
    return "\n".join(
        ("  " + "  ".join(c.ljust(w) for c, w in zip(line, widths, strict=True))).rstrip()
        for line in lines
    )


def counted(count: int, noun: str) -> str:
    """ "1 interval" or "25 intervals"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
