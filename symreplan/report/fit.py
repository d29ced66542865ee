"""A fit as text, JSON and CSV."""

from typing import Any

from symreplan.fitting import Estimate, Fit
from symreplan.report.layout import SHORT, counted, paragraph, table
from symreplan.report.tables import comma_separated

_ROLES = {
    "time": "times",
    "event": "failures",
    "censored": "survivors",
    "count": "counts",
    "entry": "entry ages",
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


def verdict(result: Fit) -> str:
    """How clearly the best family leads, for a fit of several."""
    close = [other.lifetime.name for other in result.ranking[1:] if other.aic - result.aic < 2]
    if not close:
        return "A lower AIC is better."
    others = ", ".join([*close[:-2], " and ".join(close[-2:])])
    return (
        f"A lower AIC is better. Within 2 of the best, the records support {others} "
        "about as well: see whether the plan changes with the family."
    )


def parameter_rows(result: Fit) -> list[list[str]]:
    errors = result.standard_errors
    return [[k, f"{v:.{SHORT}g}", f"{errors[k]:.4g}"] for k, v in result.parameters.items()]


def ranking_rows(result: Fit) -> list[list[str]]:
    return [
        [
            each.lifetime.name,
            f"{each.aic:.2f}",
            f"{each.aic - result.aic:.2f}",
            ", ".join(f"{name}={value:.{SHORT}g}" for name, value in each.parameters.items()),
        ]
        for each in result.ranking
    ]


def _solve_command(result: Fit) -> str:
    return f'symreplan solve "{result.lifetime}" -a A -b B -c C -t T'


def text(result: Fit, digits: int | None = None) -> str:
    parts = [
        f"{'Best fit' if len(result.ranking) > 1 else 'Fit'}: {result.lifetime}\n"
        f"Log-likelihood {result.log_likelihood:.3f}, AIC {result.aic:.2f}",
        table(["parameter", "estimate", "standard error"], parameter_rows(result)),
        paragraph(reading(result)),
        *(paragraph(f"Warning: {warning}") for warning in result.warnings),
    ]
    if len(result.ranking) > 1:
        header = ["family", "AIC", "behind", "parameters"]
        parts += [table(header, ranking_rows(result)), paragraph(verdict(result))]
    parts.append(
        "Next, with your profit rate A, replacement cost B, failure cost C and horizon T:\n"
        f"  {_solve_command(result)}"
    )
    return "\n\n".join(parts)


def _estimate(estimate: Estimate) -> dict[str, Any]:
    return {
        "family": estimate.lifetime.name,
        "lifetime": str(estimate.lifetime),
        "parameters": {k: f"{v:.10g}" for k, v in estimate.parameters.items()},
        "standard_errors": {k: f"{v:.4g}" for k, v in estimate.standard_errors.items()},
        "log_likelihood": f"{estimate.log_likelihood:.12g}",
        "aic": f"{estimate.aic:.12g}",
    }


def json(result: Fit) -> dict[str, Any]:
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


def csv(result: Fit) -> str:
    header = ["family", "lifetime", "log_likelihood", "aic"]
    return comma_separated(header, [[_estimate(e)[key] for key in header] for e in result.ranking])
