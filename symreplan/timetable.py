"""The few moments at which anything need happen: on a calendar, or with a discrete life.

A calendar names them itself. With a discrete life, the profit is monotone in any interval that lies
between two atoms, also when another such interval gives way to it. So some optimal plan has all its
intervals on atoms, but for at most one, which then makes it fill the horizon. Before that one the
clock shows a sum of atoms; after it, t less such a sum.

Either way each moment is j ticks, or j ticks and the `rest` of t. Its mark is 2j, or 2j + 1.
"""

from collections.abc import Sequence
from functools import reduce
from operator import index
from typing import NamedTuple, NoReturn

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from symreplan.errors import InputError
from symreplan.expressions.quantities import plain
from symreplan.problem import Problem, first_unit

MOST_MOMENTS = 100_000
_MOST_TICKS = 2**61  # so that a mark fits in a machine integer


class Timetable(NamedTuple):
    """`marks` rise from 0 to the horizon. A plan never goes from an odd one to an even one."""

    tick: sp.Expr
    rest: sp.Expr
    marks: NDArray[np.int64]

    def length(self, distance: int) -> sp.Expr:
        """The time between two marks that are so far apart."""
        ticks, has_rest = divmod(int(distance), 2)
        return ticks * self.tick + has_rest * self.rest


def has_timetable(problem: Problem) -> bool:
    return problem.step is not None or problem.lifetime.jumps


def timetable(problem: Problem) -> Timetable:
    """For a finite horizon."""
    if problem.step is not None:
        ticks, rest = _divided(problem, problem.step, MOST_MOMENTS)
        return Timetable(
            problem.step, rest, np.union1d(2 * np.arange(ticks + 1), _end(ticks, rest))
        )
    if not problem.age.is_Rational:
        raise InputError("with a discrete life, give the age as a decimal or a fraction")
    atoms = problem.lifetime.edges[1:]
    first_atoms = [edge - problem.age for edge in first_unit(problem).edges[1:]]
    tick = reduce(sp.gcd, [*atoms, *first_atoms])  # of a list, SymPy stops once it has reached 1
    ticks, rest = _divided(problem, tick, _MOST_TICKS)
    later, first = ([index(atom / tick) for atom in each] for each in (atoms, first_atoms))
    since_the_start = 2 * _sums(problem, first, later, ticks)
    before_the_end = 2 * _sums(problem, later, later, ticks)
    return Timetable(tick, rest, np.union1d(since_the_start, _end(ticks, rest) - before_the_end))


def refuse_size(problem: Problem, what: str) -> NoReturn:
    if problem.step is None:
        raise InputError(
            f"this discrete life is past the limit of {what}. Replace on a calendar (--step), "
            "round its ages, or give a shorter or an endless horizon"
        )
    raise InputError(
        f"a step of {plain(problem.step)} is past the limit of {what}. Give a longer step or a "
        "shorter horizon, or leave the step out"
    )


def _divided(problem: Problem, tick: sp.Expr, most: int) -> tuple[int, sp.Expr]:
    if problem.horizon > most * tick:
        refuse_size(problem, f"{most:.6g} steps within the horizon")
    ticks = int(sp.floor(problem.horizon / tick))
    return ticks, problem.horizon - ticks * tick


def _end(ticks: int, rest: sp.Expr) -> int:
    return 2 * ticks + (rest != 0)


def _sums(
    problem: Problem, first: Sequence[int], later: Sequence[int], ticks: int
) -> NDArray[np.int64]:
    """0, and each sum of a `first` atom and any `later` ones that the horizon and spares allow."""
    newest = {atom for atom in first if atom <= ticks}
    found, replacements = set(newest), 0
    while newest and replacements != problem.spares:
        longer: set[int] = set()
        for total in newest:
            longer.update(total + atom for atom in later if total + atom <= ticks)
            if len(longer) + len(found) > MOST_MOMENTS and len(longer | found) > MOST_MOMENTS:
                refuse_size(problem, f"{MOST_MOMENTS:,} sums of its ages within the horizon")
        newest, replacements = longer - found, replacements + 1
        found |= newest
    return np.array([0, *found], dtype=np.int64)
