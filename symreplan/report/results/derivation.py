"""A derivation: short sentences, each leading to a display."""

from symreplan.derivation.steps import Derivation, Step
from symreplan.expressions.quantities import sympifiable
from symreplan.problem import options
from symreplan.report.document import (
    Document,
    Equations,
    Heading,
    OnScreen,
    Paragraph,
    Sentence,
    WithPaperNumbers,
    say,
)
from symreplan.report.results.forms import JsonObject, as_json, describe
from symreplan.report.results.phrases import PAPER
from symreplan.report.results.problem import problem_keys, reminder, statement
from symreplan.report.writers.text import inline


@describe.register
def _describe(derivation: Derivation, digits: int) -> Document:
    title, steps = Sentence((derivation.title,)), map(describe_step, derivation)
    if derivation.problem is None:
        return Document(derivation.title, OnScreen(title), *steps)
    source = say(
        "A unit earns a profit while it works, and may be replaced by a new one at a cost. The "
        "process ends at the horizon, or at the first failure, which has a cost too. This is the "
        "model of {paper}.",
        paper=PAPER,
    )
    numbers = WithPaperNumbers(say("The equations have the numbers that they have there."))
    problem = derivation.problem
    opening = statement(problem, source, *[numbers] * (not options(problem)))
    return Document(derivation.title, opening, reminder(problem, title), *steps)


def describe_step(step: Step) -> Paragraph:
    return Paragraph(
        Heading(step.heading) if step.heading else None,
        Sentence(step.words),
        formulas_of(step),
    )


def formulas_of(step: Step) -> Equations | None:
    return Equations(list(step.expression), step.number, step.name) if step.expression else None


@describe.register
def _describe_alone(step: Step, digits: int) -> Document:
    """A step by itself is its formulas, or its sentences if it has none."""
    return Document(step.name, formulas_of(step) or Sentence(step.words))


@as_json.register
def step_json(step: Step) -> JsonObject:
    return {
        "name": step.name,
        "equation": step.number,
        "text": inline(Sentence(step.words)),
        "expressions": [sympifiable(relation) for relation in step.expression],
    }


@as_json.register
def _json(derivation: Derivation) -> JsonObject:
    problem = derivation.problem
    return {
        "title": derivation.title,
        **(problem_keys(problem) if problem else {"problem": None, "sampled": []}),
        "steps": list(map(step_json, derivation)),
    }
