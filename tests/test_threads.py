"""Threads leave the global precisions alone, get the answers of one thread, and never deadlock."""

import inspect
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import mpmath
import pytest

import symreplan
from symreplan import Problem, threads

PAPER = Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1)
# Its exact plans hold functions that only SymPy evaluates.
SPECIAL = Problem("weibull(shape=3, scale=1)", 1, 0.9, 0.5, 3)
IRRATIONAL = Problem(PAPER.lifetime, 1, "erf(1/9)", 0.5, 1)
# Only so that a deadlock ends as a failure.
PATIENCE = 120


def run_script(script):
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=PATIENCE)
    assert result.returncode == 0, result.stderr.decode()


def is_held():
    """Whether another thread would have to wait."""

    def attempt():
        free = threads._lock.acquire(blocking=False)
        if free:
            threads._lock.release()
        return not free

    with ThreadPoolExecutor(1) as other:
        return other.submit(attempt).result()


@pytest.fixture
def eager_switching():
    interval, precision = sys.getswitchinterval(), mpmath.mp.prec
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(interval)
    mpmath.mp.prec = precision


def test_a_sweep_in_two_threads_keeps_the_precision_and_its_exact_results(eager_switching):
    costs, before = [f"0.5{i}" for i in range(8)], mpmath.mp.prec
    with ThreadPoolExecutor(2) as executor:
        shared = symreplan.sweep(SPECIAL, "c", costs, digits=1000, executor=executor)
    assert mpmath.mp.prec == before
    assert all(point.solution.is_exact for point in shared.points)
    assert shared == symreplan.sweep(SPECIAL, "c", costs, digits=1000)


@pytest.fixture
def changes(monkeypatch):
    """For each change of mpmath's global precision, whether the lock was held."""
    held, kind = [], type(mpmath.mp)

    def watched(original):
        def change(context, value):
            if context is mpmath.mp:
                held.append(threads._lock._is_owned())
            original.fset(context, value)

        return property(original.fget, change)

    for name in ("prec", "dps"):
        monkeypatch.setattr(kind, name, watched(getattr(kind, name)))
    return held


WAYS_IN = {
    "solve": lambda: symreplan.solve(SPECIAL),
    "evaluate": lambda: symreplan.evaluate(SPECIAL, [0.5, 0.7]),
    "derive": lambda: symreplan.derive(IRRATIONAL),
    "certify": lambda: symreplan.certify(SPECIAL),
    "sweep": lambda: symreplan.sweep(SPECIAL, "c", ["erf(1/3)"]),
    "a problem": lambda: Problem("uniform(low=0, high=1)", "erf(1/5)", 1, 1, 1),
    "a family": lambda: symreplan.Weibull(shape=2, scale="erf(1/7)"),
    "an age": lambda: SPECIAL.lifetime.area("erf(1/13)"),
    "text": lambda: str(symreplan.solve(SPECIAL)),
    "a notebook": lambda: symreplan.solve(SPECIAL)._repr_markdown_(),
    "k(t)": lambda: symreplan.value_function(SPECIAL)(2),
    "the plan for t": lambda: symreplan.value_function(SPECIAL).plan(2),
    "the changes of k": lambda: symreplan.value_function(IRRATIONAL).changes,
}


@pytest.mark.parametrize("way", WAYS_IN)
def test_the_global_precision_changes_only_under_the_lock(way, changes):
    WAYS_IN[way]()
    assert changes and all(changes)


def test_a_public_function_keeps_its_signature_and_can_be_sent_to_a_process():
    assert list(inspect.signature(symreplan.solve).parameters) == ["problem", "digits"]
    assert pickle.loads(pickle.dumps(symreplan.solve)) is symreplan.solve


def test_balls_take_the_same_lock():
    from symreplan.arithmetic.balls import precision

    with precision(100):
        assert is_held()
    assert not is_held()


def test_a_sweep_waits_for_its_values_without_the_lock():
    def values():
        yield 1 if is_held() else 0.5

    assert symreplan.sweep(PAPER, "c", values()).points[0].setting < 1


def test_a_cached_property_takes_the_lock_before_its_own():
    class Holder:
        @threads.cached_property
        def locked(self):
            return is_held()

    assert Holder().locked

    waiting = threading.Thread(target=lambda: Holder().locked, daemon=True)
    with threads.exclusive():
        waiting.start()
        assert Holder().locked
    waiting.join(PATIENCE)
    assert not waiting.is_alive()


def test_no_module_takes_the_lock_while_it_is_imported():
    run_script(
        "import importlib, pkgutil, symreplan\n"
        "symreplan.threads._lock = None\n"
        "for module in pkgutil.walk_packages(symreplan.__path__, 'symreplan.'):\n"
        "    importlib.import_module(module.name)\n"
    )


@pytest.mark.skipif(sys.platform == "win32", reason="there is no fork")
def test_a_process_forked_while_another_thread_computes_can_compute():
    run_script(
        "import os, threading\n"
        "from symreplan import threads\n"
        "holder = threading.Thread(target=threads._lock.acquire)\n"
        "holder.start(), holder.join()\n"
        "if os.fork() == 0:\n"
        "    os._exit(0 if threads._lock.acquire(blocking=False) else 1)\n"
        "assert os.wait()[1] == 0\n"
    )
