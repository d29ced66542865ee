"""Failure records as arrays."""

from dataclasses import dataclass

import numpy as np

from symreplan.arithmetic.doubles import Array
from symreplan.fitting.turnbull import turnbull


@dataclass(frozen=True, eq=False)
class Records:
    """`count` units were watched from the age `entry` to the age `time`, and `failed` then or not.

    A failure happened between the ages `earliest` and `time`, which are equal if it was seen at
    once. `columns` pairs each role with the column that it was read from. `remarks` say what else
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
