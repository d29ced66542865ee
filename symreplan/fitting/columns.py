"""A column of records, and what its values show it to be."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from symreplan.arithmetic.doubles import Array
from symreplan.errors import InputError
from symreplan.fitting import names
from symreplan.fitting.statuses import ANSWERS, OUTCOMES, status_word
from symreplan.tables.moments import ORDERS, days, hours, is_date, is_duration
from symreplan.tables.numerals import folded, is_blank, is_number, numbers, proven_mark

_SAMPLE = 300  # cells that are looked at one by one
_FEWEST_FOR_A_PATTERN = 4  # values; fewer are evenly spaced or alike by chance
_FEWEST_SHUFFLED = 8  # fewer counts can be 1, 2, 3, … in some order by chance
_SHORTEST_SERIAL = 4  # digits
# Lives that all lie within this share of each other would have a Weibull shape of 40 and more.
_NARROW = 0.1
_LARGEST_SMALL = 100


class Column:
    """`cells` are those of the first rows, or of all. What it is depends on the first alone."""

    def __init__(self, position: int, name: str, cells: list[str]) -> None:
        self.position, self.name, self.cells = position, name, cells
        self.naming = names.named_role(name)
        self._first = cells[:]
        filled = [cell for cell in cells if not is_blank(cell)]
        self.sample = filled[:: len(filled) // _SAMPLE + 1]
        self.has_blanks = len(filled) < len(cells)
        self.distinct = set(filled)

    def __str__(self) -> str:
        return repr(self.name[:40]) if self.name else str(self.position + 1)

    def mostly(self, test: Callable[[str], bool]) -> bool:
        """A few bad cells do not change what a column is; they are refused later, by line."""
        return bool(self.sample) and 2 * sum(map(test, self.sample)) >= len(self.sample)

    @cached_property
    def is_date(self) -> bool:
        if self.mostly(str.isdigit):  # 20240501
            return self.naming != ("time", True) and all(map(is_date, self.sample))
        return self.mostly(is_date)

    @cached_property
    def is_duration(self) -> bool:
        return self.mostly(is_duration)

    @cached_property
    def is_numeric(self) -> bool:
        return not self.is_date and self.mostly(lambda cell: is_number(cell.removesuffix("+")))

    @property
    def is_quantity(self) -> bool:
        return self.is_numeric or self.is_duration

    @cached_property
    def rough(self) -> Array:
        """The first rows as numbers, by the likeliest reading. It serves only to compare."""
        if self.is_date:
            readings = (days(self._first, order) for order in ORDERS)
            return min(readings, key=lambda reading: np.isnan(reading).sum())
        if self.is_duration:
            return hours(self._first)
        cells = [cell.rstrip("+ ") for cell in self._first]
        values = numbers(cells, proven_mark(self.sample) or "point")
        return np.where(np.isfinite(values), values, np.nan)

    @cached_property
    def known(self) -> Array:
        return self.rough[~np.isnan(self.rough)]

    @property
    def is_whole(self) -> bool:
        return self.is_numeric and bool(((self.known % 1 == 0) & (self.known >= 0)).all())

    @property
    def is_small_whole(self) -> bool:
        """As counts are: mostly small, or often the same."""
        if not (self.is_whole and len(self.known)):
            return False
        return bool(np.median(self.known) < _LARGEST_SMALL or (self.known <= 1).any())

    @cached_property
    def is_numbering(self) -> bool:
        """Whether its numbers are like labels: counted off, close together, or padded with 0."""
        values = np.unique(self.known)
        if not self.is_whole or len(values) < _FEWEST_FOR_A_PATTERN:
            return False
        is_distinct = len(values) == len(self.known)
        is_dense = len(values) >= _FEWEST_SHUFFLED and np.ptp(values) < 2 * len(values)
        is_even = is_distinct and (is_dense or np.ptp(np.diff(self.known)) == 0)
        is_padded = any(cell[0] == "0" and cell[1:].isdigit() for cell in self.sample)
        return bool(is_even or is_padded or np.ptp(values) < _NARROW * values[0])

    @property
    def numbers_the_rows(self) -> bool:
        is_long = len(self.known) >= _FEWEST_FOR_A_PATTERN
        return self.is_whole and is_long and bool((np.diff(self.known) == 1).all())

    @property
    def may_be_serial(self) -> bool:
        """As random serial numbers are: whole, long, of one length, and all different."""
        lengths = set(map(len, self.distinct))
        is_distinct = len(self.distinct) == len(self.known) and not self.has_blanks
        return (
            self.is_whole and is_distinct and len(lengths) == 1 and min(lengths) >= _SHORTEST_SERIAL
        )

    @property
    def may_be_time_of_day(self) -> bool:
        return self.is_duration and bool((self.known < 24).all())

    @property
    def is_label(self) -> bool:
        """Whether it tells the units apart, and says nothing of them."""
        if self.naming.role == "time":
            return False
        return bool(self.name and names.is_label(self.name)) or self.is_numbering

    @cached_property
    def is_status(self) -> bool:
        words = list(map(status_word, self.sample))
        known = [word for word in words if word in OUTCOMES or word in ANSWERS]
        return bool(known) and len(words) - len(known) <= len(words) // 4

    @property
    def needs_question(self) -> bool:
        """Whether it holds answers such as 1 and 0, which mean nothing without a name."""
        return any(status_word(cell) in ANSWERS for cell in self.sample)

    def is_below(self, other: "Column") -> bool:
        """Whether it is never above the other in the same row, and sometimes below."""
        return bool((self.rough < other.rough).any() and not (self.rough > other.rough).any())

    def overlaps(self, other: "Column") -> bool:
        """Whether their ranges do. If so, it is no accident that one is always the larger."""
        least, most = self.known.min(initial=np.inf), self.known.max(initial=0)
        return bool(least < other.known.max(initial=0) and other.known.min(initial=np.inf) < most)


def listed(columns: Sequence[Column], most: int = 12) -> str:
    return ", ".join(map(str, columns[:most])) + (", …" if len(columns) > most else "")


def position_of(name: object, header: Sequence[str], option: str) -> int:
    """The column that a user means by a name, or by a number from 1."""
    if not isinstance(name, str | int):
        raise InputError(f"with a table, {option} is the name or the number of a column")
    wanted = folded(str(name))
    found = [i for i, each in enumerate(header) if each and folded(each) == wanted]
    found = found or [i for i in range(len(header)) if str(i + 1) == wanted]
    if len(found) != 1:
        problem = "more than one column" if found else "no column"
        known = listed([Column(i, each, []) for i, each in enumerate(header)])
        raise InputError(
            f"there is {problem} {wanted[:40]!r}. Give {option} one of {known}, or its number"
        )
    return found[0]


def only(found: Sequence[Column], what: str, option: str) -> Column:
    if len(found) > 1:
        raise InputError(f"{what} could be in column {listed(found)}. Choose one with {option}")
    return found[0]
