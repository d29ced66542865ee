"""A document as LaTeX that compiles with pdflatex, whole or as a part of a manuscript."""

import re
from collections import Counter
from typing import NamedTuple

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
    WithPaperNumbers,
    meant_for,
)
from symreplan.report.notation import displays
from symreplan.report.notation.displays import Mark
from symreplan.report.notation.escaping import escape
from symreplan.report.notation.latex import math
from symreplan.report.notation.ordering import as_cases
from symreplan.report.notation.widths import COLUMN, PAGE, line
from symreplan.report.writers import mathematics

_PACKAGES = "amsmath,amssymb,booktabs"
_MARGINS = {False: "27mm", True: "18mm"}  # of one column, and of two
_AUTHOR = "Banjević (1977)"
# Mathematics, which is passed over; or one of the paper's numbers in prose.
_CITED = re.compile(
    r"\\\[\n.*?\n\\\]|\\begin\{(align\*?|equation)\}.*?\\end\{\1\}|(?<!\\)\$.*?(?<!\\)\$"
    r"|(?<!\w)\((?P<number>1?\d)\)",
    re.DOTALL,
)
_DOCUMENT = r"""\documentclass[11pt,a4paper%s]{article}
\usepackage[margin=%s]{geometry}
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


class Numbering(NamedTuple):
    """Whether LaTeX counts the equations, and what each label starts with, if they have any."""

    is_own: bool = False
    prefix: str | None = None

    def mark(self, equations: Equations) -> Mark:
        key = equations.number or equations.name
        if self.is_own and key:
            return Mark(label=self.label(key), counted=True)
        has_label = equations.number and self.prefix
        return Mark(equations.number, self.label(key) if has_label and key else None)

    def label(self, key: str) -> str:
        return f"{self.prefix}:{re.sub('[^A-Za-z0-9]+', '-', key)}"


AS_IN_THE_PAPER = Numbering()


def write(document: Document, fragment: bool, numbering: Numbering) -> str:
    body = "\n\n".join(block(part, numbering) for part in meant_for(InPrint, document.blocks))
    # A blank line after a display would add an empty line to the page.
    body = re.sub(r"(\\\]|\\end\{(align\*?|equation)\})\n\n(?!\\subsection)", r"\1\n", body)
    body = _with_references(_with_single_labels(body), numbering) if numbering.prefix else body
    packages = _PACKAGES + ",longtable" * (line() == PAGE)
    if fragment:
        return _FRAGMENT % (packages, body)
    options = ",twocolumn" * (line() <= COLUMN)
    return _DOCUMENT % (options, _MARGINS[bool(options)], packages, escape(document.title), body)


def _with_single_labels(body: str) -> str:
    """A step that occurs again gets a count after its label."""
    seen: Counter[str] = Counter()

    def counted(label: re.Match[str]) -> str:
        seen[label[1]] += 1
        return label[0] if seen[label[1]] == 1 else rf"\label{{{label[1]}:{seen[label[1]]}}}"

    return re.sub(r"\\label\{([^}]*)\}", counted, body)


def _with_references(body: str, numbering: Numbering) -> str:
    """A number that the prose cites is that of a display here, or is said to be the paper's."""

    def reference(cited: re.Match[str]) -> str:
        if not cited["number"]:
            return cited[0]
        label = numbering.label(cited["number"])
        if rf"\label{{{label}}}" in body:
            return rf"\eqref{{{label}}}"
        return cited[0] + f" of {escape(_AUTHOR)}" * numbering.is_own

    return _CITED.sub(reference, body)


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


def block(part: Block, numbering: Numbering = AS_IN_THE_PAPER) -> str:
    match part:
        case WithPaperNumbers() if numbering.is_own:
            return ""
        case Paragraph():
            parts = (block(inner, numbering) for inner in meant_for(InPrint, part.blocks))
            return "\n".join(filter(None, parts))
        case Heading(text):
            return rf"\subsection*{{{escape(text)}}}" + "\n"
        case Figure():
            return block(mathematics.announced(part))
        case Figures():
            return displays.display(mathematics.rows(part), Mark())
        case Equations():
            mark = numbering.mark(part)
            return _braced(part, mark) or displays.display(mathematics.rows(part), mark)
        case Table([], rows):
            return "".join(f"\\\\* {' '.join(map(inline, row))}\n" for row in rows).rstrip()
        case Table(header, rows, align):
            heads = [_capitalised(inline(cell)) for cell in header]
            return displays.table(heads, [list(map(inline, row)) for row in rows], align)
    return re.sub(r"(?<=[\w$)][.:]) (?=[A-Z])", "\n", inline(part))  # a sentence to a line


def _capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def _braced(equations: Equations, mark: Mark) -> str | None:
    """One equation with cases gets a brace, if that fits."""
    first, *others = equations.rows
    cases = as_cases(first)
    if others or len(cases) < 2:
        return None
    values = [math(case.rhs) for case, _ in cases]
    conditions = mathematics.punctuated([mathematics.condition(when) for _, when in cases])
    return displays.braced(math(cases[0][0].lhs), values, conditions, mark)
