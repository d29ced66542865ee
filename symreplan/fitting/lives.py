"""Which column holds the lives, or which two dates give them. A number alone is no evidence."""

from collections.abc import Mapping, Sequence
from typing import NoReturn

import numpy as np

from symreplan.errors import InputError
from symreplan.fitting import names
from symreplan.fitting.columns import Column, listed, only
from symreplan.fitting.request import STATUS_ROLES

# Ages follow the time between two dates if dividing by that leaves at most this much of its spread.
_SPREAD_LEFT = 0.7
_FEWEST_TO_COMPARE = 4
_TWO_AGES = (
    "If the smaller is the age at which observation began, add --entry-column; if it is the last "
    "age at which a unit was seen working, --lower-column; if it is the year or the meter reading "
    "at which the unit was new, --start-column"
)


def find_life(free: Sequence[Column], taken: Mapping[str, Column]) -> dict[str, Column]:
    """The columns that are still needed of `time`, `start` and, for dates, `survivors`."""
    dates = [column for column in free if column.is_date]
    given = [taken[role] for role in ("start", "time") if role in taken]
    if any(column.is_date for column in given):
        return _two_dates(dates, taken)
    if "time" in taken:
        return {}
    free = [column for column in free if not (dates and column.may_be_time_of_day)]
    plain = [c for c in free if c.naming == ("time", True) and not c.is_date]
    if life := [column for column in plain if column.is_quantity]:
        _require_no_later_age(_sole(life), free, taken)
        _require_no_longer_span(life[0], dates)
        return {"time": life[0]}
    ages = list(filter(could_be_a_life, free))
    if len(dates) > 1 and "start" not in taken:
        return _dates_or_ages(dates, ages)
    if plain:  # its cells are then refused, by line
        return {"time": only(plain, "the times", "--time-column")}
    return {"time": _likeliest(ages, free)}


def could_be_a_life(column: Column) -> bool:
    is_code = column.is_status and column.naming.role != "time"
    is_other = column.is_label or names.is_no_life(column.name)
    return column.is_quantity and not (is_code or is_other)


def _sole(ages: Sequence[Column]) -> Column:
    if len(ages) > 1:
        _ask_which(ages)
    return ages[0]


def _ask_which(ages: Sequence[Column]) -> NoReturn:
    is_ordered = any(one.is_below(other) for one in ages[:12] for other in ages[:12])
    raise InputError(
        f"the times could be in column {listed(ages)}. Choose one with --time-column"
        + f". {_TWO_AGES}" * is_ordered
    )


def _require_no_later_age(
    life: Column, free: Sequence[Column], taken: Mapping[str, Column]
) -> None:
    """Of `time` and `time2`, the first is the entry."""
    for other in () if taken.keys() & {"entry", "lower"} else filter(could_be_a_life, free):
        is_age = other.naming.role == "time" or names.is_end(other.name)
        if is_age and life.is_below(other) and life.overlaps(other):
            _ask_which([life, other])


def rival_dates(life: Column, dates: Sequence[Column]) -> tuple[Column, Column] | None:
    """Two dates that are named as those of a life, if the ages do not follow them."""
    starts = [column for column in dates if names.is_start(column.name)]
    ends = list(filter(_is_only_an_end, dates))
    pairs = [(start, end) for start in starts for end in ends]
    return None if any(follows(life, *pair) for pair in pairs) else next(iter(pairs), None)


def _require_no_longer_span(life: Column, dates: Sequence[Column]) -> None:
    """Less than an hour a day, whatever the days, is more like the work on a repair."""
    if (pair := rival_dates(life, dates)) and len(life.known) >= _FEWEST_TO_COMPARE:
        start, end = pair
        if not (life.rough > end.rough - start.rough).any():
            _ask_for_dates_or(life, start, end)


def _ask_for_dates_or(ages: Column, start: Column, end: Column) -> NoReturn:
    raise InputError(
        f"the times could be in column {ages}, or be the days from {start} to {end}. Use "
        f"--time-column {ages} or --time-column {end}"
    )


def _likeliest(ages: Sequence[Column], free: Sequence[Column]) -> Column:
    """The life, where no column is plainly named as it."""
    if hinted := [column for column in ages if column.naming.role == "time"]:
        # A smaller one of another name gets a warning. A larger one is as likely to be the life.
        typical = np.median(_sole(hinted).known)
        return _sole([c for c in ages if c in hinted or np.median(c.known) > typical])
    filled = [column for column in free if column.sample]
    numeric = [column for column in filled if column.is_quantity]
    if ages and not any(column.is_date for column in free):
        return _sole(ages)
    if len(filled) == len(numeric) == 1 and not filled[0].name:
        return filled[0]
    if unnamed := [column for column in numeric if column.naming.role not in STATUS_ROLES]:
        raise InputError(
            f"nothing shows that the ages are in column {listed(unnamed)}. If they are, use "
            "--time-column. For two dates, years or meter readings, name the one at which a unit "
            "was new with --start-column, and the other with --time-column"
        )
    raise InputError(
        "no column holds times. Give each unit's age as a plain number, in a column named time, or "
        "the two dates between which it worked; with commas, semicolons or tabs between the columns"
    )


def follows(ages: Column, start: Column, end: Column) -> bool:
    """Whether a column is roughly in proportion to the time between two dates."""
    span = end.rough - start.rough
    both = (span > 0) & (ages.rough > 0)
    if both.sum() < _FEWEST_TO_COMPARE:
        return False
    return np.log(ages.rough[both] / span[both]).std() < _SPREAD_LEFT * np.log(span[both]).std()


def _dates_or_ages(dates: Sequence[Column], ages: Sequence[Column]) -> dict[str, Column]:
    found = _two_dates(dates, {})
    start, end = found["start"], found["time"]
    if following := [column for column in ages if follows(column, start, end)]:
        return {"time": _sole(following)}
    span = end.rough - start.rough
    for column in ages:
        is_long = column.naming.role == "time" and (column.rough > span).any()
        if is_long or not are_named_dates(start, end):
            _ask_for_dates_or(column, start, end)
    return found


def are_named_dates(start: Column, end: Column) -> bool:
    return names.is_start(start.name) and not names.is_start(end.name)


def _two_dates(dates: Sequence[Column], taken: Mapping[str, Column]) -> dict[str, Column]:
    found = {role: taken[role] for role in ("start", "time") if role in taken}
    missing = [role for role in ("start", "time") if role not in found]
    if len(dates) < len(missing):
        raise InputError(
            "an age needs two dates: give the day on which each unit was new with --start-column, "
            "and the day on which it failed or was last seen with --time-column"
        )
    if len(dates) == len(missing):
        in_order = sorted(dates, key=lambda one: -sum((one.rough < c.rough).sum() for c in dates))
        found |= zip(missing, in_order, strict=True)
        # From a failure to a later date is the time of a repair.
        if "start" not in missing or not _is_only_an_end(found["start"]):
            return found
    elif not missing:
        return found
    elif by_name := _by_name(dates, found):
        return by_name
    raise InputError(
        f"the dates in column {listed(dates)} do not show when a unit was new, and when it failed "
        "or was last seen. Name those two with --start-column and --time-column"
    )


def _is_only_an_end(column: Column) -> bool:
    return names.is_end(column.name) and not names.is_start(column.name)


def _by_name(dates: Sequence[Column], found: Mapping[str, Column]) -> dict[str, Column] | None:
    """Of more dates than two. A unit may have either a date of failure or another last one."""
    starts = [found["start"]] if "start" in found else [c for c in dates if names.is_start(c.name)]
    ends = [found["time"]] if "time" in found else list(filter(_is_only_an_end, dates))
    ends.sort(key=lambda column: not names.is_of_failures(column.name))
    if len(starts) != 1 or len(ends) not in (1, 2):
        return None
    if len(ends) == 1:
        return {"start": starts[0], "time": ends[0]}
    failure, other = ends
    are_apart = (np.isnan(failure.rough) != np.isnan(other.rough)).all()
    if are_apart and names.is_of_failures(failure.name) and not names.is_of_failures(other.name):
        return {"start": starts[0], "time": failure, "survivors": other}
    return None
