"""Which row of a file is the header, and where the records begin."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from symreplan.errors import InputError
from symreplan.fitting.names import Naming, is_end, is_start, named_role
from symreplan.fitting.request import Request
from symreplan.tables.numerals import folded, is_number
from symreplan.tables.table import UNSEPARATED, Row, Table
from symreplan.tables.text_file import TextFile

# A cell that belongs to a record, even a faulty one, and never to a header.
_DATUM = re.compile(
    r"[-+−<>~≈]? ?[.,]?\d.*|n/?a|nan|-?inf(inity)?|null|#[a-z/0]+[!?]?|f|true|false|yes"
)


class Layout(NamedTuple):
    header: Row | None
    #: How many rows come before the records.
    start: int


def layout(table: Table, request: Request) -> Layout:
    """The layout, once it is settled whether the commas or the spaces of a file separate."""
    found = _split(table.head, request)
    if "2" in map(str, request.chosen.values()):  # so there is a second column
        is_title = found.header and len(found.header.cells) == 1 and len(table.head[-1].cells) > 1
        return Layout(None, found.start) if is_title else found
    if isinstance(table, TextFile) and (other := _other_separator(table, found, request.decimal)):
        table.split_at(other)
        return _split(table.head, request)
    return found


def _other_separator(table: TextFile, found: Layout, decimal: str | None) -> str | None:
    if _commas_are_in_numbers(table, found, decimal):
        return UNSEPARATED
    if found.header is None or len(found.header.cells) > 1 or table.separator == " ":
        return None
    # Under "count hours", the row 5 120 is two numbers.
    names, rows = found.header.cells[0].split(), table.head[found.start :]
    is_as_wide = all(len(row.cells[0].split()) == len(names) > 1 for row in rows)
    roles = {named_role(name).role for name in names}
    return " " if is_as_wide and roles & {"count", "entry"} else None


def _commas_are_in_numbers(table: Table, found: Layout, decimal: str | None) -> bool:
    """Whether a row such as 120,5 is one number, and not two."""
    header, body = found.header, table.head[found.start :]
    split = [row for row in body if len(row.cells) > 1]
    if table.separator != "," or not split or (header and len(header.cells) > 1):
        return False
    if 2 * sum(is_number(",".join(row.cells)) for row in split) <= len(split):
        return False
    if decimal == "comma":
        return True
    flags = all(row.cells[1:] in (["0"], ["1"]) for row in body)
    one_name = header is not None and named_role(header.cells[0]).role == "time"
    if flags != one_name:
        return one_name
    raise InputError(
        f"line {split[0].line}: {','.join(split[0].cells)[:40]!r} could be one number or two. Use "
        "--decimal comma if it is one, or say what the second is: --time-column 2, "
        "--event-column 2, --count-column 2 or --entry-column 2"
    )


class _Merit(NamedTuple):
    """How much a row looks like the header: by the roles that it names, and then by its width."""

    names: int
    cells: int


def _merit(row: Row, last: Row, wanted: set[str]) -> _Merit:
    cells = [cell for cell in row.cells if cell]
    roles = {named_role(cell).role for cell in cells} - {None}
    asked = len(wanted & set(map(folded, cells)))
    # A lone cell above wider rows is a title, unless it is plainly a column's name.
    fits = len(cells) > 1 or _width(last) == 1 or named_role(cells[0]).is_certain
    names_two_dates = len(cells) > 1 and any(map(is_start, cells)) and any(map(is_end, cells))
    names_the_times = fits and (asked or "time" in roles or names_two_dates)
    return _Merit(2 * asked + len(roles) + names_two_dates if names_the_times else 0, len(cells))


def _width(row: Row) -> int:
    return sum(map(bool, row.cells))


def _split(head: Sequence[Row], request: Request) -> Layout:
    asked = [*request.chosen.values(), *(condition.column for condition in request.where)]
    wanted = {folded(name) for name in asked if isinstance(name, str)}
    wordy = [not any(_DATUM.fullmatch(folded(c)) for c in row.cells) for row in head]
    merits = [_merit(row, head[-1], wanted) for row in head]
    named = [i for i, row in enumerate(head) if not any(map(is_number, row.cells))]
    likely = (i for i in named if wordy[i] or merits[i].names > 1)
    best = max(likely, key=merits.__getitem__, default=None)
    first_datum = wordy.index(False) if False in wordy else len(head)
    if best is None or not merits[best].names:
        best = _unknown_header(head, wordy, first_datum)
    if best is None:
        return Layout(None, first_datum)
    start = best + 1
    while start < len(head) and wordy[start] and _is_caption(head[start]):
        start += 1
    return Layout(head[best], start)


def _unknown_header(head: Sequence[Row], wordy: Sequence[bool], first_datum: int) -> int | None:
    """The widest row above the records, unless it is a title."""
    widths = list(map(_width, head))
    for i in range(first_datum + 1, len(head) - 1):  # below details such as "Exported, 2024-05-01"
        if wordy[i] and widths[i] > max(widths[:i]) and widths[i] >= max(widths[i:]):
            return i
    least = min(2, widths[min(first_datum, len(head) - 1)])
    above = [i for i in range(first_datum) if widths[i] >= least and not _is_units(head[i])]
    return max(reversed(above), key=widths.__getitem__, default=None)


def _is_units(row: Row) -> bool:
    return all(re.fullmatch(r"[-–—]*|[(\[]\D*[)\]]", cell) for cell in row.cells)


def _is_caption(row: Row) -> bool:
    """Whether a row below the header gives units, or names the columns again."""
    names = (named_role(cell) for cell in row.cells if folded(cell) != "s")
    return _is_units(row) or Naming("time", True) in names
