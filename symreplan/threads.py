"""One thread computes at a time.

The precision of mpmath is global, and so is python-flint's. Our own mpmath contexts are private,
but SymPy sets the global one whenever it evaluates a number, if only to compare or to print it. Two
threads that do so at once compute at each other's precision, and put the wrong one back. So every
way into the package takes the lock of this module. Little is lost, as Python runs one thread at a
time anyway.

There is one lock, and it is re-entrant. It cannot deadlock, since its holder waits for nobody who
waits for it: `sweep` waits for its executor without it, `cached_property` takes it before its own,
and no module takes it while it is imported.
"""

import functools
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from typing import TYPE_CHECKING

_lock = threading.RLock()
_importing = ContextVar("importing", default=False)


@contextmanager
def exclusive() -> Iterator[None]:
    """Keep the other threads out of a block, or as a decorator out of a function."""
    with nullcontext() if _importing.get() else _lock:
        yield


@contextmanager
def at_import() -> Iterator[None]:
    """Build a module's constant without the lock, whose holder may be waiting for the module."""
    token = _importing.set(True)
    try:
        yield
    finally:
        _importing.reset(token)


if TYPE_CHECKING:
    from functools import cached_property as cached_property
else:

    class cached_property(functools.cached_property):
        """Computed under the lock. Python 3.11 has a lock for it too, which must come second."""

        __get__ = exclusive()(functools.cached_property.__get__)


def _renew_lock() -> None:
    """A forked process inherits the lock, but not the thread that would release it."""
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)
