"""Numbers and statuses as people write them in a cell."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from symreplan.arithmetic.doubles import Array

_SPACES = " '’\u00a0\u2009\u202f"


def _numeral(mark: str, thousands: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{thousands}{_SPACES}]\d{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?")


_NUMERAL = {"point": _numeral(".", ","), "comma": _numeral(",", ".")}
_TO_PYTHON = {
    "point": str.maketrans("", "", "," + _SPACES),
    "comma": str.maketrans(",", ".", "." + _SPACES),
}
_FAILED = "f failed failure fail broke broken dead death event"
_RUNNING = (
    "s c censored suspended suspension running survived survivor working alive ok pass passed"
)
#: Words that say by themselves whether the unit failed.
OUTCOMES = {
    **dict.fromkeys(_FAILED.split(), True),
    **dict.fromkeys(
        [*_RUNNING.split(), "right censored", "still running", "not failed", "in service"], False
    ),
}
#: Answers, whose meaning depends on what the column asks.
ANSWERS = {
    **dict.fromkeys(["1", "true", "t", "yes", "y", "wahr", "ja", "vrai", "oui"], True),
    **dict.fromkeys(["0", "false", "no", "n", "falsch", "nein", "faux", "non"], False),
}


def folded(cell: str) -> str:
    """The cell without the differences of case, width and spacing that mean nothing."""
    return " ".join(unicodedata.normalize("NFKC", cell).casefold().split())


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return any(numeral.fullmatch(folded(cell)) for numeral in _NUMERAL.values())


def status_word(cell: str) -> str:
    """The cell as it would be listed in OUTCOMES or ANSWERS."""
    word = re.sub(r"(?<=[a-z])[-_](?=[a-z])", " ", folded(cell))
    return re.sub(r"(?<=^[01])[.,]0*(e[-+]?0+)?$|(?<=[a-z])\.$", "", word)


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


def statuses(cells: Sequence[str], yes_is_failure: bool) -> Array:
    """1 for each failure, 0 for each unit still running, and NaN for any other cell."""
    words = {cell: status_word(cell) for cell in set(cells)}
    meanings = {**OUTCOMES, **{word: yes == yes_is_failure for word, yes in ANSWERS.items()}}
    if "t" in words.values():  # then F is false, not failed, and S or C has no place
        meanings |= {"f": not yes_is_failure}
        del meanings["s"], meanings["c"]
    known = {cell: meanings.get(word, np.nan) for cell, word in words.items()}
    return np.fromiter(map(known.__getitem__, cells), float, len(cells))
