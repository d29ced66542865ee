"""symreplan fit"""

from argparse import ArgumentParser, Namespace

from symreplan.cli.output import FORMATS, add_output, chosen_format, emit
from symreplan.cli.plotting import add_plot, save_plot
from symreplan.cli.records import add_record_options, fit_file
from symreplan.cli.terminal import tell

EXAMPLE = "symreplan fit examples/pumps.csv --plot fit.png"


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        help="a text file or a workbook of ages or dates, with a status if some units still ran",
    )
    add_record_options(parser)
    add_output(parser, (*FORMATS, "csv"))
    add_plot(parser)


def run(arguments: Namespace) -> int:
    on_screen = chosen_format(arguments) == "text" and arguments.output is None
    result = fit_file(arguments.file, arguments)
    emit(result, arguments)
    for warning in () if on_screen else result.warnings:
        tell(f"warning: {warning}")
    save_plot(result, arguments)
    return 0
