"""A lifetime fitted to records."""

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
    estimates: list[list[Cell]] = [
        [name, Number(value, SHORT), Number(result.standard_errors[name], 4)]
        for name, value in result.parameters.items()
    ]
    advice = "Next, with your profit rate A, replacement cost B, failure cost C and horizon T:"
    return Document(
        "A lifetime fitted to failure records",
        headline,
        Table(["parameter", "estimate", "standard error"], estimates, "lrr"),
        Sentence((reading(result),)),
        *(Sentence((Emphasis("Warning:"), f" {warning}")) for warning in result.warnings),
        *(_ranking(result) if is_ranked else []),
        OnScreen(Verbatim(f"{advice}\n  {_solve_command(result)}")),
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


def _estimate(estimate: Estimate) -> JsonObject:
    return {
        "family": estimate.lifetime.name,
        "lifetime": str(estimate.lifetime),
        "parameters": {k: f"{v:.10g}" for k, v in estimate.parameters.items()},
        "standard_errors": {k: f"{v:.4g}" for k, v in estimate.standard_errors.items()},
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
    header = ["family", "lifetime", "log_likelihood", "aic"]
    return [header, *([str(_estimate(each)[key]) for key in header] for each in result.ranking)]
