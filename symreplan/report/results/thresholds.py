"""Lemma 3's t₀, δ₀ and T₀."""

import sympy as sp

from symreplan.expressions.quantities import decimal, written
from symreplan.horizons.lemma import Thresholds
from symreplan.report.document import Document, InPrint, Number, Table, say
from symreplan.report.results.forms import JsonObject, as_json, describe
from symreplan.report.results.phrases import PAPER, exactly
from symreplan.report.results.problem import problem_keys, reminder, statement

_MEANINGS = {
    "t0": say("no replacement pays up to this horizon"),
    "delta0": say("one unit cannot earn more than $b$ up to this horizon"),
    "T0": say("the same, even if failures were free"),
}


@describe.register
def _describe(found: Thresholds, digits: int) -> Document:
    rows, exact = [], {}
    for name, meaning in _MEANINGS.items():
        symbol, value = sp.Symbol(name.replace("0", "_0")), getattr(found, name)
        rows.append([symbol, Number(value, min(digits, found.digits)), meaning])
        if not (value.is_Float or value == sp.oo):
            exact[symbol] = value
    lemma = "Lemma 3 of {paper}, bounds $t_0$ from below by $delta_0$, and that by $T_0$."
    return Document(
        "The horizons that need no replacement",
        statement(found.problem),
        reminder(found.problem),
        InPrint(say(lemma, paper=PAPER)),
        Table(["Lemma 3", "value", "meaning"], rows),
        exactly(say("Exactly,"), exact) if exact else None,
    )


@as_json.register
def _json(found: Thresholds) -> JsonObject:
    numbers = {name: getattr(found, name) for name in _MEANINGS}
    return {
        **problem_keys(found.problem),
        **{name: decimal(number, found.digits) for name, number in numbers.items()},
        "exact": {name: None if n.is_Float else written(n) for name, n in numbers.items()},
    }
