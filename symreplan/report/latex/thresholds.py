"""Lemma 3's t₀, δ₀ and T₀."""

import sympy as sp

from symreplan.horizons import Thresholds
from symreplan.report.latex import problem as statement
from symreplan.report.latex.blocks import aligned, display, punctuated
from symreplan.report.latex.printer import math
from symreplan.report.latex.roots import definitions, stated


def title(thresholds: Thresholds) -> str:
    return "The horizons that need no replacement"


def _values(thresholds: Thresholds) -> dict[sp.Symbol, sp.Expr]:
    values = (thresholds.t0, thresholds.delta0, thresholds.T0)
    return dict(zip(sp.symbols("t_0 delta_0 T_0"), values, strict=True))


def _rows(thresholds: Thresholds) -> list[str]:
    return [stated(math(name), value) for name, value in _values(thresholds).items()]


def body(thresholds: Thresholds) -> str:
    roots = {v: name for name, v in _values(thresholds).items() if isinstance(v, sp.CRootOf)}
    return "\n".join(
        [
            f"{statement.body(thresholds.problem)}\n",
            f"No replacement pays for a horizon up to $t_0$. Lemma~3 of {statement.PAPER}, bounds "
            r"it from below by $\delta_0$, up to which one unit earns at most $b$. In turn "
            r"$\delta_0$ is at least $T_0$, up to which the mean working time is at most $b/a$. "
            "For this problem,",
            display(*punctuated(_rows(thresholds))),
            *definitions(roots),
        ]
    )


def notebook(thresholds: Thresholds) -> str:
    return aligned(*_rows(thresholds))
