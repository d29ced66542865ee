"""Numbers that may be exact, algebraic or rounded, each stated as what it is."""

import sympy as sp
from mpmath.libmp import prec_to_dps

from symreplan.report.latex.blocks import display
from symreplan.report.latex.printer import math, number

_DIGITS = 15


def stated(name: str, value: sp.Expr) -> str:
    """name = value: exactly, and as a decimal where that says more."""
    if value.is_Float or value.has(sp.CRootOf):
        held = prec_to_dps(value._prec) if value.is_Float else _DIGITS
        return rf"{name} \approx {number(value, min(held, _DIGITS))}"
    close = "" if value.is_Rational or value == sp.oo else rf" \approx {number(value, _DIGITS)}"
    return f"{name} = {math(value)}{close}"


def root_names(expression: sp.Basic) -> dict[sp.Expr, sp.Symbol]:
    """A letter for each root of a polynomial that the expression holds."""
    roots = sorted(expression.atoms(sp.CRootOf), key=float)
    return {root: sp.Symbol(f"r_{i}" if len(roots) > 1 else "r") for i, root in enumerate(roots, 1)}


def definitions(names: dict[sp.Expr, sp.Symbol]) -> list[str]:
    """A sentence for each root, with its polynomial."""
    return [
        f"Here ${stated(math(name), root)}$ is a root of\n"
        + display(f"{math(root.poly.as_expr(name))} = 0.")
        for root, name in names.items()
    ]
