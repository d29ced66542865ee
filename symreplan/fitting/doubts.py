"""What a column that went unused could mean for the fit. Each gets at most one warning."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from symreplan.errors import InputError
from symreplan.fitting import names
from symreplan.fitting.columns import Column
from symreplan.fitting.gathering import MOST_KINDS
from symreplan.fitting.groups import lives_differ
from symreplan.fitting.lives import are_named_dates, rival_dates
from symreplan.fitting.reading import Reading
from symreplan.fitting.request import STATUS_ROLES, Request
from symreplan.fitting.roles import Roles
from symreplan.tables.numerals import folded, is_blank

_MOST_CODES = 6  # values of a status, with a few modes of failure
_FEWEST_RISES = 4  # so that they are an accident at most once in 16 files, where labels repeat
_FEWEST_IN_A_GROUP = 3  # on average; smaller ones are labels
_FEWEST_IN_A_SUM = 3  # 1, 2, 3 are lives


def _is_in_letters_alone(status: Column) -> bool:
    return status.naming.role is None and all(len(cell) == 1 for cell in status.distinct)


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
        if status and status.name and not is_chosen and _is_in_letters_alone(status):
            yield (
                f"Column {status} was taken for the status, with F a failure, but its name does "
                "not say so. If it is none, use --event-column none."
            )
        *earlier, last = life.rough if len(life.rough) == len(life.cells) else [np.nan]
        if len(earlier) >= _FEWEST_IN_A_SUM and np.isclose(last, sum(earlier), rtol=1e-9, atol=0):
            yield f"The last age in column {life} is the sum of the others. Remove any total."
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

    def about_the_dates(self, unused: Sequence[Column]) -> Iterator[str]:
        dates = [column for column in unused if column.is_date]
        if "time" not in self._chosen and (pair := rival_dates(self._life, dates)):
            start, end = pair
            yield (
                f"The ages in column {self._life} do not follow the days from {start} to {end}. If "
                f"those are the lives, use --time-column {end}."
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
        def unit_of(kind: str) -> str | None:
            *before, last = kind.rstrip(".").split() or [""]
            is_plural = last.endswith("s")  # as in "operating hours", but not in "working day"
            return names.TIME_UNITS.get(last) if is_plural or not before else None

        if len(kinds) > _MOST_CODES or not self._life.is_numeric or column.is_quantity:
            return
        units = list(map(unit_of, kinds))
        # Lone letters such as H and D may be anything, unless the column says that they are units.
        is_named = bool({"unit", "units", "uom"} & set(names.words(column.name)))
        is_sure = any(unit and len(kind) > 1 for kind, unit in zip(kinds, units, strict=True))
        known = [unit for unit in units if unit]
        differ = len(set(known)) > 1 and (is_sure or is_named) and 2 * len(known) > len(kinds)
        if differ or (is_named and is_sure and None in units):
            found = " and ".join(repr(kind[:40]) for kind in kinds)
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
        are_many = ends_label.sum() > 2 or column.is_whole  # two words are rather two groups
        is_label = column.is_label or (are_many and not is_sorted)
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
        is_code = repeats and (values == 2 if column.is_quantity else 2 <= values <= _MOST_CODES)
        if is_code or (are_words and values > 1 and (repeats or values == 2)):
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
        most = min(MOST_KINDS, records.count.sum() // _FEWEST_IN_A_GROUP, len(column.cells) // 2)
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
        is_other = column.is_label or names.is_no_life(column.name) or column.may_be_time_of_day
        if is_other or not column.is_quantity or not (column.known > 1).any():
            return None
        is_time, given = column.naming.role == "time", {*self._roles, *self._chosen}
        is_below = not start and column.is_below(life)
        is_exit = not start and life.is_below(column) and life.overlaps(column)
        if column.may_be_serial and not (
            is_time or is_exit or (is_below and life.overlaps(column))
        ):
            return None
        is_count = column.is_whole and "count" not in given and not is_time
        is_entry = is_below and not {"entry", "lower"} & given
        may_be_life = not (is_below or column.is_small_whole) or is_time
        is_life = may_be_life and "time" not in self._chosen and len(column.distinct) > 1
        uses = {
            "counts of units (--count-column)": is_count,
            "ages at which observation began (--entry-column)": is_entry,
            "the last ages at which units were seen working (--lower-column)": is_entry,
            "the lives (--time-column)": is_life,
            "the ages of units still running (--survivors-column)": not self._has_status,
        }
        if not any(uses.values()):
            return None
        facts = ["holds small whole numbers"] * (is_count and column.is_small_whole)
        facts += ["is always below the life"] * is_below
        could = " or ".join(use for use, applies in uses.items() if applies)
        return f"it {', '.join(facts)}{' and ' * bool(facts)}could hold {could}"

    def _as_a_date(self, column: Column) -> str | None:
        if "start" not in self._roles or {"start", "time"} <= self._chosen.keys():
            return None
        return (
            "it holds dates too. See --entry-column for the day on which observation began, "
            "--lower-column for the last on which a unit worked, and --survivors-column"
        )
