"""A result in each format."""

import re
from typing import Any, TypeVar

import sympy as sp

from symreplan.derivation.steps import Step
from symreplan.errors import InputError
from symreplan.expressions.quantities import whole_number
from symreplan.report.document import SHORT, Document
from symreplan.report.notation.latex import math
from symreplan.report.notation.widths import COLUMN, PAGE, SLIDE, lines_of

# Importing a module registers its result.
from symreplan.report.results import (  # noqa: F401
    certificate,
    derivation,
    evaluation,
    families,
    fit,
    from_records,
    horizon_policy,
    long_run_policy,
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
_LABEL = re.compile(r"[A-Za-z0-9:._-]{1,40}")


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


def to_latex(
    result: object,
    *,
    fragment: bool = False,
    columns: int = 1,
    numbering: str = "paper",
    label: str | None = None,
) -> str:
    r"""A whole document for pdflatex, or with `fragment` only its body.

    A `Step` gives its formulas as a fragment, and a SymPy expression bare mathematics. With
    `numbering="own"` LaTeX counts the equations, whose labels start with `label`, or else "eq".

    >>> from symreplan import Problem, derive
    >>> to_latex(Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1)).splitlines()[0]
    '\\documentclass[11pt,a4paper]{article}'
    >>> to_latex(derive()["recursion"].expression[0])
    '\\theta_1^* = \\frac{c}{a}'
    """
    counting = _numbering(numbering, label)
    fragment = fragment or isinstance(result, Step | sp.Basic)
    is_narrow = whole_number(columns, "the number of columns", 1, 2) == 2
    with lines_of(COLUMN if is_narrow else SLIDE if fragment else PAGE):
        if isinstance(result, sp.Basic):
            return math(result)
        return latex.write(_document(result, "LaTeX"), fragment, counting)


def _numbering(numbering: str, label: str | None) -> latex.Numbering:
    if numbering not in ("paper", "own"):
        raise InputError('the numbering is "paper" or "own"')
    if label is not None and not (isinstance(label, str) and _LABEL.fullmatch(label)):
        raise InputError("a label is up to 40 letters, digits and the marks : . - _, as in eq:wb")
    is_own = numbering == "own"
    return latex.Numbering(is_own, label or ("eq" if is_own else None))


def to_markdown(result: object) -> str:
    """A Markdown document, with its mathematics between dollar signs.

    >>> from symreplan import Problem
    >>> to_markdown(Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1)).splitlines()[2]
    'The life of a unit has the uniform distribution on $[0, 1]$.'
    """
    if isinstance(result, sp.Basic):
        return markdown.inline(result)
    return markdown.write(_document(result, "Markdown"), titled=not isinstance(result, Step))


@exclusive()
def to_notebook(result: object) -> str:
    return markdown.write(_document(result, "Markdown"), titled=False, folds=True)


def to_json(result: object) -> dict[str, Any]:
    """The result as the command's JSON has it. Numbers are decimal strings.

    >>> from symreplan import Problem, solve
    >>> to_json(solve(Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1)))["exact"]
    {'value': '10201/80000', 'plan': ['99/200', '1/2']}
    """
    return _required(as_json(result), result, "json")


def to_csv(result: object) -> str:
    return spreadsheet.comma_separated(_required(as_rows(result), result, "csv"))
