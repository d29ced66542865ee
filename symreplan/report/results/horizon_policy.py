"""Age replacement up to a horizon: the first unit's age, the later ones', and the checks."""

from functools import partial

import sympy as sp
from mpmath.libmp import prec_to_dps

from symreplan.expressions.quantities import decimal, written
from symreplan.renewal.results import HorizonPolicy, PlannedAge
from symreplan.report.document import (
    SHORT,
    Block,
    Cell,
    Document,
    Figure,
    Heading,
    InPrint,
    Notation,
    Number,
    Paragraph,
    Sentence,
    Table,
    say,
)
from symreplan.report.results import renewal_problem
from symreplan.report.results.forms import JsonObject, as_json, describe, number_or_null
from symreplan.report.results.phrases import counted, percentage


@describe.register
def _describe(policy: HorizonPolicy, digits: int) -> Document:
    short = min(digits, SHORT)
    cost = Figure(
        "expected present cost" if policy.problem.discount_rate else "expected cost",
        Notation("V(t)"),
        policy.cost if policy.is_exact else None,
        Number(policy.cost, min(digits, policy.digits), in_full=policy.digits),
    )
    rows = [[Number(row.time_left, SHORT), _age(row, short)] for row in policy.schedule]
    return Document(
        "Optimal age replacement up to a horizon",
        renewal_problem.statement(policy.problem, repairs=False),
        Paragraph(_decision(policy, short), _flatness(policy, short), cost, _saving(policy, short)),
        renewal_problem.reminder(policy.problem),
        InPrint(Heading("Later units")),
        say("The best age for a new unit depends on the time that is left when it starts."),
        Table(["time left", "replace at age"], rows),
        InPrint(Heading("Check")),
        _checks(policy),
    )


def _age(row: PlannedAge, digits: int) -> Cell:
    if row.age is None:
        return "not established"
    age = Number(row.age, digits)
    if row.tied_from is not None:
        return say("{earliest} to {age}", earliest=Number(row.tied_from, digits), age=age)
    return "never" if row.age == sp.oo else age


def _decision(policy: HorizonPolicy, digits: int) -> Sentence:
    unit = "the unit in place" if policy.problem.age else "the first unit"
    if policy.age == sp.oo:
        return say("Keep {unit} until it fails, or time ends.", unit=unit)
    if policy.replace_in == 0:
        return say("Replace the unit in place now.")
    left: Cell = ""
    if policy.problem.age and policy.replace_in is not None:
        left = say(", after {time} more", time=Number(policy.replace_in, digits))
    age = Number(policy.age, digits)
    return say(
        "Replace {unit} at age {age}{left}, or when it fails.", unit=unit, age=age, left=left
    )


def _flatness(policy: HorizonPolicy, digits: int) -> Sentence | None:
    if policy.tied_from is not None:
        earliest = Number(policy.tied_from, digits)
        return say("Any earlier age from {earliest} on costs the same.", earliest=earliest)
    if not policy.age_digits:
        return say("That is the finest grid's choice. Coarser ones choose otherwise.")
    return None


def _saving(policy: HorizonPolicy, digits: int) -> Sentence | None:
    if policy.fixed_age_cost is None:
        return None
    fixed = say("keeping to the long-run age {age}", age=Number(policy.fixed_age, digits))
    if policy.fixed_age == sp.oo:
        fixed = say("never replacing, which is best in the long run")
    if not policy.saving:
        return say("To the digits computed, that is also the cost of {fixed}.", fixed=fixed)
    return say(
        "That is {saving}{share} less than {cost}, the cost of {fixed}.",
        saving=Number(policy.saving, digits),
        share=percentage(policy.saving, policy.fixed_age_cost, min(_digits_of(policy.saving), 3)),
        cost=Number(policy.fixed_age_cost, digits),
        fixed=fixed,
    )


def _digits_of(number: sp.Expr) -> int:
    return prec_to_dps(number._prec) if number.is_Float else SHORT


def _checks(policy: HorizonPolicy) -> Block:
    if policy.is_exact:
        kind = "The result is exact, from a recursion of {steps}."
    elif policy.problem.lifetime.jumps:
        kind = "The result has {digits}, from a recursion of {steps}."
    elif policy.age == sp.oo or policy.replace_in == 0 or not policy.age_digits:
        kind = "Grids of up to {steps} confirm {digits} of the cost."
    else:
        kind = "Grids of up to {steps} confirm {digits} of the cost, and {of_age} of the age."
    simulation = policy.simulation
    return say(
        kind + " A simulation of {runs} runs gives {mean}, with a standard error of {error}.",
        steps=counted(policy.steps, "step"),
        digits=counted(policy.digits, "digit"),
        of_age=str(policy.age_digits),
        runs=f"{simulation.runs:,}",
        mean=Number(simulation.mean, 5),
        error=Number(simulation.standard_error, 2),
    )


@as_json.register
def _json(policy: HorizonPolicy) -> JsonObject:
    number = partial(number_or_null, digits=max(policy.digits, SHORT))
    exact = {"age": written(policy.age), "cost": written(policy.cost)}
    simulation = policy.simulation
    return {
        **renewal_problem.keys(policy.problem),
        "age": number(policy.age),
        "cost": number(policy.cost),
        "digits": policy.digits,
        "age_digits": policy.age_digits,
        "tied_from": number(policy.tied_from),
        "replace_in": number(policy.replace_in),
        "schedule": [
            {name: number(value) for name, value in row._asdict().items()}
            for row in policy.schedule
        ],
        "fixed_age": number(policy.fixed_age),
        "fixed_age_cost": number(policy.fixed_age_cost),
        "saving": number(policy.saving),
        "exact": exact if policy.is_exact else None,
        "steps": policy.steps,
        "simulation": {
            "mean": decimal(simulation.mean, 15),
            "standard_error": decimal(simulation.standard_error, 15),
            "tolerance": decimal(simulation.tolerance, 15),
            "runs": simulation.runs,
            "seed": simulation.seed,
        },
    }
