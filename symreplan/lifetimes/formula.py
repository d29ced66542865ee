"""A lifetime from a formula for F, B, the density or the hazard."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from copy import copy
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import sympy as sp

from symreplan.errors import InputError
from symreplan.expressions.building import FUNCTIONS, cases, rebuilt, with_held_constants
from symreplan.expressions.parser import Parser, normalise, with_words
from symreplan.expressions.quantities import exact_floats, plain, require
from symreplan.expressions.special import AGE, GammaP, GammaQ
from symreplan.lifetimes.base import Doubt, Lifetime, Piece
from symreplan.lifetimes.typed import integration, lettered, validation
from symreplan.lifetimes.typed.signs import Survey
from symreplan.threads import cached_property, exclusive

_LETTERS = {"failure": "F", "survival": "B", "density": "f", "hazard": "h"}
KEYWORDS = {letter: keyword for keyword, letter in _LETTERS.items()} | dict.fromkeys(
    "SRsb", "survival"
)
_AMBIGUOUS = {
    "H": "the hazard or its integral. Write h(x) = …, or B(x) = exp(-(…)) for the integral",
    "r": "the failure rate or the reliability. Write h(x) = … or R(x) = …",
}
_Source: TypeAlias = str | float | sp.Expr
_STORED = ("letter", "_text", "template", "values", "_doubts", "_in_letters")


class _Tail(NamedTuple):
    mean: sp.Expr
    doubts: tuple[Doubt, ...]


class Formula(Lifetime):
    """A lifetime from one of `failure` (F), `survival` (B), `density` (f) and `hazard` (h).

    The formula is text in x or t, or a SymPy expression. The support ends where F reaches 1. Other
    letters are positive parameters, for `derive` and `sweep`.

    >>> Formula(hazard="1/(1-x)").survival(sp.Rational(1, 4))
    3/4
    >>> age = sp.Symbol("age")
    >>> Formula(density=2 * age).edges
    (0, 1)
    """

    cancels = is_typed = True
    #: Which function was given: "F", "B", "f" or "h".
    letter: str
    _text: str
    _doubts: tuple[Doubt, ...]
    #: As it was given, if it has letters. They are the placeholders of its template.
    _in_letters: sp.Expr | None = None

    def __init__(
        self,
        *,
        failure: _Source | None = None,
        survival: _Source | None = None,
        density: _Source | None = None,
        hazard: _Source | None = None,
    ) -> None:
        sources = zip(_LETTERS.values(), (failure, survival, density, hazard), strict=True)
        given = [(letter, source) for letter, source in sources if source is not None]
        if len(given) != 1:
            raise InputError("give Formula exactly one of failure, survival, density and hazard")
        letter, source = given[0]
        formula, text = _from_text(source) if isinstance(source, str) else _from_sympy(source)
        self._establish(letter, text, formula)
        if isinstance(source, sp.Expr):
            theirs = {symbol.name: symbol for symbol in source.free_symbols}
            self._freeze(values={own: theirs[own.name] for own in self.values})

    @classmethod
    def _of(cls, letter: str, text: str, formula: sp.Expr) -> "Formula":
        lifetime = cls.__new__(cls)
        lifetime._establish(letter, text, formula)
        return lifetime

    def _establish(self, letter: str, text: str, formula: sp.Expr) -> None:
        if letters := sorted(formula.free_symbols - {AGE}, key=str):
            found = lettered.pieces_in_letters(letter, formula, partial(self._of, letter, text))
            self._freeze(letter=letter, _text=text, template=tuple(found), _doubts=())
            self._freeze(values={own: own for own in letters}, _in_letters=formula)
            return
        formula, survey = with_held_constants(formula), Survey()
        if letter == "f":
            pieces = integration.from_density(formula, survey)
        elif letter == "h":
            pieces = integration.from_hazard(list(validation.hazard_regions(formula, survey)))
        else:
            B = 1 - formula if letter == "F" else formula
            pieces = integration.from_survival(list(validation.survival_regions(B, survey)))
        template, doubts = tuple(integration.completed(pieces)), tuple(survey.doubts)
        self._freeze(letter=letter, _text=text, template=template, values={}, _doubts=doubts)

    @cached_property
    def _tail(self) -> "_Tail":
        """Left until it is needed, since a finite horizon does not reach it."""
        if self.values:
            return _Tail(lettered.mean_in_letters(self.template[-1]), ())
        survey = Survey()
        mean = integration.mean_life(self.template[-1], survey)
        doubts = (doubt._replace(fact="whether the mean life is finite") for doubt in survey.doubts)
        return _Tail(mean, tuple(doubts))

    def mean_template(self) -> sp.Expr:
        return self._tail.mean

    @exclusive()
    def substituted(self, changes: Mapping[sp.Symbol, sp.Expr]) -> "Formula":
        if self._in_letters is None:
            return self
        values = {own: value.xreplace(changes) for own, value in self.values.items()}
        numbers = {own: require(v, own.name) for own, v in values.items() if v.is_number}
        if numbers:
            words = {own.name: f"({plain(value)})" for own, value in numbers.items()}
            text = with_words(self._text, words)
            changed = self._of(self.letter, text, rebuilt(self._in_letters, numbers))
        else:
            changed = copy(self)
        changed._freeze(values={own: values[own] for own in changed.values})
        return changed

    def doubts(self, horizon: sp.Expr = sp.oo) -> tuple[Doubt, ...]:
        found = self._doubts + (self._tail.doubts if horizon == sp.oo else ())
        reach = float(horizon)
        return tuple(dict.fromkeys(doubt for doubt in found if doubt.start <= reach))

    def __getstate__(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in _STORED}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_doubts" in state:
            self._freeze(**state)
        else:
            self._migrate(state["letter"], state["_text"], state["template"])

    def _migrate(self, letter: str, text: str, stored: tuple[Piece, ...]) -> None:
        """Read again a formula of format 1, whose pieces were found by sampling."""
        readings = []
        with suppress(InputError):
            self._establish(letter, text, _from_text(text)[0])
            readings.append(self.template)
        # The text of a SymPy expression has its floats rounded, so the stored pieces know better.
        if not readings or (self.template != stored and _end_alike(self.template, stored)):
            with suppress(InputError):
                self._establish(letter, text, _joined(letter, stored))
                readings.append(self.template)
        if not readings:
            doubts = (Doubt("that it is a lifetime", 0.0, math.inf),)
            self._freeze(letter=letter, _text=text, template=stored, values={}, _doubts=doubts)

    def __str__(self) -> str:
        return f"{self.letter}(x) = {self._text}"

    def __repr__(self) -> str:
        return f"Formula({KEYWORDS[self.letter]}={self._text!r})"


def _end_alike(pieces: tuple[Piece, ...], others: tuple[Piece, ...]) -> bool:
    """Whether the edges differ by no more than the rounding of a float to 15 digits."""
    return len(pieces) == len(others) and all(
        math.isclose(float(one.end), float(other.end), rel_tol=1e-12)
        for one, other in zip(pieces, others, strict=True)
    )


def _joined(letter: str, pieces: tuple[Piece, ...]) -> sp.Expr:
    """The function that was given, from its pieces."""
    branches = []
    for piece in pieces:
        given = piece.failure.diff(AGE) if letter == "f" else getattr(piece, KEYWORDS[letter])
        runs_on = piece is pieces[-1] and letter != "f"
        branches.append((given, sp.true if runs_on else sp.Lt(AGE, piece.end, evaluate=False)))
    return cases(branches)


def named_formula(letter: str, source: _Source) -> Formula:
    """The lifetime of an equation such as F(x) = source."""
    if letter in _AMBIGUOUS:
        raise InputError(f"{letter}(x) is ambiguous: books use it for {_AMBIGUOUS[letter]}")
    if letter not in KEYWORDS:
        raise InputError(
            f"{letter[:30]}(x) is unknown. Give F(x), the survival function B(x), S(x) or R(x), "
            "the density f(x) or the hazard h(x)"
        )
    return Formula(**{KEYWORDS[letter]: source})


def _from_text(text: str) -> tuple[sp.Expr, str]:
    text = " ".join(normalise(text).split())
    lone = r"(?<![A-Za-z_])[{}](?![A-Za-z0-9_])"
    if not re.search(lone.format("xX"), text):
        age = "t" if re.search(lone.format("t"), text) else "T"  # t/T has a parameter T
        text = re.sub(lone.format(age), "x", text)
    return Parser(text, age="x").whole_expression(), text


def _from_sympy(source: _Source) -> tuple[sp.Expr, str]:
    if isinstance(source, int | float) and not isinstance(source, bool):
        return _from_text(repr(source))
    if not isinstance(source, sp.Expr):
        raise InputError(f"a formula is text or a SymPy expression, not a {type(source).__name__}")
    age = _age_of(source)
    changes = {number: exact_floats(number) for number in source.atoms(sp.Float)}
    changes |= {symbol: sp.Symbol(symbol.name, positive=True) for symbol in source.free_symbols}
    changes |= dict.fromkeys(age, AGE)
    shown = sp.sstr(source.xreplace(dict.fromkeys(age, sp.Symbol("x"))), full_prec=False)
    return _translated(source, changes), shown


def _age_of(source: sp.Expr) -> set[sp.Symbol]:
    """Its only symbol, or else the one that is named x or t."""
    symbols = source.free_symbols
    names = sorted(symbol.name for symbol in symbols)
    if len(set(names)) < len(names):
        raise InputError("a formula has two different symbols of one name; rename one")
    for age in ("x", "t"):
        if age in names:
            return {symbol for symbol in symbols if symbol.name == age}
    if len(symbols) > 1:
        raise InputError(f"a formula has the symbols {', '.join(names)}; name the age x or t")
    return symbols


def _translated(part: sp.Basic, changes: dict[sp.Basic, sp.Expr]) -> sp.Expr:
    """A SymPy expression in the operations that typed text has."""
    if part.is_Atom:
        if part == sp.I:
            raise InputError("a formula must be real, but this holds the imaginary unit")
        return changes.get(part, part)
    if isinstance(part, sp.Piecewise):
        return cases([(_translated(v, changes), _translated(c, changes)) for v, c in part.args])
    inner = [_translated(argument, changes) for argument in part.args]
    name = type(part).__name__
    if isinstance(part, sp.Heaviside):
        return cases([(sp.S.One, sp.Gt(inner[0], 0, evaluate=False)), (sp.S.Zero, sp.true)])
    if isinstance(part, sp.lowergamma | sp.uppergamma) and not inner[0].has(AGE):
        return sp.gamma(inner[0]) * (GammaP if name == "lowergamma" else GammaQ)(*inner)
    if isinstance(part, sp.gamma | sp.beta) and part.is_number:
        return part.func(*inner).rewrite(sp.gamma)
    if name.lower() in FUNCTIONS or part.is_Add or part.is_Mul or part.is_Pow or part.is_Relational:
        if name in ("Abs", "Max", "Min"):
            return FUNCTIONS[name.lower()](*inner)
        return rebuilt(part, dict(zip(part.args, inner, strict=True)))
    if isinstance(part, sp.And | sp.Or):
        return part.func(*inner, evaluate=False)
    raise InputError(
        f"a formula cannot use {name}. It can use {', '.join(FUNCTIONS)} and Piecewise"
    )
