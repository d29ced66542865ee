"""Options that several commands share."""

from argparse import ArgumentParser, Namespace

from symreplan.lifetimes.base import Lifetime
from symreplan.problem import Problem

_CONSTANTS = (
    ("a", "profit-rate", "profit per unit of time while a unit works"),
    ("b", "replacement-cost", "cost of one planned replacement"),
    ("c", "failure-cost", "cost of the failure, which ends everything"),
    ("t", "horizon", "when time ends; inf for never"),
)


def add_problem(parser: ArgumentParser, *, constants: bool = True) -> None:
    """Add LIFETIME and -a -b -c -t; `constants` says whether the four are required."""
    parser.add_argument(
        "lifetime",
        metavar="LIFETIME",
        nargs="?",
        help='a family, "gamma(shape=3, scale=1)"; a mixture, "0.2*weibull(…) + 0.8*weibull(…)"; '
        'or a formula for F, B, f or h, "h(x) = 2x"',
    )
    for letter, name, meaning in _CONSTANTS:
        parser.add_argument(
            f"-{letter}", f"--{name}", metavar=letter.upper(), required=constants, help=meaning
        )


def given_constants(arguments: Namespace) -> dict[str, str]:
    """Those of a, b, c and t that the arguments state."""
    stated = {letter: getattr(arguments, name.replace("-", "_")) for letter, name, _ in _CONSTANTS}
    return {letter: value for letter, value in stated.items() if value is not None}


def read_problem(arguments: Namespace, lifetime: Lifetime | None = None) -> Problem:
    """The problem that the arguments state. A constant that is left out is its own symbol."""
    given = given_constants(arguments)
    constants = (given.get(letter, letter) for letter in "abct")
    return Problem(arguments.lifetime if lifetime is None else lifetime, *constants)


def add_digits(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--digits", type=int, metavar="N", help="correct digits (default 30, of which text shows 7)"
    )


def read_digits(arguments: Namespace) -> int:
    return 30 if arguments.digits is None else arguments.digits
