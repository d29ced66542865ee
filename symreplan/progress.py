"""Long computations say how far they are; whoever listens decides what to show."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, int, int], None]
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def advance(task: str, done: int = 0, total: int = 0) -> None:
    """Announce that `done` of `total` steps of `task` are finished; a total of 0 is unknown."""
    if listener := _listener.get():
        listener(task, done, total)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send announcements to `listener` inside the block, or silence them with None."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
