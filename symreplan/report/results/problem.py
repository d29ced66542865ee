"""A problem. A printed document opens with its `statement`; a screen has a `reminder` of it."""

import sympy as sp

from symreplan.expressions.quantities import plain, written
from symreplan.lifetimes.base import Doubt
from symreplan.problem import Problem, options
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
_OPTIONS = {
    "spares": "The number of replacements is at most {value}.",
    "age": "The first unit has already worked for {value}, and its interval counts from now.",
    "discount_rate": "Money is discounted continuously at the rate {value}.",
    "step": "Units are replaced only at multiples of {value}, and the work stops at one of those "
    "or at the horizon.",
}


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
            *(
                say(_OPTIONS[name], value=Notation(quantity(sp.S(value)), plain(sp.S(value))))
                for name, value in options(problem).items()
            ),
            caveat(problem),
        )
    )


def reminder(problem: Problem, *before: Sentence) -> OnScreen:
    listed = ", ".join(f"{name} {value.text}" for name, value in _constants(problem).items())
    varied = ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in _options(problem))
    lines = (f"lifetime {problem.lifetime}", listed, varied)
    text = "\n".join(line[0].upper() + line[1:] for line in lines if line)
    return OnScreen(Paragraph(*before, Verbatim(text), caveat(problem)))


def _options(problem: Problem) -> list[tuple[str, str]]:
    return [(name, plain(sp.S(value))) for name, value in options(problem).items()]


def _doubts(problem: Problem) -> tuple[Doubt, ...]:
    """What was only sampled, at the ages that the problem can reach."""
    oldest = problem.age + problem.horizon
    return problem.lifetime.doubts(oldest if oldest.is_number else sp.oo)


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
    return {"lifetime": str(problem.lifetime), **dict(constants), **dict(_options(problem))}
