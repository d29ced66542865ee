"""The three forms of a result. Each module beside this one registers its own type."""

from functools import singledispatch
from typing import TypeAlias

import sympy as sp

from symreplan.expressions.quantities import decimal, rounded
from symreplan.numeric.cross_check import CrossCheck
from symreplan.report.document import Document

JsonObject: TypeAlias = dict[str, object]


@singledispatch
def describe(result: object, digits: int) -> Document | None:
    """What is said of the result in text, LaTeX and Markdown, with so many digits at most."""
    return None


@singledispatch
def as_json(result: object) -> JsonObject | None:
    """Its keys are a released interface, so they are spelt out and not taken from the document."""
    return None


@singledispatch
def as_rows(result: object) -> list[list[str]] | None:
    """The header and the rows of its CSV."""
    return None


def number_or_null(value: sp.Expr | None, digits: int) -> str | None:
    return None if value is None else rounded(value, digits)


def cross_check_json(check: CrossCheck) -> JsonObject:
    return {
        "value": decimal(check.value, 15),
        "tolerance": decimal(check.tolerance, 15),
        "points": check.points,
        "agrees": check.agrees,
    }
