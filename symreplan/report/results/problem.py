"""A problem. A printed document opens with its `statement`; a screen has a `reminder` of it."""

import sympy as sp

from symreplan.expressions.quantities import plain, written
from symreplan.lifetimes.base import Doubt
from symreplan.problem import Problem
from symreplan.report.document import (
    Block,
    Document,
    InPrint,
    Notation,
    OnScreen,
    Paragraph,
    Sentence,
    Verbatim,
    say,
)
from symreplan.report.notation.escaping import symbol
from symreplan.report.notation.latex import quantity
from symreplan.report.notation.plain import formula
from symreplan.report.results import lifetime
from symreplan.report.results.forms import JsonObject, as_json, describe
from symreplan.report.results.phrases import joined
from symreplan.symbolic.letters import renaming

#: The JSON key of each of the paper's constants.
KEYS = {"a": "profit_rate", "b": "replacement_cost", "c": "failure_cost", "t": "horizon"}
_MOST_LISTED = 3


@describe.register
def _describe(problem: Problem, digits: int) -> Document:
    return Document("A preventive replacement problem", statement(problem), reminder(problem))


def _constants(problem: Problem) -> dict[str, Notation]:
    """Each constant under its name: "a = 1", or "a" if it was left as a letter."""
    named, names = {}, renaming(problem)
    for (usual, key), value in zip(KEYS.items(), problem.constants, strict=True):
        letter = names.get(usual, usual)
        alone = Notation(symbol(letter), formula(sp.Symbol(letter)))
        stated = Notation(f"{alone.latex} = {quantity(value)}", f"{alone.text} = {plain(value)}")
        named[key.replace("_", " ")] = alone if written(value) == letter else stated
    return named


def statement(problem: Problem, *before: Block) -> InPrint:
    (name, value), *others = _constants(problem).items()
    first = say("The {name} is {value}", name=name, value=value)
    rest = (say("the {name} {value}", name=name, value=value) for name, value in others)
    constants = say("{all}.", all=joined([first, *rest]))
    return InPrint(
        Paragraph(
            *before,
            lifetime.statement(problem.lifetime, renaming(problem)),
            constants,
            caveat(problem),
        )
    )


def reminder(problem: Problem, *before: Sentence) -> OnScreen:
    listed = ", ".join(f"{name} {value.text}" for name, value in _constants(problem).items())
    lines = f"Lifetime {problem.lifetime}\n{listed[0].upper()}{listed[1:]}"
    return OnScreen(Paragraph(*before, Verbatim(lines), caveat(problem)))


def _doubts(problem: Problem) -> tuple[Doubt, ...]:
    """What was only sampled, at the ages that the problem can reach."""
    return problem.lifetime.doubts(problem.horizon if problem.horizon.is_number else sp.oo)


def caveat(problem: Problem) -> Sentence | None:
    if not (found := _doubts(problem)):
        return None
    listed = "; ".join(map(str, found[:_MOST_LISTED]))
    if len(found) > _MOST_LISTED:
        listed += f"; and {len(found) - _MOST_LISTED} more"
    return say(
        "This about the formula was only sampled, not proved: {listed}. "
        "The result is right only if the samples missed nothing.",
        listed=listed,
    )


def problem_keys(problem: Problem, longest: Problem | None = None) -> JsonObject:
    """What every result says of its problem. A sweep may go on to a `longest` one."""
    sampled = [
        {"fact": doubt.fact, "start": f"{doubt.start:.15g}", "end": f"{doubt.end:.15g}"}
        for doubt in _doubts(longest or problem)
    ]
    return {"problem": _json(problem), "sampled": sampled}


@as_json.register
def _json(problem: Problem) -> JsonObject:
    constants = zip(KEYS.values(), map(plain, problem.constants), strict=True)
    return {"lifetime": str(problem.lifetime), **dict(constants)}
