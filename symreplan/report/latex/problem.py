"""The statement of a problem."""

import sympy as sp

from symreplan.expressions.quantities import written
from symreplan.expressions.special import AGE
from symreplan.lifetimes.base import Lifetime
from symreplan.lifetimes.families import Uniform
from symreplan.lifetimes.family import Family
from symreplan.lifetimes.mixture import Mixture
from symreplan.problem import Problem
from symreplan.report.latex.blocks import aligned, display, punctuated
from symreplan.report.latex.escaping import escape
from symreplan.report.latex.printer import math, quantity
from symreplan.report.problem import caveat, doubts
from symreplan.symbolic.unspecified import Unspecified

_FAMILIES = {
    **{name: name.title() for name in ("weibull", "rayleigh", "erlang", "gompertz", "lomax")},
    **{"loglogistic": "log-logistic", "power": "power-function"},
    "truncnormal": "truncated normal",
}
_PARAMETERS = {"mu": r"$\mu$ equal to", "sigma": r"$\sigma$ equal to", "loc": "failure-free period"}
_PARAMETERS |= {"low": "lower end", "high": "upper end"}
_ROLES = ("profit rate", "replacement cost", "failure cost", "horizon")
PAPER = r"D.~Banjevi\'{c}, \emph{Preventive replacement policies up to the first failure} (1977)"
_TYPED = {"F": "failure", "B": "survival", "f": "failure", "h": "hazard"}


def listed(items: list[str]) -> str:
    """ "a, b and c"."""
    return " and ".join([", ".join(items[:-1]), items[-1]] if len(items) > 1 else items)


def family_name(family: Family) -> str:
    return _FAMILIES.get(family.name, escape(family.name))


def _family(family: Family) -> str:
    if isinstance(family, Uniform):
        low, high = map(quantity, family.parameters.values())
        return f"the uniform distribution on $[{low}, {high}]$"
    parameters = [
        f"{_PARAMETERS.get(name, escape(name))} ${quantity(value)}$".replace("$ equal to $", " = ")
        for name, value in family.parameters.items()
        if (name, value) != ("loc", 0)
    ]
    return f"the {family_name(family)} distribution with {listed(parameters)}"


def piecewise(name: str, lifetime: Lifetime, formulas: list[sp.Expr]) -> list[str]:
    """One formula for each piece of the lifetime, with the ages at which it holds."""
    rows = []
    for piece, formula in zip(lifetime.pieces, formulas, strict=True):
        ages = rf"{quantity(piece.start)} < x \le {quantity(piece.end)}"
        if piece.end == sp.oo:
            ages = f"x > {quantity(piece.start)}"
        rows.append(rf"{name}(x) = {math(formula)}, \qquad {ages}")
    return rows


def _typed(lifetime: Lifetime) -> list[str]:
    letter = getattr(lifetime, "letter", "B")
    formulas = [getattr(piece, _TYPED[letter]) for piece in lifetime.pieces]
    if letter == "f":
        letter, formulas = "F'", [formula.diff(AGE) for formula in formulas]
    return piecewise(letter, lifetime, formulas)


def lifetime_statement(lifetime: Lifetime) -> str:
    """A sentence that says what the lifetime is."""
    if isinstance(lifetime, Unspecified):
        return "The life of a unit has any differentiable distribution function $F$."
    if isinstance(lifetime, Family):
        return f"The life of a unit has {_family(lifetime)}."
    if isinstance(lifetime, Mixture) and all(isinstance(p, Family) for _, p in lifetime.components):
        parts = [
            f"with probability ${quantity(weight)}$, {_family(part)}"
            for weight, part in lifetime.components
            if isinstance(part, Family)
        ]
        return f"The life of a unit has, {'; '.join(parts[:-1])}; and {parts[-1]}."
    if not lifetime.template:
        return f"The life of a unit has the distribution {escape(str(lifetime))}."
    return f"The life of a unit is given by\n{display(*punctuated(_typed(lifetime)))}"


def _constants(problem: Problem) -> list[str]:
    return [
        letter if written(value) == letter else f"{letter} = {quantity(value)}"
        for letter, value in zip("abct", problem.constants, strict=True)
    ]


def title(problem: Problem) -> str:
    return "A preventive replacement problem"


def body(problem: Problem) -> str:
    """A paragraph that states the problem. Other documents open with it."""
    pairs = list(zip(_ROLES, _constants(problem), strict=True))
    roles = [f"the {role} {'is ' * (i == 0)}${value}$" for i, (role, value) in enumerate(pairs)]
    sentences = [
        lifetime_statement(problem.lifetime),
        f"T{listed(roles)[1:]}.",
        escape(caveat(problem)),
    ]
    return "\n".join(filter(None, sentences))


def formulas(problem: Problem) -> list[str]:
    """The problem as lines for `aligned`, with which other notebook views open."""
    lifetime = problem.lifetime
    if isinstance(lifetime, Unspecified):
        rows = []
    elif lifetime.template:
        rows = _typed(lifetime)
    else:
        name = "".join(c if c.isalnum() or c in " .,=()+-" else " " for c in str(lifetime))
        rows = [rf"F = \text{{{name}}}"]
    if doubts(problem):
        rows.append(r"\text{(partly sampled, not proved; the text form says where)}")
    a, b, c, t = map(quantity, problem.constants)
    return [*rows, rf"(a, b, c, t) = \left({a},\ {b},\ {c},\ {t}\right)"]


def notebook(problem: Problem) -> str:
    return aligned(*formulas(problem))
