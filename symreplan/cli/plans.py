"""The options that state a plan, for `evaluate` and `simulate`."""

import re
from argparse import ArgumentParser, Namespace

from symreplan.errors import InputError


def add_plan(parser: ArgumentParser) -> None:
    """Add --plan and --every. Without either, the plan is the optimal one."""
    group = parser.add_mutually_exclusive_group()
    group.add_argument(
        "--plan",
        nargs="+",
        metavar="T",
        help="how long each unit works; the last is stopped (default: the optimal plan)",
    )
    group.add_argument(
        "--every", metavar="T", help="replace at this age, until the horizon or the last spare"
    )


def read_plan(arguments: Namespace) -> list[str] | None:
    """The intervals, which may also be pasted as one list, such as "[0.495, 0.5]"."""
    if arguments.plan is None:
        return None
    words = list(arguments.plan)
    if words[0].startswith("[") or re.fullmatch(r"[\d.e+-]+(,?\s+[\d.e+-]+)+", words[0]):
        words = re.sub(r"""[\[\]"',]""", " ", " ".join(words)).split()
    elif len(words) == 1 and "," in words[0]:
        raise InputError(
            f"--plan {words[0][:40]} could be one interval or several. Put spaces between "
            "intervals, and write a decimal with a point"
        )
    return [word.rstrip(",") for word in words]
