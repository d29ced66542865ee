"""A simulation as text and JSON."""

from typing import Any

from symreplan.decisions import Simulation
from symreplan.decisions.simulation import BATCH
from symreplan.expressions.quantities import decimal
from symreplan.report import problem as statement
from symreplan.report.layout import SHORT, paragraph, table
from symreplan.report.plan import in_words, rounded

SHARES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
_STATISTICS = ("mean", "standard_error", "variance", "failure_probability", "loss_probability")


def verdict(result: Simulation) -> str:
    """The mean and how sure it is."""
    caution = ""
    if result.plan and result.failure_probability * result.runs < 30:
        caution = " Few runs or none had a failure, so the standard error may be far too small."
    if result.runs > BATCH:
        caution += f" The quantiles are those of the first {BATCH:,} runs."
    return (
        f"The mean profit of {result.runs:,} simulated runs (seed {result.seed}) is "
        f"{decimal(result.mean, SHORT)}, with a standard error of "
        f"{decimal(result.standard_error, 3)}.{caution}"
    )


def statistics(result: Simulation) -> dict[str, float]:
    """The rows of the table."""
    return {
        "standard deviation": result.variance**0.5,
        "share with a failure": result.failure_probability,
        "share with a loss": result.loss_probability,
        **{f"{share:.0%} earn at most": result.quantile(share) for share in SHARES},
    }


def text(result: Simulation, digits: int | None = None) -> str:
    rows = [[label, decimal(value, 5)] for label, value in statistics(result).items()]
    plan = paragraph(f"Plan: {in_words(result.plan, result.repeats)}", "  ")
    parts = [paragraph(verdict(result)), table(rows[0], rows[1:]), plan]
    return "\n\n".join([*parts, statement.text(result.problem)])


def json(result: Simulation) -> dict[str, Any]:
    return {
        **{name: decimal(getattr(result, name), 12) for name in _STATISTICS},
        "quantiles": {str(share): decimal(result.quantile(share), 12) for share in SHARES},
        "runs": result.runs,
        "seed": result.seed,
        "plan": [rounded(T, 30) for T in result.plan],
        "repeats": result.repeats,
        "problem": statement.json(result.problem),
    }
