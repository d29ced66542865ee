"""Whether a unit failed, as people write it in a cell."""

import re
from collections.abc import Sequence

import numpy as np

from symreplan.arithmetic.doubles import Array
from symreplan.tables.numerals import folded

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


def status_word(cell: str) -> str:
    """The cell as it would be listed in OUTCOMES or ANSWERS."""
    word = re.sub(r"(?<=[a-z])[-_](?=[a-z])", " ", folded(cell))
    return re.sub(r"(?<=^[01])[.,]0*(e[-+]?0+)?$|(?<=[a-z])\.$", "", word)


def statuses(cells: Sequence[str], yes_is_failure: bool) -> Array:
    """1 for each failure, 0 for each unit still running, and NaN for any other cell."""
    words = {cell: status_word(cell) for cell in set(cells)}
    meanings = {**OUTCOMES, **{word: yes == yes_is_failure for word, yes in ANSWERS.items()}}
    if "t" in words.values():  # then F is false, not failed, and S or C has no place
        meanings |= {"f": not yes_is_failure}
        del meanings["s"], meanings["c"]
    known = {cell: meanings.get(word, np.nan) for cell, word in words.items()}
    return np.fromiter(map(known.__getitem__, cells), float, len(cells))
