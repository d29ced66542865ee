"""A text file as rows of cells, however it was saved."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from symreplan.errors import InputError
from symreplan.tables.moments import is_date, is_duration
from symreplan.tables.numerals import is_number
from symreplan.tables.table import HEAD, SMALLER, Table

MOST_LINES = 2_000_000
_LONGEST_LINE = 20_000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_NOT_TEXT = (b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"%PDF", b"\x89PNG", b"PAR1")
_BLANK = ("", "```", "```csv", "```text", "\x1a")  # a pasted code fence; an old end-of-file mark
_GAP = re.compile(" {2,}")


class TextFile(Table):
    """A file of separated values."""

    def __init__(self, content: bytes) -> None:
        if content.startswith(_NOT_TEXT):
            raise InputError("this is neither text nor an .xlsx workbook; save it as CSV")
        if max(content.count(b"\n"), content.count(b"\r")) > MOST_LINES:
            raise InputError(f"the file is past the limit of {MOST_LINES:,} lines. {SMALLER}")
        self._content, self._encoding = content, _encoding(content)
        self.split_at(self._separator())
        if not self.head:
            raise InputError("the file is empty; save the records in it as CSV")

    def split_at(self, separator: str) -> None:
        self.separator = separator
        self.read_head()

    def _text(self) -> io.TextIOWrapper:
        # Numbers and statuses are ASCII, so a wrong code page can spoil only names and notes.
        return io.TextIOWrapper(io.BytesIO(self._content), self._encoding, "replace", newline="")

    def _separator(self) -> str:
        lines = list(islice(self._text(), HEAD))
        if max(map(len, lines), default=0) > _LONGEST_LINE:
            raise InputError(
                f"a line is past the limit of {_LONGEST_LINE:,} characters; give each record a row"
            )
        if declared := re.fullmatch(r'"?sep=([,;|\t])"?\s*', "".join(lines[:1]), re.IGNORECASE):
            return declared[1]

        def merit(separator: str) -> float:
            split = [line.split(separator) for line in lines if separator in line]
            numeric = sum(any(map(_is_value, cells)) for cells in split)
            # Decimal commas split a row as well as a separator does, so commas count for less.
            return (numeric + len(split) / 1000) * (0.5 if separator == "," else 1)

        best = max("\t;|,", key=merit)
        alone = sum(map(_is_value, lines))
        spaced = sum(map(_has_spaced_values, lines))
        # Notes and titles have numbers between spaces too, so those must far outnumber the rest.
        if spaced > max(alone, 4 * merit(best)):
            return " "
        return best if merit(best) > alone / 2 else ","

    def _lines(self) -> Iterator[str]:
        if self.separator != " ":
            return self._text()
        # Where every column is set off by two spaces or more, one space lies within a cell.
        head = [line.strip() for line in islice(self._text(), HEAD)]
        rows = [_GAP.split(line) for line in head if _has_spaced_values(line)]
        if all(len(cells) > 1 and not any(map(_has_spaced_values, cells)) for cells in rows):
            return (_quoted(line) for line in self._text())
        return (line.strip() for line in self._text())

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(self._lines(), delimiter=self.separator, skipinitialspace=True)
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


def _is_value(cell: str) -> bool:
    cell = cell.strip().strip('"')
    return is_number(cell.rstrip("+ ")) or is_date(cell) or is_duration(cell)


def _has_spaced_values(line: str) -> bool:
    """Whether spaces set off a value in it, as in "120 F" but not in "1 200" or "P1, 120"."""
    cells = line.split()
    is_listed = any(cell[-1] in ",;|" for cell in cells) or "\t" in line
    return len(cells) > 1 and not is_listed and not _is_value(line) and any(map(_is_value, cells))


def _quoted(line: str) -> str:
    """A line of aligned columns, with quotation marks round each cell that holds a space."""
    cells = _GAP.split(line.strip())
    if len(cells) == 1:  # a header need not be aligned
        return cells[0]
    return " ".join(f'"{cell}"' if " " in cell and '"' not in cell else cell for cell in cells)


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
