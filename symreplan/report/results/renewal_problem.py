"""A problem in which work goes on after a failure, as the reports of its policies state it."""

import sympy as sp

from symreplan.expressions.quantities import plain
from symreplan.problem import Problem
from symreplan.renewal.problem import RenewalProblem
from symreplan.report.document import InPrint, Notation, OnScreen, Paragraph, Verbatim, say
from symreplan.report.notation.latex import quantity
from symreplan.report.results import lifetime
from symreplan.report.results.forms import JsonObject
from symreplan.report.results.phrases import joined
from symreplan.report.results.problem import caveat, problem_keys

_LETTERS = {
    "replacement_cost": "b",
    "failure_cost": "c",
    "horizon": "t",
    "age": "S",
    "discount_rate": "R",
}


def _constants(problem: RenewalProblem) -> dict[str, Notation]:
    """The two costs and the options that are used, each under its name."""
    named = {}
    for key, letter in _LETTERS.items():
        value = getattr(problem, key)
        if key.endswith("cost") or value not in (0, sp.oo):
            name = "present age" if key == "age" else key.replace("_", " ")
            named[name] = Notation(f"{letter} = {quantity(value)}", f"{letter} = {plain(value)}")
    return named


def _reaching(problem: RenewalProblem) -> Problem:
    """One of the paper's problems in which units reach the same ages, and so the same doubts."""
    return Problem(problem.lifetime, 1, 1, 0, problem.horizon + problem.age)


def statement(problem: RenewalProblem, repairs: bool) -> InPrint:
    model = "repaired, and keeps its age" if repairs else "replaced, and work goes on"
    named = [say("the {name} is {x}", name=name, x=x) for name, x in _constants(problem).items()]
    return InPrint(
        Paragraph(
            lifetime.statement(problem.lifetime, {}),
            say("A failed unit is {model}. Here {named}.", model=model, named=joined(named)),
            caveat(_reaching(problem)),
        )
    )


def reminder(problem: RenewalProblem) -> OnScreen:
    listed = ", ".join(f"{name} {value.text}" for name, value in _constants(problem).items())
    lines = f"Lifetime {problem.lifetime}\n{listed[0].upper()}{listed[1:]}"
    return OnScreen(Paragraph(Verbatim(lines), caveat(_reaching(problem))))


def keys(problem: RenewalProblem) -> JsonObject:
    constants = {key: plain(getattr(problem, key)) for key in _LETTERS}
    return {
        "problem": {"lifetime": str(problem.lifetime), **constants},
        "sampled": problem_keys(_reaching(problem))["sampled"],
    }
