"""Lemma 3's thresholds as text and JSON."""

from typing import Any

from symreplan.expressions.quantities import decimal, written
from symreplan.horizons import Thresholds
from symreplan.report import problem as problem_report
from symreplan.report.layout import SHORT, table

_MEANINGS = {
    "t0": "no replacement pays up to this horizon",
    "delta0": "one unit cannot earn more than b up to this horizon",
    "T0": "the same, even if failures were free",
}


def text(found: Thresholds, digits: int | None = None) -> str:
    shown = min(digits or SHORT, found.digits)
    rows = [[name, decimal(getattr(found, name), shown), why] for name, why in _MEANINGS.items()]
    return f"{problem_report.text(found.problem)}\n\n{table(['Lemma 3', 'value', 'meaning'], rows)}"


def json(found: Thresholds) -> dict[str, Any]:
    numbers = {name: getattr(found, name) for name in _MEANINGS}
    return {
        "problem": problem_report.json(found.problem),
        **{name: decimal(number, found.digits) for name, number in numbers.items()},
        "exact": {name: None if n.is_Float else written(n) for name, n in numbers.items()},
    }
