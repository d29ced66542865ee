"""A derivation as text and JSON."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any

import sympy as sp

from symreplan.derivation import Derivation, Step
from symreplan.expressions.quantities import written
from symreplan.report import problem as statement
from symreplan.report.formula import formula
from symreplan.report.layout import paragraph
from symreplan.report.ordering import as_cases

_GLUE = "\N{NO-BREAK SPACE}"
_SIGNS = ("+ ", "- ", "= ")
_LONGEST_UNBROKEN = 76


def sentences(words: Sequence[str | sp.Basic]) -> str:
    return "".join(word if isinstance(word, str) else formula(word) for word in words)


def _line(relation: sp.Basic, when: sp.Basic | None) -> str:
    line = formula(relation)
    if when is not None:
        line += "   otherwise" if when == sp.true else f"   if {formula(when)}"
    return line


def _wrapped(line: str, label: str) -> str:
    """Long formulas break before a sign, inside as few brackets as will do."""
    depths = list(accumulate((each == "(") - (each == ")") for each in line))
    for deepest in range(max(depths) + 1):
        glued = "".join(
            _GLUE
            if each == " " and (depth > deepest or line[i + 1 : i + 3] not in _SIGNS)
            else each
            for i, (each, depth) in enumerate(zip(line, depths, strict=True))
        )
        if max(map(len, glued.split(" "))) <= _LONGEST_UNBROKEN:
            break
    return paragraph(label.rjust(6, _GLUE) + 2 * _GLUE + glued, " " * 12).replace(_GLUE, " ")


def step_text(step: Step) -> str:
    lines = [_line(*case) for relation in step.expression for case in as_cases(relation)]
    labels = [f"({step.number})" if step.number else "", *[""] * len(lines)]
    heading = [step.heading, "-" * len(step.heading)] if step.heading else []
    return "\n".join([*heading, paragraph(sentences(step.words)), *map(_wrapped, lines, labels)])


def text(derivation: Derivation, digits: int | None = None) -> str:
    opening = derivation.title
    if derivation.problem:
        opening += "\n" + statement.text(derivation.problem)
    return "\n\n".join([opening, *map(step_text, derivation)])


def step_json(step: Step) -> dict[str, Any]:
    return {
        "name": step.name,
        "equation": step.number,
        "text": sentences(step.words),
        "expressions": [written(relation) for relation in step.expression],
    }


def json(derivation: Derivation) -> dict[str, Any]:
    return {
        "title": derivation.title,
        "problem": derivation.problem and statement.json(derivation.problem),
        "steps": list(map(step_json, derivation)),
    }
