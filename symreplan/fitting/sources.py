"""Records from a file, a workbook, a data frame, sequences, or SciPy's `CensoredData`."""

import os
from collections.abc import Mapping, Sized
from dataclasses import replace
from itertools import islice, zip_longest

import numpy as np

from symreplan.errors import InputError
from symreplan.fitting.columns import listed, position_of
from symreplan.fitting.doubts import Doubts
from symreplan.fitting.gathering import Gathered, gather, regular
from symreplan.fitting.header import layout
from symreplan.fitting.reading import Locator, Reading
from symreplan.fitting.records import Records
from symreplan.fitting.request import ROLES, Request
from symreplan.tables.frames import cells_of
from symreplan.tables.table import UNSEPARATED, Table, content_of
from symreplan.tables.text_file import TextFile

_ZIP = b"PK\x03\x04"
_MOST_LISTED, _MOST_JUDGED = 20, 200  # unused columns


def read_records(source: object, request: Request) -> Records:
    if isinstance(source, str | os.PathLike):
        try:
            return _from_table(_opened(source, request), request)
        except InputError as error:
            raise InputError(f"{os.fspath(source)[-200:]}: {error}") from None
    for name in ("decimal", "sheet"):
        if getattr(request, name):
            raise InputError(f"{name} applies only to a file; give other records as numbers")
    request = request._replace(decimal="point")
    if type(source).__name__ == "CensoredData":
        return _from_censored_data(source, request)
    if columns := _columns_of(source):
        return _from_columns(columns, request)
    if "time" in request.chosen:
        raise InputError("time picks a column of a table; give a sequence of ages only once")
    return _from_sequences({"time": source, **request.chosen}, request)


def _opened(path: str | os.PathLike[str], request: Request) -> Table:
    content = content_of(path)
    if content.startswith(_ZIP):
        from symreplan.tables.workbook import Sheet

        return Sheet(content, request.sheet, request.decimal)
    if request.sheet is not None:
        raise InputError("--sheet is for a workbook, and this is a text file; leave it out")
    return TextFile(content)


def _from_table(table: Table, request: Request) -> Records:
    header, start = layout(table, request)
    if not (body := table.head[start:]):
        raise InputError("no row holds a number. Give one row for each unit, with its age")
    narrowest = min(len(row.cells) for row in body)
    names = header.cells if header else [""] * len(body[0].cells)
    if table.separator == " " and 1 < len(names) == narrowest - 1:
        names = ["row", *names]  # R gives the rows' own names no heading
    # Separators may trail after every row, but a row longer than the others has slipped.
    rows = regular(
        islice(table.rows(), start, None), len(names), max(len(names), narrowest), table.separator
    )
    found = gather(names, rows, request)
    titles = [str(row.line) for row in table.head[:start] if row is not header]
    remarks = [f"Lines taken for titles: {', '.join(titles)}."] if titles else []
    found.remarks[:0] = [*table.remarks, *remarks]

    def locate(role: str, row: int) -> str:
        return f"line {found.lines[row]:,}: the {ROLES[role]} {found.roles[role].cells[row][:40]!r}"

    return _records(found, table.separator if len(names) > 1 else UNSEPARATED, locate, request)


def _columns_of(source: object) -> dict[str, object]:
    """Of a dictionary or a data frame."""
    if getattr(source, "ndim", 2) != 2 or not hasattr(source, "__getitem__"):
        return {}
    keys = source.keys() if hasattr(source, "keys") else getattr(source, "columns", ())
    return {str(key): source[key] for key in keys}


def _from_columns(columns: Mapping[str, object], request: Request) -> Records:
    cells = {name: cells_of(column, name[:40]) for name, column in columns.items()}
    found = gather(list(cells), enumerate(zip_longest(*cells.values(), fillvalue="")), request)
    lengths = {role: len(cells[column.name]) for role, column in found.roles.items()}
    for role, length in lengths.items():
        partner = "survivors" if role.startswith("survivor") and "survivors" in lengths else "time"
        if length != lengths[partner]:
            raise InputError(
                f"{role} has {length:,} values for {lengths[partner]:,} times; give one for each"
            )

    def locate(role: str, row: int) -> str:
        return f"{role}[{found.lines[row]}] = {found.roles[role].cells[row][:40]}"

    return _records(found, ",", locate, request)


def _from_sequences(given: Mapping[str, object], request: Request) -> Records:
    if request.where:
        raise InputError("where picks rows of a table; give sequences of the wanted units alone")
    if any(isinstance(sequence, str) for sequence in given.values()):
        raise InputError("beside a sequence of ages, each keyword is a flat sequence too")
    chosen = {role: role for role in given}
    records = _from_columns(given, request._replace(chosen=chosen))
    return replace(records, columns=())


def _from_censored_data(data: object, request: Request) -> Records:
    """SciPy has no public way to its values, so they are held against the count that it gives."""
    if request.chosen:
        raise InputError("CensoredData says all about its units; give it alone")
    exact, left, right, pairs = (
        np.asarray(getattr(data, name, ()), dtype=float)
        for name in ("_uncensored", "_left", "_right", "_interval")
    )
    pairs = pairs.reshape(-1, 2)
    lower = np.concatenate([exact, 0 * left, right, pairs[:, 0]])
    upper = np.concatenate([exact, left, right + np.inf, pairs[:, 1]])
    if not (isinstance(data, Sized) and len(lower) == len(data)):
        raise InputError("this version of CensoredData cannot be read; give its ages as sequences")
    return _from_sequences({"time": upper, "lower": lower}, request)


def _records(found: Gathered, separator: str, locate: Locator, request: Request) -> Records:
    reading = Reading(found, separator, locate, request)
    header = [column.name for column in found.columns]
    groups = {position_of(condition.column, header, "--where") for condition in request.where}
    used = {column.position for column in found.roles.values()}
    unused = [c for c in found.columns if c.position not in used | groups and any(c.cells)]
    doubts = Doubts(found.roles, reading, request)
    warnings = [*reading.doubts, *doubts.about_the_used(), *doubts.about_the_dates(unused)]
    warnings += filter(None, map(doubts.about, unused[:_MOST_JUDGED]))
    remarks = [*found.remarks, *reading.remarks]
    if unused:
        remarks.append(f"Columns not used: {listed(unused, _MOST_LISTED)}.")
    columns = tuple((role, c.name or str(c.position + 1)) for role, c in found.roles.items())
    return replace(reading.records, columns=columns, remarks=tuple(remarks), doubts=tuple(warnings))
