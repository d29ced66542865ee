"""Holds a claimed optimum against the dynamic programme.

The programme's value G is that of a feasible plan, so the claim may not fall below it. Moving the
claimed plan onto the grid costs an amount that the check works out for itself, from (14); the
moved plan is one of those that G is the best of, so the claim may not exceed G by more than that.
The claim must also be what (14) gives for the claimed plan. All of this takes M from `Areas`, and
never from the lifetime's own formula for it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy as sp

from symreplan.arithmetic.doubles import EPSILON, Array, lattice
from symreplan.errors import NotEstablishedError
from symreplan.lifetimes.evaluators import Doubles, Precise
from symreplan.numeric.areas import Areas
from symreplan.numeric.grid import Grid
from symreplan.problem import Problem

# Odd sizes, so that the check never shares a grid with the programme that proposed the plan.
_FEWEST_STEPS, _MOST_STEPS, _STEPS_AN_INTERVAL = 2003, 500_009, 31
# A check whose grid blurs more than this share of the value confirms not even its first digit.
_MOST_BLUR = 0.1
# Each grid of the endless check is 50 times finer, so the tenth is as fine as doubles are. They
# stop sooner when the steps beside the best one are within a share _FLAT of it.
_FEWEST_ZOOMS, _MOST_ZOOMS, _FLAT = 3, 10, 1e-3
_OWN_POINTS = 100  # even, so that the middle of the grid is no point of it
_OLDEST = 2.0**339  # the last age of a lattice
_MOST_DOUBLINGS = 40  # of log x: enough for a tail like x^−p with p − 1 down to 1e-13


@dataclass(frozen=True)
class CrossCheck:
    """The programme's `value` on a grid of so many `points`, and how far the optimum may be."""

    value: sp.Float
    tolerance: sp.Float
    points: int
    agrees: bool


def require_agreement(check: CrossCheck, value: Any) -> CrossCheck:
    if not check.agrees and abs(value - check.value) <= check.tolerance > _MOST_BLUR * abs(value):
        raise NotEstablishedError(
            f"the cross-check is too coarse to confirm the value {sp.Float(value, 15)}: its "
            f"tolerance is {sp.Float(check.tolerance, 3)}. The profit is too small, or changes too "
            "sharply with the ages, for a grid in doubles; try a shorter horizon or other costs"
        )
    if not check.agrees:
        raise NotEstablishedError(
            f"the cross-check failed: the solver found the value {sp.Float(value, 15)}, but the "
            f"dynamic programme found {check.value} (tolerance {sp.Float(check.tolerance, 3)}). "
            "Neither can be relied on; please report this problem"
        )
    return check


def _verdict(value: Any, best: Any, moving_cost: Any, rounding: Any, points: int) -> CrossCheck:
    tolerance = max(moving_cost, 0) + rounding
    # A value that is lost in the rounding of its own terms, such as 0, has nothing more to show.
    sharp = moving_cost <= max(_MOST_BLUR * abs(value), rounding) and tolerance < np.inf
    agrees = bool(sharp and best - rounding <= value <= best + tolerance)
    return CrossCheck(sp.Float(best, 15), sp.Float(tolerance, 15), points, agrees)


def _profit(life: Areas, a: float, b: float, c: float, plan: Array) -> tuple[float, float]:
    """(14) unrolled, and the sum of the sizes of its terms."""
    if not len(plan):
        return 0.0, 0.0
    B, F, M = life.table(plan)
    reached = np.concatenate([[1], np.cumprod(B[:-1])])
    replacing = b * reached[1:].sum()
    failing = c * (1 if life.lifetime.cancels else F)
    return reached @ (a * M - c * F) - replacing, reached @ (a * M + failing) + replacing


def cross_check(
    problem: Problem, plan: Sequence[Any], value: Any, doubles: Doubles | None = None
) -> CrossCheck:
    """Check a plan and its claimed value over a finite horizon."""
    a, b, c, t = map(float, problem.constants)
    life = Areas(doubles or Doubles(problem.lifetime), t)
    ages = np.array(plan, dtype=float)
    used = ages.sum()
    profit, size = _profit(life, a, b, c, ages)
    # A plan that uses little of the horizon is also checked on grids of its own scale.
    spans = [t, *([2 * used] if 0 < 4 * used < t else [])]
    while len(ages) < 2 and (shorter := min(spans) / 50) > b / a:
        spans.append(shorter)
    best, moved, points = 0.0, 0.0, 0
    for span in spans:
        fits = 0 < used <= span * (1 + 1e-12)
        wanted = _STEPS_AN_INTERVAL * len(ages) * span / used if fits and span < 5 * used else 0
        steps = int(np.clip(wanted, _FEWEST_STEPS, _MOST_STEPS)) | 1
        grid = Grid(life.table, a, b, c, np.linspace(0, span, steps + 1))
        best, points = max(best, grid.values[-1]), max(points, steps + 1)
        if fits:
            step = span / steps
            nearest = np.diff(np.rint(np.cumsum(ages) / step), prepend=0)
            for counts in (nearest, np.floor(ages / step)):
                moved = max(moved, _profit(life, a, b, c, grid.times[counts.astype(int)])[0])
    if len(ages) > 1 and used <= t * (1 + 1e-12) and profit - moved > _MOST_BLUR * profit:
        times, on_grid = _aligned(ages, t)
        best = max(best, Grid(life.table, a, b, c, times).values[-1])
        moved, points = max(moved, _profit(life, a, b, c, on_grid)[0]), max(points, len(times))
    blurred = abs(profit - _profit(life, a, b, c, ages * (1 - 8 * EPSILON))[0])
    size += best if len(ages) else _profit(life, a, b, c, np.array([t]))[1]
    rounding = EPSILON * (1000 + 8 * len(ages)) * size + blurred + min(a * t, 1e-300)
    rounding += life.error(ages).max(initial=0) * size
    if used > t * (1 + 1e-12):
        return _verdict(np.inf, best, 0, rounding, points)
    if not abs(float(value) - profit) <= rounding:  # far finer than the grid can tell
        return _verdict(float(value), profit, 0, rounding, points)
    return _verdict(float(value), best, profit - moved, rounding, points)


def _aligned(plan: Array, horizon: float) -> tuple[Array, Array]:
    """A grid whose step divides the plan's first interval, and the plan rounded down onto it.

    If intervals barely pay for their replacements, any other grid loses much of the profit.
    """
    span = min(horizon, 2 * plan.sum())
    parts = int(np.clip(_MOST_STEPS * plan[0] / span, 1, _STEPS_AN_INTERVAL))
    step = plan[0] / parts * (1 - 4 * EPSILON)  # so that no rounding passes a corner of B
    times = step * np.arange(min(int(span / step), _MOST_STEPS) + 1)
    counts = np.floor(plan / step).astype(int)
    return times, times[counts[counts.cumsum() < len(times)]]


def endless_check(problem: Problem, age: Any, repeats: bool, value: Any) -> CrossCheck:
    """Check a plan without a horizon, where (9) becomes k = max{k₁(∞), sup k̄(T)/F(T)}."""
    life, precise = Areas(Doubles(problem.lifetime), np.inf), Precise(problem.lifetime, 20)
    a, b, c = (precise.ctx.mpf(float(constant)) for constant in problem.constants[:3])
    least = 1e-5 if problem.lifetime.cancels else 1e-290

    def worth(ages: Array, repeated: bool, side: int = -1) -> list[Any]:
        """k̄/F or k₀, rounded to one side. In mpmath, since k̄/F can overflow a double."""
        found = []
        for age, B, F, M, error in zip(ages, *life.table(ages), life.error(ages), strict=True):
            if repeated and b < a * M and least > F:
                B, F = precise(age)[:2]
            k0 = a * M * (1 + side * error) - c * F
            found.append(
                ((k0 - b * B * (1 - side * 16 * EPSILON)) / F if F > 0 else 0) if repeated else k0
            )
        return found

    far = min(float(age), _OLDEST)
    grids = [(False, lattice(0, np.inf, 2)), (True, lattice(float(b / a), np.inf, 4))]
    if 0 < far < _OLDEST:  # a grid of the plan's own scale, which the plan's age is not on
        grids.append((repeats, np.linspace(0, 2 * far, _OWN_POINTS)))
    best, moved, points = 0, 0, 0
    for repeated, ages in grids:
        ages = np.union1d(ages, life.corners)  # where the best age is one, a grid is far off
        for zoom in range(1, _MOST_ZOOMS + 1):  # each grid spans the best step of the one before
            found = worth(ages, repeated)
            top = max(range(len(ages)), key=found.__getitem__)
            best, points = max(best, found[top]), points + len(ages)
            if repeated == repeats:
                moved = max(moved, found[max(int(ages.searchsorted(float(age), "right")) - 1, 0)])
            left, right = max(top - 1, 0), min(top + 1, len(ages) - 1)
            drop = found[top] - min(found[left], found[right])
            if zoom >= _FEWEST_ZOOMS and drop <= _FLAT * abs(found[top]):
                break
            ages = np.linspace(ages[left], ages[right], 101)
        if repeated and value - moved <= _FLAT * value:
            break  # the plan needs no grid of its own
    claimed = worth(np.array([far]), repeats, 1)[0]
    (earlier, B), (_, F), (_, M) = life.table([far / 2, far])
    if age > _OLDEST and B > 0:
        least_rest, most_rest = _rest_of_mean(precise, earlier, B, M)
        if least_rest:
            moved = max(moved, claimed + a * least_rest)
            best = max(best, moved)
        claimed += a * most_rest
    size = abs(claimed) + best + c * (1 if repeats or problem.lifetime.cancels else F) + a * M
    check = _verdict(value, best, claimed - moved, 1e-10 * size + 1e-300, points)
    # A formula's tiny value has been confirmed at a higher precision; a black box's has not.
    if not problem.lifetime.template and 0 < _MOST_BLUR * value < check.tolerance:
        return replace(check, agrees=False)
    return check


def _rest_of_mean(precise: Precise, earlier: float, B: float, M: float) -> tuple[float, float]:
    """Bounds on the integral of B past the last age. `earlier` is B at half that age."""
    # What it is if B goes on by its last power, which is all that can be said of a black box.
    rest = _OLDEST * B / (np.log2(earlier / B) - 1) if earlier > 2 * B else np.inf
    if rest < _FLAT * M:
        return 0, 2 * rest
    if precise.lifetime.template:  # a formula can be followed, over log x, as far as it takes
        ctx = precise.ctx
        rest, start = 0.0, ctx.log(_OLDEST)

        def height(u: float) -> float:
            return ctx.exp(u) * precise(ctx.exp(u)).survival / M

        for _ in range(_MOST_DOUBLINGS):
            part = M * ctx.quad(height, [start, 2 * start], method="gauss-legendre", maxdegree=5)
            rest, start = rest + part, 2 * start
            if part < _FLAT**2 * rest:
                break
    return rest * (1 - _FLAT), rest * (1 + _FLAT)
