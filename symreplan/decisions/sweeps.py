"""The optimum as one parameter varies."""

import re
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import sympy as sp

from symreplan.decisions.derivatives import NAMES
from symreplan.display import Displayed
from symreplan.errors import InputError, NotEstablishedError, suggestion
from symreplan.expressions.quantities import Quantity, as_quantity, whole_number
from symreplan.lifetimes.base import Lifetime
from symreplan.lifetimes.family import Family
from symreplan.lifetimes.mixture import Mixture
from symreplan.problem import OPTIONS, Problem, require_numbers, substituted
from symreplan.progress import advance, listening
from symreplan.solution import Solution
from symreplan.solver import MOST_DIGITS, solve
from symreplan.threads import exclusive

MOST_POINTS = 10_000


class Point(NamedTuple):
    """One value of the parameter, with its solution or with the reason that it has none."""

    setting: sp.Expr
    solution: Solution | None
    error: str | None = None


@dataclass(frozen=True)
class Sweep(Displayed):
    """`points` holds (setting, solution, error) for each value; `ok` says that none failed.

    >>> from symreplan import Problem
    >>> table = sweep(Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1), "b", [0.12, -1])
    >>> table.ok, table.points[1].error
    (False, 'the replacement cost b must be greater than 0, but it is -1')
    """

    problem: Problem
    parameter: str
    points: tuple[Point, ...]

    @property
    def ok(self) -> bool:
        return all(point.error is None for point in self.points)


def sweep(
    problem: Problem,
    parameter: str,
    values: Iterable[Quantity],
    *,
    digits: int = 30,
    executor: Executor | None = None,
) -> Sweep:
    """Solve the problem at each value of a cost, the horizon, an option or a lifetime parameter.

    `parameter` is a name such as "failure_cost", "c", "spares" or "shape"; in a mixture, "shape2"
    is that of the second part and "weight2" its weight; or a letter of the lifetime. Any
    `concurrent.futures` executor shares the work.

    >>> from symreplan import Problem
    >>> table = sweep(Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1), "horizon", [0.5, 1])
    >>> [point.solution.value for point in table.points]
    [1/8, 10201/80000]
    """
    if not isinstance(problem, Problem):
        require_numbers(problem)
    parameter, change = variation(problem, str(parameter))
    whole_number(digits, "digits", 1, MOST_DIGITS)
    settings = _settings(values, parameter)
    _require_the_rest(problem, change, settings)
    tasks = [partial(_point, change, setting, digits) for setting in settings]
    futures: list[Future[Point]] = []
    points = []
    try:
        futures += [executor.submit(task) for task in tasks] if executor else []
        for done, (setting, task) in enumerate(zip(settings, tasks, strict=True)):
            advance("solving", done, len(tasks))
            try:
                points.append(futures[done].result() if executor else task())
            except Exception as error:  # a fault or a lost worker costs one point, not the table
                points.append(Point(setting, None, f"{type(error).__name__}: {error}"))
    finally:
        for future in futures:
            future.cancel()
    return Sweep(problem, parameter, tuple(points))


Change = Callable[[sp.Expr], Problem]


@exclusive()
def _point(change: Change, setting: sp.Expr, digits: int) -> Point:
    try:
        with listening(None):
            return Point(setting, solve(change(setting), digits))
    except (InputError, NotEstablishedError) as error:
        return Point(setting, None, str(error))


def _settings(values: Iterable[Quantity], parameter: str) -> list[sp.Expr]:
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise InputError("the values of a sweep are a list, such as [0, 1000, 2000]")
    given = list(islice(values, MOST_POINTS + 1))
    whole_number(len(given), "the number of values", 1, MOST_POINTS)
    with exclusive():
        settings = [as_quantity(value, parameter, infinite_allowed=True) for value in given]
    if symbolic := [setting for setting in settings if not setting.is_number]:
        raise InputError(f"each value must be a number, but one is {str(symbolic[0])[:40]!r}")
    return settings


@exclusive()
def _require_the_rest(problem: Problem, change: Change, settings: list[sp.Expr]) -> None:
    """The varied parameter may be left as a symbol, but no other."""
    for setting in settings if problem.free_symbols else ():
        try:
            changed = change(setting)
        except InputError:
            continue
        return require_numbers(changed)


def variation(problem: Problem, name: str) -> tuple[str, Change]:
    """The parameter's full name, and what makes the problem with a value of it."""
    for letter in problem.lifetime.free_symbols:
        if letter.name == name.strip():
            return letter.name, partial(_with_letter, problem, letter)
    name = name.strip().lower().replace("-", "_")
    name = dict(zip("abct", NAMES, strict=True)).get(name, name)
    known = [*NAMES, *OPTIONS, *_parameters(problem.lifetime)]
    if name not in known:
        known += sorted(letter.name for letter in problem.lifetime.free_symbols)
        named = isinstance(problem.lifetime, Family | Mixture)
        advice = "" if named else " To vary a part of a formula, write a letter for it."
        raise InputError(f"cannot vary {name[:30]!r}. {suggestion(name, known)}{advice}")
    return name, partial(_changed, problem, name)


def _parameters(lifetime: Lifetime) -> list[str]:
    if isinstance(lifetime, Mixture):
        parts = enumerate(lifetime.components, 1)
        return [f"{name}{i}" for i, (_, part) in parts for name in ("weight", *_parameters(part))]
    if isinstance(lifetime, Family):
        return [*lifetime.parameters, *["rate"] * lifetime.takes_rate]
    return []


def _with_letter(problem: Problem, letter: sp.Symbol, setting: sp.Expr) -> Problem:
    return substituted(problem, {letter: setting})


def _changed(problem: Problem, name: str, setting: sp.Expr) -> Problem:
    if name in (*NAMES, *OPTIONS):
        return replace(problem, **{name: setting})
    return replace(problem, lifetime=_changed_lifetime(problem.lifetime, name, setting))


def _changed_lifetime(lifetime: Lifetime, name: str, setting: sp.Expr) -> Lifetime:
    if isinstance(lifetime, Family):
        return lifetime.with_parameters(**{name: setting})
    assert isinstance(lifetime, Mixture)
    name, number, _ = re.split(r"(\d+)", name)
    parts, index = list(lifetime.components), int(number) - 1
    weight, part = parts[index]
    if name != "weight":
        parts[index] = weight, _changed_lifetime(part, name, setting)
    else:  # the other parts keep their proportions
        parts = [(other * (1 - setting) / (1 - weight), each) for other, each in parts]
        parts[index] = setting, part
    return Mixture(parts)
