"""From columns with roles to records. A cell that cannot be used stops the fit, by its line."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from symreplan.arithmetic.doubles import Array
from symreplan.errors import InputError
from symreplan.expressions.quantities import LARGEST, SMALLEST
from symreplan.fitting.ages import COUNTS, Numbers
from symreplan.fitting.gathering import Gathered
from symreplan.fitting.records import Records
from symreplan.fitting.request import STATUS_ROLES, Request, option
from symreplan.fitting.statuses import (
    BETWEEN,
    FAILED,
    FOUND,
    OUTCOMES,
    RUNNING,
    status_word,
    statuses,
)
from symreplan.tables.numerals import folded, is_blank

Flags = NDArray[np.bool_]
#: Says where a row's cell for a role stands and what it is, as in "line 7: the time '-3'".
Locator = Callable[[str, int], str]
_MOST_UNITS = 1e12
_STATUS = (
    "Write 1/0, true/false, yes/no, F/S or failed/censored, or name each value that is a failure "
    "with --failed"
)
_NO_UPPER_END = ("inf", "+inf", "infinity", "∞")


class Reading:
    """`records`, and for each of them the row of the table that it came from, in `rows`."""

    def __init__(self, table: Gathered, separator: str, locate: Locator, request: Request) -> None:
        self._roles, self._locate, self._request = table.roles, locate, request
        self._size = len(table.lines)
        self.remarks: list[str] = []
        self.doubts: list[str] = []
        #: Whether anything in the table could say that a unit had not failed.
        self.has_status = bool(table.roles.keys() & {"survivors", "survivor_count"})
        outcomes = self._outcomes()
        numeric = {role: c for role, c in table.roles.items() if role not in STATUS_ROLES}
        numbers = Numbers(numeric, table.lines, separator, request)
        self._values, self._age_now = numbers.values, numbers.age_now
        self.remarks += numbers.remarks
        for role, wrong in numbers.placeholders.items():
            self._refuse(role, wrong, "only stands in for a date. Give the real one, or a blank")
        if "start" in self._values:
            self._require_readable("start", ~self._nowhere)
        if table.roles.keys() & {"survivors", "survivor_count"}:
            self.records, self.rows = self._two_lists(outcomes)
        else:
            self.records, self.rows = self._one_list(outcomes)

    @property
    def _nowhere(self) -> Flags:
        return np.zeros(self._size, dtype=bool)

    def _refuse(self, role: str, wrong: Flags, complaint: str) -> None:
        if wrong.any():
            others = int(wrong.sum()) - 1
            more = f" ({others:,} more like it)" if others else ""
            is_in_doubt = 2 * others >= len(wrong) or role in STATUS_ROLES
            if is_in_doubt and role not in self._request.chosen:
                more += f". If this is the wrong column, choose another with {option(role)}"
            raise InputError(f"{self._locate(role, int(wrong.argmax()))} {complaint}{more}")

    def _is_blank(self, role: str, *also: str) -> Flags:
        cells, blank = self._roles[role].cells, self._nowhere
        for row in np.flatnonzero(~np.isfinite(self._values[role])).tolist():
            blank[row] = is_blank(cells[row]) or folded(cells[row]) in also
        return blank

    def _require_readable(self, role: str, rows: Flags) -> None:
        column = self._roles[role]
        kind = "date" if column.is_date else "duration" if column.is_duration else "number"
        unread = rows & ~np.isfinite(self._values[role])
        self._refuse(role, unread, f"is not a {kind}. Correct it, or remove the row")

    def _checked(self, role: str, rows: Flags, otherwise: Array | float) -> Array:
        """A role's numbers in these rows, and `otherwise` in the rest or if it has no column."""
        if role not in self._values:
            return np.zeros(self._size) + otherwise
        self._require_readable(role, rows)
        values = np.where(rows, self._values[role], 0)
        is_moment = "start" in self._values and role not in COUNTS
        fault = "is before the start" if is_moment else "is negative"
        self._refuse(role, values < 0, f"{fault}. Correct it, or remove the row")
        extreme = (values > LARGEST) | ((values > 0) & (values < SMALLEST))
        self._refuse(role, extreme, f"is not between {SMALLEST:g} and {LARGEST:g}. Change the unit")
        if role in COUNTS:
            is_no_count = (values % 1 != 0) | (values > _MOST_UNITS)
            self._refuse(role, is_no_count, "is not a whole number up to 1e12")
        elif self._age_now is not None:
            self._refuse(role, rows & (values > self._age_now), "is after --as-of. Correct one")
        return np.where(rows, values, otherwise)

    def _outcomes(self) -> Array | None:
        """What the status says of each row, if there is one."""
        failed, time = self._request.failed, self._roles["time"]
        for role in STATUS_ROLES & self._roles.keys():
            cells = self._roles[role].cells
            outcomes = statuses(cells, role == "event", failed)
            self._refuse(role, np.isnan(outcomes), f"is not a status. {_STATUS}")
            if failed:
                self._remark_on_codes(role)
            self.has_status = True
            return outcomes
        if failed:
            raise InputError("--failed needs a status; name its column with --event-column")
        may_be_marked = not (self._request.chosen.keys() & STATUS_ROLES or self.has_status)
        if may_be_marked and any(cell[-1:] == "+" for cell in time.cells):
            self.remarks.append("A time that ends in + is a unit still running.")
            outcomes = np.array([RUNNING if cell[-1:] == "+" else FAILED for cell in time.cells])
            time.cells = [cell.removesuffix("+").rstrip() for cell in time.cells]
            self.has_status = True
            return outcomes
        return None

    def _remark_on_codes(self, role: str) -> None:
        column = self._roles[role]
        found, failed = set(map(status_word, set(column.cells))), self._request.failed
        others = sorted(found - set(map(status_word, failed)))
        listed = ", ".join(repr(word[:40]) for word in others[:12]) + ", …" * (len(others) > 12)
        for value in failed:
            if status_word(value) not in found:
                raise InputError(
                    f"no row has the status {value[:40]!r} in column {column}. Give --failed one "
                    f"of {listed or 'its values'}"
                )
        if others:
            self.remarks.append(f"Taken for units still running: {listed}.")
        # A blank is a survivor in a column of causes, but not beside other words for one.
        for word in others:
            if OUTCOMES.get(word) or (is_blank(word) and len(others) > 1):
                self.doubts.append(
                    f"In column {column}, {word!r} was taken for a unit still running. If it is a "
                    "failure, add it with --failed; if it is not known, remove those rows."
                )

    def _one_list(self, outcomes: Array | None) -> tuple[Records, NDArray[np.intp]]:
        everywhere, has_lower = ~self._nowhere, "lower" in self._values
        may_be_open = has_lower or "start" in self._values
        is_open = self._is_blank("time", *_NO_UPPER_END) if may_be_open else self._nowhere
        self.has_status |= bool(is_open.any())
        if outcomes is None:
            outcomes = np.where(is_open, RUNNING, FAILED)
        failed = outcomes != RUNNING
        is_open &= ~failed
        has_bound = ~self._is_blank("lower") if has_lower else self._nowhere
        lower = self._checked("lower", has_bound, otherwise=0)
        last_seen = lower if has_lower and self._age_now is None else self._now(is_open)
        time = self._checked("time", ~is_open, otherwise=last_seen)
        if has_lower:
            self._refuse(
                "lower", lower > time, "is after the time. Both are ages, counted from new"
            )
            if self._age_now is None:
                self._require_readable("lower", is_open)
        else:
            for role in STATUS_ROLES & self._roles.keys():
                advice = "needs the age at which the unit last worked. Give --lower-column"
                self._refuse(role, outcomes == BETWEEN, advice)
            lower = time
        lower = np.where(outcomes == FOUND, 0, lower)
        count = self._checked("count", everywhere, otherwise=1)
        return self._records(np.arange(self._size), time, failed, count, lower)

    def _now(self, is_open: Flags) -> Array | float:
        """The age of the units that have no second date."""
        if self._age_now is None:
            advice = "is blank, so that unit still runs. Give the day of the export with --as-of"
            self._refuse("time", is_open, advice)
            return 0
        self._refuse("start", is_open & (self._age_now < 0), "is after --as-of. Correct one")
        if is_open.any():
            self.remarks.append(f"A blank there is a unit still running on {self._request.as_of}.")
        return self._age_now

    def _two_lists(self, outcomes: Array | None) -> tuple[Records, NDArray[np.intp]]:
        if outcomes is not None or "lower" in self._values:
            raise InputError(
                "survivors in a column of their own leave no use for a status or lower"
            )
        if "survivors" in self._values:
            has_failure, has_survivor = ~self._is_blank("time"), ~self._is_blank("survivors")
            neither = ~(has_failure | has_survivor)
            self._refuse("time", neither, "is blank, and so is the survivor's. Give one of them")
            for role, listed in (("count", has_failure), ("survivor_count", has_survivor)):
                if role in self._values:
                    self._refuse(role, ~listed & (self._values[role] > 0), "has no age beside it")
            failing = self._checked("time", has_failure, otherwise=0)
            surviving = self._checked("survivors", has_survivor, otherwise=0)
        else:
            failing = surviving = self._checked("time", ~self._nowhere, otherwise=0)
            has_survivor = ~self._is_blank("survivor_count")
            has_failure = ~self._is_blank("count") if "count" in self._values else ~self._nowhere
        failures = self._checked("count", has_failure, otherwise=has_failure * 1.0)
        survivors = self._checked("survivor_count", has_survivor, otherwise=has_survivor * 1.0)
        time, count = np.append(failing, surviving), np.append(failures, survivors)
        failed = np.arange(2 * self._size) < self._size
        return self._records(np.tile(np.arange(self._size), 2), time, failed, count, time)

    def _records(
        self, rows: NDArray[np.intp], time: Array, failed: Flags, count: Array, lower: Array
    ) -> tuple[Records, NDArray[np.intp]]:
        def in_table(wrong: Flags) -> Flags:
            return np.isin(np.arange(self._size), rows[wrong])

        entry, present = np.zeros(len(rows)), count > 0
        if "entry" in self._values:
            is_given = np.array(list(map(bool, self._roles["entry"].cells)))
            entry = self._checked("entry", is_given, otherwise=0)[rows]
            late = in_table(present & (entry > time))
            self._refuse("entry", late, "is after the time. Both are ages, counted from new")
        self._refuse(
            "time",
            in_table(present & failed & (time == 0)),
            "is a failure at age 0, which the model excludes. Give its real age, or remove the row",
        )
        lower = np.where(failed, np.maximum(lower, entry), time)
        if inspected := int(count[lower < time].sum()):
            self.remarks.append(f"Failures known only to lie between two ages: {inspected:,}.")
        columns = (time[present], failed[present], count[present], entry[present])
        return Records(*columns, lower=lower[present] if inspected else None), rows[present]
