"""Which row is the header, and which column holds what. What is in doubt is asked, not guessed."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from symreplan.errors import InputError
from symreplan.fitting.statuses import ANSWERS, OUTCOMES, status_word
from symreplan.tables.numerals import folded, is_number
from symreplan.tables.text_file import Row

ROLES = ("time", "event", "censored", "count", "entry")
_UNITS = "h hr hrs hour hours d days weeks months years minutes s sec seconds cycles km miles"
_TIMES = f"{_UNITS} time times t life lives lifetime lifetimes age duration ttf mileage runtime"
_TIMES += " revolutions zeit stunden betriebsstunden dauer lebensdauer temps durée tiempo horas"
# For each role, in the order in which they claim a name: its words, and those that may join them.
_VOCABULARY = {
    "entry": ("entry entered truncation truncated", f"{_TIMES} at of in late left delayed"),
    "count": ("count counts n quantity qty frequency freq anzahl", "of unit units item items"),
    "censored": ("censored suspended suspension suspensions survived", "is was right flag"),
    "time": (_TIMES, "to of at in until failure operating running run service end state exit"),
    "event": (
        "event failed failure fail status state observed dead died death broken outcome",
        "is has was flag indicator f s or",
    ),
}
_WHOLE_NAMES = {
    **dict.fromkeys(["number of units", "number of items", "number in state"], "count"),
    **dict.fromkeys(["f s", "f or s", "state f or s"], "event"),
    **dict.fromkeys(["running", "still running"], "censored"),
}
# Names under which some keep a count or an entry age, and others something else.
_DOUBTFUL = {
    **dict.fromkeys(["number", "num", "units", "weight", "weights"], "count"),
    **dict.fromkeys(["start", "start time", "start age", "age at start", "tl"], "entry"),
}
_LABEL = re.compile(r"|.*\b(id|no|nr|unit|serial|index|row)")
# A cell that belongs to a record, even a faulty one, and never to a header.
_DATUM = re.compile(
    r"[-+−<>~≈]? ?[.,]?\d.*|n/?a|nan|-?inf(inity)?|null|#[a-z/0]+[!?]?|f|true|false|yes"
)
#: The columns that the user picked: for each role a name, a number from 1, or "none".
Chosen = Mapping[str, object]


class Column(NamedTuple):
    position: int
    name: str
    sample: Sequence[str]

    def __str__(self) -> str:
        return repr(self.name[:40]) if self.name else str(self.position + 1)

    def mostly(self, test: Callable[[str], bool]) -> bool:
        """A few bad cells do not change what a column is; they are refused later, by line."""
        filled = [cell for cell in self.sample if cell]
        return bool(filled) and 2 * sum(map(test, filled)) >= len(filled)

    @property
    def is_numeric(self) -> bool:
        return self.mostly(lambda cell: is_number(cell.removesuffix("+")))

    @property
    def is_status(self) -> bool:
        words = [status_word(cell) for cell in self.sample if cell]
        known = [word for word in words if word in OUTCOMES or word in ANSWERS]
        return bool(known) and len(words) - len(known) <= len(words) // 4

    @property
    def needs_question(self) -> bool:
        """Whether it holds answers such as 1 and 0, which mean nothing without a name."""
        return any(status_word(cell) in ANSWERS for cell in self.sample)


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    bare = re.sub(r"(?<=.)[(\[].*", "", spaced)  # a unit in brackets
    return re.findall(r"[^\W_]+", folded(bare))


class Naming(NamedTuple):
    """The role that a column's name points to, and whether it leaves no doubt."""

    role: str | None
    is_certain: bool


def named_role(name: str) -> Naming:
    words = _words(name)
    if role := _WHOLE_NAMES.get(" ".join(words)):
        return Naming(role, True)
    for role, (own, joining) in () if name[:1].isdigit() else _VOCABULARY.items():
        if found := set(words) & set(own.split()):
            plain = set(words) <= found | set(joining.split())
            # A legend such as "status (0 = failed)" may turn the usual meaning round.
            legend = role in ("event", "censored") and re.search(r"\d", name)
            if plain or max(map(len, found)) > 1:
                return Naming(role, plain and not legend)
    return Naming(None, False)


class _Merit(NamedTuple):
    """How much a row looks like the header: by the roles that it names, and then by its width."""

    names: int
    cells: int


def _merit(row: Row, last: Row, wanted: set[str]) -> _Merit:
    cells = [cell for cell in row.cells if cell]
    roles = {named_role(cell).role for cell in cells} - {None}
    asked = len(wanted & set(map(folded, cells)))
    # A lone cell above wider rows is a title, unless it is plainly a column's name.
    fits = len(cells) > 1 or sum(map(bool, last.cells)) == 1 or named_role(cells[0]).is_certain
    names_the_times = fits and (asked or "time" in roles)
    return _Merit(2 * asked + len(roles) if names_the_times else 0, len(cells))


def split_header(head: Sequence[Row], chosen: Chosen) -> tuple[Row | None, int]:
    """The header, if there is one, and how many rows of `head` come before the records."""
    wanted = {folded(name) for name in chosen.values() if isinstance(name, str)}
    wordy = [not any(_DATUM.fullmatch(folded(c)) for c in row.cells) for row in head]

    def merit(index: int) -> _Merit:
        return _merit(head[index], head[-1], wanted)

    named = [i for i, row in enumerate(head) if not any(map(is_number, row.cells))]
    best = max((i for i in named if wordy[i] or merit(i).names > 1), key=merit, default=None)
    first_datum = wordy.index(False) if False in wordy else len(head)
    if best is None or not merit(best).names:
        best = _last_wide_row(head, first_datum, merit)
    if best is None:
        return None, first_datum
    start = best + 1
    while start < len(head) and wordy[start] and _is_caption(head[start]):
        start += 1
    return head[best], start


def _last_wide_row(head: Sequence[Row], start: int, merit: Callable[[int], _Merit]) -> int | None:
    """A header whose names are unknown: the widest row above the records, unless it is a title."""
    least = min(2, sum(map(bool, head[min(start, len(head) - 1)].cells)))
    above = [i for i in range(start) if merit(i).cells >= least]
    return max(reversed(above), key=merit, default=None)


def _is_caption(row: Row) -> bool:
    """Whether a row below the header gives units, or names the columns again."""
    units = all(re.fullmatch(r"[-–—]*|[(\[]\D*[)\]]", cell) for cell in row.cells)
    return units or any(named_role(c) == ("time", True) for c in row.cells if folded(c) != "s")


def assign(columns: Sequence[Column], chosen: Chosen) -> dict[str, Column]:
    """The column of each role that has one. `chosen` holds the user's names, numbers or "none"."""
    roles = {r: _find(columns, r, name) for r, name in chosen.items() if not _is_none(name)}
    if len({column.position for column in roles.values()}) < len(roles):
        raise InputError("one column is chosen for two purposes; choose another for one of them")

    def free() -> list[Column]:
        return [column for column in columns if column not in roles.values()]

    for role in ("entry", "count"):
        if role not in chosen and (found := _counts_or_entries(free(), role)):
            roles[role] = found
    if "time" not in roles:
        roles["time"] = _times(free())
    if not {"event", "censored"} & set(chosen):
        roles |= _statuses(free())
    unnamed = [c for c in free() if c.is_numeric and not any(other.name for other in columns)]
    if unnamed and "time" not in chosen:
        raise InputError(
            f"there is no header to say what column {unnamed[0]} holds. Use --count-column or "
            f"--entry-column {unnamed[0]}, or --time-column {roles['time']} to leave it out"
        )
    return {role: roles[role] for role in ROLES if role in roles}


def _is_none(name: object) -> bool:
    return isinstance(name, str) and folded(name) == "none"


def _find(columns: Sequence[Column], role: str, name: object) -> Column:
    if not isinstance(name, str | int):
        raise InputError(f"with a table, {role} is the name or the number of a column")
    name = folded(str(name))
    found = [c for c in columns if c.name and folded(c.name) == name]
    found = found or [c for c in columns if str(c.position + 1) == name]
    if len(found) != 1:
        problem = "more than one column" if found else "no column"
        raise InputError(
            f"there is {problem} {name[:40]!r}. Give --{role}-column one of {_listed(columns)}, "
            "or a column's number"
        )
    return found[0]


def _listed(columns: Sequence[Column]) -> str:
    return ", ".join(map(str, columns[:12])) + (", …" if len(columns) > 12 else "")


def _only(found: Sequence[Column], what: str, option: str) -> Column:
    if len(found) > 1:
        raise InputError(f"{what} could be in column {_listed(found)}. Choose one with {option}")
    return found[0]


def _counts_or_entries(columns: Sequence[Column], role: str) -> Column | None:
    what, option = {"count": "counts", "entry": "entry ages"}[role], f"--{role}-column"
    plain = [c for c in columns if named_role(c.name) == (role, True) and any(c.sample)]
    if plain:
        return _only(plain, f"the {what}", option)
    for column in columns:
        hinted = role in (
            named_role(column.name).role,
            _DOUBTFUL.get(" ".join(_words(column.name))),
        )
        if hinted and column.is_numeric:
            raise InputError(
                f"column {column} may hold {what}. If so, use {option} {column}; if not, "
                f"{option} none"
            )
    return None


def _times(columns: Sequence[Column]) -> Column:
    numeric = [column for column in columns if column.is_numeric]
    plain = [column for column in columns if named_role(column.name) == ("time", True)]
    found = [column for column in plain if column in numeric] or plain or _likely_times(numeric)
    if not found:
        raise InputError(
            "no column holds times. Give each unit's age as a plain number, in a column named "
            "time, with commas, semicolons or tabs between the columns"
        )
    return _only(found, "the times", "--time-column")


def _likely_times(numeric: list[Column]) -> list[Column]:
    """The best of the numeric columns, when none is plainly named as the times."""
    hinted = [column for column in numeric if named_role(column.name).role == "time"]
    unknown = [c for c in numeric if not c.is_status and named_role(c.name).role is None]
    no_labels = [c for c in unknown if not _LABEL.fullmatch(" ".join(_words(c.name)))]
    return hinted or no_labels or unknown or numeric


def _is_named_as_status(column: Column) -> bool:
    return named_role(column.name).role in ("event", "censored")


def _likely_statuses(columns: Sequence[Column]) -> list[Column]:
    named = list(filter(_is_named_as_status, columns))
    plain = [column for column in named if named_role(column.name).is_certain]
    return (
        [column for column in plain if column.is_status]
        or plain
        or [column for column in named if column.is_status or column.is_numeric]
        or [column for column in columns if column.is_status]
    )


def _require_no_survivors(column: Column) -> None:
    words = {status_word(cell) for cell in column.sample}
    running = any(OUTCOMES.get(word) is False and len(word) > 1 for word in words)
    if running or (_is_named_as_status(column) and "" in words and len(words) > 1):
        raise InputError(
            f"column {column} seems to say that some units did not fail, but not in words "
            "that are known for every row. Add a column 'status' with failed or running, "
            "or use --event-column none if every row is a failure"
        )


def _statuses(columns: Sequence[Column]) -> dict[str, Column]:
    options = "--event-column or --censored-column"
    if not (found := _likely_statuses(columns)):
        for column in columns:
            _require_no_survivors(column)
        return {}
    column = _only(found, "the status", options)
    role, certain = named_role(column.name)
    is_plain = certain and _is_named_as_status(column)
    if column.name and not is_plain and (column.needs_question or column.is_numeric):
        raise InputError(
            f"column {column} may say which units failed. Use --event-column {column} if 1 or yes "
            f"is a failure, --censored-column {column} if it is a unit still running, or "
            "--event-column none if every row is a failure"
        )
    return {"censored" if role == "censored" and certain else "event": column}
