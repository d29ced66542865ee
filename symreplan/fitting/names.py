"""What a column's name suggests. Its values have to bear that out."""

import re
from functools import lru_cache
from typing import NamedTuple

from symreplan.tables.numerals import folded


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_SPELLINGS = [
    "s sec secs second seconds",
    "min mins minute minutes",
    "h hr hrs hour std stunden betriebsstunden hours",
    "d day tage days",
    "wk wks week weeks",
    "mo month monate months",
    "y yr yrs year jahre years",
    "cyc cycle cycles",
    "km kilometres kilometers",
    "mi mile miles",
]
#: Each spelling of a unit of time or of use, with the usual one.
TIME_UNITS = {word: line.split()[-1] for line in _SPELLINGS for word in line.split()}
_TIMES = _set(
    "h hr hrs hour hours d days weeks months years minutes s sec seconds cycles km miles time "
    "times t life lives lifetime lifetimes age duration ttf tbf mileage runtime revolutions "
    "zeit stunden betriebsstunden dauer lebensdauer temps durée tiempo horas"
)
_COUNTS = _set("count counts n quantity qty frequency freq anzahl")
_NUMBER, _COUNTED = _set("number no num nr"), _set("of in units items events parts pieces state")


class _Vocabulary(NamedTuple):
    own: frozenset[str]
    joining: frozenset[str]


# In the order in which the roles claim a name.
_VOCABULARIES = {
    "entry": _Vocabulary(
        _set("entry entered truncation truncated"), _TIMES | _set("at of in late left delayed")
    ),
    "count": _Vocabulary(_COUNTS, _set("of unit units item items")),
    "censored": _Vocabulary(
        _set("censored suspended suspension suspensions survived"), _set("is was right flag")
    ),
    "time": _Vocabulary(
        _TIMES, _set("to of at in until failure event operating running run service end state exit")
    ),
    "event": _Vocabulary(
        _set("event failed failure fail status state observed dead died death broken outcome"),
        _set("is has was flag indicator f s or"),
    ),
}
_WHOLE_NAMES = {
    **dict.fromkeys(["f s", "f or s", "state f or s"], "event"),
    **dict.fromkeys(["running", "still running"], "censored"),
}
# Names under which some keep a count or an entry age, and others something else.
_DOUBTFUL = {
    **dict.fromkeys(["number", "num", "units", "weight", "weights"], "count"),
    **dict.fromkeys(["start", "start time", "start age", "age at start", "tl"], "entry"),
}
_BEGINNING, _WATCH = _set("start begin beginning"), _set("observation study monitoring records")
_LABEL = re.compile(r"|.*\b(id|no|nr|number|unit|serial|s n|sn|name|index|row|tag|unnamed \d+)")
_OTHER_TIMES = _set("repair down downtime outage wait waiting lead delay labour labor ttr mttr")
_NO_TIMES = _set("cost price amount date temperature temp pressure load voltage speed size")
_HARMLESS_ASIDES = _set("y n yes no t f s true false or pcs pieces units items ea each")
_BOUND_WORDS = _TIMES | _set("bound limit interval at")
_LAST_LOOK = _set("inspected inspection checked ok good working alive")


@lru_cache(maxsize=1000)
def words(name: str) -> tuple[str, ...]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z\d])", " ", name.replace("#", " number "))
    bare = re.sub(r"(?<=.)[(\[].*", "", spaced)  # a unit in brackets
    return tuple(re.findall(r"[^\W_]+", folded(bare)))


def _aside(name: str) -> set[str]:
    """The words in brackets: a unit, or a legend."""
    return set(re.findall(r"[^\W_]+", folded("".join(re.findall(r"(?<=.)[(\[].*", name)))))


def _has_stem(name: str, stems: str) -> bool:
    return any(word.startswith(tuple(stems.split())) for word in words(name))


class Naming(NamedTuple):
    """The role that a column's name points to, and whether it leaves no doubt."""

    role: str | None
    is_certain: bool


def named_role(name: str) -> Naming:
    naming, aside = _role_of_the_words(name), _aside(name)
    if naming.role == "time":  # T (K) is no time
        is_letter = len("".join(words(name))) == 1
        is_other = aside & _OTHER_TIMES or (is_letter and aside and not has_time_unit(name))
        return Naming(None, False) if is_other else naming
    # A legend such as "status (0 = failed)" may turn the usual meaning round.
    if naming.role in ("event", "censored", "count") and not aside <= _HARMLESS_ASIDES:
        return naming._replace(is_certain=False)
    return naming


def _role_of_the_words(name: str) -> Naming:
    found = set(words(name))
    if role := _WHOLE_NAMES.get(" ".join(words(name))):
        return Naming(role, True)
    if len(found) > 1 and words(name)[0] in _NUMBER and found <= _NUMBER | _COUNTED:
        return Naming("count", True)
    if found & _BEGINNING and found & _WATCH and found & _TIMES:
        return Naming("entry", True)
    for role, (own, joining) in () if name[:1].isdigit() else _VOCABULARIES.items():
        if shared := found & own:
            is_plain = found <= shared | joining
            if is_plain or max(map(len, shared)) > 1:
                return Naming(role, is_plain)
    return Naming("event" if _has_stem(name, "cens") else None, False)


def has_time_unit(name: str) -> bool:
    """As in "Laufzeit (h)"."""
    return bool(_aside(name) & TIME_UNITS.keys())


def doubtful_role(name: str) -> str | None:
    return _DOUBTFUL.get(" ".join(words(name)))


def is_label(name: str) -> bool:
    return bool(_LABEL.fullmatch(" ".join(words(name))))


def is_no_life(name: str) -> bool:
    """Whether it names another quantity, such as a cost or the time that a repair took."""
    found = set(words(name))
    if (found | _aside(name)) & _OTHER_TIMES:
        return not found & _set("age life at before until since between")
    return bool(found & _NO_TIMES or re.search("[$€£°%]", name)) and not found & _TIMES


def is_count(name: str) -> bool:
    return bool(set(words(name)) & (_COUNTS | _NUMBER))


def is_of_survivors(name: str) -> bool:
    return _has_stem(name, "censor suspen surviv unfailed withdrawn") or "not" in words(name)


def is_of_failures(name: str) -> bool:
    return _has_stem(name, "fail death died event broke") and not is_of_survivors(name)


def is_start(name: str) -> bool:
    """Whether it could name the day on which a unit was new."""
    stems = "start instal commission begin fitted mounted deploy since from born birth entry"
    is_named = _has_stem(name, stems) or " in service" in f" {' '.join(words(name))}"
    return is_named and not _is_of_a_stoppage(name)


def _is_of_a_stoppage(name: str) -> bool:
    return is_of_failures(name) or bool(set(words(name)) & _OTHER_TIMES)


def is_end(name: str) -> bool:
    """Whether it could name the day on which a unit failed, left, or was last seen."""
    stems = "end stop remov retire replac exit seen until decommission"
    return _has_stem(name, stems) or _is_of_a_stoppage(name) or is_of_survivors(name)


def are_bounds(lower: str, upper: str) -> bool:
    """Whether they name the two ages between which a unit failed."""
    ends = tuple(
        " ".join(w for w in words(name) if w not in _BOUND_WORDS) for name in (lower, upper)
    )
    pairs = [("lower", "upper"), ("left", "right"), ("xl", "xr")]
    return ends in pairs + [("start", "end")] * ("interval" in words(lower))


def is_last_inspection(name: str) -> bool:
    found = set(words(name))
    joining = _BOUND_WORDS | _set("last seen known")
    return "last" in found and bool(found & _LAST_LOOK) and found <= _LAST_LOOK | joining
