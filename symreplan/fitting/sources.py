"""Records from a CSV file or a table of named columns. No row is dropped without a word."""

import os
import re
from array import array
from collections.abc import Mapping, Sequence
from itertools import chain, islice
from typing import Any

from symreplan.arithmetic.doubles import Array
from symreplan.errors import InputError
from symreplan.fitting.columns import Chosen, Column, assign, named_role, split_header
from symreplan.fitting.records import Provenance, Records, checked, from_arrays
from symreplan.fitting.statuses import statuses
from symreplan.progress import advance
from symreplan.tables.numerals import folded, is_number, numbers, proven_mark
from symreplan.tables.text_file import UNSEPARATED, Row, Table

_NOUNS = {"event": "status", "censored": "status", "entry": "entry age"}
_SUMMARY = re.compile(r"(grand |sub)?totals?|sum(me)?|gesamt|mean|average|median|mt[bt]f")


def read_records(source: Any, given: dict[str, Any], decimal: str | None) -> Records:
    roles = {role: value for role, value in given.items() if value is not None}
    if "event" in roles and "censored" in roles:
        raise InputError("give the status once: as event or as censored, which is its opposite")
    if decimal not in (None, "point", "comma"):
        raise InputError(f"decimal must be 'point' or 'comma', but it is {decimal!r}")
    if isinstance(source, str | os.PathLike):
        return read_file(source, roles, decimal)
    if decimal:
        raise InputError("decimal applies only to a file; give other records as numbers")
    if hasattr(source, "keys") and getattr(source, "ndim", 2) == 2:
        return read_columns(source, roles)
    if "time" in roles:
        raise InputError("time picks a column of a table; give a sequence of ages only once")
    return from_arrays({"time": source, **roles})


def read_file(path: str | os.PathLike[str], chosen: Chosen, decimal: str | None) -> Records:
    """The records in a file. `chosen` maps roles to the columns that the user picked."""
    try:
        return _read(Table(path), chosen, decimal)
    except InputError as error:
        raise InputError(f"{os.fspath(path)[-200:]}: {error}") from None


def read_columns(table: Any, chosen: Chosen) -> Records:
    """The records in a dictionary of columns or a data frame."""
    keys = list(table.keys())
    try:
        samples = [[str(cell) for cell in islice(table[key], 200)] for key in keys]
    except TypeError:
        raise InputError("each column must be a sequence with one value for each record") from None
    columns = [Column(i, str(key), samples[i]) for i, key in enumerate(keys)]
    roles = assign(columns, chosen)
    given = {role: table[keys[column.position]] for role, column in roles.items()}
    return from_arrays(given, _provenance(columns, roles, chosen, []))


def _read(table: Table, chosen: Chosen, decimal: str | None) -> Records:
    header, start = _layout(table, chosen, decimal)
    columns, width = _columns(header, table.head[start:])
    roles = assign(columns, chosen)
    lines, cells = _gather(table, start, roles, len(columns), width)

    def locate(role: str, row: int) -> str:
        return f"line {lines[row]:,}: the {_NOUNS.get(role, role)} {cells[role][row][:40]!r}"

    has_status = bool({"event", "censored"} & {*roles, *chosen})
    has_plus_signs = not has_status and _split_survivors(cells)
    separator = table.separator if len(columns) > 1 else UNSEPARATED
    numeric = [cells[role] for role in ("time", "entry", "count") if role in cells]
    mark = decimal or proven_mark(chain(*numeric)) or _likely_mark(separator, numeric, lines)
    titles = [str(row.line) for row in table.head[:start] if row is not header]
    remarks = [f"Lines taken for titles: {', '.join(titles)}."] if titles else []
    if mark == "comma":
        remarks.append("The decimal mark is the comma.")
    if has_plus_signs:
        remarks.append("A time that ends in + is a unit still running.")
        chosen = {**chosen, "event": "none"}
    values = {role: _values(role, column, mark) for role, column in cells.items()}
    return checked(values, locate, _provenance(columns, roles, chosen, remarks))


def _layout(table: Table, chosen: Chosen, decimal: str | None) -> tuple[Row | None, int]:
    """The header and the first record's row, once it is settled whether commas separate."""
    header, start = split_header(table.head, chosen)
    if "2" in map(str, chosen.values()):  # so there is a second column
        is_title = header and len(header.cells) == 1 and len(table.head[-1].cells) > 1
        return None if is_title else header, start
    if _commas_are_in_numbers(table, header, start, decimal):
        table.split_at(UNSEPARATED)
        return split_header(table.head, chosen)
    return header, start


def _columns(header: Row | None, body: Sequence[Row]) -> tuple[list[Column], int]:
    """Each column with its first cells, and the most cells that a row may have."""
    if not body:
        raise InputError("no row holds a number. Give one row for each unit, with its age")
    names = header.cells if header else [""] * len(body[0].cells)
    # Separators may trail after every row, but a row longer than the others has slipped.
    width = max(len(names), min(len(row.cells) for row in body))
    padded = ((row.cells + [""] * width)[: len(names)] for row in body)
    samples = zip(*padded, strict=True)
    return [Column(i, names[i], sample) for i, sample in enumerate(samples)], width


def _values(role: str, cells: list[str], mark: str) -> Array:
    if role in ("event", "censored"):
        return statuses(cells, role == "event")
    return numbers([cell or "0" for cell in cells] if role == "entry" else cells, mark)


def _split_survivors(cells: dict[str, list[str]]) -> bool:
    """Turn times such as 1500+, the usual mark of a survivor, into a time and a status."""
    if not any(cell[-1:] == "+" for cell in cells["time"]):
        return False
    cells["event"] = ["0" if cell[-1:] == "+" else "1" for cell in cells["time"]]
    cells["time"] = [cell.removesuffix("+").rstrip() for cell in cells["time"]]
    return True


def _commas_are_in_numbers(
    table: Table, header: Row | None, start: int, decimal: str | None
) -> bool:
    """Whether a row such as 120,5 is one number, and not two."""
    body = table.head[start:]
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


def _gather(
    table: Table, start: int, roles: Mapping[str, Column], named: int, width: int
) -> tuple[Sequence[int], dict[str, list[str]]]:
    """The line of each record, and the cells of each role. Other columns are not kept."""
    lines = array("l")
    cells: dict[str, list[str]] = {role: [] for role in roles}
    keepers = [(cells[role].append, column.position) for role, column in roles.items()]
    for line, row in islice(table.rows(), start, None):
        if len(row) != named:
            if len(row) > width or "".join(row[named:]).strip():
                raise InputError(
                    f"line {line:,} has {len(row)} cells where the table has {named}. Put "
                    f"quotation marks round a cell that holds {table.separator!r}"
                )
            row += [""] * named
        label = row[0] or "".join(row[:2])
        if label[-1:] > "9" and len(label) < 13 and _SUMMARY.fullmatch(folded(label).rstrip(":")):
            raise InputError(f"line {line:,} is a summary ({label!r}), not a unit; remove it")
        lines.append(line)
        for keep, position in keepers:
            keep(row[position].strip())
        if not line % 50_000:
            advance(f"reading line {line:,}")
    return lines, cells


def _likely_mark(separator: str, columns: Sequence[Sequence[str]], lines: Sequence[int]) -> str:
    """The decimal mark when every number with a mark, such as 1.234, can be read both ways."""
    for cells in columns:
        for line, cell in zip(lines, cells, strict=True):
            if ("." in cell or "," in cell) and is_number(cell):
                if "," in cell and separator == ";":
                    return "comma"
                # Beside 980, 1.234 may well be the larger; among its like it is a decimal.
                alike = separator != ";" and not any(other.isdigit() for other in cells)
                if "." in cell and (alike or separator == ","):
                    return "point"
                raise InputError(
                    f"line {line:,}: the mark in {cell!r} could set off decimals or thousands. "
                    "Name the decimal mark with --decimal point or --decimal comma"
                )
    return "point"


def _provenance(
    columns: Sequence[Column],
    roles: Mapping[str, Column],
    chosen: Chosen,
    remarks: list[str],
) -> Provenance:
    unused = [str(c) for c in columns if c not in roles.values() and any(c.sample)]
    if unused:
        remarks = [*remarks, f"Columns not used: {', '.join(unused[:20])}."]
    doubts = []
    if not {"event", "censored"} & chosen.keys():
        status = roles.get("event") or roles.get("censored")
        if status is None and unused:
            doubts.append(
                "No column was recognised as a status, so every row counts as a failure. If some "
                "units were still running, use --event-column or --censored-column."
            )
        elif status and not status.name and status.needs_question:
            doubts.append(
                f"Column {status} has no name, so 1, yes or true was taken for a failure. If it "
                f"marks a unit still running, use --censored-column {status}."
            )
    names = tuple((role, c.name or str(c.position + 1)) for role, c in roles.items())
    return Provenance(names, tuple(remarks), tuple(doubts))
