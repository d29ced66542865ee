"""The standard streams, either of which may be closed or full: results, messages and progress."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TextIO

from symreplan.errors import InputError
from symreplan.progress import listening

_ERASE = "\r\x1b[K"
_finished = threading.Event()
_drawing = threading.Lock()
_drawn = threading.Event()


@contextmanager
def progress_line() -> Iterator[None]:
    """Show the latest announcement on standard error, if that is a terminal."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield
        return
    started, latest = time.monotonic(), "working"

    def note(task: str, done: int, total: int) -> None:
        nonlocal latest
        latest = f"{task}: {done:,} of {total:,}" if total else task

    def draw() -> None:
        # From a thread, so that the clock also runs during one long call into a library.
        pause = 1.0
        while not _finished.wait(pause):
            with _drawing:
                if not _finished.is_set():
                    remark(f"{_ERASE}{latest} ({time.monotonic() - started:.0f} s)")
                    _drawn.set()
            pause = 0.2

    _finished.clear()
    threading.Thread(target=draw, daemon=True).start()
    try:
        with listening(note):
            yield
    finally:
        end_progress()


def end_progress() -> None:
    """Erase the progress line for good, before results or messages are printed."""
    with _drawing:
        _finished.set()
        if _drawn.is_set():
            _drawn.clear()
            remark(_ERASE)


def tell(message: str) -> None:
    """Print a message on standard error, clear of the progress line."""
    with _drawing:
        remark(f"{_ERASE * _drawn.is_set()}symreplan: {message}\n")


def remark(text: str) -> None:
    """Write to standard error. If that is closed or full, the exit status has to speak alone."""
    if sys.stderr is not None:
        with suppress(OSError):
            _write(sys.stderr, text)


def require_standard_output() -> None:
    """Refuse to go on if the command was started without one."""
    if sys.stdout is None:
        raise InputError("standard output is closed; open it, or name a file with -o")


def show(text: str) -> None:
    """Write a result to standard output."""
    require_standard_output()
    end_progress()
    try:
        _write(sys.stdout, text)
    except BrokenPipeError:  # the reader has left, which is no fault of the input
        raise
    except OSError as error:
        raise InputError(
            f"cannot write to standard output: {error.strerror}; send it elsewhere, or use -o"
        ) from None


def _write(stream: TextIO, text: str) -> None:
    try:
        stream.write(text)
        stream.flush()
    except OSError:
        # What is left in the buffer would make Python fail again when it exits.
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise
