"""`symreplan solve`."""

from argparse import ArgumentParser, Namespace

from symreplan.cli.options import add_digits, add_problem, read_digits
from symreplan.cli.output import add_output, chosen_format, emit
from symreplan.cli.plotting import add_plot, save_plot
from symreplan.cli.records import add_data, stated_problem
from symreplan.solver import solve

EXAMPLE = 'symreplan solve "weibull(shape=2.5, scale=1000)" -a 10 -b 500 -c 4000 -t 5000'
HINTS = {
    "required: -a/": "For solve, the first failure ends everything. If a failed unit is replaced "
    "and work goes on, use 'symreplan age-replacement', which needs no -a and no -t"
}


def configure(parser: ArgumentParser) -> None:
    add_problem(parser)
    add_digits(parser)
    parser.add_argument("--certify", action="store_true", help="prove bounds on the optimal value")
    add_output(parser)
    add_plot(parser)
    add_data(parser)


def run(arguments: Namespace) -> int:
    chosen_format(arguments)
    problem = stated_problem(arguments)
    if arguments.certify:
        from symreplan.certificates.certificate import certify

        certificate = certify(problem, digits=read_digits(arguments))
        emit(certificate, arguments)
        solution = certificate.solution
    else:
        solution = solve(problem, read_digits(arguments))
        emit(solution, arguments)
    save_plot(solution, arguments)
    return 0
