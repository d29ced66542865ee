"""A derivation: short sentences, each leading to a display."""

import re

import sympy as sp

from symreplan.derivation import Derivation, Step
from symreplan.report.latex import problem as statement
from symreplan.report.latex.blocks import aligned, display, punctuated, section
from symreplan.report.latex.escaping import escape
from symreplan.report.latex.lines import LINE, width
from symreplan.report.latex.printer import inline, math
from symreplan.report.ordering import as_cases


def title(derivation: Derivation) -> str:
    return escape(derivation.title)


def _prose(text: str) -> str:
    """Escaped, with the spaces at its ends kept and each equation number tied to its word."""
    escaped = " " * text.startswith(" ") + escape(text) + " " * (text.endswith(" ") and text != " ")
    return re.sub(r"(?<=\w) (?=\(\d+(\$'\$)?\))", "~", escaped)


def sentences(step: Step) -> str:
    text = "".join(_prose(w) if isinstance(w, str) else f"${inline(w)}$" for w in step.words)
    return re.sub(r"(?<=[\w$)][.:]) (?=[A-Z])", "\n", text)


def _condition(when: sp.Basic) -> str:
    return r"\text{otherwise}" if when == sp.true else rf"\text{{if }} {inline(when)}"


def relation_rows(relation: sp.Basic) -> list[str]:
    """One row, or one for each case."""
    return [
        math(case) if when is None else rf"{math(case)} \quad {_condition(when)}"
        for case, when in as_cases(relation)
    ]


def relations_display(*relations: sp.Basic, tag: str | None = None) -> str:
    """The display that ends a sentence. One equation with cases gets a brace, if it fits."""
    cases = as_cases(relations[0])
    if len(relations) == 1 and len(cases) > 1:
        left = math(relations[0].lhs)
        values = [math(case.rhs) for case, _ in cases]
        conditions = punctuated([_condition(when) for _, when in cases])
        if width(left) + max(map(width, values)) + max(map(width, conditions)) < LINE - 5:
            rows = (rf"\displaystyle {v} & {c}" for v, c in zip(values, conditions, strict=True))
            body = " \\\\[2ex]\n".join(rows)
            label = rf" \tag{{{tag}}}" if tag else ""
            return f"\\[\n{left} = \\begin{{cases}}\n{body}\n\\end{{cases}}{label}\n\\]"
    return display(*punctuated([row for r in relations for row in relation_rows(r)]), tag=tag)


def _rows(step: Step) -> list[str]:
    return [row for relation in step.expression for row in relation_rows(relation)]


def step_body(step: Step) -> str:
    text = sentences(step)
    if step.expression:
        text += "\n" + relations_display(*step.expression, tag=step.number)
    return f"\n{section(escape(step.heading))}\n\n{text}" if step.heading else text


def steps_body(derivation: Derivation) -> str:
    # A blank line after a display would add an empty line to the page.
    parts = (step_body(step) + ("\n" if step.expression else "\n\n") for step in derivation)
    return "".join(parts).rstrip()


def body(derivation: Derivation) -> str:
    if not derivation.problem:
        return steps_body(derivation)
    source = f"The model and the numbers of its equations are those of {statement.PAPER}."
    return f"{source}\n{statement.body(derivation.problem)}\n\n{steps_body(derivation)}"


def in_notebook(step: Step) -> str:
    """A notebook shows prose as it is, and hands only the formulas to MathJax."""
    words = (
        re.sub(r"[$\\]", "", w) if isinstance(w, str) else f"${inline(w)}$" for w in step.words
    )
    return "".join(words).replace(r"\allowbreak ", "")


def notebook(derivation: Derivation) -> str:
    parts = [statement.notebook(derivation.problem)] if derivation.problem else []
    for step in derivation:
        parts.append(in_notebook(step))
        if rows := _rows(step):
            tag = rf" \tag{{{step.number}}}" if step.number else ""
            parts.append(aligned(*rows).removesuffix("$$") + f"{tag}$$")
    return "\n\n".join(parts)
