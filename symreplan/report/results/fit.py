"""A lifetime fitted to records."""

import math
from collections.abc import Sequence

from symreplan.fitting.bounds import Bounds
from symreplan.fitting.estimates import Estimate, Fit
from symreplan.report.document import (
    SHORT,
    Block,
    Cell,
    Document,
    Emphasis,
    Heading,
    InPrint,
    Notation,
    Number,
    OnScreen,
    Paragraph,
    Sentence,
    Table,
    Verbatim,
    say,
)
from symreplan.report.results import lifetime
from symreplan.report.results.forms import JsonObject, as_json, as_rows, describe
from symreplan.report.results.phrases import counted, joined

# Burnham and Anderson's rule of thumb: a model within this AIC of the best has real support.
_CLOSE_AIC = 2
_BOUND_DIGITS = 4  # a bound is itself an approximation
_CSV_ENDS = ("", "_lower", "_upper")
_ROLES = {
    "time": "times",
    "event": "failures",
    "censored": "survivors",
    "count": "counts",
    "entry": "entry ages",
    "lower": "lower ages",
    "start": "starts",
    "survivors": "survivors' times",
    "survivor_count": "counts of survivors",
}


def reading(result: Fit) -> str:
    """What was read, and from where."""
    records = result.records
    read = f"Read {counted(result.failures, 'failure')} and {counted(result.survivors, 'survivor')}"
    sources = [
        f"{_ROLES[role]} from column {name if name.isdigit() else repr(name)}"
        for role, name in records.columns
    ]
    return " ".join([f"{read}: {', '.join(sources)}." if sources else f"{read}.", *records.remarks])


def _fixed(value: float, places: int) -> Notation:
    return Notation(f"{value:.{places}f}", f"{value:.{places}f}")


def _solve_command(result: Fit) -> str:
    return f'symreplan solve "{result.lifetime}" -a A -b B -c C -t T'


@describe.register
def _describe(result: Fit, digits: int) -> Document:
    is_ranked = len(result.ranking) > 1
    headline = Paragraph(
        OnScreen(Verbatim(f"{'Best fit' if is_ranked else 'Fit'}: {result.lifetime}")),
        InPrint(lifetime.statement(result.lifetime, {})),
        say(
            "The maximum log-likelihood is {value}, and the AIC {aic}.",
            value=_fixed(result.log_likelihood, 3),
            aic=_fixed(result.aic, 2),
        ),
    )
    advice = "Next, with your profit rate A, replacement cost B, failure cost C and horizon T:"
    return Document(
        "A lifetime fitted to failure records",
        headline,
        _parameters(result),
        _b10(result),
        Sentence((reading(result),)),
        *warned(result.warnings),
        *(_ranking(result) if is_ranked else []),
        OnScreen(Verbatim(f"{advice}\n  {_solve_command(result)}")),
    )


def warned(warnings: Sequence[str]) -> list[Sentence]:
    return [Sentence((Emphasis("Warning:"), f" {warning}")) for warning in warnings]


def between(bounds: Bounds) -> Sentence:
    """ "1.828 to 4.308", with more digits if the two would look alike."""
    if bounds.lower == bounds.upper:
        return say("{both}", both=Number(bounds.lower, SHORT))
    size, width = max(map(abs, bounds)), bounds.upper - bounds.lower
    shared = int(math.log10(size / width)) if 0 < width < math.inf else 0
    lower, upper = (Number(end, max(_BOUND_DIGITS, shared + 2)) for end in bounds)
    return say("{lower} to {upper}", lower=lower, upper=upper)


def _parameters(result: Fit) -> Table:
    rows: list[list[Cell]] = []
    for name, value in result.parameters.items():
        doubt: list[Cell] = [Number(result.standard_errors[name], 4), between(result.bounds[name])]
        rows.append(
            [name, Number(value, SHORT), *(["fixed", ""] if name in result.fixed else doubt)]
        )
    return Table(["parameter", "estimate", "standard error", "95% bounds"], rows, "lrrr")


def _b10(result: Fit) -> Sentence | None:
    if result.b10 is None or result.b10_bounds is None:
        return None
    return say(
        "A tenth of the units fail by age {age} (the B10 life), with 95% bounds {bounds}.",
        age=Number(result.b10, SHORT),
        bounds=between(result.b10_bounds),
    )


def _ranking(result: Fit) -> list[Block]:
    rows: list[list[Cell]] = [
        [
            each.lifetime.name,
            _fixed(each.aic, 2),
            _fixed(each.aic - result.aic, 2),
            ", ".join(f"{name}={value:.{SHORT}g}" for name, value in each.parameters.items()),
        ]
        for each in result.ranking
    ]
    close = [each for each in result.ranking[1:] if each.aic - result.aic < _CLOSE_AIC]
    verdict = say("A lower AIC is better.")
    if close:
        verdict = say(
            "{verdict} Within {margin} of the best, the records support {others} about as well: "
            "see whether the plan changes with the family.",
            verdict=verdict,
            margin=str(_CLOSE_AIC),
            others=joined([Sentence((each.lifetime.name,)) for each in close]),
        )
    table = Table(["family", "AIC", "behind", "parameters"], rows, "lrrl")
    return [InPrint(Heading("Families")), table, verdict]


def pair(bounds: Bounds) -> list[str]:
    return [f"{end:.10g}" for end in bounds]


def _estimate(estimate: Estimate) -> JsonObject:
    return {
        "family": estimate.lifetime.name,
        "lifetime": str(estimate.lifetime),
        "parameters": {k: f"{v:.10g}" for k, v in estimate.parameters.items()},
        "standard_errors": {k: f"{v:.4g}" for k, v in estimate.standard_errors.items()},
        "bounds": {name: pair(bounds) for name, bounds in estimate.bounds.items()},
        "fixed": list(estimate.fixed),
        "b10": None if estimate.b10 is None else f"{estimate.b10:.10g}",
        "b10_bounds": None if estimate.b10_bounds is None else pair(estimate.b10_bounds),
        "log_likelihood": f"{estimate.log_likelihood:.12g}",
        "aic": f"{estimate.aic:.12g}",
    }


@as_json.register
def _json(result: Fit) -> JsonObject:
    return {
        **_estimate(result),
        "failures": result.failures,
        "survivors": result.survivors,
        "columns": dict(result.records.columns),
        "remarks": list(result.records.remarks),
        "warnings": list(result.warnings),
        "ranking": [_estimate(estimate) for estimate in result.ranking],
        "solve_command": _solve_command(result),
    }


@as_rows.register
def _rows(result: Fit) -> list[list[str]]:
    """Families that lack a parameter leave its columns blank. The warnings go with the best."""
    released = ["family", "lifetime", "log_likelihood", "aic"]
    names = ["b10", *dict.fromkeys(name for each in result.ranking for name in each.parameters)]
    rows = [[*released, *(name + end for name in names for end in _CSV_ENDS), "warnings"]]
    for each in result.ranking:
        cells = {
            name: [f"{v:.10g}", *pair(each.bounds[name])] for name, v in each.parameters.items()
        }
        if each.b10 is not None and each.b10_bounds is not None:
            cells["b10"] = [f"{each.b10:.10g}", *pair(each.b10_bounds)]
        row = [str(_estimate(each)[key]) for key in released]
        row += [cell for name in names for cell in cells.get(name, [""] * len(_CSV_ENDS))]
        rows.append([*row, " ".join(result.warnings) if each is result.ranking[0] else ""])
    return rows
