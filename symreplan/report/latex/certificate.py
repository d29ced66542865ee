"""An optimal plan, followed by the bounds that are proved."""

import sympy as sp

from symreplan.certificates import Certificate
from symreplan.report import certificate as words
from symreplan.report.latex import problem as statement
from symreplan.report.latex import solution
from symreplan.report.latex.blocks import aligned, display, section
from symreplan.report.latex.escaping import escape
from symreplan.report.latex.printer import number


def title(certificate: Certificate) -> str:
    return "A preventive replacement plan, with proved bounds"


def _bounds(certificate: Certificate) -> tuple[str, str]:
    lower, upper, digits = words.bounds(certificate)
    least, most = (number(sp.Rational(bound), digits) for bound in (lower, upper))
    return rf"k(t) \ge {least}", rf"k(t) \le {most}"


def body(certificate: Certificate) -> str:
    least, most = _bounds(certificate)
    gap = (
        f"The relative gap is at most ${number(certificate.gap, 2)}$. " if certificate.lower else ""
    )
    proved = (
        "Over all plans of all lengths, it is proved that\n"
        f"{display(least + ',', most + '.')}\n{gap}{escape(words.explanation(certificate))}"
    )
    return "\n\n".join([solution.body(certificate.solution), section("Certificate"), proved])


def notebook(certificate: Certificate) -> str:
    proved = (rf"{bound} \quad \text{{(proved)}}" for bound in _bounds(certificate))
    return aligned(*statement.formulas(certificate.solution.problem), *proved)
