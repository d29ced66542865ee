"""What `age-replacement` and `minimal-repair` share."""

from argparse import ArgumentParser

from symreplan.cli.options import add_digits, add_lifetime
from symreplan.cli.output import add_output
from symreplan.cli.plotting import add_plot
from symreplan.cli.records import add_data


def unknown(*flags: str) -> str:
    """A pattern for the usage error that names one of these flags."""
    return rf"unrecognized.* ({'|'.join(flags)})(\b|\d)"


#: The options of `solve` that neither command can honour.
REFUSALS = {
    unknown("-a", "--profit-rate"): "Work never stops here, so the profit rate -a changes nothing",
    unknown("--spares", "--step", "--certify"): "Only solve honours --spares, --step and --certify",
}


def add_costs(parser: ArgumentParser, failure_cost: str) -> None:
    """Add LIFETIME, -b, and -c with the meaning that it has for the command."""
    add_lifetime(parser)
    parser.add_argument(
        "-b", "--replacement-cost", metavar="B", required=True, help="cost of a planned replacement"
    )
    parser.add_argument("-c", "--failure-cost", metavar="C", required=True, help=failure_cost)


def add_report(parser: ArgumentParser) -> None:
    add_digits(parser)
    add_output(parser)
    add_plot(parser)
    add_data(parser)
