"""A certificate as text and JSON: the solution, then what is proved and how."""

from typing import Any

import sympy as sp

from symreplan.certificates import Certificate
from symreplan.certificates.rounding import outward
from symreplan.expressions.quantities import decimal
from symreplan.report import solution as solution_report
from symreplan.report.layout import paragraph

#: What proved the upper bound. The LaTeX report uses the same words.
ARGUMENTS = {
    "one_run": "no replacement can earn back its cost, and a single run was bounded at every age",
    "falling_hazard": (
        "the hazard was shown not to rise, so that no replacement pays, and a single run was "
        "bounded at every age"
    ),
    "renewal": (
        "no plan beats the best single run or the best interval repeated for ever, and both were "
        "bounded at every age"
    ),
    "stationary": (
        "every plan, of every length, that meets the necessary conditions for a maximum was "
        "enclosed and its value bounded, kinks and a binding horizon included"
    ),
    "grid": (
        "the dynamic programme was run on broken lines that lie above the true functions, "
        "which bounds every plan, on the grid or off it"
    ),
    "trivial": "no plan earns more than the profit rate times the horizon",
}


def bounds(certificate: Certificate) -> tuple[str, str, int]:
    """The bounds, rounded outward to a little past where they part, and that many digits."""
    gap, digits = certificate.gap, certificate.digits
    if gap:
        digits = min(digits, 4 + int(-sp.log(gap, 10).evalf(5)))
    lower, upper = certificate.lower, certificate.upper
    if digits < certificate.digits:
        lower, upper = outward(lower, digits, upwards=False), outward(upper, digits, upwards=True)
    return decimal(lower, digits), decimal(upper, digits), digits


def is_sharp(certificate: Certificate) -> bool:
    """Whether the bounds differ in their last few digits at most."""
    return bool(certificate.gap <= sp.Rational(10) ** (3 - certificate.digits))


def explanation(certificate: Certificate) -> str:
    """Where each bound comes from, and on what it rests, in sentences without formulas."""
    plan = "the plan above" if certificate.hint is None else "the plan given as a hint"
    sentences = [
        f"The lower bound is the value of {plan}, made exactly feasible.",
        f"The upper bound holds because {ARGUMENTS[certificate.argument]}.",
        "All rounding errors are accounted for. The proof is about the value; it does not say "
        "that the optimal plan is unique, nor bound its intervals.",
    ]
    if not is_sharp(certificate):
        sentences.append("Digits of the value beyond these bounds are not proved.")
    return " ".join(sentences)


def text(certificate: Certificate, digits: int | None = None) -> str:
    lower, upper, _ = bounds(certificate)
    gap = f", to a relative gap of {decimal(certificate.gap, 2)}" if certificate.lower else ""
    claim = f"Proved for the best expected profit over all plans of all lengths{gap}:"
    return (
        f"{solution_report.text(certificate.solution, digits)}\n\n{paragraph(claim)}\n"
        f"  at least  {lower}\n  at most   {upper}\n{paragraph(explanation(certificate))}"
    )


def json(certificate: Certificate) -> dict[str, Any]:
    proved = {
        "lower": decimal(certificate.lower, certificate.digits),
        "upper": decimal(certificate.upper, certificate.digits),
        "gap": decimal(certificate.gap, 2),
        "sharp": is_sharp(certificate),
        "argument": certificate.argument,
        "explanation": explanation(certificate),
    }
    return {**solution_report.json(certificate.solution), "certificate": proved}
