"""The list of lifetime families as text and JSON."""

from dataclasses import dataclass
from typing import Any

import sympy as sp

from symreplan.expressions.special import standard
from symreplan.lifetimes.families import FAMILIES
from symreplan.lifetimes.family import Family

_FOOTER = """\
B is the survival function and h the hazard. loc=… adds a failure-free period to any family.
Mixtures: "0.2*weibull(shape=3, scale=1) + 0.8*gamma(shape=2, scale=5)"
Formulas: "F(x) = x^2", "B(x) = exp(-x)", "f(x) = 2x", "h(x) = 0.1 if x < 2 else 3\""""


@dataclass(frozen=True)
class Families:
    """Stands for the list, which has no data of its own."""

    kind = "families"


def _entry(family: type[Family]) -> dict[str, Any]:
    names = [name for name in family.parameter_names() if name != "loc"]
    lifetime = family(**{name: sp.Symbol(name, positive=True) for name in names})
    pieces = [piece.map(standard) for piece in lifetime.template if piece.hazard != 0]
    return {
        "name": family.name,
        "parameters": names,
        "summary": (family.__doc__ or "").partition("\n")[0].replace("`", ""),
        "pieces": [
            {
                "from": str(p.start),
                "to": str(p.end),
                "survival": str(p.survival),
                "hazard": str(p.hazard),
            }
            for p in pieces
        ],
    }


def text(_: Families, digits: int | None = None) -> str:
    blocks = []
    for entry in map(_entry, FAMILIES.values()):
        lines = [f"{entry['name']}({', '.join(entry['parameters'])})", f"  {entry['summary']}"]
        for piece in entry["pieces"]:
            span = "" if piece["to"] == "oo" else f"   for {piece['from']} < x < {piece['to']}"
            lines.append(f"  B(x) = {piece['survival']}{span}")
            if len(piece["hazard"]) < 70:
                lines.append(f"  h(x) = {piece['hazard']}")
        blocks.append("\n".join(lines).replace("**", "^"))
    return "\n\n".join([*blocks, _FOOTER])


def json(_: Families) -> dict[str, Any]:
    return {"families": [_entry(family) for family in FAMILIES.values()]}
