"""The options that say how to read failure records, for `fit` and for --data."""

import os
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from symreplan.cli.files import same_file
from symreplan.cli.options import read_problem
from symreplan.cli.terminal import tell
from symreplan.errors import InputError
from symreplan.lifetimes.base import Lifetime
from symreplan.problem import Problem

if TYPE_CHECKING:
    from symreplan.fitting.estimates import Fit

_COLUMNS = {
    "time": "the age at failure, or when last seen running",
    "event": "the status, where 1 or yes is a failure",
    "censored": "the status, where 1 or yes is a unit still running",
    "count": "how many units the row stands for",
    "entry": "the age at which observation began",
}


def add_record_options(parser: ArgumentParser) -> None:
    """Add --family, and the options that settle what a file leaves ambiguous."""
    group = parser.add_argument_group(
        "failure records",
        "Columns are found by their names. To choose one, give its name, its number from 1,\n"
        "or none.",
    )
    group.add_argument(
        "--family",
        metavar="NAME",
        help="weibull, lognormal, gamma, loglogistic or exponential (default: the best by AIC), or "
        'gompertz; "weibull(shape=2)" keeps what is given fixed',
    )
    for role, meaning in _COLUMNS.items():
        group.add_argument(f"--{role}-column", metavar="COLUMN", help=meaning)
    group.add_argument(
        "--decimal", choices=("point", "comma"), type=str.lower, help="the file's decimal mark"
    )


def fit_file(path: str, arguments: Namespace) -> "Fit":
    """The fit that the options ask for. The path - is standard input."""
    from symreplan.fitting.estimates import fit

    columns = {role: getattr(arguments, f"{role}_column") for role in _COLUMNS}
    source = "/dev/stdin" if path == "-" else path
    for written in filter(None, (arguments.output, arguments.plot)):
        if written.is_file() and same_file(written, os.path.expanduser(source)):
            raise InputError(f"{str(written)!r} holds the records; write the result elsewhere")
    return fit(source, family=arguments.family, decimal=arguments.decimal, **columns)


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
