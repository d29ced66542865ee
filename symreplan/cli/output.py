"""Where a result goes, and in which format. An existing file is replaced whole or not at all."""

import json
import os
import shutil
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from symreplan.cli.terminal import end_progress
from symreplan.errors import InputError
from symreplan.report import to_csv, to_json, to_text

_SUFFIXES = {".json": "json", ".csv": "csv", ".tex": "latex", ".pdf": "latex"}


def add_output(parser: ArgumentParser, formats: Sequence[str] = ("text", "json", "latex")) -> None:
    """Add --format and -o, and --fragment if LaTeX is among the formats."""
    parser.set_defaults(formats=formats, fragment=False)
    parser.add_argument(
        "--format", choices=formats, type=str.lower, help="default: what -o ends in, or else text"
    )
    pdf = "; FILE.pdf is compiled with pdflatex" if "latex" in formats else ""
    parser.add_argument("-o", "--output", type=writable, metavar="FILE", help=f"write to FILE{pdf}")
    if "latex" in formats:
        parser.add_argument("--fragment", action="store_true", help="LaTeX without the preamble")


def writable(name: str) -> Path:
    """The path of an output file. As an argument's type, it refuses a bad one before any work."""
    path = Path(name).expanduser()
    try:
        if path.is_dir():
            reason = "it is a folder; name a file in it"
        elif not path.parent.is_dir():
            reason = "its folder does not exist; create it first"
        elif not os.access(path if path.exists() else path.parent, os.W_OK):
            reason = "permission denied; choose another place"
        else:
            return path
    except OSError as error:
        reason = f"{error.strerror}; choose another name"
    raise ArgumentTypeError(f"cannot write {name[:200]!r}: {reason}")


def write_file(path: Path, content: bytes) -> None:
    """Write beside the file and rename, so that a failure leaves the old one as it was."""
    try:
        if path.exists() and not path.is_file():  # a device or a pipe cannot be replaced
            path.write_bytes(content)
            return
        target = path.resolve()
        draft = target.with_name(f".symreplan-{os.getpid()}.tmp")
        try:
            draft.write_bytes(content)
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"cannot write {str(path)!r}: {error.strerror}; choose another place"
        ) from None


def chosen_format(arguments: Namespace) -> str:
    """The format asked for, or implied by -o or --fragment. Call it early to refuse a conflict."""
    suffix = arguments.output.suffix.lower() if arguments.output else ""
    chosen = arguments.format or _SUFFIXES.get(suffix, "latex" if arguments.fragment else "text")
    if chosen not in arguments.formats:
        raise InputError(f"this command writes {' or '.join(arguments.formats)}, not {suffix}")
    if suffix in (".png", ".svg"):
        raise InputError("-o writes the report; for a picture, use --plot")
    if arguments.fragment and chosen != "latex":
        raise InputError("--fragment goes with --format latex")
    if suffix == ".pdf" and (chosen != "latex" or arguments.fragment):
        raise InputError("a PDF is made from a whole LaTeX document: drop --format and --fragment")
    return chosen


def emit(result: Any, arguments: Namespace) -> None:
    """Write the result as the arguments ask."""
    form, path = chosen_format(arguments), arguments.output
    if form == "latex":
        from symreplan.report.latex import to_latex

        content = to_latex(result, fragment=arguments.fragment)
    elif form == "json":
        content = json.dumps(to_json(result), indent=2)
    elif form == "csv":
        content = to_csv(result)
    else:
        content = to_text(result, getattr(arguments, "digits", None))
    content = content.rstrip("\n") + "\n"
    if path is None:
        end_progress()
        print(content, end="")
    elif path.suffix.lower() == ".pdf":
        from symreplan.cli.pdf import write_pdf

        write_pdf(path, content)
    else:
        write_file(path, content.encode())
