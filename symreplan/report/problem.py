"""A problem as text and JSON."""

from typing import Any

from symreplan.expressions.quantities import plain
from symreplan.problem import Problem

_NAMES = ("profit_rate", "replacement_cost", "failure_cost", "horizon")


def text(problem: Problem, digits: int | None = None) -> str:
    a, b, c, t = map(plain, problem.constants)
    return (
        f"Lifetime {problem.lifetime}\n"
        f"Profit rate a = {a}, replacement cost b = {b}, failure cost c = {c}, horizon t = {t}"
    )


def json(problem: Problem) -> dict[str, Any]:
    constants = zip(_NAMES, map(plain, problem.constants), strict=True)
    return {"lifetime": str(problem.lifetime), **dict(constants)}
