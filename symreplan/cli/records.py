"""The options that say how to read failure records, for `fit` and for --data."""

import os
import warnings
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from symreplan.cli.files import same_file
from symreplan.cli.options import read_problem
from symreplan.cli.terminal import tell
from symreplan.errors import InputError, RecordsWarning
from symreplan.lifetimes.base import Lifetime
from symreplan.problem import Problem

if TYPE_CHECKING:
    from symreplan.fitting.estimates import Fit

_COLUMNS = {
    "time": "the age or the date at failure, or when last seen running",
    "event": "the status, where 1 or yes is a failure",
    "censored": "the status, where 1 or yes is a unit still running",
    "count": "how many units the row stands for",
    "entry": "the age at which observation began",
    "lower": "the last age at which a failed unit was seen working",
    "start": "the date, year or meter reading at which the unit was new",
    "survivors": "a second list of ages, of units still running",
    "survivor_count": "how many units still ran at that age",
}
_OTHERS = ("family", "decimal", "failed", "where", "as_of", "date_order", "sheet")


def add_record_options(parser: ArgumentParser) -> None:
    """Add --family, and the options that settle what a file leaves ambiguous."""
    group = parser.add_argument_group(
        "failure records",
        "Columns are found by their values and their names. To choose one, give its name,\n"
        "its number from 1, or none.",
    )
    group.add_argument(
        "--family",
        metavar="NAME",
        help="weibull, lognormal, gamma, loglogistic or exponential (default: the best by AIC), or "
        'gompertz; "weibull(shape=2)" keeps what is given fixed',
    )
    for role, meaning in _COLUMNS.items():
        group.add_argument(f"--{role.replace('_', '-')}-column", metavar="COLUMN", help=meaning)
    group.add_argument(
        "--decimal", choices=("point", "comma"), type=str.lower, help="the file's decimal mark"
    )
    group.add_argument(
        "--failed",
        action="append",
        metavar="VALUE",
        help="a status that means a failure; any other is a unit still running. May be repeated",
    )
    group.add_argument(
        "--where", action="append", metavar="COLUMN=VALUE", help="the rows to use. May be repeated"
    )
    group.add_argument(
        "--as-of", metavar="DATE", help="the day of the export, for units without a second date"
    )
    group.add_argument(
        "--date-order", choices=("dmy", "mdy", "ymd"), type=str.lower, help="of 01/02/2024"
    )
    group.add_argument("--sheet", metavar="NAME", help="of a workbook, or its number from 1")


def fit_file(path: str, arguments: Namespace) -> "Fit":
    """The fit that the options ask for. The path - is standard input."""
    from symreplan.fitting.estimates import fit

    columns = {role: getattr(arguments, f"{role}_column") for role in _COLUMNS}
    source = "/dev/stdin" if path == "-" else path
    for written in filter(None, (arguments.output, arguments.plot)):
        if written.is_file() and same_file(written, os.path.expanduser(source)):
            raise InputError(f"{str(written)!r} holds the records; write the result elsewhere")
    others = {name: getattr(arguments, name) for name in _OTHERS}
    with warnings.catch_warnings(action="ignore", category=RecordsWarning):  # the result has them
        return fit(source, **columns, **others)


def add_data(parser: ArgumentParser) -> None:
    """Add --data, which stands in for LIFETIME, with the options for its records."""
    parser.add_argument("--data", metavar="FILE", help="fit the lifetime to these failure records")
    add_record_options(parser)


def stated_problem(arguments: Namespace) -> Problem:
    return read_problem(arguments, stated_lifetime(arguments))


def stated_lifetime(arguments: Namespace) -> Lifetime | str:
    """LIFETIME, or the fit to --data, which is told on standard error and kept for the report."""
    if (arguments.lifetime is None) == (arguments.data is None):
        raise InputError(
            'give either a LIFETIME, such as "weibull(shape=2.5, scale=1000)", or --data FILE'
        )
    if arguments.data is None:
        return arguments.lifetime
    from symreplan.report.results.fit import reading

    result = arguments.fitted = fit_file(arguments.data, arguments)
    tell(reading(result))
    tell(f"{'The best fit by AIC is' if len(result.ranking) > 1 else 'Fitted'} {result.lifetime}.")
    for warning in result.warnings:
        tell(f"warning: {warning}")
    return result.lifetime
