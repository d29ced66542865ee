"""What a text file and a sheet have in common."""

import os
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from symreplan.errors import InputError

MOST_BYTES = 200_000_000
HEAD = 200  # the rows from which the layout is worked out
#: A separator that no text holds, for a file of one column.
UNSEPARATED = "\x1f"
SMALLER = "Drop the columns that are not needed, or merge equal rows and add a count column"


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table:
    """Rows of cells. `head` holds the first ones that are not blank."""

    head: list[Row]
    separator = "\t"
    #: What the reader chose, for the user to check.
    remarks: tuple[str, ...] = ()

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row that is not blank, with the number of its first line."""
        raise NotImplementedError

    def read_head(self) -> None:
        self.head = [Row(n, [c.strip() for c in cells]) for n, cells in islice(self.rows(), HEAD)]


def content_of(path: str | os.PathLike[str]) -> bytes:
    try:
        with open(os.path.expanduser(path), "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > MOST_BYTES
            content = b"" if too_large else file.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "not a valid name"
        raise InputError(f"cannot read the file: {reason}. Check its name and folder") from None
    if too_large or len(content) > MOST_BYTES:
        raise InputError(f"the file is past the limit of {MOST_BYTES // 10**6} MB. {SMALLER}")
    return content
