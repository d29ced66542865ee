"""`symreplan families`."""

from argparse import ArgumentParser, Namespace

from symreplan.cli.output import add_output, emit
from symreplan.report.results.families import Families

EXAMPLE = "symreplan families"


def configure(parser: ArgumentParser) -> None:
    add_output(parser, ("text", "json"))


def run(arguments: Namespace) -> int:
    emit(Families(), arguments)
    return 0
