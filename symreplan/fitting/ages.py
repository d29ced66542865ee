"""The numbers in the columns that hold ages and counts: plain ones, durations, or dates."""

from collections.abc import Mapping, Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from symreplan.arithmetic.doubles import Array
from symreplan.errors import InputError
from symreplan.fitting.columns import Column
from symreplan.fitting.request import Request
from symreplan.tables.moments import ORDERS, days, hours, is_placeholder
from symreplan.tables.numerals import is_number, numbers, proven_mark

COUNTS = ("count", "survivor_count")
_ORDER_IN_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_MILLISECONDS_A_DAY = 86_400_000


class Numbers:
    """`values` has an array for each role, with NaN for what cannot be read. Ages count from new.

    `age_now` is each unit's age on the day of the export, if that is given.
    """

    def __init__(
        self, roles: Mapping[str, Column], lines: Sequence[int], separator: str, request: Request
    ) -> None:
        self.remarks: list[str] = []
        self._lines, self._request = lines, request
        #: For each role with dates, those that a database writes where it has none.
        self.placeholders: dict[str, NDArray[np.bool_]] = {}
        dates = {role: c for role, c in roles.items() if c.is_date and role not in COUNTS}
        durations = {role: column for role, column in roles.items() if column.is_duration}
        plain = {role: c for role, c in roles.items() if role not in dates | durations}
        mark = self._mark(list(plain.values()), separator)
        self.values = {role: numbers(column.cells, mark) for role, column in plain.items()}
        self.values |= self._durations(durations)
        now = np.nan if request.as_of is None else numbers([request.as_of], "point")[0]
        if dates:
            moments, now = self._dates(dates)
            self.values |= moments
            self.placeholders = {role: is_placeholder(each) for role, each in moments.items()}
        _require_one_kind(roles)
        self.age_now: Array | None = None
        if "start" in roles:
            self._count_from_the_start(roles, now)
        elif request.as_of is not None:
            raise InputError(
                f"--as-of is for records with dates, but the ages are in column {roles['time']}. "
                "Leave it out, or name two dates with --start-column and --time-column"
            )

    def _count_from_the_start(self, roles: Mapping[str, Column], now: float) -> None:
        start, time = self.values["start"], roles["time"]

        def age(moments: Array | float) -> Array:
            if not time.is_date:
                return moments - start
            return np.round((moments - start) * _MILLISECONDS_A_DAY) / _MILLISECONDS_A_DAY

        for role in self.values.keys() - {"start", *COUNTS}:
            self.values[role] = age(self.values[role])
        if "entry" in self.values:  # a unit that came after the records began was watched from new
            self.values["entry"] = np.maximum(self.values["entry"], 0)
        what = "the days" if time.is_date else "what has passed"
        self.remarks.append(f"An age is {what} from {roles['start']} to {time}.")
        if (as_of := self._request.as_of) is not None:
            if np.isnan(now):
                form = "a date, such as 2025-04-23" if time.is_date else f"a number like {time}"
                raise InputError(f"--as-of must be {form}, but it is {as_of[:40]!r}")
            self.age_now = age(now)

    def _mark(self, columns: Sequence[Column], separator: str) -> str:
        cells = [column.cells for column in columns]
        mark = self._request.decimal or proven_mark(chain(*cells))
        mark = mark or _likely_mark(separator, cells, self._lines)
        if mark == "comma":
            self.remarks.append("The decimal mark is the comma.")
        return mark

    def _durations(self, columns: Mapping[str, Column]) -> dict[str, Array]:
        in_days = any("day" in cell for column in columns.values() for cell in column.sample)
        if columns:
            unit = "days" if in_days else "hours, from hours:minutes:seconds"
            self.remarks.append(f"The ages are in {unit}.")
        return {role: hours(c.cells) / (24 if in_days else 1) for role, c in columns.items()}

    def _dates(self, columns: Mapping[str, Column]) -> tuple[dict[str, Array], float]:
        """Each column, and the day of the export, in the one order that reads the most of them."""
        given = self._request.date_order
        cells = [*chain(*(c.cells for c in columns.values())), self._request.as_of or ""]
        has_order = any(cell[4:5] != "-" and cell[:1].isdigit() for cell in set(cells))
        orders = [given] if given else ORDERS if has_order else ORDERS[:1]
        readings = {order: days(cells, order) for order in orders}
        best = min(readings, key=lambda order: np.isnan(readings[order]).sum())
        found, is_settled_by_values = readings.pop(best), False
        for order, other in readings.items():
            differs = (other != found) & ~np.isnan(found)
            if differs.any() and not np.isnan(other[differs]).any():
                raise InputError(
                    f"the date {cells[differs.argmax()][:40]!r} could have the "
                    f"{_ORDER_IN_WORDS[best]} or the {_ORDER_IN_WORDS[order]}, and no other "
                    f"settles it. Use --date-order {best} or --date-order {order}"
                )
            is_settled_by_values |= bool(differs.any())
        if is_settled_by_values:
            self.remarks.append(f"The dates have the {_ORDER_IN_WORDS[best]}.")
        parts = np.split(found[:-1], len(columns))
        return dict(zip(columns, parts, strict=True)), found[-1]


def _require_one_kind(roles: Mapping[str, Column]) -> None:
    """An entry age in plain numbers has no known unit beside dates or durations."""
    time = roles["time"]
    for role, column in roles.items():
        is_alike = (column.is_date, column.is_duration) == (time.is_date, time.is_duration)
        is_known = column.is_quantity or column.is_date  # any other is refused by line
        if role not in COUNTS and is_known and not is_alike and column.distinct != {"0"}:
            raise InputError(
                f"columns {time} and {column} must be alike: both dates, both durations or both "
                "numbers. Write them in one way"
            )
    if time.is_date and "start" not in roles:
        raise InputError(f"column {time} holds dates; give the day each unit was new as start")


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
