"""The rows that are asked for, as columns with roles. No other row is dropped without a word."""

import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import islice
from typing import NamedTuple

from symreplan.errors import InputError
from symreplan.fitting.columns import Column, position_of
from symreplan.fitting.request import Condition, Request
from symreplan.fitting.roles import Roles, assign
from symreplan.fitting.statuses import status_word
from symreplan.progress import advance
from symreplan.tables.numerals import folded

Rows = Iterator[tuple[int, Sequence[str]]]
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum(me)?|gesamt|mean|average|avg|median)( [^\W\d]+)?|mt[bt]f"
)
_FIRST_CELLS = 60_000  # which show what each column is
_ROWS_AT_ONCE = 250  # so few that they are gone before Python's collector would look at them
_ROWS_A_REPORT = 50_000
#: A column with more values than this is no group, status or unit of time.
MOST_KINDS = 50
_MOST_WATCHED = 20  # such columns that are kept to the end; each costs 8 bytes a row


class Gathered(NamedTuple):
    """`lines` has the number of each record. A column with a role has a cell for each."""

    lines: Sequence[int]
    columns: list[Column]
    roles: Roles
    remarks: list[str]


def regular(rows: Iterable[tuple[int, list[str]]], named: int, width: int, separator: str) -> Rows:
    """The rows of a file, each with a cell for every name. `width` allows trailing separators."""
    for line, row in rows:
        if len(row) != named:
            if separator == " ":
                raise InputError(
                    f"line {line:,} has {len(row)} cells where the table has {named}. Between "
                    "spaces, write NA for a blank, and put quotation marks round two words"
                )
            if len(row) > width or "".join(row[named:]).strip():
                raise InputError(
                    f"line {line:,} has {len(row)} cells where the table has {named}. Put "
                    f"quotation marks round a cell that holds {separator!r}"
                )
            row = (row + [""] * named)[:named]
        label = row[0] or next(filter(None, row))
        if label[-1:] > "9" and _is_summary(label):
            raise InputError(f"line {line:,} is a summary ({label!r}), not a unit; remove it")
        yield line, row


@lru_cache(maxsize=1000)
def _is_summary(label: str) -> bool:
    return bool(_SUMMARY.fullmatch(folded(label).rstrip(":")))


def gather(header: Sequence[str], rows: Rows, request: Request) -> Gathered:
    selection = _Selection(header, request.where)
    rows = selection.of(rows) if request.where else rows
    lines = array("l")

    def take(count: int) -> list[tuple[str, ...]]:
        """The cells of so many more rows, by column."""
        numbers, cells = list(zip(*islice(rows, count), strict=True)) or ((), ())
        lines.extend(numbers)
        if len(lines) % _ROWS_A_REPORT < len(numbers):
            advance(f"reading line {lines[-1]:,}")
        return list(zip(*cells, strict=True))

    if not (first := take(max(_FIRST_CELLS // len(header), _ROWS_AT_ONCE))):
        raise InputError("there are no records; give one row for each unit")
    columns = [Column(i, name, list(map(str.strip, first[i]))) for i, name in enumerate(header)]
    roles = assign(columns, request)
    few = [c for c in columns if c not in roles.values() and len(c.distinct) <= MOST_KINDS]
    watched: dict[Column, dict[str, str]] = {column: {} for column in few[:_MOST_WATCHED]}
    while batch := take(_ROWS_AT_ONCE):
        for column in roles.values():
            column.cells += map(str.strip, batch[column.position])
        for column, kinds in list(watched.items()):
            kinds |= {cell: cell.strip() for cell in set(batch[column.position]) - kinds.keys()}
            column.cells += map(kinds.__getitem__, batch[column.position])
            if len(kinds) > MOST_KINDS:
                del watched[column]
    return Gathered(lines, columns, roles, selection.remarks(len(lines)))


class _Selection:
    """The rows that have, in each column that is named, one of the values that are given for it."""

    def __init__(self, header: Sequence[str], where: Sequence[Condition]) -> None:
        self._header, self._where, self._rows = header, where, 0
        self._wanted: dict[int, set[str]] = {}
        for column, value in where:
            position = position_of(column, header, "--where")
            self._wanted.setdefault(position, set()).add(status_word(value))

    def of(self, rows: Rows) -> Rows:
        seen: dict[int, set[str]] = {position: set() for position in self._wanted}
        word, is_any = cache(status_word), False
        for line, row in rows:
            self._rows += 1
            for position, values in seen.items():
                values.add(word(row[position]))
            if all(word(row[position]) in values for position, values in self._wanted.items()):
                is_any = True
                yield line, row
        for position, values in seen.items():
            if absent := self._wanted[position] - values:
                known = ", ".join(repr(value[:40]) for value in sorted(values)[:12])
                raise InputError(
                    f"no row has {min(absent)[:40]!r} in column {self._header[position][:40]!r}. "
                    f"Give --where one of {known}"
                )
        if not is_any:
            raise InputError("no row meets every --where at once; leave one out")

    def remarks(self, kept: int) -> list[str]:
        conditions = ", ".join(f"{column}={value}"[:80] for column, value in self._where)
        return [f"Rows used: {kept:,} of {self._rows:,}, by {conditions}."] if self._where else []
