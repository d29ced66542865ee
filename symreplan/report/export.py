"""A result in each format."""

from typing import Any, TypeVar

from symreplan.errors import InputError
from symreplan.report.document import SHORT, Document

# Importing a module registers its result.
from symreplan.report.results import (  # noqa: F401
    certificate,
    derivation,
    evaluation,
    families,
    fit,
    problem,
    sensitivity,
    simulation,
    solution,
    sweep,
    thresholds,
    value_function,
    verification,
)
from symreplan.report.results.forms import as_json, as_rows, describe
from symreplan.report.writers import latex, markdown, spreadsheet, text
from symreplan.threads import exclusive

Form = TypeVar("Form")


def _required(form: Form | None, result: object, name: str) -> Form:
    if form is None:
        raise InputError(f"a {type(result).__name__} cannot be written as {name}")
    return form


def _document(result: object, name: str, digits: int | None = None) -> Document:
    return _required(describe(result, digits or SHORT), result, name)


@exclusive()
def to_text(result: object, digits: int | None = None) -> str:
    """The result for people, with few digits unless more are asked for."""
    return text.write(_document(result, "text", digits))


def to_latex(result: object, *, fragment: bool = False) -> str:
    r"""A whole document for pdflatex, or with `fragment` only its body.

    >>> from symreplan import Problem
    >>> to_latex(Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1)).splitlines()[0]
    '\\documentclass[11pt,a4paper]{article}'
    """
    return latex.write(_document(result, "LaTeX"), fragment)


def to_markdown(result: object) -> str:
    """A Markdown document, with its mathematics between dollar signs.

    >>> from symreplan import Problem
    >>> to_markdown(Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1)).splitlines()[2]
    'The life of a unit has the uniform distribution on $[0, 1]$.'
    """
    return markdown.write(_document(result, "Markdown"))


@exclusive()
def to_notebook(result: object) -> str:
    return markdown.write(_document(result, "Markdown"), in_notebook=True)


def to_json(result: object) -> dict[str, Any]:
    """The result as the command's JSON has it. Numbers are decimal strings.

    >>> from symreplan import Problem, solve
    >>> to_json(solve(Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1)))["exact"]
    {'value': '10201/80000', 'plan': ['99/200', '1/2']}
    """
    return _required(as_json(result), result, "json")


def to_csv(result: object) -> str:
    return spreadsheet.comma_separated(_required(as_rows(result), result, "csv"))
