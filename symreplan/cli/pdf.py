"""Compiles a document with pdflatex, away from the user's files."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from symreplan.cli.files import write_file
from symreplan.errors import NotEstablishedError
from symreplan.progress import advance

SECONDS = 120
_COMMAND = ("-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", "document.tex")
_INSTALL = (
    "Install TeX Live (on Debian or Ubuntu: apt install texlive-latex-recommended), "
    "MacTeX or MiKTeX"
)


def compile_latex(source: str) -> tuple[bytes, str]:
    """The PDF and pdflatex's log. The same source gives the same bytes."""
    if not (program := shutil.which("pdflatex")):
        raise NotEstablishedError(f"pdflatex was not found. {_INSTALL}")
    try:
        return _compile(program, source)
    except subprocess.TimeoutExpired:
        raise NotEstablishedError(f"pdflatex took more than {SECONDS} s") from None
    except OSError as error:  # also a temporary folder that is full
        raise NotEstablishedError(f"pdflatex cannot run: {error.strerror}") from None


def _compile(program: str, source: str) -> tuple[bytes, str]:
    environment = {**os.environ, "SOURCE_DATE_EPOCH": "0"}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # The identifier of a PDF would otherwise depend on the folder's name.
        (folder / "document.tex").write_text(rf"\pdftrailerid{{}}{source}", encoding="utf-8")
        for _ in range(3):  # a long table settles its columns in a later run
            run = subprocess.run(
                [program, *_COMMAND],
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=SECONDS,
            )
            log = run.stdout.decode(errors="replace")
            if run.returncode or not (folder / "document.pdf").exists():
                reason = next((line[2:] for line in log.splitlines() if line[:2] == "! "), "")
                advice = f". {_INSTALL}" if "not found" in reason else ""
                raise NotEstablishedError(f"pdflatex failed: {reason.rstrip('.')}{advice}")
            if "Rerun" not in log:
                break
        return (folder / "document.pdf").read_bytes(), log


def write_pdf(path: Path, source: str) -> None:
    """Write the PDF. If it cannot be made, keep the source beside it and say why."""
    advance("compiling with pdflatex")
    try:
        document, _ = compile_latex(source)
    except NotEstablishedError as error:
        kept = _free_name(path, source.encode())
        write_file(kept, source.encode())
        raise NotEstablishedError(f"{error}. The LaTeX is kept in {str(kept)!r}") from None
    write_file(path, document)


def _free_name(path: Path, content: bytes) -> Path:
    """FILE.tex, or FILE-2.tex and so on: the user did not ask to have a .tex file replaced."""
    kept, count = path.with_suffix(".tex"), 1
    while os.path.lexists(kept) and not _holds(kept, content):
        count += 1
        kept = path.with_name(f"{path.stem}-{count}.tex")
    return kept


def _holds(path: Path, content: bytes) -> bool:
    return os.path.isfile(path) and os.access(path, os.R_OK) and path.read_bytes() == content
