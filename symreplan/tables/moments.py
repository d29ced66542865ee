"""Dates and durations as people write them in a cell."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from symreplan.arithmetic.doubles import Array
from symreplan.tables.numerals import folded

#: The orders of the day, the month and the year.
ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = "january february march april may june july august september october november december"
_MONTH = {name[:n]: i for i, name in enumerate(_MONTHS.split(), 1) for n in (3, 4, None)}
_ONE_DAY = datetime.timedelta(days=1)
_FIRST_DAYS = ("1899-12-30", "1899-12-31", "1900-01-01")
_LAST_YEAR_OF_THIS_CENTURY = 68  # of two digits, as POSIX has it
_FIELD, _BETWEEN = r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?", r"(?:[-/]|[.,]+ ?| )"
_DAY = re.compile(rf"{_FIELD}{_BETWEEN}{_FIELD}{_BETWEEN}{_FIELD}|(19\d\d|20\d\d)(\d\d)(\d\d)")
_CLOCK = re.compile(
    r"(?:t|,? )(\d\d?):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?([ap]m)? ?"
    r"(?:z|utc|([-+]\d\d):?(\d\d)?)?$"
)
_DURATION = re.compile(
    r"(?:(\d+(?:\.\d+)?) days?,? ?)?(?:(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?)?"
)


def days(cells: Sequence[str], order: str) -> Array:
    """Each date as a number of days, with NaN for a cell that is none in this order."""
    known = {cell: _moment(cell, order) for cell in set(cells)}
    return np.fromiter(map(known.__getitem__, cells), float, len(cells))


def is_date(cell: str) -> bool:
    return any(not np.isnan(_moment(cell, order)) for order in ORDERS)


def is_placeholder(moments: Array) -> NDArray[np.bool_]:
    """Such as 9999-12-31, 1753-01-01, or a spreadsheet's day 0."""
    first, last, *zeros = days(["1800-01-01", "2200-01-01", *_FIRST_DAYS], "ymd")
    return (moments < first) | (moments > last) | np.isin(moments, zeros)


def _moment(cell: str, order: str) -> float:
    if len(cell) in (16, 19, 26) and cell[4] == cell[7] == "-":  # the usual time stamp, quickly
        with suppress(ValueError, TypeError):
            return (datetime.datetime.fromisoformat(cell) - datetime.datetime.min) / _ONE_DAY
    text = folded(cell)
    if not (clock := _CLOCK.search(text)):
        return _day(text, order)
    hour, minute, second, half, zone_hours, zone_minutes = clock.groups("")
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    zone = _hours(zone_hours[1:], zone_minutes, "") * (-1 if zone_hours[:1] == "-" else 1)
    return _day(text[: clock.start()], order) + (hours + _hours("", minute, second) - zone) / 24


@lru_cache(maxsize=50_000)
def _day(text: str, order: str) -> float:
    if not (found := _DAY.fullmatch(text)):
        return np.nan
    fields = [field for field in found.groups() if field]
    if len(fields[0]) == 4 and fields[0].isdigit():
        order = "ymd"
    elif fields[0].isalpha():
        order = "mdy"
    elif fields[1].isalpha():
        order = "dmy"
    year, month, day = (fields[order.index(letter)] for letter in "ymd")
    try:
        number = int(year)
        if len(year) == 2:
            number += 2000 if number <= _LAST_YEAR_OF_THIS_CENTURY else 1900
        date = datetime.date(number, _MONTH.get(month) or int(month), int(day))
    except ValueError:
        return np.nan
    return (date - datetime.date.min).days if len(year) in (2, 4) else np.nan


def _hours(hours: str, minutes: str, seconds: str) -> float:
    return int(hours or 0) + int(minutes or 0) / 60 + float(seconds.replace(",", ".") or 0) / 3600


def is_duration(cell: str) -> bool:
    """Whether it is like 757:20:00, 757:20 or 31 days 13:20:00."""
    return bool(cell) and bool(_DURATION.fullmatch(cell))


def hours(cells: Sequence[str]) -> Array:
    """Each duration in hours, with NaN for a cell that is none. A bare 0 is one in any unit."""

    def duration(cell: str) -> float:
        if not (cell and (found := _DURATION.fullmatch(cell))):
            return 0 if cell == "0" else np.nan
        whole_days, *clock = found.groups("")
        return 24 * float(whole_days or 0) + _hours(*clock)

    return np.fromiter(map(duration, cells), float, len(cells))
