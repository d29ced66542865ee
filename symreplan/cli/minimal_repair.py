"""`symreplan minimal-repair`."""

from argparse import ArgumentParser, Namespace

from symreplan.cli.options import add_options, given_options, read_digits
from symreplan.cli.output import chosen_format, emit
from symreplan.cli.plotting import save_plot
from symreplan.cli.records import stated_lifetime
from symreplan.cli.renewal_options import REFUSALS, add_costs, add_report, unknown
from symreplan.renewal.policies import minimal_repair

EXAMPLE = 'symreplan minimal-repair "weibull(shape=2.5, scale=1000)" -b 1 -c 5'
HINTS = {
    **REFUSALS,
    unknown("-t", "--horizon", "--age"): "minimal-repair cannot honour -t or --age: it gives the "
    "long-run period of a new unit",
}


def configure(parser: ArgumentParser) -> None:
    add_costs(parser, failure_cost="cost of one repair, after which the unit keeps its age")
    add_options(parser, "discount_rate")
    add_report(parser)


def run(arguments: Namespace) -> int:
    chosen_format(arguments)
    policy = minimal_repair(
        stated_lifetime(arguments),
        arguments.replacement_cost,
        arguments.failure_cost,
        digits=read_digits(arguments),
        **given_options(arguments),
    )
    emit(policy, arguments)
    save_plot(policy, arguments)
    return 0
