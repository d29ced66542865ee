"""Tables as comma-separated values."""

import csv
import io
import re
from collections.abc import Sequence

_FORMULA = re.compile(r"[=+@\t\r]|-(?![\d.]+(e-?\d+)?$)")


def comma_separated(rows: Sequence[Sequence[str]]) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(
        [f"'{cell}" if _FORMULA.match(cell) else cell for cell in row] for row in rows
    )
    return buffer.getvalue()
