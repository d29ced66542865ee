"""What is said of a result, in no format yet: headings, sentences, equations and tables.

>>> from symreplan.report.writers import latex, text
>>> sentence = say("The best $T_1$ is {age}.", age=Number(sp.pi / 10**9, 3))
>>> text.block(sentence), latex.block(sentence)
('The best T₁ is 3.14e-9.', 'The best $T_1$ is $3.14 \\\\times 10^{-9}$.')
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import sympy as sp

from symreplan.derivation.steps import cut_into_words

SHORT = 7  # significant digits in a sentence or on a screen, unless more are asked for


class Number(NamedTuple):
    """A number to at most so many `digits`; in LaTeX, to `in_full` digits if that is given."""

    value: sp.Expr | float
    digits: int
    in_full: int | None = None


class Notation(NamedTuple):
    """Mathematics that is no SymPy object, such as E Y. It is never made from a user's text."""

    latex: str
    text: str = ""


class Emphasis(NamedTuple):
    text: str


#: A string is prose, which every writer escapes.
Word: TypeAlias = str | sp.Basic | Number | Notation | Emphasis


@dataclass(frozen=True)
class Sentence:
    """One or more sentences. On a screen they start a new line."""

    words: tuple[Word, ...]


Cell: TypeAlias = Word | Sentence


def say(template: str, /, **values: Cell) -> Sentence:
    """In the template, `$T_1$` is a symbol and `{name}` a value. A user's text goes in a value."""
    words: list[Word] = []
    for word in cut_into_words(template, values):
        words += word.words if isinstance(word, Sentence) else [word]
    return Sentence(tuple(words))


class Figure(NamedTuple):
    """A quantity, by its `label` on a screen and by its `symbol` in print."""

    label: str
    symbol: Notation
    exact: sp.Expr | None
    number: Number | None = None
    #: Whether the number is a bound, as "≥" or "≤".
    bound: str = ""


@dataclass(frozen=True)
class Equations:
    """Displayed rows, which end a sentence. `number` is the paper's, and `name` a step's."""

    rows: Sequence[sp.Basic | Notation]
    number: str | None = None
    name: str | None = None


@dataclass(frozen=True)
class Figures:
    """Displayed figures, which end a sentence."""

    rows: Sequence[Figure]


@dataclass(frozen=True)
class Table:
    """`align` has an l or an r for each column. A table that `folds` may lose its middle rows.

    One without a header is a list of labelled lines.
    """

    header: Sequence[Cell]
    rows: Sequence[Sequence[Cell]]
    align: str = ""
    folds: bool = False


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Verbatim:
    """Lines for a screen that must not be wrapped, such as a command."""

    text: str


class _Group:
    """Blocks, of which any that is None is left out."""

    def __init__(self, *blocks: "Block | None") -> None:
        self.blocks = [block for block in blocks if block is not None]


class Paragraph(_Group):
    """Blocks with no blank line between them."""


class OnScreen(_Group):
    """Blocks for plain text alone, such as a hint at an option."""


class InPrint(_Group):
    """Blocks for LaTeX and Markdown alone, such as a citation."""


class WithPaperNumbers(Paragraph):
    """Blocks that are left out where the equations get numbers of their own."""


Block = (
    Sentence
    | Figure
    | Figures
    | Equations
    | Table
    | Heading
    | Verbatim
    | Paragraph
    | OnScreen
    | InPrint
)


class Document(_Group):
    def __init__(self, title: str, *blocks: Block | None) -> None:
        super().__init__(*blocks)
        self.title = title


def meant_for(medium: type[OnScreen | InPrint], blocks: Iterable[Block]) -> Iterator[Block]:
    """The blocks that this medium shows."""
    for block in blocks:
        if isinstance(block, medium):
            yield from meant_for(medium, block.blocks)
        elif not isinstance(block, OnScreen | InPrint):
            yield block
