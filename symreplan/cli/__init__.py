"""The command line: arguments in, exit status out."""

from symreplan.cli.commands import main

__all__ = ["main"]
