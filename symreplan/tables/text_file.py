"""A text file as rows of cells, however it was saved."""

import codecs
import csv
import io
import os
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from symreplan.errors import InputError
from symreplan.tables.numerals import is_number

MOST_BYTES, MOST_LINES = 200_000_000, 2_000_000
_LONGEST_LINE = 20_000
_HEAD = 200  # the rows from which the layout is worked out
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_NOT_TEXT = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF", b"\x89PNG", b"PAR1")
_BLANK = ("", "```", "```csv", "```text", "\x1a")  # a pasted code fence; an old end-of-file mark
#: A separator that no text holds, for a file of one column.
UNSEPARATED = "\x1f"


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table:
    """A file of separated values. `head` holds its first rows that are not blank."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._content = _read(os.path.expanduser(path))
        self._encoding = _encoding(self._content)
        self.split_at(self._separator())
        if not self.head:
            raise InputError("the file is empty; save the records in it as CSV")

    def split_at(self, separator: str) -> None:
        self.separator = separator
        self.head = [Row(n, [c.strip() for c in cells]) for n, cells in islice(self.rows(), _HEAD)]

    def _text(self) -> io.TextIOWrapper:
        # Numbers and statuses are ASCII, so a wrong code page can spoil only names and notes.
        return io.TextIOWrapper(io.BytesIO(self._content), self._encoding, "replace", newline="")

    def _separator(self) -> str:
        lines = list(islice(self._text(), _HEAD))
        if max(map(len, lines), default=0) > _LONGEST_LINE:
            raise InputError(
                f"a line is past the limit of {_LONGEST_LINE:,} characters; give each record a row"
            )
        if declared := re.fullmatch(r'"?sep=([,;|\t])"?\s*', "".join(lines[:1]), re.IGNORECASE):
            return declared[1]

        def merit(separator: str) -> float:
            split = [line.split(separator) for line in lines if separator in line]
            numeric = sum(any(is_number(c.strip().strip('"')) for c in cells) for cells in split)
            # Decimal commas split a row as well as a separator does, so commas count for less.
            return (numeric + len(split) / 1000) * (0.5 if separator == "," else 1)

        best = max("\t;|,", key=merit)
        alone = sum(is_number(line.strip().strip('"')) for line in lines)
        return best if merit(best) > alone / 2 else ","

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row that is not blank, with the number of its first line."""
        reader = csv.reader(self._text(), delimiter=self.separator, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                if "".join(cells).strip() not in _BLANK:
                    if reader.line_num > line:
                        self._require_closed_quote(line, cells)
                    yield line, cells
                line = reader.line_num + 1
        except csv.Error:
            raise InputError(
                f"line {line:,} has a cell without an end. Close its quotation mark, or save the "
                "records as CSV"
            ) from None

    def _require_closed_quote(self, line: int, cells: list[str]) -> None:
        """A note may span lines, but one stray quotation mark would swallow the rows below it."""
        for cell in cells:
            for swallowed in cell.splitlines()[1:]:
                parts = swallowed.split(self.separator)
                if len(parts) >= len(cells) and any(map(is_number, parts)):
                    raise InputError(
                        f"line {line:,} opens a quotation mark that runs on into the next rows; "
                        "close it or remove it"
                    )


def _read(path: str) -> bytes:
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > MOST_BYTES
            content = b"" if too_large else file.read(MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or "not a valid name"
        raise InputError(f"cannot read the file: {reason}. Check its name and folder") from None
    if too_large or len(content) > MOST_BYTES:
        excess = f"{MOST_BYTES // 10**6} MB"
    elif content.startswith(_NOT_TEXT):
        raise InputError("this is a workbook or another file that is not text; save it as CSV")
    elif max(content.count(b"\n"), content.count(b"\r")) > MOST_LINES:
        excess = f"{MOST_LINES:,} lines"
    else:
        return content
    raise InputError(
        f"the file is past the limit of {excess}. Drop the columns that are not needed, or merge "
        "equal rows and add a count column"
    )


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[0:200:2], content[1:200:2]
    if max(even.count(0), odd.count(0)) > len(even) / 2:
        return "utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"
    try:
        content.isascii() or content.decode()
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
