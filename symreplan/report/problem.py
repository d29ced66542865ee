"""A problem as text and JSON."""

from typing import Any

import sympy as sp

from symreplan.expressions.quantities import plain
from symreplan.lifetimes.base import Doubt
from symreplan.problem import Problem
from symreplan.report.layout import paragraph

_NAMES = ("profit_rate", "replacement_cost", "failure_cost", "horizon")
_MOST_LISTED = 3


def text(problem: Problem, digits: int | None = None) -> str:
    given = zip("abct", map(plain, problem.constants), strict=True)
    a, b, c, t = (letter if value == letter else f"{letter} = {value}" for letter, value in given)
    lines = [
        f"Lifetime {problem.lifetime}",
        f"Profit rate {a}, replacement cost {b}, failure cost {c}, horizon {t}",
    ]
    if warning := caveat(problem):
        lines.append(paragraph(warning))
    return "\n".join(lines)


def doubts(problem: Problem) -> tuple[Doubt, ...]:
    """What was only sampled, at the ages that the problem can reach."""
    return problem.lifetime.doubts(problem.horizon if problem.horizon.is_number else sp.oo)


def caveat(problem: Problem) -> str:
    """The doubts in words; empty if there are none."""
    if not (found := doubts(problem)):
        return ""
    listed = "; ".join(map(str, found[:_MOST_LISTED]))
    more = f"; and {len(found) - _MOST_LISTED} more" if len(found) > _MOST_LISTED else ""
    return (
        f"This about the formula was only sampled, not proved: {listed}{more}. "
        "The result is right only if the samples missed nothing."
    )


def sampled(problem: Problem) -> list[dict[str, str]]:
    """The doubts for JSON."""
    return [
        {"fact": doubt.fact, "start": f"{doubt.start:.15g}", "end": f"{doubt.end:.15g}"}
        for doubt in doubts(problem)
    ]


def json(problem: Problem) -> dict[str, Any]:
    constants = zip(_NAMES, map(plain, problem.constants), strict=True)
    return {"lifetime": str(problem.lifetime), **dict(constants)}
