"""Finds the command, runs it, and turns errors into an exit status.

Each command is a module beside this one with `EXAMPLE`, `configure(parser)` and `run(arguments)`,
which returns the exit status. Its `HINTS`, if it has any, add advice to the usage errors that match
them. Only the chosen one is imported.
"""

import argparse
import io
import re
import sys
from collections.abc import Mapping, Sequence
from importlib import import_module
from typing import Any, NoReturn

from symreplan import __version__
from symreplan.cli.output import check_destinations
from symreplan.cli.terminal import progress_line, remark, show, tell
from symreplan.errors import InputError, NotEstablishedError, suggestion

COMMANDS = {
    "solve": "find the optimal plan, and check it",
    "age-replacement": "the best age, if a failed unit is replaced",
    "minimal-repair": "the best period, if a failed unit is repaired",
    "derive": "derive the equations and their closed forms",
    "verify-paper": "check the claims of Banjević (1977)",
    "evaluate": "the profit and the risk of any plan",
    "simulate": "draw the profit of a plan at random",
    "sweep": "vary one parameter and tabulate the optimum",
    "fit": "fit a lifetime to failure records",
    "families": "list the lifetime families",
}
_DESCRIPTION = """\
Derive, solve and prove optimal preventive replacement plans.

what happens at a failure?
  everything ends                               solve
  the unit is replaced, and work goes on        age-replacement
  the unit is patched up, and keeps its age     minimal-repair"""
_EXAMPLE = """\
  symreplan solve "weibull(shape=2.5, scale=1000)" -a 10 -b 500 -c 4000 -t 5000

exit status: 0 done; 1 a check failed or no answer could be established; 2 bad input"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(
            formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **options
        )
        # So that -1e3 or -1/2 is judged as a value, and not taken for an unknown option.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf$)")
        self.hints: Mapping[str, str] = {}

    def error(self, message: str) -> NoReturn:
        hints = [hint for pattern, hint in self.hints.items() if re.search(pattern, message)]
        raise InputError(". ".join([message, *hints, f"See '{self.prog} --help'"]))

    def _print_message(self, message: str, file: object = None) -> None:
        """--help and --version are results. argparse would pass over a failure to write them."""
        show(message)


def build_parser(chosen: str | None) -> argparse.ArgumentParser:
    """The parser, with the options of the chosen command."""
    parser = _Parser(prog="symreplan", description=_DESCRIPTION, epilog=f"example:\n{_EXAMPLE}")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{name}: {summary}.")
        if name == chosen:
            module = import_module(f"{__package__}.{name.replace('-', '_')}")
            command.epilog = f"example:\n  {module.EXAMPLE}"
            parser.hints = command.hints = getattr(module, "HINTS", {})
            module.configure(command)
            command.set_defaults(run=module.run)
    return parser


def _run(words: Sequence[str]) -> int:
    chosen = words[0] if words and not words[0].startswith("-") else None
    if chosen is not None and chosen not in COMMANDS:
        raise InputError(f"there is no command {chosen[:40]!r}. {suggestion(chosen, COMMANDS)}")
    parser = build_parser(chosen)
    arguments = parser.parse_args(words)
    if chosen is None:
        remark(parser.format_help())
        return 2
    check_destinations(arguments)
    with progress_line():
        return arguments.run(arguments)


def main(words: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A file or a pipe gets UTF-8 whatever the locale; a terminal gets what it can show.
        encoding = sys.stdout.encoding if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="replace")
    try:
        return _run(sys.argv[1:] if words is None else words)
    except (InputError, NotEstablishedError) as error:
        tell(str(error))
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        tell("interrupted")
        return 130
    except BrokenPipeError:  # the reader has left, as `head` does
        return 141
