"""Numbers as people write them in a cell."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from symreplan.arithmetic.doubles import Array

_SPACES = " '’\u00a0\u2009\u202f"
_BLANKS = {"", "-", "–", "—", "na", "n/a", "<na>", "nan", "nat", "null", "none"}


def _numeral(mark: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands}{_SPACES}]\d{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?")


_NUMERAL = {"point": _numeral(".", ","), "comma": _numeral(",", ".")}
_TO_PYTHON = {
    "point": str.maketrans("", "", "," + _SPACES),
    "comma": str.maketrans(",", ".", "." + _SPACES),
}


def folded(cell: str) -> str:
    """The cell without the differences of case, width and spacing that mean nothing."""
    return " ".join(unicodedata.normalize("NFKC", cell).casefold().split())


def is_blank(cell: str) -> bool:
    """Whether it is empty, or says so as a person, R or pandas would."""
    return len(cell) < 5 and cell.lower() in _BLANKS


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return any(numeral.fullmatch(folded(cell)) for numeral in _NUMERAL.values())


def proven_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first number that can be read in only one way."""
    for cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark, numeral in _NUMERAL.items() if numeral.fullmatch(cell)]
            if len(marks) == 1:
                return marks[0]
    return None


def numbers(cells: Sequence[str], mark: str) -> Array:
    """The cells as doubles, with NaN for each that is no number."""
    whole = "".join(cells)
    if "_" not in whole and (mark == "point" or "." not in whole):  # Python reads 1_0 as ten
        plain = cells if mark == "point" else (cell.replace(",", ".") for cell in cells)
        with suppress(ValueError):
            return np.fromiter(map(float, plain), float, len(cells))
    matches, table = _NUMERAL[mark].fullmatch, _TO_PYTHON[mark]

    def number(cell: str) -> float:
        readable = matches(cell) or matches(cell := folded(cell).replace("−", "-"))
        return float(cell.translate(table)) if readable else np.nan

    return np.fromiter(map(number, cells), float, len(cells))
