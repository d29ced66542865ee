"""Where a result goes, and in which format."""

import json
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from typing import Any

from symreplan.cli.files import same_file, writable, write_file
from symreplan.cli.pdf import write_pdf
from symreplan.cli.terminal import end_progress, require_standard_output, show
from symreplan.errors import InputError

_SUFFIXES = {".json": "json", ".csv": "csv", ".tex": "latex", ".pdf": "latex", ".md": "markdown"}
FORMATS = ("text", "json", "latex", "markdown")


def add_output(parser: ArgumentParser, formats: Sequence[str] = FORMATS) -> None:
    """Add --format and -o, and the options of LaTeX if it is among the formats."""
    parser.set_defaults(formats=formats, fragment=False, columns=None, numbering=None, label=None)
    parser.set_defaults(fitted=None)  # the fit to --data, once it is made
    parser.add_argument(
        "--format", choices=formats, type=str.lower, help="default: what -o ends in, or else text"
    )
    pdf = "; FILE.pdf is compiled with pdflatex" if "latex" in formats else ""
    parser.add_argument("-o", "--output", type=writable, metavar="FILE", help=f"write to FILE{pdf}")
    if "latex" in formats:
        parser.add_argument("--fragment", action="store_true", help="LaTeX without the preamble")
        parser.add_argument("--columns", type=int, choices=(1, 2), help="of the manuscript (1)")
        parser.add_argument(
            "--numbering",
            choices=("paper", "own"),
            help="of equations: the paper's, or LaTeX's own",
        )
        parser.add_argument("--label", metavar="PREFIX", help="what each \\label starts with")


def check_destinations(arguments: Namespace) -> None:
    """Refuse, before any work, a result that would have nowhere to go or be written over."""
    picture = getattr(arguments, "plot", None)
    if arguments.output is None:
        require_standard_output()
    elif picture and same_file(arguments.output, picture):
        raise InputError("-o and --plot name the same file; give each its own")


def _latex_options(arguments: Namespace) -> dict[str, Any]:
    """The keywords of `to_latex` that were given."""
    given = {
        name: getattr(arguments, name) for name in ("fragment", "columns", "numbering", "label")
    }
    return {name: value for name, value in given.items() if value not in (None, False)}


def chosen_format(arguments: Namespace) -> str:
    """The format asked for, or implied by other options. Call it early to refuse a conflict."""
    suffix = arguments.output.suffix.lower() if arguments.output else ""
    for_latex = _latex_options(arguments)
    chosen = arguments.format or _SUFFIXES.get(suffix, "latex" if for_latex else "text")
    if chosen not in arguments.formats:
        raise InputError(f"this command writes {' or '.join(arguments.formats)}, not {suffix}")
    if suffix in (".png", ".svg"):
        raise InputError("-o writes the report; for a picture, use --plot")
    if for_latex and chosen != "latex":
        raise InputError(f"--{next(iter(for_latex))} goes with --format latex")
    if suffix == ".pdf" and (chosen != "latex" or arguments.fragment):
        raise InputError("a PDF is made from a whole LaTeX document: drop --format and --fragment")
    return chosen


def emit(result: object, arguments: Namespace) -> None:
    """Write the result as the arguments ask."""
    from symreplan.report import export  # here, so that --help and --version need no SymPy
    from symreplan.report.results.from_records import with_its_fit

    form, path = chosen_format(arguments), arguments.output
    if arguments.fitted is not None and form != "csv":
        result = with_its_fit(result, arguments.fitted)
    if form == "latex":
        content = export.to_latex(result, **_latex_options(arguments))
    elif form == "markdown":
        content = export.to_markdown(result)
    elif form == "json":
        content = json.dumps(export.to_json(result), indent=2)
    elif form == "csv":
        content = export.to_csv(result)
    else:
        content = export.to_text(result, getattr(arguments, "digits", None))
    content = content.rstrip("\n") + "\n"
    if path is None:
        show(content)
    elif path.suffix.lower() == ".pdf":
        write_pdf(path, content)
    else:
        end_progress()  # the file may be the terminal
        write_file(path, content.encode(errors="replace"))
