"""The cross-check without a horizon, for a limit on spares or a used first unit.

`endless_check` holds the two ways in which a plan can end. From there (8) is run backwards on a
fine lattice of ages. The plan's own ages are among them, so the two must agree to rounding.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from symreplan.arithmetic.doubles import Array, lattice
from symreplan.arithmetic.real import Real
from symreplan.numeric.cross_check import CrossCheck, require_agreement, verdict
from symreplan.numeric.endless_check import endless_check, on_calendar
from symreplan.numeric.profits import Profits
from symreplan.problem import Problem, first_unit

_AGES_AN_OCTAVE = 128  # a peak between two of them is then missed by some 1e-5 of its height
_ROUNDING = 1e-10  # as in `endless_check`, whose values these stages start from


class Claim(NamedTuple):
    """An interval from now on, the value of the plan that it begins, and whether it repeats."""

    duration: Real
    value: Real
    repeats: bool


def stages_check(problem: Problem, plan: Sequence[Claim], run: Claim, last: Claim) -> CrossCheck:
    """`run` is the best one of the unit in place, and `last` ends the best plan of new units."""
    check = endless_check(replace(problem, age=0), last.duration, last.repeats, last.value)
    if not problem.age and not problem.spares:
        return check
    require_agreement(check, last.value)
    profits, value = Profits(problem), plan[0].value
    if problem.age:
        _require_run(problem, profits, run)
    # In this unit of money nothing overflows, though an endless profit may be 1e400.
    unit = max(value, last.value, profits.b) or 1
    a, b, c = (float(each / unit) for each in (profits.a, profits.b, profits.c))
    own = np.array([float(claim.duration) for claim in plan[:-1]])

    def stage(is_first: bool) -> tuple[Array, Array, Array]:
        intervals = _intervals(problem, profits, own, is_first)
        B, F, M = profits.table(intervals, is_first)
        return intervals, a * M - c * F, B

    intervals, k0, B = stage(is_first=False)
    best = float(last.value / unit)
    for _ in range((problem.spares or 0) - bool(problem.age)):
        best, earlier = max(best, (k0 + B * (best - b)).max()), best
        if best == earlier:
            break
    if problem.age:
        _, k0, B = stage(is_first=True)
        best = max(float(run.value / unit), (k0 + B * (best - b) * (problem.spares != 0)).max())
    claimed, size = float(plan[-1].value / unit), best + b + c + a * profits.age
    for i in reversed(range(len(own))):  # (14)
        (B,), (F,), (M,) = profits.table(own[i : i + 1], is_first=i == 0)
        claimed = a * M - c * F + B * (claimed - b)
    if not abs(claimed - value / unit) <= _ROUNDING * size:
        best = claimed
    return verdict(value, best * unit, 0, _ROUNDING * size * unit, len(intervals))


def _require_run(problem: Problem, profits: Profits, run: Claim) -> None:
    """A used unit is a new one that has earned aS without any risk."""
    alone = replace(problem, lifetime=first_unit(problem), age=0, spares=0)
    value = run.value + profits.a * profits.age
    check = endless_check(alone, run.duration + profits.age, False, value, origin=profits.age)
    require_agreement(check, value)


def _intervals(problem: Problem, profits: Profits, own: Array, is_first: bool) -> Array:
    life, start = (profits.first, profits.age) if is_first else (profits.new, 0)
    intervals = lattice(0, np.inf, _AGES_AN_OCTAVE)
    B, _, _ = profits.table(intervals[::_AGES_AN_OCTAVE], is_first)
    # Before any unit fails and after all have, an octave's ages are enough.
    octaves = np.flatnonzero((B[1:] < 1) & (B[:-1] > 0))
    is_kept = np.isin(np.arange(len(intervals)) // _AGES_AN_OCTAVE, octaves)
    is_kept[::_AGES_AN_OCTAVE] = True
    corners = np.array(life.corners) - start
    intervals = np.concatenate([intervals[is_kept], corners[corners > 0], own])
    return on_calendar(np.unique(intervals), problem.step)
