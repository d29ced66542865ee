"""A lifetime from a formula for F, B, the density or the hazard."""

import re
from typing import Any

import sympy as sp

from symreplan.errors import InputError
from symreplan.expressions.building import FUNCTIONS, cases, rebuilt
from symreplan.expressions.parser import Parser, normalise
from symreplan.expressions.quantities import exact_floats
from symreplan.expressions.special import AGE, GammaP, GammaQ
from symreplan.lifetimes.base import Lifetime
from symreplan.lifetimes.typed import integration, validation

_LETTERS = {"failure": "F", "survival": "B", "density": "f", "hazard": "h"}
KEYWORDS = {letter: keyword for keyword, letter in _LETTERS.items()} | dict.fromkeys(
    "SRsb", "survival"
)
_AMBIGUOUS = {
    "H": "the hazard or its integral. Write h(x) = …, or B(x) = exp(-(…)) for the integral",
    "r": "the failure rate or the reliability. Write h(x) = … or R(x) = …",
}


class Formula(Lifetime):
    """A lifetime from one of `failure` (F), `survival` (B), `density` (f) and `hazard` (h).

    The formula is text in x or t, or a SymPy expression in one symbol. The support ends where F
    reaches 1.

    >>> Formula(hazard="1/(1-x)").survival(sp.Rational(1, 4))
    3/4
    >>> age = sp.Symbol("age")
    >>> Formula(density=2 * age).edges
    (0, 1)
    """

    cancels = True
    #: Which function was given: "F", "B", "f" or "h".
    letter: str
    _text: str
    _mean: sp.Expr

    def __init__(
        self, *, failure: Any = None, survival: Any = None, density: Any = None, hazard: Any = None
    ) -> None:
        sources = zip(_LETTERS.values(), (failure, survival, density, hazard), strict=True)
        given = [(letter, source) for letter, source in sources if source is not None]
        if len(given) != 1:
            raise InputError("give Formula exactly one of failure, survival, density and hazard")
        letter, source = given[0]
        formula, text = _from_text(source) if isinstance(source, str) else _from_sympy(source)
        if letter == "f":
            pieces = integration.from_density(formula)
        elif letter == "h":
            pieces = integration.from_hazard(list(validation.hazard_regions(formula)))
        else:
            B = 1 - formula if letter == "F" else formula
            pieces = integration.from_survival(list(validation.survival_regions(B)))
        pieces, mean = integration.completed(pieces)
        self._freeze(letter=letter, _text=text, template=tuple(pieces), values={}, _mean=mean)

    def mean_template(self) -> sp.Expr:
        return self._mean

    def __str__(self) -> str:
        return f"{self.letter}(x) = {self._text}"

    def __repr__(self) -> str:
        return f"Formula({KEYWORDS[self.letter]}={self._text!r})"


def named_formula(letter: str, source: Any) -> Formula:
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
        text = re.sub(lone.format("tT"), "x", text)
    return Parser(text, age="x").whole_expression(), text


def _from_sympy(source: Any) -> tuple[sp.Expr, str]:
    if isinstance(source, int | float) and not isinstance(source, bool):
        return _from_text(repr(source))
    if not isinstance(source, sp.Expr):
        raise InputError(f"a formula is text or a SymPy expression, not a {type(source).__name__}")
    if len(source.free_symbols) > 1:
        names = ", ".join(sorted(map(str, source.free_symbols)))
        raise InputError(f"a formula has one symbol, the age, but this has {names}; put numbers in")
    changes = {number: exact_floats(number) for number in source.atoms(sp.Float)}
    changes |= dict.fromkeys(source.free_symbols, AGE)
    shown = sp.sstr(
        source.xreplace({s: sp.Symbol("x") for s in source.free_symbols}), full_prec=False
    )
    return _translated(source, changes), shown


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
