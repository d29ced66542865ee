"""`symreplan evaluate`."""

from argparse import ArgumentParser, Namespace

from symreplan.cli.options import add_digits, add_problem, read_digits
from symreplan.cli.output import add_output, chosen_format, emit
from symreplan.cli.plans import add_plan, read_plan
from symreplan.cli.plotting import add_plot, save_plot
from symreplan.cli.records import add_data, stated_problem
from symreplan.decisions import evaluate

EXAMPLE = (
    'symreplan evaluate "weibull(shape=2.5, scale=1000)" -a 10 -b 500 -c 4000 -t 5000 --every 400'
)


def configure(parser: ArgumentParser) -> None:
    add_problem(parser)
    add_plan(parser)
    add_digits(parser)
    add_output(parser)
    add_plot(parser)
    add_data(parser)


def run(arguments: Namespace) -> int:
    chosen_format(arguments)
    problem, plan = stated_problem(arguments), read_plan(arguments)
    result = evaluate(problem, plan, every=arguments.every, digits=read_digits(arguments))
    emit(result, arguments)
    save_plot(result, arguments)
    return 0
