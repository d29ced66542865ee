"""Holds a claimed optimum against the dynamic programme.

The programme's value G is that of a feasible plan, so the claim may not fall below it. Moving the
claimed plan onto the grid costs an amount that the check works out for itself, from (14); the
moved plan is one of those that G is the best of, so the claim may not exceed G by more than that.
The claim must also be what (14) gives for the claimed plan. All of this takes M from `Areas`, and
never from the lifetime's own formula for it.

So a missed optimum is found if it is better by more than the grid's own error, and a wrong value
if it is wrong by more than rounding.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import sympy as sp

from symreplan.arithmetic.doubles import Array
from symreplan.arithmetic.real import Real
from symreplan.errors import NotEstablishedError
from symreplan.lifetimes.evaluators import Doubles
from symreplan.numeric.grid import MOST_SWEPT_POINTS
from symreplan.numeric.profits import SHORT_OF_AN_ATOM, Profits
from symreplan.problem import Problem

# Odd sizes, so that the check never shares a grid with the programme that proposed the plan.
_FEWEST_STEPS, _MOST_STEPS, _STEPS_AN_INTERVAL = 2003, 500_009, 31
#: A check whose grid blurs more than this share of the value confirms not even its first digit.
MOST_BLUR = 0.1
# A plan that fills less than this share of a span gets a grid of its own, twice its length.
_SMALL_SHARE = 1 / 4
# So a span more than so many times as long as the plan need not resolve its intervals.
_LONGEST_RESOLVED = 5
# A single run is checked on spans that shrink by this factor, which leaves each 40 earlier steps.
_SHRINKING = 50
_OVERRUN = 1 + 1e-12  # the rounding of a sum of up to 100,000 intervals
# With b = 0 no interval is too short to pay, and those below this share of the plan are not tried.
_SHORTEST_SHARE = 1e-9


@dataclass(frozen=True)
class CrossCheck:
    """The programme's `value` on a grid of so many `points`, and how far the optimum may be."""

    value: sp.Float
    tolerance: sp.Float
    points: int
    agrees: bool


def require_agreement(check: CrossCheck, value: Real) -> CrossCheck:
    if check.agrees:
        return check
    claimed, tolerance = sp.Float(value, 15), sp.Float(check.tolerance, 3)
    is_coarse = check.tolerance > MOST_BLUR * abs(value)
    if is_coarse and abs(value - check.value) <= check.tolerance:
        raise NotEstablishedError(
            f"the cross-check is too coarse to confirm the value {claimed}: its tolerance is "
            f"{tolerance}. The profit is too small, or changes too sharply with the ages, for a "
            "grid in doubles; try a shorter horizon or other costs"
        )
    raise NotEstablishedError(
        f"the cross-check failed: the solver found the value {claimed}, but the check "
        f"found {check.value} (tolerance {tolerance}). Neither can be relied on; please report "
        "this problem"
    )


def verdict(value: Real, best: Real, moving_cost: Real, rounding: Real, points: int) -> CrossCheck:
    """Whether the claimed `value` lies between the grid's `best` and that plus the moving cost."""
    tolerance = max(moving_cost, 0) + rounding
    # A value that is lost in the rounding of its own terms, such as 0, has nothing more to show.
    sharp = moving_cost <= max(MOST_BLUR * abs(value), rounding) and tolerance < np.inf
    agrees = bool(sharp and best - rounding <= value <= best + tolerance)
    return CrossCheck(sp.Float(best, 15), sp.Float(tolerance, 15), points, agrees)


class _Trial(NamedTuple):
    """One grid: its best value, that of the claimed plan moved onto it, and its size."""

    best: float
    moved: float
    points: int


class _Checker(Profits):
    def _best(self, times: Array) -> float:
        grid = self.grid(times)
        if not self.age:
            return grid.best(None if self.spares is None else self.spares + 1)[-1]
        k0, B = self.one_unit(times, is_first=True)
        return (k0 + B * self.gains(grid)[::-1]).max()  # (9), for the unit in place

    def _most_steps(self, plan: Array) -> int:
        sweeps = 1 if self.spares is None else max(len(plan), 1)
        return min(_MOST_STEPS, MOST_SWEPT_POINTS // sweeps)

    def spans(self, plan: Array) -> Iterator[float]:
        """The horizon, and shorter ones in which a grid can see plans of this one's scale."""
        span = self.t
        yield span
        if 0 < plan.sum() < _SMALL_SHARE * span:
            span = 2 * plan.sum()
            yield span
        shortest = self.b / self.a or _SHORTEST_SHARE * span
        while len(plan) < 2 and span / _SHRINKING > shortest:
            span /= _SHRINKING
            yield span

    def on_even_grid(self, plan: Array, span: float) -> _Trial:
        used = plan.sum()
        fits = 0 < used <= span * _OVERRUN
        resolves = fits and span < _LONGEST_RESOLVED * used
        wanted = _STEPS_AN_INTERVAL * len(plan) * span / used if resolves else 0
        steps = int(np.clip(wanted, _FEWEST_STEPS, self._most_steps(plan))) | 1
        times, step, moved = np.linspace(0, span, steps + 1), span / steps, 0.0
        if fits:
            nearest = np.diff(np.rint(np.cumsum(plan) / step), prepend=0)
            for counts in (nearest, np.floor(plan / step)):
                moved = max(moved, self.of_plan(times[counts.astype(int)]).value)
        return _Trial(self._best(times), moved, len(times))

    def on_aligned_grid(self, plan: Array) -> _Trial:
        """A grid whose step divides a new unit's interval, with the plan rounded down onto it.

        If intervals barely pay for their replacements, any other grid loses much of the profit.
        """
        span, most = min(self.t, 2 * plan.sum()), self._most_steps(plan)
        usual = plan[1 if self.age else 0]
        parts = int(np.clip(most * usual / span, 1, _STEPS_AN_INTERVAL))
        step = usual / parts * SHORT_OF_AN_ATOM  # so that no rounding passes a corner of B
        times = step * np.arange(min(int(span / step), most) + 1)
        counts = np.floor(plan / step).astype(int)
        moved = self.of_plan(times[counts[counts.cumsum() < len(times)]])
        return _Trial(self._best(times), moved.value, len(times))


def cross_check(
    problem: Problem, plan: Sequence[Real], value: Real, doubles: Doubles | None = None
) -> CrossCheck:
    """Check a plan and its claimed value over a finite horizon."""
    checker = _Checker(problem, doubles)
    ages = np.array(plan, dtype=float)
    profit, is_feasible = checker.of_plan(ages), ages.sum() <= checker.t * _OVERRUN
    trials = [checker.on_even_grid(ages, span) for span in checker.spans(ages)]
    moving_cost = profit.value - max(trial.moved for trial in trials)
    if len(ages) > 1 and is_feasible and moving_cost > MOST_BLUR * profit.value:
        trials.append(checker.on_aligned_grid(ages))
    # Each grid's plans are feasible, so the best of all grids holds, and so does the cheapest move.
    best = max(trial.best for trial in trials)
    moved = max(trial.moved for trial in trials)
    points = max(trial.points for trial in trials)
    rounding = checker.rounding(ages, profit, best, terms=len(ages))
    if not is_feasible or (problem.spares is not None and len(ages) > problem.spares + 1):
        return replace(verdict(float(value), best, 0, rounding, points), agrees=False)
    if not abs(float(value) - profit.value) <= rounding:  # far finer than the grid can tell
        return verdict(float(value), profit.value, 0, rounding, points)
    return verdict(float(value), best, profit.value - moved, rounding, points)
