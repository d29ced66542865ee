"""An optimal plan, followed by the bounds that are proved and how."""

import sympy as sp

from symreplan.certificates.certificate import Certificate
from symreplan.certificates.rounding import outward
from symreplan.expressions.quantities import decimal
from symreplan.problem import Problem
from symreplan.report.document import (
    Document,
    Figure,
    Figures,
    Heading,
    InPrint,
    Number,
    Paragraph,
    Sentence,
    say,
)
from symreplan.report.results.forms import JsonObject, as_json, describe
from symreplan.report.results.solution import OPTIMUM, describe_solution, solution_json

_ARGUMENTS = {
    "one_run": "no replacement can earn back its cost, and a single run was bounded at every age",
    "falling_hazard": (
        "the hazard was shown not to rise, so that no replacement pays, and a single run was "
        "bounded at every age"
    ),
    "renewal": (
        "no plan beats the best single run or the best interval repeated for ever, and both were "
        "bounded at every age{allowed}"
    ),
    "stages": (
        "the best interval was bounded at every age{allowed}, for one unit after another from the "
        "last to the first, as if time were no object"
    ),
    "stationary": (
        "every plan, of every length, that meets the necessary conditions for a maximum was "
        "enclosed and its value bounded, kinks and a binding horizon included"
    ),
    "grid": (
        "the dynamic programme was run on broken lines that lie above the true functions, "
        "which bounds every plan, on the grid or off it"
    ),
    "timetable": (
        "the dynamic programme was run with every rounding upwards, on all the moments at which "
        "an optimal plan need replace or stop"
    ),
    "trivial": "no plan earns more than the profit rate times the horizon",
}


@describe.register
def _describe(certificate: Certificate, digits: int) -> Document:
    gap = say(", to a relative gap of {gap}", gap=Number(certificate.gap, 2))
    claim = say(
        "Proved for the best expected profit over all plans {which}{gap}:",
        which=_plans_covered(certificate.solution.problem),
        gap=gap if certificate.lower else "",
    )
    return Document(
        "A preventive replacement plan, with proved bounds",
        *describe_solution(certificate.solution, digits).blocks,
        InPrint(Heading("Certificate")),
        Paragraph(claim, _bounds(certificate), Sentence((_explanation(certificate),))),
    )


def _plans_covered(problem: Problem) -> str:
    calendar = "" if problem.step is None else " on the calendar"
    if problem.spares is None:
        return f"of all lengths{calendar}"
    return f"that the spares allow{calendar}"


def _bounds(certificate: Certificate) -> Figures:
    """The bounds, rounded outward to a little past where they part."""
    gap, digits = certificate.gap, certificate.digits
    if gap:
        digits = min(digits, 4 + int(-sp.log(gap, 10).evalf(5)))
    lower, upper = certificate.lower, certificate.upper
    if digits < certificate.digits:
        lower, upper = outward(lower, digits, upwards=False), outward(upper, digits, upwards=True)
    least = Figure("at least", OPTIMUM, None, Number(lower, digits), "≥")
    return Figures([least, Figure("at most", OPTIMUM, None, Number(upper, digits), "≤")])


def _is_sharp(certificate: Certificate) -> bool:
    """Whether the bounds differ in their last few digits at most."""
    return bool(certificate.gap <= sp.Rational(10) ** (3 - certificate.digits))


def _reason(certificate: Certificate) -> str:
    problem = certificate.solution.problem
    if certificate.argument == "one_run" and problem.spares == 0:
        return "there is no spare, and a single run was bounded at every age"
    allowed = "" if problem.step is None else " that the calendar allows"
    return _ARGUMENTS[certificate.argument].format(allowed=allowed)


def _explanation(certificate: Certificate) -> str:
    """Where each bound comes from, and on what it rests, in sentences without formulas."""
    plan = "the plan above" if certificate.hint is None else "the plan given as a hint"
    sentences = [
        f"The lower bound is the value of {plan}, made exactly feasible.",
        f"The upper bound holds because {_reason(certificate)}.",
        "All rounding errors are accounted for. The proof is about the value; it does not say "
        "that the optimal plan is unique, nor bound its intervals.",
    ]
    if certificate.solution.problem.discount_rate:
        sentences.append("Both bounds are present values.")
    if not _is_sharp(certificate):
        sentences.append("Digits of the value beyond these bounds are not proved.")
    return " ".join(sentences)


@as_json.register
def _json(certificate: Certificate) -> JsonObject:
    proved = {
        "lower": decimal(certificate.lower, certificate.digits),
        "upper": decimal(certificate.upper, certificate.digits),
        "gap": decimal(certificate.gap, 2),
        "sharp": _is_sharp(certificate),
        "argument": certificate.argument,
        "explanation": _explanation(certificate),
    }
    return {**solution_json(certificate.solution), "certificate": proved}
