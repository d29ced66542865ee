"""The profit and the risk of a plan, beside those of the optimal one."""

import sympy as sp

from symreplan.decisions.evaluation import Evaluation
from symreplan.expressions.quantities import rounded, written
from symreplan.report.document import (
    Block,
    Cell,
    Document,
    Figure,
    Figures,
    Notation,
    Number,
    Paragraph,
    Sentence,
    Table,
    say,
)
from symreplan.report.results.forms import JsonObject, as_json, describe
from symreplan.report.results.phrases import (
    counted,
    expected_profit,
    in_words,
    on_screen_if_short,
    percentage,
)
from symreplan.report.results.problem import problem_keys, reminder, statement

#: Each field with its label and its symbol.
_MEASURES = {
    "value": ("expected profit", Notation(r"\mathrm{E}\,Y")),
    "variance": ("variance", Notation(r"\operatorname{Var} Y")),
    "failure_probability": ("chance of a failure", Notation(r"P(\text{failure})")),
    "loss_probability": ("chance of a loss", Notation("P(Y < 0)")),
}


@describe.register
def _describe(result: Evaluation, digits: int) -> Document:
    digits = min(digits, result.digits)
    shown = {"optimal plan": result}
    if result.optimum is not None:
        shown = {"this plan": result, "optimal plan": result.optimum}
    listing = [
        say("{name}: {plan}.", name=name.capitalize(), plan=in_words(p, digits))
        for name, p in shown.items()
    ]
    trimming = say(
        "The plan passed the horizon by a rounding of {excess}; its last interval was cut to fit.",
        excess=Number(result.trimmed, 2),
    )
    return Document(
        "The profit and the risk of a plan",
        statement(result.problem),
        _verdict(result, digits),
        _comparison(shown, digits),
        Paragraph(*listing, trimming if result.trimmed else None),
        _exact_measures(result) if result.is_exact else None,
        reminder(result.problem),
    )


def _verdict(result: Evaluation, digits: int) -> Sentence:
    profit = say(
        "an {name} of {value}",
        name=expected_profit(result.problem),
        value=Number(result.value, digits),
    )
    if result.optimum is None:
        return say("The optimal plan has {profit}.", profit=profit)
    if result.gap:
        against = say(
            "The optimal plan earns {best}, which is {gap}{share} more",
            best=Number(result.optimal_value, digits),
            gap=Number(result.gap, digits),
            share=percentage(result.gap, result.value.evalf(result.digits)),
        )
    elif result.value.is_Rational and result.optimal_value.is_Rational:
        against = say("No plan earns more")
    else:
        against = say("No plan earns more, to {n}", n=counted(max(result.digits - 2, 1), "digit"))
    return say("This plan has {profit}. {against}.", profit=profit, against=against)


def _comparison(plans: dict[str, Evaluation], digits: int) -> Table:
    rows: list[list[Cell]] = [
        [label, *(Number(getattr(plan, name), digits) for plan in plans.values())]
        for name, (label, _) in _MEASURES.items()
    ]
    deviations = (sp.sqrt(plan.variance.evalf(plan.digits)) for plan in plans.values())
    rows.insert(1, ["standard deviation", *(Number(value, digits) for value in deviations)])
    return Table(["", *plans], rows, "l" + "r" * len(plans))


def _exact_measures(result: Evaluation) -> Block:
    figures = [Figure(*named, getattr(result, name)) for name, named in _MEASURES.items()]
    whose = "the optimal plan" if result.optimum is None else "this plan"
    opening = say("For the profit $Y$ of {whose}, exactly,", whose=whose)
    return on_screen_if_short(Paragraph(opening, Figures(figures)), (f.exact for f in figures))


def _risk(result: Evaluation) -> JsonObject:
    exact = {name: written(getattr(result, name)) for name in _MEASURES}
    return {
        **{name: rounded(getattr(result, name), result.digits) for name in _MEASURES},
        "plan": [rounded(T, result.digits) for T in result.plan],
        "repeats": result.repeats,
        "exact": exact if result.is_exact else None,
    }


@as_json.register
def _json(result: Evaluation) -> JsonObject:
    return {
        **_risk(result),
        "optimal_value": rounded(result.optimal_value, result.digits),
        "gap": rounded(result.gap, result.digits),
        "trimmed": rounded(result.trimmed, result.digits),
        "optimum": _risk(result.optimum) if result.optimum else None,
        "digits": result.digits,
        **problem_keys(result.problem),
    }
