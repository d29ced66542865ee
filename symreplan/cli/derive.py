"""symreplan derive"""

from argparse import ArgumentParser, Namespace

from symreplan.cli.options import add_problem, given_constants
from symreplan.cli.output import add_output, chosen_format, emit
from symreplan.derivation.outline import derive
from symreplan.symbolic.letters import with_own_constants
from symreplan.symbolic.unspecified import Unspecified

EXAMPLE = 'symreplan derive "weibull(shape=m, scale=s)" -k 3 --format latex -o weibull.tex'


def configure(parser: ArgumentParser) -> None:
    parser.description = (
        "Derive the equations of an optimal plan, and their closed forms. Without LIFETIME,\n"
        "F is unspecified. Any parameter may be a letter; a constant that is left out is one."
    )
    add_problem(parser, constants=False)
    parser.add_argument(
        "-k", "--intervals", type=int, default=2, metavar="N", help="intervals in the plan (2)"
    )
    parser.add_argument("--expand", action="store_true", help="write the recurrences out")
    add_output(parser)


def run(arguments: Namespace) -> int:
    chosen_format(arguments)
    lifetime = Unspecified() if arguments.lifetime is None else arguments.lifetime
    problem = with_own_constants(lifetime, given_constants(arguments))
    emit(derive(problem, arguments.intervals, expand=arguments.expand), arguments)
    return 0
