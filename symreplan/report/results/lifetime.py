"""A lifetime as a paper would state it. A screen shows it as it was typed."""

from collections.abc import Mapping
from itertools import pairwise

import sympy as sp

from symreplan.expressions.special import AGE
from symreplan.lifetimes.base import Lifetime
from symreplan.lifetimes.discrete import Discrete
from symreplan.lifetimes.families import Uniform
from symreplan.lifetimes.family import Family
from symreplan.lifetimes.formula import KEYWORDS, Formula
from symreplan.lifetimes.mixture import Mixture
from symreplan.report.document import Block, Equations, Notation, Paragraph, Sentence, say
from symreplan.report.notation.escaping import symbol
from symreplan.report.notation.latex import math, quantity
from symreplan.report.results.phrases import joined
from symreplan.symbolic.unspecified import Unspecified

_PARAMETERS = {"loc": "failure-free period", "low": "lower end", "high": "upper end"}
_GREEK_PARAMETERS = ("mu", "sigma")


def statement(lifetime: Lifetime, names: Mapping[str, str]) -> Block:
    """`names` has a new name for each of our letters that the problem uses itself."""
    if isinstance(lifetime, Unspecified):
        F = sp.Symbol(names.get("F", "F"))
        return say("The life of a unit has any differentiable distribution function {F}.", F=F)
    if isinstance(lifetime, Family):
        return say("The life of a unit has {family}.", family=_family(lifetime))
    if isinstance(lifetime, Mixture) and all(isinstance(p, Family) for _, p in lifetime.components):
        parts = [
            say("with probability {p}, {law}", p=Notation(quantity(weight)), law=_family(part))
            for weight, part in lifetime.components
            if isinstance(part, Family)
        ]
        return say("The life of a unit has, {parts}.", parts=joined(parts, "; ", "; and "))
    if isinstance(lifetime, Discrete):
        ends = [
            say("{age} with probability {p}", age=Notation(quantity(age)), p=Notation(quantity(p)))
            for age, p in lifetime.chances.items()
        ]
        return say("The life of a unit is {ends}.", ends=joined(ends, last=" or "))
    if not lifetime.template:
        return say("The life of a unit has the distribution {name}.", name=str(lifetime))
    return Paragraph(say("The life of a unit is given by"), Equations(_pieces(lifetime, names)))


def _family(family: Family) -> Sentence:
    if isinstance(family, Uniform):
        low, high = map(quantity, family.parameters.values())
        return say("the uniform distribution on {ages}", ages=Notation(f"[{low}, {high}]"))
    given = [_parameter(*item) for item in family.parameters.items() if item != ("loc", 0)]
    name = family.title or family.name
    return say("the {name} distribution with {given}", name=name, given=joined(given))


def _parameter(name: str, value: sp.Expr) -> Sentence:
    if name in _GREEK_PARAMETERS:
        return Sentence((Notation(rf"\{name} = {quantity(value)}"),))
    return Sentence((f"{_PARAMETERS.get(name, name)} ", Notation(quantity(value))))


def _pieces(lifetime: Lifetime, names: Mapping[str, str]) -> list[Notation]:
    """The function that was typed, or else B, with the ages at which each formula holds."""
    letter = lifetime.letter if isinstance(lifetime, Formula) else "B"
    stem = "F" if letter == "f" else letter
    name, rows = symbol(names.get(stem, stem)) + "'" * (letter == "f"), []
    for piece, (start, end) in zip(lifetime.template, pairwise(lifetime.edges), strict=True):
        given = lifetime.filled(getattr(piece, KEYWORDS[stem]))
        formula = given.diff(AGE) if letter == "f" else given
        ages = rf"{quantity(start)} < x \le {quantity(end)}"
        if end == sp.oo:
            ages = f"x > {quantity(start)}"
        rows.append(Notation(rf"{name}(x) = {math(formula)}, \qquad {ages}"))
    return rows
