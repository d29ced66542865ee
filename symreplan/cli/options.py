"""Options that several commands share."""

from argparse import ArgumentParser, Namespace

from symreplan.lifetimes.base import Lifetime
from symreplan.problem import OPTIONS, Problem

_CONSTANTS = (
    ("a", "profit-rate", "profit per unit of time while a unit works"),
    ("b", "replacement-cost", "cost of one planned replacement"),
    ("c", "failure-cost", "cost of the failure, which ends everything"),
    ("t", "horizon", "when time ends; inf for never"),
)
_OPTIONS = {
    "spares": ("N", "at most so many replacements; b may then be 0"),
    "age": ("S", "how long the unit in place has already worked"),
    "discount_rate": (
        "R",
        'continuous, per unit of time. 8%% a year is "ln(1.08)" if time is in years, and '
        '"ln(1.08)/8766" if it is in hours',
    ),
    "step": ("D", "replace only at multiples of D, such as weekly stops; stop at one, or at t"),
}


def add_lifetime(parser: ArgumentParser) -> None:
    parser.add_argument(
        "lifetime",
        metavar="LIFETIME",
        nargs="?",
        help='a family, "gamma(shape=3, scale=1)"; a mixture, "0.2*weibull(…) + 0.8*weibull(…)"; '
        'a formula for F, B, f or h, "h(x) = 2x"; or ages and chances, "discrete(2: 0.1, 3: 0.9)"',
    )


def add_problem(parser: ArgumentParser, *, constants: bool = True) -> None:
    """Add LIFETIME, -a -b -c -t and the options; `constants` says whether the four are required."""
    add_lifetime(parser)
    for letter, name, meaning in _CONSTANTS:
        parser.add_argument(
            f"-{letter}", f"--{name}", metavar=letter.upper(), required=constants, help=meaning
        )
    add_options(parser, *OPTIONS)


def add_options(parser: ArgumentParser, *names: str) -> None:
    """Add some of the options that vary the model, by their keywords."""
    for name in names:
        letter, meaning = _OPTIONS[name]
        parser.add_argument(f"--{name.replace('_', '-')}", metavar=letter, help=meaning)


def given_constants(arguments: Namespace) -> dict[str, str]:
    """Those of a, b, c and t that the arguments state."""
    stated = {letter: getattr(arguments, name.replace("-", "_")) for letter, name, _ in _CONSTANTS}
    return {letter: value for letter, value in stated.items() if value is not None}


def given_options(arguments: Namespace) -> dict[str, str]:
    """The options that the arguments state, by their keywords."""
    stated = {name: getattr(arguments, name, None) for name in OPTIONS}
    return {name: value for name, value in stated.items() if value is not None}


def read_problem(arguments: Namespace, lifetime: Lifetime | str) -> Problem:
    """The problem that the arguments state. A constant that is left out is its own symbol."""
    given = given_constants(arguments)
    constants = (given.get(letter, letter) for letter in "abct")
    return Problem(lifetime, *constants, **given_options(arguments))


def add_digits(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--digits", type=int, metavar="N", help="correct digits (default 30, of which text shows 7)"
    )


def read_digits(arguments: Namespace) -> int:
    return 30 if arguments.digits is None else arguments.digits
