"""A simulation of a plan."""

from symreplan.decisions import Simulation
from symreplan.report import simulation as words
from symreplan.report.latex import problem as statement
from symreplan.report.latex.blocks import aligned, table
from symreplan.report.latex.escaping import escape
from symreplan.report.latex.printer import number
from symreplan.report.layout import SHORT
from symreplan.report.plan import in_words


def title(result: Simulation) -> str:
    return "A simulation of a plan"


def body(result: Simulation) -> str:
    rows = [[escape(k), f"${number(v, 5)}$"] for k, v in words.statistics(result).items()]
    return "\n\n".join(
        [
            statement.body(result.problem),
            escape(f"Plan: {in_words(result.plan, result.repeats)}."),
            escape(words.verdict(result)),
            table(["Statistic", "Value"], rows, "lr"),
        ]
    )


def notebook(result: Simulation) -> str:
    mean = rf"{number(result.mean, SHORT)} \pm {number(result.standard_error, 3)}"
    rows = [
        rf"\text{{{label}}} = {number(value, 5)}"
        for label, value in words.statistics(result).items()
        if "%" not in label
    ]
    return aligned(rf"\text{{mean of {result.runs:,} runs}} = {mean}", *rows)
