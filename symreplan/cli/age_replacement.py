"""`symreplan age-replacement`."""

from argparse import ArgumentParser, Namespace

from symreplan.cli.options import add_options, given_options, read_digits
from symreplan.cli.output import chosen_format, emit
from symreplan.cli.plotting import save_plot
from symreplan.cli.records import stated_lifetime
from symreplan.cli.renewal_options import REFUSALS, add_costs, add_report
from symreplan.renewal.policies import age_replacement

EXAMPLE = 'symreplan age-replacement "weibull(shape=2.5, scale=1000)" -b 1 -c 5'
HINTS = REFUSALS


def configure(parser: ArgumentParser) -> None:
    add_costs(parser, failure_cost="whole cost of a failure, the new unit included")
    parser.add_argument(
        "-t", "--horizon", metavar="T", default="inf", help="when time ends (default: never)"
    )
    add_options(parser, "age", "discount_rate")
    add_report(parser)


def run(arguments: Namespace) -> int:
    chosen_format(arguments)
    policy = age_replacement(
        stated_lifetime(arguments),
        arguments.replacement_cost,
        arguments.failure_cost,
        horizon=arguments.horizon,
        digits=read_digits(arguments),
        **given_options(arguments),
    )
    emit(policy, arguments)
    save_plot(policy, arguments)
    return 0
