"""The best age or period without a horizon: the decision, its condition, and its checks."""

from functools import partial

import sympy as sp

from symreplan.expressions.quantities import decimal, written
from symreplan.renewal.results import LongRunPolicy, Reason
from symreplan.report.document import (
    SHORT,
    Block,
    Document,
    Equations,
    Figure,
    Heading,
    InPrint,
    Notation,
    Number,
    Paragraph,
    Sentence,
    say,
)
from symreplan.report.results import renewal_problem
from symreplan.report.results.forms import (
    JsonObject,
    as_json,
    cross_check_json,
    describe,
    number_or_null,
)
from symreplan.report.results.phrases import exactly, percentage
from symreplan.symbolic.renewal import statement

_REASONS: dict[Reason, str] = {
    "cheap_failure": "a failure costs no more than a planned replacement",
    "free_repair": "repairs cost nothing",
    "infinite_mean": "the mean life is infinite, so the cost rate tends to 0",
    "vanishing_hazard": "the hazard dies away, so the cost rate tends to 0",
    "no_wear": "the hazard never rises, so a new unit is no better than an old one",
    "too_little_wear": "the hazard does not rise enough to pay for a replacement",
    "negligible_saving": "a replacement could pay only at so great an age that it saves nothing "
    "in the digits computed",
}


@describe.register
def _describe(policy: LongRunPolicy, digits: int) -> Document:
    digits = min(digits, policy.digits)
    short = min(digits, SHORT)
    return Document(
        "The optimal period under minimal repair" if policy.repairs else "Optimal age replacement",
        renewal_problem.statement(policy.problem, policy.repairs),
        Paragraph(
            _unit_in_place(policy, digits),
            _decision(policy, short),
            *_figures(policy, digits),
            _saving(policy, short),
            _roots(policy),
            _assumption(policy),
        ),
        renewal_problem.reminder(policy.problem),
        InPrint(Heading("Condition")),
        _condition(policy),
        InPrint(Heading("Check")),
        _checks(policy),
    )


def _unit_in_place(policy: LongRunPolicy, digits: int) -> Sentence | None:
    if not policy.problem.age or policy.age == policy.replace_in == sp.oo:
        return None
    if policy.replace_in == 0:
        return say("Replace the unit in place now.")
    if policy.replace_in == sp.oo:
        return say("Keep the unit in place until it fails: it has outlived its worst ages.")
    left = Number(policy.replace_in, digits)
    return say("Replace the unit in place after {left} more, unless it fails first.", left=left)


def _decision(policy: LongRunPolicy, digits: int) -> Sentence:
    if policy.reason:
        unit = "a working unit" if policy.replace_in == sp.oo else "a later unit before it fails"
        never = "Never replace" if policy.repairs else f"Never replace {unit}"
        return say("{never}: {why}.", never=never, why=_REASONS[policy.reason])
    age = Number(policy.numeric_age, digits)
    if policy.repairs:
        return say("Replace at age {age}, and repair every failure until then.", age=age)
    units = "each later unit" if policy.problem.age else "a unit"
    return say("Replace {units} at age {age}, or when it fails.", units=units, age=age)


def _figures(policy: LongRunPolicy, digits: int) -> list[Figure]:
    def figure(label: str, symbol: str, form: sp.Expr, number: sp.Expr) -> Figure:
        exact = form if policy.is_exact else None
        return Figure(label, Notation(symbol), exact, Number(number, digits, policy.digits))

    label = "discounted cost rate" if policy.problem.discount_rate else "cost rate"
    if policy.reason:
        return [figure(label, r"C(\infty)", policy.cost_rate, policy.numeric_cost_rate)]
    return [
        figure("best age", "T^*", policy.age, policy.numeric_age),
        figure(label, "C(T^*)", policy.cost_rate, policy.numeric_cost_rate),
    ]


def _roots(policy: LongRunPolicy) -> Block | None:
    """A figure in print leaves out an exact form that holds the root of a polynomial."""
    if not policy.age.has(sp.CRootOf):
        return None
    return InPrint(exactly(say("Exactly, the age is"), {sp.Symbol("T"): policy.age}))


def _saving(policy: LongRunPolicy, digits: int) -> Sentence | None:
    if policy.reason or policy.saving is None or policy.run_to_failure_rate is None:
        return None
    if not policy.saving:
        return say("Running to failure costs the same, to the digits computed.")
    return say(
        "That is {saving}{share} less than running to failure, {never}.",
        saving=Number(policy.saving, digits),
        share=percentage(policy.saving, policy.run_to_failure_rate, min(digits, 3)),
        never=Number(policy.run_to_failure_rate, digits),
    )


def _assumption(policy: LongRunPolicy) -> Sentence | None:
    if policy.reason == "vanishing_hazard":
        return say("This rests on very great ages. A discount rate gives the nearer ones weight.")
    if policy.assumed_from is None:
        return None
    return say(
        "The hazard is known only up to the age {age}. This assumes that it does not fall later.",
        age=Number(policy.assumed_from, 3),
    )


def _condition(policy: LongRunPolicy) -> Block:
    problem = policy.problem
    if problem.lifetime.jumps:
        return say(
            "Nothing fails between two ages of a discrete life, so those ages and never replacing "
            "are the only candidates. All were compared."
        )
    derived = statement(policy.repairs, bool(problem.discount_rate))
    meaning = say(
        "This is $R$ times the present cost of an endless future, the first unit being new and "
        "free."
    )
    stationary = Paragraph(
        say("The cost rate is stationary where"), Equations([derived.condition], name="condition")
    )
    corner = say("The best age is on a corner of the life, where the left side passes the right.")
    return Paragraph(
        say(
            "With the survival function {B} and the hazard $h$, replacing at the age $T$ has the "
            "cost rate",
            B=Notation("B = 1 - F", "B = 1 - F"),
        ),
        Equations([derived.cost_rate, *derived.definitions], name="cost rate"),
        meaning if problem.discount_rate else None,
        None if policy.reason in ("cheap_failure", "free_repair") else stationary,
        corner if policy.on_corner else None,
    )


def _checks(policy: LongRunPolicy) -> Block:
    if policy.is_exact:
        kind = "The result is exact."
    elif policy.problem.lifetime.jumps:
        kind = "The age is exact, and the cost rate has {digits} digits."
    elif policy.problem.lifetime.template:
        kind = "The result is numeric. Its {digits} digits were confirmed at a higher precision."
    else:
        kind = (
            "The lifetime is known only in double precision, so the result has an estimated "
            "{digits} digits."
        )
    known, check = say(kind, digits=str(policy.digits)), policy.cross_check
    if check is None:
        return known
    return say(
        "{known} An independent search of {points} ages gives the cost rate {value}, which agrees "
        "within its tolerance of {tolerance}.",
        known=known,
        points=f"{check.points:,}",
        value=Number(check.value, 10),
        tolerance=Number(check.tolerance, 2),
    )


@as_json.register
def _json(policy: LongRunPolicy) -> JsonObject:
    number = partial(number_or_null, digits=policy.digits)
    exact = {"age": written(policy.age), "cost_rate": written(policy.cost_rate)}
    check = policy.cross_check
    return {
        **renewal_problem.keys(policy.problem),
        "age": number(policy.numeric_age),
        "cost_rate": number(policy.numeric_cost_rate),
        "digits": policy.digits,
        "reason": policy.reason,
        "replace_in": number(policy.replace_in),
        "run_to_failure_rate": number(policy.run_to_failure_rate),
        "saving": number(policy.saving),
        "assumed_from": policy.assumed_from and decimal(policy.assumed_from, 15),
        "exact": exact if policy.is_exact else None,
        "cross_check": check and cross_check_json(check),
    }
