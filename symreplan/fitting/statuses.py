"""Whether a unit failed, as people write it in a cell."""

import re
from collections.abc import Sequence

import numpy as np

from symreplan.arithmetic.doubles import Array
from symreplan.tables.numerals import folded

#: `FOUND` is a failure at any time before its age, and `BETWEEN` one after a lower age.
RUNNING, FAILED, FOUND, BETWEEN = range(4)
_FAILED = "f failed failure fail broke broken dead death event corrective breakdown"
_RUNNING = (
    "s c censored suspended suspension running survived survivor working alive ok pass passed "
    "preventive preventative"
)
#: Words that say by themselves whether the unit failed.
OUTCOMES = {
    **dict.fromkeys(_FAILED.split(), True),
    **dict.fromkeys(
        [*_RUNNING.split(), "right censored", "still running", "not failed", "in service"], False
    ),
}
#: Words that say so only in a column that is known to be the status: a bearing too can be left.
INSPECTIONS = {
    **dict.fromkeys(["left", "left censored", "found failed"], FOUND),
    **dict.fromkeys(["interval", "interval censored"], BETWEEN),
    "right": RUNNING,
    "exact": FAILED,
}
#: Answers, whose meaning depends on what the column asks.
ANSWERS = {
    **dict.fromkeys(["1", "true", "t", "yes", "y", "wahr", "ja", "vrai", "oui"], True),
    **dict.fromkeys(["0", "false", "no", "n", "falsch", "nein", "faux", "non"], False),
}


def status_word(cell: str) -> str:
    """The cell as it would be listed in OUTCOMES or ANSWERS."""
    word = re.sub(r"(?<=[a-z])[-_](?=[a-z])", " ", folded(cell))
    if re.fullmatch(r"\d{1,15}([.,]\d*)?(e[-+]?\d\d?)?", word):  # 1, 1.0 and 1E+00 are alike
        return f"{float(word.replace(',', '.')):.15g}"
    return re.sub(r"(?<=[a-z])\.$", "", word)


def statuses(cells: Sequence[str], yes_is_failure: bool, failed: Sequence[str] = ()) -> Array:
    """The outcome of each cell, or NaN. If the `failed` are given, every other is RUNNING."""
    words = {cell: status_word(cell) for cell in set(cells)}
    meanings: dict[str, float] = {word: yes == yes_is_failure for word, yes in ANSWERS.items()}
    meanings |= OUTCOMES | INSPECTIONS
    if failed:
        meanings = {word: RUNNING for word in words.values() if word[:1] != "#"}  # as in #N/A
        meanings |= dict.fromkeys(map(status_word, failed), FAILED)
    elif "t" in words.values():  # then F is false, not failed, and S or C has no place
        meanings |= {"f": not yes_is_failure}
        del meanings["s"], meanings["c"]
    known = {cell: meanings.get(word, np.nan) for cell, word in words.items()}
    return np.fromiter(map(known.__getitem__, cells), float, len(cells))
