"""Results as LaTeX. Each kind has a module here with `title`, `body` and `notebook`.

They share `printer` (expressions and numbers), `blocks` (displays and tables), `escaping`
(users' text) and `problem` (the statement of a problem).
"""

from typing import Any

from symreplan.errors import InputError
from symreplan.report import view

_PACKAGES = "amsmath,amssymb,booktabs,longtable"
_DOCUMENT = r"""\documentclass[11pt,a4paper]{article}
\usepackage[margin=27mm]{geometry}
\usepackage{%s}
\allowdisplaybreaks
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.6ex plus 0.2ex}
\setlength{\emergencystretch}{3em}

\begin{document}

\begin{center}
\Large %s
\end{center}

%s

\end{document}
"""


def to_latex(result: Any, *, fragment: bool = False) -> str:
    r"""A whole document for pdflatex, or with `fragment` only its body.

    It takes a result, or a list of results to set one after another under the first one's title.

    >>> from symreplan import Problem
    >>> to_latex(Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1)).splitlines()[0]
    '\\documentclass[11pt,a4paper]{article}'
    """
    results = list(result) if isinstance(result, list) and result else [result]
    modules: list[Any] = [view(each, __name__) for each in results]
    for module, each in zip(modules, results, strict=True):
        if not hasattr(module, "body"):
            raise InputError(f"a {type(each).__name__} cannot be written as LaTeX")
    body = "\n\n".join(m.body(each).strip() for m, each in zip(modules, results, strict=True))
    if r"\allowbreak" in body:  # a line of digits has no spaces to stretch
        body = f"\\begin{{sloppypar}}\n{body}\n\\end{{sloppypar}}"
    if fragment:
        return f"% Needs \\usepackage{{{_PACKAGES}}}\n{body}\n"
    return _DOCUMENT % (_PACKAGES, modules[0].title(results[0]), body)
