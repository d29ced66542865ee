"""One sheet of an .xlsx workbook as rows of cells, as they would be saved in a text file."""

import datetime
import io
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial, reduce

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from symreplan.errors import InputError
from symreplan.tables.numerals import folded
from symreplan.tables.table import SMALLER, Table

MOST_UNPACKED_BYTES = 300_000_000
#: Rows times columns. The library keeps even the empty cells of that rectangle, at 32 bytes each.
MOST_CELLS = 30_000_000
_ONE_LETTER = 26  # columns
_FAR_COLUMN = re.compile(rb' r="([A-Z]{2,3})\d+"[^>]*(?<!/)>')
_ROW_OF_A_CELL = re.compile(rb'.* r="[A-Z]+(\d{1,9})"', re.DOTALL)
_UNCALCULATED = re.compile(
    rb'<c( r="\w+")(?![^>]*t="str")[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_UNREADABLE = "this is no .xlsx workbook that can be read. Save it again as .xlsx, or as CSV"


class Sheet(Table):
    """The sheet of that name or number, or else the only one that holds records."""

    def __init__(self, content: bytes, name: str | None, decimal: str | None) -> None:
        self._mark = "," if decimal == "comma" else "."
        try:
            book = CalamineWorkbook.from_filelike(_checked(content))
            if name is None:
                self._choose(book)
            else:
                self._open(book.get_sheet_by_name(_named(book, name)))
        except (CalamineError, zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError):
            raise InputError(_UNREADABLE) from None
        if not self.head:
            raise InputError(f"the sheet {self._sheet.name!r} is empty; choose one with --sheet")
        if len(book.sheet_names) > 1:
            self.remarks = (f"The sheet is {self._sheet.name!r}.",)

    def _open(self, sheet: CalamineSheet) -> None:
        self._sheet, self._merged = sheet, sheet.merged_cell_ranges or []
        self.read_head()

    def _choose(self, book: CalamineWorkbook) -> None:
        with_numbers: dict[str, CalamineSheet] = {}
        for each in book.sheets_metadata:
            if each.typ == SheetTypeEnum.WorkSheet and each.visible == SheetVisibleEnum.Visible:
                self._open(book.get_sheet_by_name(each.name))
                if any(cell[:1].isdigit() for row in self.head for cell in row.cells):
                    with_numbers[each.name] = self._sheet
            if len(with_numbers) > 1:
                raise InputError(
                    f"several sheets could hold the records. Give --sheet one of {_names(book)}"
                )
        if not with_numbers:
            raise InputError("no sheet holds a number. Give one row for each unit, with its age")
        self._open(*with_numbers.values())

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        if self._sheet.start is None:
            return
        margin = [""] * self._sheet.start[1]  # so that column 3 is C
        rows: Iterator[Sequence[object]] = self._sheet.iter_rows()
        if self._merged:
            rows = self._unmerged()
        text = partial(_text, self._mark)
        for line, values in enumerate(rows, 1):
            cells = [*margin, *map(text, values)]
            if "".join(cells).strip():
                yield line, cells

    def _unmerged(self) -> Iterator[list[object]]:
        """A cell that is merged over several rows counts in each that holds anything else."""
        assert self._sheet.start is not None
        beginning: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for (top, left), (bottom, _) in self._merged:
            beginning[top].append((left - self._sheet.start[1], bottom))
        carried: dict[int, tuple[object, int]] = {}
        for row, cells in enumerate(self._sheet.iter_rows()):
            values: list[object] = list(cells)
            if carried and values.count("") < len(values):
                carried = {i: kept for i, kept in carried.items() if row <= kept[1]}
                for i, (value, _) in carried.items():
                    values[i] = value
            for i, bottom in beginning.get(row, ()):
                if 0 <= i < len(values):
                    carried[i] = values[i], bottom
            yield values


def _text(mark: str, value: object) -> str:
    if isinstance(value, float):
        if value.is_integer():
            return str(int(value))
        text = repr(value)
        if text[-4:-3] == ".":  # 1.205 could be read as a thousand and more
            text += "0"
        return text if mark == "." else text.replace(".", mark)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return "{:.0f}:{:02.0f}:{:09.6f}".format(*divmod(minutes, 60), seconds)
    return str(value)


def _names(book: CalamineWorkbook) -> str:
    return ", ".join(repr(name[:40]) for name in book.sheet_names[:20])


def _named(book: CalamineWorkbook, name: str) -> str:
    by_number = {str(i): each for i, each in enumerate(book.sheet_names, 1)}
    by_name = {folded(each): each for each in book.sheet_names}
    if found := (by_number | by_name).get(folded(name)):
        return found
    raise InputError(f"there is no sheet {name[:40]!r}. Give --sheet one of {_names(book)}")


def _checked(content: bytes) -> io.BytesIO:
    """The workbook, once it is within the limits, and with its faulty cells made into text."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError(_UNREADABLE)
    if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED_BYTES:
        limit = f"{MOST_UNPACKED_BYTES // 10**6} MB"
        raise InputError(f"unpacked, the workbook is past the limit of {limit}. {SMALLER}")
    mended = io.BytesIO()
    with zipfile.ZipFile(mended, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            part = archive.read(name)  # never more than it declares
            if name.startswith("xl/worksheets/"):
                _require_compact(part)
                part = _with_faults_as_text(part)
            copy.writestr(name, part)
    mended.seek(0)
    return mended


def _require_compact(sheet: bytes) -> None:
    numbers = (
        reduce(lambda total, letter: _ONE_LETTER * total + letter - ord("@"), letters, 0)
        for letters in {found[1] for found in _FAR_COLUMN.finditer(sheet)}
    )
    end = max(sheet.rfind(b"</c>"), sheet.rfind(b":c>"), 0)
    last = _ROW_OF_A_CELL.match(sheet, 0, end)
    if last and int(last[1]) * max(numbers, default=_ONE_LETTER) > MOST_CELLS:
        raise InputError(
            f"a sheet's rows times its columns are past the limit of {MOST_CELLS:,}. Clear any "
            "stray cells far from the records, or save them as CSV"
        )


def _with_faults_as_text(sheet: bytes) -> bytes:
    """The library reads #N/A, or a formula without a value, as a blank, and that has a meaning."""
    sheet = sheet.replace(b' t="e"', b' t="str"')
    if b"<f" in sheet:
        return _UNCALCULATED.sub(rb'<c\1 t="str"><v>#UNCALCULATED!</v></c>', sheet)
    return sheet
