"""Which row is the header, and which column holds what. What is in doubt is asked, not guessed."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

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


def named_role(name: str) -> tuple[str | None, bool]:
    """The role that a column's name points to, and whether it leaves no doubt."""
    words = _words(name)
    if role := _WHOLE_NAMES.get(" ".join(words)):
        return role, True
    for role, (own, joining) in () if name[:1].isdigit() else _VOCABULARY.items():
        if found := set(words) & set(own.split()):
            plain = set(words) <= found | set(joining.split())
            # A legend such as "status (0 = failed)" may turn the usual meaning round.
            legend = role in ("event", "censored") and re.search(r"\d", name)
            if plain or max(map(len, found)) > 1:
                return role, plain and not legend
    return None, False


def split_header(head: Sequence[Row], chosen: Mapping[str, Any]) -> tuple[Row | None, int]:
    """The header, if there is one, and how many rows of `head` come before the records."""
    wanted = {folded(name) for name in chosen.values() if isinstance(name, str)}
    wordy = [not any(_DATUM.fullmatch(folded(c)) for c in row.cells) for row in head]

    def merit(index: int) -> tuple[int, int]:
        cells = [cell for cell in head[index].cells if cell]
        roles = {named_role(cell)[0] for cell in cells} - {None}
        asked = len(wanted & set(map(folded, cells)))
        fits = len(cells) > 1 or sum(map(bool, head[-1].cells)) == 1 or named_role(cells[0])[1]
        return (2 * asked + len(roles) if fits and (asked or "time" in roles) else 0), len(cells)

    named = [i for i, row in enumerate(head) if not any(map(is_number, row.cells))]
    named = [i for i in named if wordy[i] or merit(i)[0] > 1]
    best = max(named, key=merit, default=None)
    if best is None or not merit(best)[0]:
        start = wordy.index(False) if False in wordy else len(head)
        least = min(2, sum(map(bool, head[min(start, len(head) - 1)].cells)))
        above = [i for i in range(start) if merit(i)[1] >= least]
        if not above:
            return None, start
        best = max(reversed(above), key=merit)
    start = best + 1
    while start < len(head) and wordy[start] and _is_caption(head[start]):
        start += 1
    return head[best], start


def _is_caption(row: Row) -> bool:
    """Whether a row below the header gives units, or names the columns again."""
    units = all(re.fullmatch(r"[-–—]*|[(\[]\D*[)\]]", cell) for cell in row.cells)
    return units or any(named_role(c) == ("time", True) for c in row.cells if folded(c) != "s")


def assign(columns: Sequence[Column], chosen: Mapping[str, Any]) -> dict[str, Column]:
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


def _is_none(name: Any) -> bool:
    return isinstance(name, str) and folded(name) == "none"


def _find(columns: Sequence[Column], role: str, name: Any) -> Column:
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
        hinted = role in (named_role(column.name)[0], _DOUBTFUL.get(" ".join(_words(column.name))))
        if hinted and column.is_numeric:
            raise InputError(
                f"column {column} may hold {what}. If so, use {option} {column}; if not, "
                f"{option} none"
            )
    return None


def _times(columns: Sequence[Column]) -> Column:
    numeric = [column for column in columns if column.is_numeric]
    plain = [column for column in columns if named_role(column.name) == ("time", True)]
    unknown = [c for c in numeric if not c.is_status and named_role(c.name)[0] is None]
    found = (
        [column for column in plain if column in numeric]
        or plain
        or [column for column in numeric if named_role(column.name)[0] == "time"]
        or [column for column in unknown if not _LABEL.fullmatch(" ".join(_words(column.name)))]
        or unknown
        or numeric
    )
    if not found:
        raise InputError(
            "no column holds times. Give each unit's age as a plain number, in a column named "
            "time, with commas, semicolons or tabs between the columns"
        )
    return _only(found, "the times", "--time-column")


def _statuses(columns: Sequence[Column]) -> dict[str, Column]:
    options = "--event-column or --censored-column"
    named = [c for c in columns if named_role(c.name)[0] in ("event", "censored")]
    plain = [column for column in named if named_role(column.name)[1]]
    found = (
        [column for column in plain if column.is_status]
        or plain
        or [column for column in named if column.is_status or column.is_numeric]
        or [column for column in columns if column.is_status]
    )
    if not found:
        for column in columns:
            words = {status_word(cell) for cell in column.sample}
            running = any(OUTCOMES.get(word) is False and len(word) > 1 for word in words)
            if running or (column in named and "" in words and len(words) > 1):
                raise InputError(
                    f"column {column} seems to say that some units did not fail, but not in words "
                    "that are known for every row. Add a column 'status' with failed or running, "
                    "or use --event-column none if every row is a failure"
                )
        return {}
    column = _only(found, "the status", options)
    role, certain = named_role(column.name)
    if column.name and column not in plain and (column.needs_question or column.is_numeric):
        raise InputError(
            f"column {column} may say which units failed. Use --event-column {column} if 1 or yes "
            f"is a failure, --censored-column {column} if it is a unit still running, or "
            "--event-column none if every row is a failure"
        )
    return {"censored" if role == "censored" and certain else "event": column}
