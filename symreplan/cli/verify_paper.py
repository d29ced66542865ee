"""symreplan verify-paper"""

from argparse import ArgumentParser, Namespace

from symreplan.cli.output import add_output, chosen_format, emit
from symreplan.paper.verification import verify_paper

EXAMPLE = "symreplan verify-paper -o verification.pdf"


def configure(parser: ArgumentParser) -> None:
    add_output(parser)


def run(arguments: Namespace) -> int:
    chosen_format(arguments)
    verification = verify_paper()
    emit(verification, arguments)
    return 0 if verification.ok else 1
