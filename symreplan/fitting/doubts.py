"""What a column that went unused could mean for the fit. Each gets at most one warning."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from symreplan.errors import InputError
from symreplan.fitting import names
from symreplan.fitting.columns import Column
from symreplan.fitting.gathering import MOST_KINDS
from symreplan.fitting.groups import lives_differ
from symreplan.fitting.lives import are_named_dates, could_be_a_life
from symreplan.fitting.reading import Reading
from symreplan.fitting.request import STATUS_ROLES, Request
from symreplan.fitting.roles import Roles
from symreplan.tables.numerals import folded, is_blank

_MOST_CODES = 6  # values of a status, with a few modes of failure
_FEWEST_RISES = 4  # so that they are an accident at most once in 16 files, where labels repeat
_FEWEST_IN_A_GROUP = 3  # on average; smaller ones are labels


class Doubts:
    def __init__(self, roles: Roles, reading: Reading, request: Request) -> None:
        self._roles, self._reading, self._chosen = roles, reading, request.chosen
        self._life = roles["time"]
        self._has_status = reading.has_status or bool(STATUS_ROLES & request.chosen.keys())

    def about_the_used(self) -> Iterator[str]:
        life, start = self._life, self._roles.get("start")
        status = self._roles.get("event") or self._roles.get("censored")
        is_chosen = bool(STATUS_ROLES & self._chosen.keys())
        if status and not (status.name or is_chosen) and status.needs_question:
            yield (
                f"Column {status} has no name, so 1, yes or true was taken for a failure. If it "
                f"marks a unit still running, use --censored-column {status}."
            )
        is_named = life.naming.role == "time" or names.has_time_unit(life.name)
        is_in_a_pair = self._roles.keys() & {"start", "lower", "survivors"}
        if (
            life.name
            and life.is_numeric
            and not (is_named or is_in_a_pair or "time" in self._chosen)
        ):
            yield (
                f"Column {life} was taken for the ages, since no other could be, but its name does "
                f"not say so. If that is right, --time-column {life} confirms it."
            )
        if start and not ({"start", "time"} & self._chosen.keys() or are_named_dates(start, life)):
            yield (
                f"The ages were taken to be the days from {start} to {life}, since no other column "
                "could be. If a unit was new on the first, say so with --start-column."
            )
        is_told_apart = status or is_chosen or "survivors" in self._roles
        if start and not (is_told_apart or names.is_of_failures(life.name)):
            yield (
                f"Every date in column {life} was taken for a failure. If some units left, or were "
                "last seen, without one, add a status; if not, use --event-column none."
            )

    def about(self, column: Column) -> str | None:
        """The first doubt that an unused column raises."""
        kinds, codes = self._codes(column)
        self._require_one_unit_of_time(column, kinds)
        doubt = (
            self._as_a_clock(column, codes)
            or self._as_a_status(column, kinds)
            or self._as_groups(column, kinds, codes)
            or self._as_a_number(column)
        )
        return doubt and f"Column {column} was not used, but {doubt}."

    def _codes(self, column: Column) -> tuple[list[str], NDArray[np.intp]]:
        """The column's values, and the place among them of each record's: −1 if blank or unread."""
        words = {cell: "" if is_blank(cell) else folded(cell) for cell in set(column.cells)}
        kinds = sorted(set(words.values()) - {""})
        places = {word: i for i, word in enumerate(kinds)}
        of_cell = {cell: places.get(word, -1) for cell, word in words.items()}
        of_rows = np.fromiter(map(of_cell.__getitem__, column.cells), np.intp, len(column.cells))
        return kinds, np.append(of_rows, -1)[np.minimum(self._reading.rows, len(of_rows))]

    def _require_one_unit_of_time(self, column: Column, kinds: list[str]) -> None:
        units = {kind: names.TIME_UNITS.get(kind.rstrip(".")) for kind in kinds}
        # Lone letters such as H and D may be anything, unless the column says that they are units.
        is_named = bool({"unit", "units", "uom"} & set(names.words(column.name)))
        sure = {unit for kind, unit in units.items() if unit and (is_named or len(kind) > 1)}
        known = [unit for unit in units.values() if unit]
        if sure and len(set(known)) > 1 and 2 * len(known) > len(kinds) and self._life.is_numeric:
            found = " and ".join(repr(kind) for kind in kinds if units[kind])
            raise InputError(
                f"column {column} gives units of time that differ by row: {found}. Convert the "
                "ages to one unit, or fit the rows of one with --where"
            )

    def _as_a_clock(self, column: Column, codes: NDArray[np.intp]) -> str | None:
        records = self._reading.records
        if "entry" in self._roles or records.lower is not None or "count" in self._roles:
            return None
        order = np.flatnonzero(codes >= 0)
        order = order[codes[order].argsort(kind="stable")]
        is_same = codes[order][1:] == codes[order][:-1]
        rises = np.diff(records.time[order])[is_same]
        if not len(rises) or (rises <= 0).any():
            return None
        # A file may just be sorted by age. But on a running clock, each label ends in a survivor.
        ends_label = np.append(~is_same, True)
        ends_running = not records.failed.all() and (records.failed[order] != ends_label).all()
        is_sorted = (np.diff(records.time) >= 0).all()
        is_label = column.is_label or (ends_label.sum() > 2 and not is_sorted)
        if ends_running or (is_label and (column.is_label or len(rises) >= _FEWEST_RISES)):
            return (
                "its labels repeat with times that always rise. If each is a machine whose clock "
                "runs on through replacements, the lives are the gaps between its times: give those"
            )
        return None

    def _as_a_status(self, column: Column, kinds: list[str]) -> str | None:
        if column.is_label or column.is_date:
            return None
        if self._has_status:
            is_code = column.is_status or (column.is_whole and len(kinds) == 2)
            if not is_code or len(kinds) < 2 or self._mirrors_the_status(column):
                return None
            return (
                "it holds codes that could be a status or a count, and differ from the status that "
                "was read. See --event-column, --failed and --count-column"
            )
        # Two words in two rows may be a status; P1 and P2, or A and B, are labels.
        are_words = not column.mostly(lambda cell: len(cell) < 2 or any(map(str.isdigit, cell)))
        repeats = len(kinds) < len(column.sample) or column.has_blanks
        values = len(kinds) + column.has_blanks
        is_code = values == 2 if column.is_quantity else 2 <= values <= _MOST_CODES
        are_remarks = are_words and repeats and column.mostly(lambda cell: " " in cell)
        if (is_code and (repeats or are_words)) or are_remarks:
            return (
                "it could be a status. No column was recognised as one, so every row counts as a "
                f"failure. If some units were still running, use --event-column {column} with "
                "--failed; if not, --event-column none"
            )
        return None

    def _mirrors_the_status(self, column: Column) -> bool:
        """Whether each of its values belongs to the failures alone, or to the survivors."""
        _, codes = self._codes(column)
        is_read, failed = self._reading.rows < len(column.cells), self._reading.records.failed
        return not np.intersect1d(codes[is_read & failed], codes[is_read & ~failed]).size

    def _as_groups(self, column: Column, kinds: list[str], codes: NDArray[np.intp]) -> str | None:
        records = self._reading.records
        most = min(MOST_KINDS, records.count.sum() // _FEWEST_IN_A_GROUP, len(codes) // 2)
        if not 2 <= len(kinds) <= most or column.is_date or not records.failed[codes >= 0].any():
            return None
        is_of_the_outcome = not records.failed.all() and self._mirrors_the_status(column)
        if is_of_the_outcome or not lives_differ(records, codes):
            return None
        example = repr(f"{column.name or column.position + 1}={kinds[0]}"[:80])
        return (
            "the lives of its groups clearly differ, and pooling them can hide that each wears "
            f"out. Fit one at a time, as with --where {example}"
        )

    def _as_a_number(self, column: Column) -> str | None:
        life, start = self._life, self._roles.get("start")
        if column.is_date:
            return self._as_a_date(column)
        if not could_be_a_life(column) or column.distinct <= {"0", "1"}:
            return None
        is_named_as_time = column.naming.role == "time"
        may_be_entry = not {"entry", "lower"} & {*self._roles, *self._chosen}
        is_below = not start and column.is_below(life)
        entries = "For ages at which observation began, use --entry-column" * may_be_entry
        may_be_count = "count" not in {*self._roles, *self._chosen}
        if column.is_small_whole and may_be_count and not is_named_as_time:
            return (
                "it holds small whole numbers. If they count the units of each row, use "
                f"--count-column {column}; if not, --count-column none{'. ' * is_below}"
                f"{entries * is_below}".removesuffix(". ")
            )
        if is_below and may_be_entry:
            return (
                f"it is always below the life. {entries} {column}; for the last ages at which "
                "units were seen working, --lower-column; for neither, --entry-column none"
            )
        if "time" in self._chosen or is_below or len(column.distinct) < 2:
            return None
        # Serial numbers of one length are above every life, or beside them.
        is_serial = column.is_whole and len(set(map(len, column.distinct))) == 1
        is_exit = not start and life.is_below(column) and (life.overlaps(column) or not is_serial)
        is_rival = not (life.naming == ("time", True) or is_serial)
        if not self._has_status and (column.has_blanks or not is_serial):
            return (
                f"it could be the life, or the ages of units still running. The fit is to {life}, "
                "with every row a failure; see --time-column and --survivors-column"
            )
        if is_named_as_time or is_exit or is_rival:
            return f"it could be the life. The fit is to {life}; --time-column settles which"
        return None

    def _as_a_date(self, column: Column) -> str | None:
        if "start" not in self._roles or {"start", "time"} <= self._chosen.keys():
            return None
        return (
            "it holds dates too. See --entry-column for the day on which observation began, "
            "--lower-column for the last on which a unit worked, and --survivors-column"
        )
