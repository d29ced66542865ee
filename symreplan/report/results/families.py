"""The list of lifetime families."""

from dataclasses import dataclass

import sympy as sp

from symreplan.expressions.special import standard
from symreplan.lifetimes.families import FAMILIES
from symreplan.lifetimes.family import Family
from symreplan.report.document import Document, OnScreen, Verbatim
from symreplan.report.results.forms import JsonObject, as_json, describe

_LONGEST_HAZARD = 70  # a longer one would wrap
_FOOTER = """\
B is the survival function and h the hazard. loc=… adds a failure-free period to any family.
Mixtures: "0.2*weibull(shape=3, scale=1) + 0.8*gamma(shape=2, scale=5)"
Jumps: "discrete(2: 0.1, 3: 0.9)", each age with its chance
Formulas: "F(x) = x^2", "B(x) = exp(-x)", "f(x) = 2x", "h(x) = 0.1 if x < 2 else 3\""""


@dataclass(frozen=True)
class Families:
    """Stands for the list, which has no data of its own."""


def _summary(family: type[Family]) -> str:
    return (family.__doc__ or "").partition("\n")[0].replace("`", "")


def _parameters(family: type[Family]) -> list[str]:
    return [name for name in family.parameter_names() if name != "loc"]


def _pieces(family: type[Family]) -> list[dict[str, str]]:
    lifetime = family(**{name: sp.Symbol(name, positive=True) for name in _parameters(family)})
    pieces = [piece.map(standard) for piece in lifetime.template if piece.hazard != 0]
    return [
        {
            "from": str(p.start),
            "to": str(p.end),
            "survival": str(p.survival),
            "hazard": str(p.hazard),
        }
        for p in pieces
    ]


def _listing(family: type[Family]) -> Verbatim:
    lines = [f"{family.name}({', '.join(_parameters(family))})", f"  {_summary(family)}"]
    for piece in _pieces(family):
        span = "" if piece["to"] == "oo" else f"   for {piece['from']} < x < {piece['to']}"
        lines.append(f"  B(x) = {piece['survival']}{span}")
        if len(piece["hazard"]) < _LONGEST_HAZARD:
            lines.append(f"  h(x) = {piece['hazard']}")
    return Verbatim("\n".join(lines).replace("**", "^"))


@describe.register
def _describe(_: Families, digits: int) -> Document:
    return Document("Lifetimes", OnScreen(*map(_listing, FAMILIES.values()), Verbatim(_FOOTER)))


@as_json.register
def _json(_: Families) -> JsonObject:
    entries = [
        {"name": f.name, "parameters": _parameters(f), "summary": _summary(f), "pieces": _pieces(f)}
        for f in FAMILIES.values()
    ]
    return {"families": entries}
