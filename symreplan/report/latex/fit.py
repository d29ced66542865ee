"""A lifetime fitted to records."""

from symreplan.fitting import Fit
from symreplan.report import fit as words
from symreplan.report.latex.blocks import section, table
from symreplan.report.latex.escaping import escape
from symreplan.report.latex.printer import number
from symreplan.report.latex.problem import lifetime_statement
from symreplan.report.layout import SHORT


def title(result: Fit) -> str:
    return "A lifetime fitted to failure records"


def body(result: Fit) -> str:
    rows = [
        [name, f"${number(value, SHORT)}$", f"${number(result.standard_errors[name], 4)}$"]
        for name, value in result.parameters.items()
    ]
    parts = [
        escape(words.reading(result)),
        f"{lifetime_statement(result.lifetime)} That is the maximum-likelihood fit, with a "
        f"log-likelihood of ${number(result.log_likelihood, SHORT)}$.",
        table(["Parameter", "Estimate", "Standard error"], rows, "lrr"),
        *(rf"\textbf{{Warning.}} {escape(warning)}" for warning in result.warnings),
    ]
    if len(result.ranking) > 1:
        ranking = [
            [family, f"${aic}$", behind, escape(parameters)]
            for family, aic, behind, parameters in words.ranking_rows(result)
        ]
        header = ["Family", "AIC", "Behind", "Parameters"]
        parts += [
            section("Families"),
            escape(words.verdict(result)),
            table(header, ranking, "lrrl"),
        ]
    return "\n\n".join(parts)


def notebook(result: Fit) -> None:
    """A fit is tables and warnings, which its text shows better than a formula would."""
