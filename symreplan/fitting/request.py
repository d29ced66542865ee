"""What the user has said about how to read the records."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from symreplan.errors import InputError
from symreplan.tables.moments import ORDERS
from symreplan.tables.numerals import folded

#: What a column can be for, and what one of its cells is then called.
ROLES = {
    "time": "time",
    "event": "status",
    "censored": "status",
    "count": "count",
    "entry": "entry age",
    "lower": "lower age",
    "start": "start",
    "survivors": "survivor's time",
    "survivor_count": "count of survivors",
}
STATUS_ROLES = frozenset({"event", "censored"})


def option(role: str) -> str:
    return f"--{role.replace('_', '-')}-column"


class Condition(NamedTuple):
    column: str
    value: str


class Request(NamedTuple):
    #: For each role that was given: a column's name, its number from 1, "none", or a sequence.
    chosen: Mapping[str, object]
    #: The statuses that mean a failure, if they were given.
    failed: tuple[str, ...]
    where: tuple[Condition, ...]
    as_of: str | None
    date_order: str | None
    decimal: str | None
    sheet: str | None


def request(
    roles: Mapping[str, object],
    *,
    failed: object,
    where: object,
    as_of: object,
    date_order: str | None,
    decimal: str | None,
    sheet: str | int | None,
) -> Request:
    """The keywords of `fit`, checked."""
    chosen = {role: value for role, value in roles.items() if value is not None}
    if chosen.keys() >= STATUS_ROLES:
        raise InputError("give the status once: as event or as censored, which is its opposite")
    if decimal not in (None, "point", "comma"):
        raise InputError(f"decimal must be 'point' or 'comma', but it is {decimal!r}")
    if date_order not in (None, *ORDERS):
        raise InputError(f"date_order must be one of {', '.join(ORDERS)}, but it is {date_order!r}")
    day, name = (None if value is None else str(value) for value in (as_of, sheet))
    return Request(chosen, _texts(failed), _conditions(where), day, date_order, decimal, name)


def is_none(choice: object) -> bool:
    return isinstance(choice, str) and folded(choice) == "none"


def _texts(given: object) -> tuple[str, ...]:
    """One value, or several."""
    if isinstance(given, Iterable) and not isinstance(given, str | bytes):
        return tuple(map(str, given))
    return () if given is None else (str(given),)


def _conditions(where: object) -> tuple[Condition, ...]:
    if isinstance(where, Mapping):
        return tuple(Condition(str(name), text) for name in where for text in _texts(where[name]))
    conditions = []
    for text in _texts(where):
        column, sign, value = text.partition("=")
        if not sign:
            raise InputError(f"write --where as COLUMN=VALUE, not as {text[:40]!r}")
        conditions.append(Condition(column, value.removeprefix("=")))
    return tuple(conditions)
