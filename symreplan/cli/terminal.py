"""Progress on a terminal, for work that takes over a second."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from symreplan.progress import listening

_ERASE = "\r\x1b[K"
_finished = threading.Event()
_drawing = threading.Lock()
_drawn = threading.Event()


@contextmanager
def progress_line() -> Iterator[None]:
    """Show the latest announcement on standard error, if that is a terminal."""
    if not sys.stderr.isatty():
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
                    sys.stderr.write(f"{_ERASE}{latest} ({time.monotonic() - started:.0f} s)")
                    sys.stderr.flush()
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
            sys.stderr.write(_ERASE)
            sys.stderr.flush()


def tell(message: str) -> None:
    """Print a message on standard error, clear of the progress line."""
    with _drawing:
        print(f"{_ERASE * _drawn.is_set()}symreplan: {message}", file=sys.stderr)
