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


def to_latex(result: Any, *, fragment: bool = False) -> str:
    r"""A whole document for pdflatex, or with `fragment` only its body.

    >>> from symreplan import Problem
    >>> to_latex(Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1)).splitlines()[0]
    '\\documentclass[11pt,a4paper]{article}'
    """
    if (module := view(result, __name__)) is None or not hasattr(module, "body"):
        raise InputError(f"a {type(result).__name__} cannot be written as LaTeX")
    body = module.body(result).strip()
    if fragment:
        return _FRAGMENT % (_PACKAGES, body)
    return _DOCUMENT % (_PACKAGES, module.title(result), body)
