"""A result whose lifetime was fitted: how far it can be trusted, and the fit's warnings."""

import math
from dataclasses import dataclass

from symreplan.certificates.certificate import Certificate
from symreplan.errors import NotEstablishedError
from symreplan.fitting.bounds import Bounds
from symreplan.fitting.estimates import Fit
from symreplan.ranges.result import Optimal, Uncertainty
from symreplan.renewal.results import HorizonPolicy, LongRunPolicy
from symreplan.report.document import (
    Block,
    Cell,
    Document,
    Heading,
    InPrint,
    Number,
    Sentence,
    Table,
    say,
)
from symreplan.report.results.fit import between, warned
from symreplan.report.results.forms import JsonObject, as_json, describe
from symreplan.report.results.phrases import expected_profit, joined

_TITLE = "How far the records support this"
_DIGITS = 6  # in JSON, which is a little more than the quick methods have
_LOSS_DIGITS = 2


@dataclass(frozen=True)
class FromRecords:
    """What a command with --data reports. Only an optimum has ranges, or a reason for none."""

    result: object
    fit: Fit
    ranges: Uncertainty | None = None
    why_no_ranges: str | None = None


def with_its_fit(result: object, fit: Fit) -> FromRecords:
    from symreplan.ranges.spread import uncertainty  # SciPy loads slowly, and few reports need it

    if not isinstance(result, Optimal | Certificate):
        return FromRecords(result, fit)
    try:
        return FromRecords(result, fit, uncertainty(result, fit))
    except NotEstablishedError as error:
        return FromRecords(result, fit, why_no_ranges=str(error))


@describe.register
def _describe_with_fit(whole: FromRecords, digits: int) -> Document | None:
    document = describe(whole.result, digits)
    if document is None:
        return None
    blocks = _ranges(whole.ranges) if whole.ranges else []
    if whole.why_no_ranges:
        blocks.append(say("No ranges could be established: {why}.", why=whole.why_no_ranges))
    blocks += warned(whole.fit.warnings)
    heading = InPrint(Heading(_TITLE)) if blocks else None
    return Document(document.title, *document.blocks, heading, *blocks)


@describe.register
def _describe(ranges: Uncertainty, digits: int) -> Document:
    return Document(_TITLE, *_ranges(ranges), *warned(ranges.warnings))


def _times(bounds: Bounds) -> Sentence:
    if bounds.upper < math.inf:
        return between(bounds)
    if bounds.lower == math.inf:
        return say("never")
    return say("{lower} to never", lower=Number(bounds.lower, 4))


def _value_name(result: Optimal) -> str:
    if isinstance(result, LongRunPolicy):
        return "cost rate"
    if isinstance(result, HorizonPolicy):
        return "expected discounted cost" if result.problem.discount_rate else "expected cost"
    return expected_profit(result.problem)


def _ranges(ranges: Uncertainty) -> list[Block]:
    name, is_used = _value_name(ranges.result), bool(ranges.result.problem.age)
    rows: list[list[Cell]] = []
    if ranges.age is None or is_used:
        first = "best time left for the unit in place" if is_used else "best first interval"
        rows.append([first, _times(ranges.first_interval)])
    if ranges.age is not None:
        rows.append(["best age at replacement", _times(ranges.age)])
    rows.append([f"best {name}", between(ranges.value)])
    opening = say(
        "The lifetime is an estimate. These ranges take the true one to be {families}.",
        families=joined([Sentence((family,)) for family in ranges.families], last=" or "),
    )
    loss = say(
        "With the same confidence, following the fitted plan may lose up to {loss} in {name} "
        "against the unknown best one.",
        loss=Number(ranges.loss, _LOSS_DIGITS),
        name=name,
    )
    if ranges.loss == math.inf:
        loss = say("The records set no limit to what following the fitted plan may lose.")
    if not ranges.loss:
        loss = say("With the same confidence, the fitted plan is the best one.")
    return [opening, Table(["quantity", "95% range"], rows, "ll"), loss]


def _pair(bounds: Bounds) -> list[str]:
    return [f"{end:.{_DIGITS}g}" for end in bounds]


def _keys(ranges: Uncertainty) -> JsonObject:
    return {
        "first_interval": _pair(ranges.first_interval),
        "value": _pair(ranges.value),
        "loss": f"{ranges.loss:.{_DIGITS}g}",
        "age": None if ranges.age is None else _pair(ranges.age),
        "families": list(ranges.families),
    }


@as_json.register
def _json(ranges: Uncertainty) -> JsonObject:
    return {**_keys(ranges), "warnings": list(ranges.warnings)}


@as_json.register
def _json_with_fit(whole: FromRecords) -> JsonObject | None:
    keys = as_json(whole.result)
    if keys is None:
        return None
    if whole.ranges or whole.why_no_ranges:
        keys["uncertainty"] = _keys(whole.ranges) if whole.ranges else None
        keys["why_no_uncertainty"] = whole.why_no_ranges
    return {**keys, "warnings": list(whole.fit.warnings)}
