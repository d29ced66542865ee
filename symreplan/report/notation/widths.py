"""How wide a formula will be, and where to break it. Widths are in ems of Computer Modern."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import pairwise

#: The line of our own documents; of a slide, which is narrower than that of any one-column class;
#: and of one of two columns.
PAGE, SLIDE, COLUMN = 32.5, 26.5, 21.5
_line = ContextVar("line", default=PAGE)
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")
_WIDTHS = {
    **dict.fromkeys(("+", "-", r"\times", r"\pm"), 1.23),
    **dict.fromkeys(("=", "<", ">", r"\le", r"\ge", r"\approx", r"\ne", r"\in"), 1.34),
    **dict.fromkeys("()[]", 0.39),
    **dict.fromkeys(".'|ijl!", 0.3),
    **dict.fromkeys((r"\left", r"\right", r"\bigl", r"\bigr", r"\,"), 0.17),
    **dict.fromkeys((r"\allowbreak", r"\bar", r"\tilde", "&", "$", r"\!"), 0),
    **dict.fromkeys((r"\text", r"\textit", r"\mathrm", r"\operatorname"), 0),
    **dict.fromkeys((r"\exp", r"\max", r"\min", r"\sup", r"\sum", r"\prod", r"\dots"), 1.8),
    **dict.fromkeys((r"\sin", r"\cos", r"\tan", r"\cdots", r"\ldots"), 1.6),
    **dict.fromkeys((r"\sinh", r"\cosh", r"\tanh", r"\arcsin", r"\arccos", r"\arctan"), 2.8),
    **{",": 0.45, "m": 0.88, "M": 1.08, "w": 0.75, "W": 1.08, r"\ ": 0.34, r"\cdot": 0.73},
    **{r"\quad": 1, r"\qquad": 2, r"\sqrt": 1, r"\int": 0.9, r"\infty": 1, r"\ln": 1.1},
}
_OPENING, _CLOSING = ("{", r"\left", r"\begin"), ("}", r"\right", r"\end")
#: What a break before each of these costs; any other break is between two factors.
_RELATIONS = {"=": 0, r"\approx": 0, r"\le": 1, r"\ge": 1, "<": 1, ">": 1, "+": 1, "-": 1}


@contextmanager
def lines_of(ems: float) -> Iterator[None]:
    """Set formulas and tables for this width: even a fraction's form depends on it."""
    token = _line.set(ems)
    try:
        yield
    finally:
        _line.reset(token)


def line() -> float:
    return _line.get()


def width(latex: str) -> float:
    """An estimate, good to about a tenth."""
    return _row(iter(_TOKEN.findall(re.sub(r"\\text\{[^{}]*\}", _spaced, latex))))


def _spaced(text: re.Match[str]) -> str:
    return text[0].replace(" ", r"\ ")


def _row(tokens: Iterator[str]) -> float:
    total = script = 0.0
    for token in tokens:
        if token == "}":
            break
        if token in "^_":  # a subscript and a superscript share their space
            size = 0.78 * _item(next(tokens), tokens)
            total, script = total + max(size - script, 0), max(size, script)
        else:
            size = _item(token, tokens)
            total += size
            script = size if token in (r"\sum", r"\prod") else 0  # their limits stand under them
    return total


def _item(token: str, tokens: Iterator[str]) -> float:
    if token == "{":
        return _row(tokens)
    if token == r"\frac":
        return 0.24 + max(_item(next(tokens), tokens), _item(next(tokens), tokens))
    return _WIDTHS.get(token, 0.78 if token.isupper() else 0.5 if token.isdigit() else 0.55)


def _breaks(latex: str) -> Iterator[tuple[int, float, str]]:
    """Each place at which a line may start, what it costs, and the sign that the line needs."""
    closed = brackets = 0
    previous = ""
    for match in _TOKEN.finditer(latex):
        token, at = match[0], match.start()
        if not closed and previous:
            if previous == r"\allowbreak":
                yield at, 20 + 9 * brackets, ""
            elif previous in (r"\quad", r"\qquad"):
                yield at, 0, ""
            elif token in _RELATIONS and latex[at - 1] == " ":
                if previous not in _RELATIONS:
                    yield at, _RELATIONS[token] + 9 * brackets, ""
            elif token == "/":
                yield at, 5 + 9 * brackets, ""
            elif previous == r"\," and token != "d":
                yield at, 6 + 9 * brackets, r"\times "
        closed += (token in _OPENING) - (token in _CLOSING)
        brackets += (token in "([") - (token in ")]")
        previous = token


def broken(latex: str, room: float) -> list[str]:
    """The formula in lines of at most `room` ems, broken as far outside brackets as can be."""
    if width(latex) <= room:
        return [latex]
    places = [(0, 0.0, ""), *_breaks(latex), (len(latex), 0.0, "")]
    reach = [0.0]
    for (start, _, _), (end, _, _) in pairwise(places):
        reach.append(reach[-1] + width(latex[start:end]))
    best: list[tuple[float, int]] = [(0, 0)]
    for j in range(1, len(places)):
        options: list[tuple[float, int]] = []
        for i in range(j - 1, -1, -1):
            spare = room - (reach[j] - reach[i]) - (2.2 if i else 0)
            if spare < 0 and options:
                break
            ragged = 4 * (spare / room) ** 2
            if j == len(places) - 1:  # a last line may be short, but not a lone "= 0"
                ragged = 8 * (reach[j] - reach[i] < 4)
            options.append((best[i][0] + 2 + places[j][1] + ragged, i))
        best.append(min(options))
    lines, j = [], len(places) - 1
    while j:
        i = best[j][1]
        part = latex[places[i][0] : places[j][0]].strip()
        lines.append(places[i][2] + re.sub(r"(\\,|\\allowbreak|\\q?quad)$", "", part))
        j = i
    return lines[::-1]
