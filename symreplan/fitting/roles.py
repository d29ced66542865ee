"""Which column holds what, by its values and its name. What is in doubt is asked, not guessed."""

from collections.abc import Sequence
from itertools import permutations

from symreplan.errors import InputError
from symreplan.fitting import names
from symreplan.fitting.columns import Column, only, position_of
from symreplan.fitting.lives import could_be_a_life, find_life
from symreplan.fitting.request import ROLES, STATUS_ROLES, Request, is_none, option
from symreplan.fitting.statuses import INSPECTIONS, OUTCOMES, status_word

Roles = dict[str, Column]
_OF_TWO_LISTS = {"survivors", "survivor_count"}


def assign(columns: Sequence[Column], request: Request) -> Roles:
    """The column of each role that has one."""
    chosen, header = request.chosen, [column.name for column in columns]
    roles = {
        role: columns[position_of(name, header, option(role))]
        for role, name in chosen.items()
        if not is_none(name)
    }
    if len(set(roles.values())) < len(roles):
        raise InputError("one column is chosen for two purposes; choose another for one of them")
    picked = [columns[position_of(each.column, header, "--where")] for each in request.where]
    aside = [column for column in picked if not _has_a_plain_role(column)]
    if is_none(chosen.get("start")):
        aside += [column for column in columns if column.is_date]

    def free() -> list[Column]:
        return [column for column in columns if column not in (*roles.values(), *aside)]

    if not (chosen.keys() & {*STATUS_ROLES, *_OF_TWO_LISTS, "count"} or request.failed):
        roles |= _failures_and_survivors(free(), has_life="time" in roles)
    if not {"time", "lower"} & {*roles, *chosen}:
        roles |= _bounds(free())
    for role in ("entry", "count"):
        if role not in {*roles, *chosen}:
            roles |= _counts_or_entries(free(), role)
    last_looks = [c for c in free() if c.is_quantity and names.is_last_inspection(c.name)]
    roles |= find_life([column for column in free() if column not in last_looks], roles)
    if not {"lower", "start", *_OF_TWO_LISTS} & {*roles, *chosen}:
        earlier = [column for column in last_looks if column.is_below(roles["time"])]
        roles |= {"lower": only(earlier, "the lower ages", option("lower"))} if earlier else {}
    if not (chosen.keys() & STATUS_ROLES or roles.keys() & _OF_TWO_LISTS):
        roles |= _coded_status(free(), request.failed) if request.failed else _status(free())
    if "time" not in chosen and not any(header):
        _require_no_unnamed_numbers(free(), roles["time"])
    return {role: roles[role] for role in ROLES if role in roles}


def _has_a_plain_role(column: Column) -> bool:
    """Such a column keeps its role even if it also picks the rows."""
    return column.naming.is_certain or (column.is_status and not column.needs_question)


def _require_no_unnamed_numbers(free: Sequence[Column], time: Column) -> None:
    for column in free:
        if column.is_numeric:
            raise InputError(
                f"there is no header to say what column {column} holds. Use --count-column or "
                f"--entry-column {column}, or --time-column {time} to leave it out"
            )


def _failures_and_survivors(free: Sequence[Column], has_life: bool) -> Roles:
    """Two columns of counts beside the ages; or two lists of ages, each perhaps with its counts."""
    numeric = [c for c in free if c.is_quantity and not names.is_no_life(c.name)]
    failures = [column for column in numeric if names.is_of_failures(column.name)]
    survivors = [column for column in numeric if names.is_of_survivors(column.name)]
    sides = [*failures, *survivors]
    if not (failures and survivors) or not any((c.known > 1).any() for c in sides):
        return {}
    counts = [c for c in sides if names.is_count(c.name)]
    small = [c for c in sides if c.is_small_whole and c.naming.role != "time"]
    has_life |= any(could_be_a_life(c) or c.is_date for c in free if c not in small)
    if has_life and not counts and {*small} & {*failures} and {*small} & {*survivors}:
        counts = small
    places = {
        "time": [column for column in failures if column not in counts],
        "count": [column for column in failures if column in counts],
        "survivors": [column for column in survivors if column not in counts],
        "survivor_count": [column for column in survivors if column in counts],
    }
    if places["survivors"] and places["time"]:
        needed = {role: found for role, found in places.items() if found}
    elif places["count"] and places["survivor_count"]:
        needed = {role: places[role] for role in ("count", "survivor_count")}
    else:
        return {}
    return {role: only(found, f"the {ROLES[role]}", option(role)) for role, found in needed.items()}


def _bounds(free: Sequence[Column]) -> Roles:
    """The two ages between which each unit failed, unless another column is plainly the life."""
    numeric = [column for column in free if column.is_quantity]
    if any(column.naming == ("time", True) for column in numeric):
        return {}
    for lower, upper in permutations(numeric[:50], 2):
        if names.are_bounds(lower.name, upper.name):
            return {"lower": lower, "time": upper}
    return {}


def _counts_or_entries(free: Sequence[Column], role: str) -> Roles:
    what, flag = {"count": "counts", "entry": "entry ages"}[role], option(role)
    named = [c for c in free if c.naming == (role, True) and c.sample and not c.is_date]
    if plain := [column for column in named if not (role == "count" and column.numbers_the_rows)]:
        return {role: only(plain, f"the {what}", flag)}
    for column in free:
        if role in (column.naming.role, names.doubtful_role(column.name)) and column.is_quantity:
            others = ". For the last age seen working, add --lower-column" * (role == "entry")
            raise InputError(
                f"column {column} may hold {what}. If so, use {flag} {column}; if not, "
                f"{flag} none{others}"
            )
    return {}


def _is_named_as_status(column: Column) -> bool:
    return column.naming.role in STATUS_ROLES and not column.is_date


def _likely_statuses(free: Sequence[Column]) -> list[Column]:
    named = list(filter(_is_named_as_status, free))
    plain = [column for column in named if column.naming.is_certain]
    return (
        [column for column in plain if column.is_status]
        or plain
        or [column for column in named if column.is_status or _holds_codes(column)]
        or [column for column in free if column.is_status]
    )


def _holds_codes(column: Column) -> bool:
    if column.is_numeric:
        return not names.is_no_life(column.name)
    return column.mostly(lambda cell: status_word(cell) in OUTCOMES | INSPECTIONS)


def _require_no_survivors(column: Column) -> None:
    words = set(map(status_word, column.distinct))
    running = any(OUTCOMES.get(word) is False and len(word) > 1 for word in words)
    if running or (_is_named_as_status(column) and column.has_blanks and words):
        raise InputError(
            f"column {column} seems to say that some units did not fail, but not in words that "
            f"are known for every row. Use --event-column {column} with --failed for each value "
            "that is a failure, or --event-column none if every row is one"
        )


def _status(free: Sequence[Column]) -> Roles:
    if not (found := _likely_statuses(free)):
        for column in free:
            _require_no_survivors(column)
        return {}
    column = only(found, "the status", "--event-column or --censored-column")
    is_plain = column.naming.is_certain and _is_named_as_status(column)
    if column.name and not is_plain and (column.needs_question or column.is_numeric):
        raise InputError(
            f"column {column} may say which units failed. Use --event-column {column} if 1 or yes "
            f"is a failure, --censored-column {column} if it is a unit still running, --failed "
            "with any other value that is a failure, or --event-column none if every row is one"
        )
    return {"censored" if column.naming == ("censored", True) else "event": column}


def _coded_status(free: Sequence[Column], failed: Sequence[str]) -> Roles:
    """The column that has the values which the user calls a failure."""
    wanted = set(map(status_word, failed))
    holding = [column for column in free if wanted & set(map(status_word, column.distinct))]
    named = list(filter(_is_named_as_status, free))
    found = [column for column in holding if column in named] or holding or named
    if not found:
        raise InputError(f"no column has the status {failed[0][:40]!r}; check --failed")
    return {"event": only(found, "the status", "--event-column")}
