"""An evaluation as text and JSON."""

from typing import Any

import sympy as sp

from symreplan.decisions import Evaluation
from symreplan.expressions.quantities import written
from symreplan.report import problem as statement
from symreplan.report.layout import SHORT, counted, paragraph, table
from symreplan.report.plan import in_words, rounded

MEASURES = {
    "value": "expected profit",
    "variance": "variance",
    "failure_probability": "chance of a failure",
    "loss_probability": "chance of a loss",
}


def columns(result: Evaluation) -> dict[str, Evaluation]:
    """The plans that a report sets side by side."""
    if result.optimum is None:
        return {"optimal plan": result}
    return {"this plan": result, "optimal plan": result.optimum}


def measures(result: Evaluation) -> dict[str, sp.Expr]:
    """The rows of that table."""
    value, *rest = [(label, getattr(result, name)) for name, label in MEASURES.items()]
    deviation = sp.sqrt(result.variance.evalf(result.digits))
    return dict([value, ("standard deviation", deviation), *rest])


def verdict(result: Evaluation, digits: int) -> str:
    """The decision in a sentence or two."""
    value = rounded(result.value, digits)
    if result.optimum is None:
        return f"The optimal plan has an expected profit of {value}."
    start = f"This plan has an expected profit of {value}."
    if not result.gap:
        sure = counted(max(result.digits - 2, 1), "digit")
        exact = result.value.is_Rational and result.optimal_value.is_Rational
        return f"{start} No plan earns more{'' if exact else f', to {sure}'}."
    close = result.value.evalf(result.digits)
    share = f" ({rounded(100 * result.gap / close, 3)}%)" if close > 0 else ""
    return (
        f"{start} The optimal plan earns {rounded(result.optimal_value, digits)}, "
        f"which is {rounded(result.gap, digits)}{share} more."
    )


def trimming(result: Evaluation) -> list[str]:
    """What to say of a plan that passed the horizon by its rounding, if it did."""
    excess = rounded(result.trimmed, 2)
    note = (
        f"The plan passed the horizon by a rounding of {excess}; its last interval was cut to fit."
    )
    return [note] if result.trimmed else []


def text(result: Evaluation, digits: int | None = None) -> str:
    digits, plans = min(digits or SHORT, result.digits), columns(result)
    found = [measures(each) for each in plans.values()]
    rows = [[label, *(rounded(each[label], digits) for each in found)] for label in found[0]]
    listing = [
        paragraph(f"{name.capitalize()}: {in_words(each.plan, each.repeats, digits)}", "  ")
        for name, each in plans.items()
    ]
    parts = [
        paragraph(verdict(result, digits)),
        table(["", *plans], rows),
        "\n".join([*listing, *map(paragraph, trimming(result))]),
    ]
    if result.is_exact and all(len(written(getattr(result, name))) <= 60 for name in MEASURES):
        exact = [[label, written(getattr(result, name))] for name, label in MEASURES.items()]
        parts.append(table([f"{next(iter(plans))}", "exactly"], exact))
    return "\n\n".join([*parts, statement.text(result.problem)])


def _risk(result: Evaluation) -> dict[str, Any]:
    exact = {name: written(getattr(result, name)) for name in MEASURES}
    return {
        **{name: rounded(getattr(result, name), result.digits) for name in MEASURES},
        "plan": [rounded(T, result.digits) for T in result.plan],
        "repeats": result.repeats,
        "exact": exact if result.is_exact else None,
    }


def json(result: Evaluation) -> dict[str, Any]:
    return {
        **_risk(result),
        "optimal_value": rounded(result.optimal_value, result.digits),
        "gap": rounded(result.gap, result.digits),
        "trimmed": rounded(result.trimmed, result.digits),
        "optimum": _risk(result.optimum) if result.optimum else None,
        "digits": result.digits,
        "problem": statement.json(result.problem),
    }
