"""The three forms of a result. Each module beside this one registers its own type."""

from functools import singledispatch
from typing import TypeAlias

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
