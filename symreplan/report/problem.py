"""A problem as text and JSON."""

from typing import Any

from symreplan.expressions.quantities import plain
from symreplan.problem import Problem

_NAMES = ("profit_rate", "replacement_cost", "failure_cost", "horizon")


def text(problem: Problem, digits: int | None = None) -> str:
    given = zip("abct", map(plain, problem.constants), strict=True)
    a, b, c, t = (letter if value == letter else f"{letter} = {value}" for letter, value in given)
    return (
        f"Lifetime {problem.lifetime}\n"
        f"Profit rate {a}, replacement cost {b}, failure cost {c}, horizon {t}"
    )


def json(problem: Problem) -> dict[str, Any]:
    constants = zip(_NAMES, map(plain, problem.constants), strict=True)
    return {"lifetime": str(problem.lifetime), **dict(constants)}
