"""What a derivation is made of."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import sympy as sp

from symreplan.display import Displayed
from symreplan.errors import InputError, suggestion
from symreplan.problem import Problem

Value = TypeVar("Value")


def cut_into_words(text: str, values: Mapping[str, Value]) -> Iterator[str | sp.Symbol | Value]:
    """The prose of a text, with a symbol for each `$T_1$` and a value for each `{name}`."""
    for piece in re.split(r"(\$[\w+-]+\$|\{\w+\})", re.sub(r"\s+", " ", text)):
        if re.fullmatch(r"\$[\w+-]+\$", piece):
            yield sp.Symbol(piece[1:-1])
        elif piece[:1] == "{" and piece[1:-1] in values:
            yield values[piece[1:-1]]
        elif piece:
            yield piece


def enumerated(items: Iterable[Value]) -> tuple[str, dict[str, Any]]:
    """ "{item1}, {item2} and {item3}" for the text of a step, and the values that go with it."""
    values = {f"item{i}": item for i, item in enumerate(items, 1)}
    return listed([f"{{{name}}}" for name in values]), values


def listed(words: Sequence[str]) -> str:
    """x, y and z."""
    *others, last = words or [""]
    return f"{', '.join(others)} and {last}" if others else last


@dataclass(frozen=True, init=False)
class Step:
    """A few sentences, and the relations that they lead to.

    In `text`, `$T_1$` is a symbol and `{name}` is the SymPy object given under that keyword.
    `number` is the paper's number for the equation, and `heading` opens a section.

    >>> T = sp.Symbol("T")
    >>> Step("best age", "The best $T$ is", sp.Eq(T, sp.S.Half)).expression
    (Eq(T, 1/2),)
    """

    name: str
    #: The text, cut into prose and SymPy objects.
    words: tuple[str | sp.Basic, ...]
    expression: sp.Tuple
    number: str | None
    heading: str | None

    def __init__(
        self,
        name: str,
        text: str,
        /,
        *relations: sp.Basic,
        number: str | None = None,
        heading: str | None = None,
        **inline: str | sp.Basic | int,
    ) -> None:
        cut = cut_into_words(text.strip(), inline)
        words = [word if isinstance(word, str) else _symbolic(word) for word in cut]
        expression = sp.Tuple(*map(_symbolic, relations))
        self.__dict__.update(
            name=name, words=tuple(words), expression=expression, number=number, heading=heading
        )

    def _repr_markdown_(self) -> str:
        return Derivation(self.name, [self])._repr_markdown_()

    def mapped(self, change: Callable[[sp.Basic], sp.Basic]) -> "Step":
        """The step with a change made to each of its SymPy objects, in its sentences too."""
        step = Step.__new__(Step)
        words = tuple(word if isinstance(word, str) else change(word) for word in self.words)
        expression = sp.Tuple(*map(change, self.expression))
        step.__dict__.update(self.__dict__, words=words, expression=expression)
        return step

    def __getstate__(self) -> dict[str, object]:
        # Unpickling would have SymPy decide each relation and multiply out each bracket.
        parts = {key: list(map(_apart, self.__dict__[key])) for key in ("words", "expression")}
        return self.__dict__ | parts

    def __setstate__(self, state: dict[str, Any]) -> None:
        words, relations = (map(_together, state[key]) for key in ("words", "expression"))
        self.__dict__.update(state, words=tuple(words), expression=sp.Tuple(*relations))


def _apart(part: sp.Basic) -> object:
    is_kept = isinstance(part, sp.Rel | sp.Contains | sp.Add | sp.Mul | sp.Pow)
    return (part.func, list(map(_apart, part.args))) if is_kept else part


def _together(part: object) -> sp.Basic:
    return part[0](*map(_together, part[1]), evaluate=False) if isinstance(part, tuple) else part


def _symbolic(value: object) -> sp.Basic:
    if not isinstance(value, sp.Basic | int):
        raise InputError(f"a step shows SymPy objects, not a {type(value).__name__}")
    return sp.S(value)


@dataclass(frozen=True, init=False)
class Derivation(Displayed):
    """A sequence of steps. Look one up by its position, its name or the paper's number.

    >>> from symreplan import derive
    >>> derivation = derive(k=2)
    >>> derivation["(17)"].name, derivation["(17)"].expression[-1]
    ('ratios', Eq(B(T_2)/f(T_2), c/a))
    """

    title: str
    steps: tuple[Step, ...]
    #: The problem that the document states first, if any.
    problem: Problem | None

    def __init__(self, title: str, steps: Iterable[Step], problem: Problem | None = None) -> None:
        self.__dict__.update(title=title, steps=tuple(steps), problem=problem)

    def __iter__(self) -> Iterator[Step]:
        return iter(self.steps)

    def __len__(self) -> int:
        return len(self.steps)

    def __contains__(self, key: object) -> bool:
        return key in self.steps or any(key in _keys(step) for step in self.steps)

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, str):
            return self.steps[key]
        for step in self.steps:
            if key in _keys(step):
                return step
        raise KeyError(f"there is no step {key!r}. {suggestion(key, (s.name for s in self.steps))}")

    def between(self, first: str, last: str) -> tuple[Step, ...]:
        """The steps from one to another, with both."""
        return self.steps[self.steps.index(self[first]) : self.steps.index(self[last]) + 1]


def _keys(step: Step) -> tuple[str, ...]:
    return (step.name, step.number, f"({step.number})") if step.number else (step.name,)
