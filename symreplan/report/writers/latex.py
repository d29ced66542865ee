"""A document as LaTeX that compiles with pdflatex, whole or as a part of a manuscript."""

import re

from symreplan.report.document import (
    Block,
    Cell,
    Document,
    Emphasis,
    Equations,
    Figure,
    Figures,
    Heading,
    InPrint,
    Paragraph,
    Sentence,
    Table,
    meant_for,
)
from symreplan.report.notation import displays
from symreplan.report.notation.escaping import escape
from symreplan.report.notation.latex import math
from symreplan.report.notation.ordering import as_cases
from symreplan.report.writers import mathematics

_PACKAGES = "amsmath,amssymb,booktabs,longtable"
_DOCUMENT = r"""\documentclass[11pt,a4paper]{article}
\usepackage[margin=27mm]{geometry}
\usepackage{%s}
\allowdisplaybreaks
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.6ex plus 0.2ex}
\setlength{\jot}{5pt}
\sloppy

\begin{document}

\begin{center}
\Large %s
\end{center}

%s

\end{document}
"""
# The group keeps long numbers and long displays in bounds, whatever the manuscript's settings.
_FRAGMENT = r"""%% Needs \usepackage{%s}
\begingroup\sloppy\allowdisplaybreaks
%s
\par\endgroup
"""


def write(document: Document, fragment: bool) -> str:
    body = "\n\n".join(map(block, meant_for(InPrint, document.blocks)))
    # A blank line after a display would add an empty line to the page.
    body = re.sub(r"(\\\]|\\end\{align\*\})\n\n(?!\\subsection)", r"\1\n", body)
    if fragment:
        return _FRAGMENT % (_PACKAGES, body)
    return _DOCUMENT % (_PACKAGES, escape(document.title), body)


def inline(word: Cell) -> str:
    match word:
        case Sentence(words):
            return "".join(map(inline, words))
        case Emphasis():
            return rf"\emph{{{escape(word.text)}}}"
        case str():
            return _prose(word)
    return f"${mathematics.inline(word)}$"


def _prose(text: str) -> str:
    """Escaped, with the spaces at its ends kept, and a number or a name tied to its word."""
    escaped = " " * text.startswith(" ") + escape(text) + " " * (text.endswith(" ") and text != " ")
    escaped = re.sub(r"(?<= )'(?=\S)", "`", escaped)  # an opening quotation mark
    return re.sub(r"(?<=\w) (?=\(\d+(\$'\$)?\))|(?<=\b[A-Z]\.) |(?<=Lemma) ", "~", escaped)


def block(part: Block) -> str:
    match part:
        case Paragraph():
            return "\n".join(map(block, meant_for(InPrint, part.blocks)))
        case Heading(text):
            return rf"\subsection*{{{escape(text)}}}" + "\n"
        case Figure():
            return block(mathematics.announced(part))
        case Figures():
            return displays.display(mathematics.rows(part))
        case Equations():
            return _braced(part) or displays.display(mathematics.rows(part), part.number)
        case Table([], rows):
            return "".join(f"\\\\* {' '.join(map(inline, row))}\n" for row in rows).rstrip()
        case Table(header, rows, align):
            heads = [_capitalised(inline(cell)) for cell in header]
            return displays.table(heads, [list(map(inline, row)) for row in rows], align)
    return re.sub(r"(?<=[\w$)][.:]) (?=[A-Z])", "\n", inline(part))  # a sentence to a line


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def _braced(equations: Equations) -> str | None:
    """One equation with cases gets a brace, if that fits."""
    first, *others = equations.rows
    cases = as_cases(first)
    if others or len(cases) < 2:
        return None
    values = [math(case.rhs) for case, _ in cases]
    conditions = mathematics.punctuated([mathematics.condition(when) for _, when in cases])
    return displays.braced(math(cases[0][0].lhs), values, conditions, equations.number)
