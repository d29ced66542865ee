"""Failure records as arrays, checked once, whether they come from a file or from Python."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from symreplan.arithmetic.doubles import Array
from symreplan.errors import InputError
from symreplan.expressions.quantities import LARGEST, SMALLEST
from symreplan.fitting.statuses import statuses
from symreplan.fitting.turnbull import turnbull
from symreplan.tables.numerals import numbers

_MOST_UNITS = 1e12
_STATUS = "Write 1/0, true/false, yes/no, F/S or failed/censored"
#: Says where a row's value for a role stands and what it is, as in "line 7: the time '-3'".
Locator = Callable[[str, int], str]


class Provenance(NamedTuple):
    """The last three fields of `Records`, for those that came from a table."""

    columns: tuple[tuple[str, str], ...]
    remarks: tuple[str, ...]
    doubts: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Records:
    """`count` units were watched from the age `entry` to the age `time`, and `failed` then or not.

    A failure happened between the ages `earliest` and `time`, which are equal if it was seen at once.
    `columns` pairs each role with the column that it was read from. `remarks` say what else
    the reader did, and `doubts` what it had to assume.
    """

    time: Array
    failed: Array
    count: Array
    entry: Array
    columns: tuple[tuple[str, str], ...] = ()
    remarks: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    #: None if every failure was seen at once.
    lower: Array | None = None

    @property
    def earliest(self) -> Array:
        """The last age at which each unit is known to have worked. It is never before `entry`."""
        return self.time if self.lower is None else self.lower

    @property
    def failures(self) -> int:
        return int(self.count[self.failed].sum())

    @property
    def survivors(self) -> int:
        return int(self.count[~self.failed].sum())

    def kaplan_meier(self) -> tuple[Array, Array]:
        """The ages of the failures, and the estimate of B just after each.

        If some failures were found only later, it is Turnbull's form of that estimate.
        """
        if self.lower is not None:
            return turnbull(self.entry, self.lower, self.time, self.failed, self.count)
        ages, deaths = tally(self.time[self.failed], self.count[self.failed])

        def before(moments: Array) -> Array:
            distinct, counts = tally(moments, self.count)
            return np.concatenate([[0], counts.cumsum()])[np.searchsorted(distinct, ages)]

        # A unit that fails at the age at which it entered was at risk then.
        instant = self.failed & (self.entry == self.time)
        at_risk = before(np.where(instant, np.nextafter(self.entry, 0), self.entry))
        return ages, np.cumprod(1 - deaths / (at_risk - before(self.time)))


def tally(ages: Array, counts: Array) -> tuple[Array, Array]:
    """The distinct ages in order, and the total count at each."""
    distinct, which = np.unique(ages, return_inverse=True)
    return distinct, np.bincount(which, counts, len(distinct))


def checked(
    values: Mapping[str, Array], locate: Locator, provenance: Provenance | None = None
) -> Records:
    """Records from the doubles of each role, in which NaN stands for what could not be read."""

    def refuse(role: str, wrong: Array, complaint: str) -> None:
        if wrong.any():
            others = int(wrong.sum()) - 1
            more = f" ({others:,} more like it)" if others else ""
            if provenance and (2 * others >= len(wrong) or role in ("event", "censored")):
                more += f". If this is the wrong column, choose another with --{role}-column"
            raise InputError(f"{locate(role, int(wrong.argmax()))} {complaint}{more}")

    time = values["time"]
    if not len(time):
        raise InputError("there are no records; give one row for each unit")
    for role, column in values.items():
        if role in ("event", "censored"):
            refuse(role, np.isnan(column), f"is not a status. {_STATUS}")
            continue
        refuse(role, ~np.isfinite(column), "is not a number. Correct it, or remove the row")
        refuse(role, column < 0, "is negative. Correct it, or remove the row")
        extreme = (column > LARGEST) | ((column > 0) & (column < SMALLEST))
        refuse(role, extreme, f"is not between {SMALLEST:g} and {LARGEST:g}. Change the unit")
    ones = np.ones(len(time))
    failed = values.get("event", values.get("censored", ones)) == 1
    count, entry = values.get("count", ones), values.get("entry", 0 * ones)
    refuse("count", (count % 1 != 0) | (count > _MOST_UNITS), "is not a whole number up to 1e12")
    refuse("entry", entry > time, "is after the time. Both are ages, counted from new")
    refuse(
        "time",
        failed & (time == 0) & (count > 0),
        "is a failure at age 0, which the model excludes. Give its real age, or remove the row",
    )
    lower = np.where(failed, np.maximum(values.get("lower", time), entry), time)
    refuse("lower", lower > time, "is after the age at which the unit was found failed")
    present = count > 0
    return Records(
        time[present],
        failed[present],
        count[present],
        entry[present],
        *provenance or (),
        lower=lower[present] if (lower < time)[present].any() else None,
    )


def from_arrays(given: Mapping[str, ArrayLike], provenance: Provenance | None = None) -> Records:
    """Records from a sequence for each role."""
    arrays = {role: _array(sequence, role) for role, sequence in given.items()}
    values = {}
    for role, array in arrays.items():
        if len(array) != len(arrays["time"]):
            raise InputError(
                f"{role} has {len(array):,} values for {len(arrays['time']):,} times; "
                "give one for each"
            )
        if role in ("event", "censored"):
            values[role] = statuses(list(map(str, array.tolist())), role == "event")
        elif array.dtype.kind in "iuf":
            values[role] = array.astype(float)
        else:
            values[role] = numbers(list(map(str, array)), "point")

    def locate(role: str, row: int) -> str:
        return f"{role}[{row}] = {str(arrays[role][row])[:40]}"

    return checked(values, locate, provenance)


def _array(sequence: ArrayLike, role: str) -> Array:
    try:
        array = np.asarray(sequence)
    except ValueError:
        array = np.empty(())
    if array.ndim != 1 or np.ma.is_masked(sequence):
        raise InputError(f"{role} must be a flat sequence with one value for each record")
    return array
