"""The errors and the warning that symreplan raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """The input is not a valid problem, or is past a stated limit. The command exits with 2.

    >>> from symreplan import Weibull
    >>> Weibull(shape=-1, scale=1)
    Traceback (most recent call last):
    symreplan.errors.InputError: shape must be greater than 0, but it is -1
    """


class NotEstablishedError(ArithmeticError):
    """The input is valid, but no answer could be shown to be right. The command exits with 1.

    >>> from symreplan import Problem, solve
    >>> try:
    ...     solve(Problem("uniform(low=2, high=5)", 1, 0.5, 4, "inf"))
    ... except NotEstablishedError as error:
    ...     print(str(error).partition(":")[0])
    the profit is unbounded
    """


class RecordsWarning(UserWarning):
    """`fit` left a column unused that could change its result, or had to assume what one holds.

    >>> import warnings
    >>> from symreplan import fit
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     result = fit({"hours": [120, 340, 610], "batch": [3, 1, 12]}, family="weibull")
    >>> str(caught[0].message).partition(", is")[0]
    "Column 'batch' was not used, but it holds small whole numbers"
    """


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them all."""
    words = list(known)
    if nearest := get_close_matches(word.lower(), words, n=2):
        return f"Did you mean {' or '.join(map(repr, nearest))}?"
    return f"Choose from {', '.join(words)}."
