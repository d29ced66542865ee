"""symreplan derive"""

from argparse import ArgumentParser, Namespace

from symreplan.cli.options import add_problem, given_constants, given_options
from symreplan.cli.output import add_output, chosen_format, emit
from symreplan.derivation.outline import derive
from symreplan.derivation.steps import Derivation, Step
from symreplan.errors import InputError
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
        "-k",
        "--intervals",
        type=_length,
        default=2,
        metavar="N",
        help="intervals in the plan (2); a letter for any number",
    )
    parser.add_argument("--expand", action="store_true", help="write the recurrences out")
    parser.add_argument(
        "--only", metavar="STEP", help='the formulas of one step, by name or number, as in "(18)"'
    )
    add_output(parser)


def _length(text: str) -> int | str:
    try:
        return int(text)
    except ValueError:
        return text


def run(arguments: Namespace) -> int:
    chosen_format(arguments)
    lifetime = Unspecified() if arguments.lifetime is None else arguments.lifetime
    problem = with_own_constants(lifetime, given_constants(arguments), **given_options(arguments))
    derivation = derive(problem, arguments.intervals, expand=arguments.expand)
    emit(derivation if arguments.only is None else _one_step(derivation, arguments), arguments)
    return 0


def _one_step(derivation: Derivation, arguments: Namespace) -> Step | Derivation:
    name = arguments.only.strip()
    if name not in derivation:
        steps = (f"({step.number})" if step.number else step.name for step in derivation)
        raise InputError(f"this derivation has no step {name[:40]!r}. It has {'; '.join(steps)}")
    step = derivation[name]
    is_compiled = arguments.output and arguments.output.suffix.lower() == ".pdf"
    return Derivation(derivation.title, [step]) if is_compiled else step
