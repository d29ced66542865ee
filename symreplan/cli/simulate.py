"""`symreplan simulate`."""

from argparse import ArgumentParser, Namespace

from symreplan.cli.options import add_problem
from symreplan.cli.output import add_output, chosen_format, emit
from symreplan.cli.plans import add_plan, read_plan
from symreplan.cli.plotting import add_plot, save_plot
from symreplan.cli.records import add_data, stated_problem
from symreplan.decisions import simulate
from symreplan.errors import InputError
from symreplan.expressions.quantities import as_quantity

EXAMPLE = 'symreplan simulate "weibull(shape=2.5, scale=1000)" -a 10 -b 500 -c 4000 -t 5000'


def configure(parser: ArgumentParser) -> None:
    add_problem(parser)
    add_plan(parser)
    parser.add_argument("--runs", default="1e6", metavar="N", help="how many (default: 1e6)")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="(default: 0)")
    add_output(parser)
    add_plot(parser)
    add_data(parser)


def run(arguments: Namespace) -> int:
    chosen_format(arguments)
    if not (runs := as_quantity(arguments.runs, "--runs")).is_Integer:
        raise InputError(f"--runs must be a whole number, but it is {arguments.runs[:40]!r}")
    problem, plan = stated_problem(arguments), read_plan(arguments)
    result = simulate(problem, plan, every=arguments.every, runs=int(runs), seed=arguments.seed)
    emit(result, arguments)
    save_plot(result, arguments)
    return 0
