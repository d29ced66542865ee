"""A simulation of a plan."""

from symreplan.decisions.simulation import BATCH, Simulation
from symreplan.expressions.quantities import decimal, rounded
from symreplan.report.document import SHORT, Cell, Document, Number, Sentence, Table, say
from symreplan.report.results.forms import JsonObject, as_json, describe
from symreplan.report.results.phrases import in_words
from symreplan.report.results.problem import problem_keys, reminder, statement

SHARES = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99)
_STATISTICS = ("mean", "standard_error", "variance", "failure_probability", "loss_probability")
_FEW_FAILURES = 30  # the usual least count for the normal approximation


@describe.register
def _describe(result: Simulation, digits: int) -> Document:
    statistics = {
        "standard deviation": result.variance**0.5,
        "share with a failure": result.failure_probability,
        "share with a loss": result.loss_probability,
        **{f"{share:.0%} earn at most": result.quantile(share) for share in SHARES},
    }
    rows: list[list[Cell]] = [[label, Number(value, 5)] for label, value in statistics.items()]
    return Document(
        "A simulation of a plan",
        statement(result.problem),
        _verdict(result),
        Table(["statistic", "value"], rows, "lr"),
        say("Plan: {plan}.", plan=in_words(result)),
        reminder(result.problem),
    )


def _verdict(result: Simulation) -> Sentence:
    caution = ""
    if result.plan and result.failure_probability * result.runs < _FEW_FAILURES:
        caution = " Few runs or none had a failure, so the standard error may be far too small."
    if result.runs > BATCH:
        caution += f" The quantiles are those of the first {BATCH:,} runs."
    return say(
        "The mean {profit} of {runs} simulated runs (seed {seed}) is {mean}, with a standard error "
        "of {error}.{caution}",
        profit="discounted profit" if result.problem.discount_rate else "profit",
        runs=f"{result.runs:,}",
        seed=str(result.seed),
        mean=Number(result.mean, SHORT),
        error=Number(result.standard_error, 3),
        caution=caution,
    )


@as_json.register
def _json(result: Simulation) -> JsonObject:
    return {
        **{name: decimal(getattr(result, name), 12) for name in _STATISTICS},
        "quantiles": {str(share): decimal(result.quantile(share), 12) for share in SHARES},
        "runs": result.runs,
        "seed": result.seed,
        "plan": [rounded(T, 30) for T in result.plan],
        "repeats": result.repeats,
        **problem_keys(result.problem),
    }
