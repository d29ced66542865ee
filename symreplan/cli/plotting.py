"""The --plot option. Matplotlib is imported only when it is given."""

import io
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from importlib.util import find_spec
from pathlib import Path

from symreplan.cli.files import writable, write_file
from symreplan.progress import advance

# Without a date, the same result gives the same file.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}


def add_plot(parser: ArgumentParser) -> None:
    """Add --plot FILE, which is refused before any work if it could not be written."""
    parser.add_argument(
        "--plot", type=_picture, metavar="FILE", help="also draw it, as .png, .svg or .pdf"
    )


def _picture(name: str) -> Path:
    path = writable(name)
    if path.suffix.lower()[1:] not in _METADATA:
        raise ArgumentTypeError(f"cannot draw {name[:200]!r}: end the name in .png, .svg or .pdf")
    if find_spec("matplotlib") is None:
        from symreplan.report.plots.canvas import MISSING

        raise ArgumentTypeError(MISSING)
    return path


def save_plot(result: object, arguments: Namespace) -> None:
    """Draw the result in the file that --plot names, if it names one."""
    if arguments.plot is None:
        return
    from symreplan.report.plots.figures import figure_of

    advance("drawing")
    form, picture = arguments.plot.suffix.lower()[1:], io.BytesIO()
    figure_of(result).savefig(picture, format=form, dpi=130, metadata=_METADATA[form])
    write_file(arguments.plot, picture.getvalue())
