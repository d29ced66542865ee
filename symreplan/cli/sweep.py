"""`symreplan sweep`."""

import multiprocessing
import os
import signal
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager

import sympy as sp

from symreplan.cli.options import add_digits, add_problem, read_digits
from symreplan.cli.output import FORMATS, add_output, chosen_format, emit
from symreplan.cli.plotting import add_plot, save_plot
from symreplan.cli.records import add_data, stated_problem
from symreplan.cli.terminal import tell
from symreplan.decisions import sensitivity, sweep
from symreplan.decisions.derivatives import NAMES
from symreplan.decisions.sweeps import MOST_POINTS, variation
from symreplan.errors import InputError
from symreplan.expressions.quantities import as_quantity, decimal, whole_number
from symreplan.report.results.phrases import counted

EXAMPLE = (
    'symreplan sweep "weibull(shape=2.5, scale=1000)" -a 10 -b 500 -t 5000 '
    "--vary failure-cost=0:8000:41"
)
_FORMS = "NAME=FROM:TO:POINTS, NAME=FROM:TO:POINTS:log or NAME=1,2,5"


def configure(parser: ArgumentParser) -> None:
    add_problem(parser, constants=False)
    question = parser.add_mutually_exclusive_group(required=True)
    question.add_argument(
        "--vary",
        action="append",
        metavar="NAME=VALUES",
        help=f"{_FORMS}. NAME is a, b, c, t, their long names, spares, age, discount-rate, step, "
        "or a parameter of the lifetime",
    )
    question.add_argument(
        "--derivatives", action="store_true", help="the slopes of the optimum in a, b, c and t"
    )
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="processes (default: 1)")
    add_digits(parser)
    add_output(parser, (*FORMATS, "csv"))
    add_plot(parser)
    add_data(parser)


def run(arguments: Namespace) -> int:
    chosen_format(arguments)
    name, values = _read_variation(arguments.vary) if arguments.vary else ("", [])
    if name.strip().lower() == "spares" and arguments.spares is None:
        arguments.spares = "0"  # so that b may be 0
    problem, digits = stated_problem(arguments), read_digits(arguments)
    name = variation(problem, name)[0] if values else name
    pairs = zip("abct", NAMES, strict=True)
    if missing := [f"-{k}" for k, n in pairs if getattr(arguments, n) is None and n != name]:
        raise InputError(f"give {', '.join(missing)}; only a varied parameter may be left out")
    if arguments.derivatives:
        if arguments.plot:
            raise InputError("--plot draws a sweep; use it with --vary")
        emit(sensitivity(problem, digits), arguments)
        return 0
    jobs = min(whole_number(arguments.jobs, "--jobs", 1, 1024), len(values), os.cpu_count() or 1)
    with _workers(jobs) as executor:
        result = sweep(problem, name, values, digits=digits, executor=executor)
    emit(result, arguments)
    save_plot(result, arguments)
    if failed := sum(point.error is not None for point in result.points):
        tell(f"{counted(failed, 'point')} of {len(values):,} failed; the report gives each reason")
    return 0 if result.ok else 1


@contextmanager
def _workers(jobs: int) -> Iterator[Executor | None]:
    if jobs < 2:
        yield None
        return
    # Not forked, since the progress line has a thread. Ctrl-C is this process's to handle.
    context, ignore = multiprocessing.get_context("spawn"), (signal.SIGINT, signal.SIG_IGN)
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(jobs, context, signal.signal, ignore) as executor:
        try:
            yield executor
        except KeyboardInterrupt:
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


def _read_variation(given: list[str]) -> tuple[str, list[sp.Expr]]:
    if len(given) > 1:
        raise InputError("a sweep varies one parameter; give --vary once")
    name, _, text = given[0].partition("=")
    parts = text.split(":")
    if text and len(parts) == 1:
        return name, [as_quantity(v, "--vary", infinite_allowed=True) for v in text.split(",")]
    if len(parts) < 3 or parts[3:] not in ([], ["log"]):
        raise InputError(f"write --vary as {_FORMS}")
    low, high, points = (as_quantity(part, "--vary") for part in parts[:3])
    if not (low.is_number and high.is_number and points.is_Integer):
        raise InputError(f"write --vary with numbers, and a whole number of points: {_FORMS}")
    steps = whole_number(points, "the number of points", 2, MOST_POINTS) - 1
    if not parts[3:]:
        return name, [low + (high - low) * i / steps for i in range(steps + 1)]
    if low <= 0 or high <= 0:
        raise InputError("a logarithmic range needs ends above 0")
    inner = (float(low) * float(high / low) ** (i / steps) for i in range(1, steps))
    return name, [low, *(sp.Rational(decimal(value, 6)) for value in inner), high]
