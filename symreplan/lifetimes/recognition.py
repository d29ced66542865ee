"""Whatever a user gives as a lifetime, as one of ours."""

import re

import sympy as sp

from symreplan.errors import InputError, suggestion
from symreplan.expressions.parser import Parser, normalise
from symreplan.expressions.quantities import as_quantity
from symreplan.lifetimes import discrete
from symreplan.lifetimes.base import Lifetime
from symreplan.lifetimes.families import FAMILIES
from symreplan.lifetimes.mixture import Mixture

_OTHER_NAMES = {
    "exp": "exponential",
    "expon": "exponential",
    "lognorm": "lognormal",
    "fisk": "loglogistic",
    "powerfunction": "power",
    "triangle": "triangular",
    "truncatednormal": "truncnormal",
    "truncnorm": "truncnormal",
}
_HOW = 'Write a family such as "weibull(shape=2, scale=1000)" or a formula such as "F(x) = x"'
_FORMULA = re.compile(r"\s*([A-Za-z])\s*(?:\(\s*[xXtT]\s*\))?\s*=(.*)", re.DOTALL)
_NAME = re.compile(r"[A-Za-z]+(?:[ _-]+[A-Za-z]+)*(?=\s*(?:\(|$))")
_GREEK = {"μ": "mu", "σ": "sigma", "α": "alpha", "β": "beta", "λ": "lambda", "η": "eta"}


def as_lifetime(source: object) -> Lifetime:
    """A lifetime from text, a `sympy.stats` variable, a SymPy equation or a SciPy distribution.

    It also takes a fitted model of lifelines, `reliability`, SurPyval or ReLife.

    >>> as_lifetime("Log-Normal(MU=0, sigma=1/2)")
    LogNormal(mu=0, sigma=0.5)
    >>> as_lifetime("h(x) = 1/(1-x)").edges
    (0, 1)
    """
    if isinstance(source, Lifetime):
        return source
    if isinstance(source, str):
        return _from_text(normalise(source))
    from symreplan.lifetimes.foreign import from_library

    return from_library(source)


def _from_text(text: str) -> Lifetime:
    if formula := _FORMULA.fullmatch(text):
        from symreplan.lifetimes.formula import named_formula

        return named_formula(*formula.groups())
    parser = Parser(_NAME.sub(_joined, text))
    parts = [_weighted(parser)]
    while parser.accept("+"):
        parts.append(_weighted(parser))
    parser.expect("")
    return parts[0][1] if len(parts) == 1 and parts[0][0] == 1 else Mixture(parts)


def _joined(words: re.Match[str]) -> str:
    """A family's name in one word, however it was spaced or hyphenated."""
    name = re.sub("[ _-]", "", words[0]).lower()
    return name if name in FAMILIES or name in _OTHER_NAMES else words[0]


def _weighted(parser: Parser) -> tuple[sp.Expr, Lifetime]:
    weight = sp.S.One
    while not (parser.peek()[:1].isalpha() and parser.peek(1) not in ("*", "/")):
        if not parser.peek():
            raise InputError(f"no lifetime is named. {_HOW}")
        weight *= parser.signed()
        while parser.accept("/"):
            weight /= parser.signed()
        parser.accept("*")
    return weight, _family(parser)


def _discrete(parser: Parser) -> Lifetime:
    chances: dict[sp.Expr, sp.Expr] = {}
    try:
        parser.expect("(")
        has_braces = parser.peek() == "(" and parser.peek(2) == ":"  # a pasted dict
        if has_braces:
            parser.take()
        while not chances or (parser.accept(",", ";") and parser.peek() != ")"):
            age = parser.sum()
            discrete.require_new(age, chances)
            parser.expect(":")
            chances[age] = parser.sum()
        for _ in range(1 + has_braces):
            parser.expect(")")
    except InputError as error:
        raise InputError(f"{error}. Write each age with its chance: {discrete.HOW}") from None
    return discrete.Discrete(chances)


def _family(parser: Parser) -> Lifetime:
    name = parser.take()
    name = _OTHER_NAMES.get(name, name)
    if name == "discrete":
        return _discrete(parser)
    if name not in FAMILIES:
        advice = suggestion(name, [*FAMILIES, "discrete"]) if len(name) > 2 else _HOW
        raise InputError(f"there is no lifetime family {name[:30]!r}. {advice}")
    return FAMILIES[name](**_keywords(parser, name))


def named_values(name: str, text: str) -> dict[str, sp.Expr]:
    """The values in a text such as "(shape=2)", which need not be all that the family has."""
    parser = Parser(normalise(text))
    given = _keywords(parser, name)
    parser.expect("")
    return given


def _keywords(parser: Parser, name: str) -> dict[str, sp.Expr]:
    given: dict[str, sp.Expr] = {}
    if parser.accept("("):
        while parser.peek() != ")":
            if parser.peek(1) != "=":
                if given and parser.peek()[:1].isdigit():
                    raise InputError(
                        "a number stands without a name. Commas separate the parameters, so "
                        "write a decimal with a point (2.5) and thousands without a mark (1000)"
                    )
                value = parser.sum()
                if any(symbol.name in ("x", "t") for symbol in value.free_symbols):
                    raise InputError(f"a formula must say which function it is. {_HOW}")
                raise FAMILIES[name].unnamed_error()
            key = parser.take()
            key = _GREEK.get(key, key)
            if key in given:
                raise InputError(f"{key} is given twice; keep one")
            parser.take()
            given[key] = as_quantity(parser.sum(), key)
            if not parser.accept(",", ";"):
                break
        parser.expect(")")
    return given
