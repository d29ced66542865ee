"""The cross-check without a horizon, where (9) becomes k = max{k₁(∞), sup k̄(T)/F(T)}.

Each of the two is maximised over a lattice of all ages, and then on ever finer grids around the
best age. The claim is held against that as in `cross_check`.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sympy as sp

from symreplan.arithmetic.doubles import EPSILON, Array, lattice
from symreplan.arithmetic.real import Real
from symreplan.lifetimes.evaluators import Doubles, Precise
from symreplan.numeric.areas import Areas
from symreplan.numeric.cross_check import MOST_BLUR, CrossCheck, verdict
from symreplan.numeric.profits import SHORT_OF_AN_ATOM, UNDERFLOW
from symreplan.problem import Problem

# k̄/F has sharper peaks than k₀, so its lattice has more ages to an octave.
_AGES_AN_OCTAVE_FOR_RUNS, _AGES_AN_OCTAVE_FOR_REPEATS = 2, 4
# Each grid is 50 times finer, so the tenth is as fine as doubles are. They stop sooner when the
# steps beside the best one are within a share _FLAT of it.
_ZOOM_POINTS, _FEWEST_ZOOMS, _MOST_ZOOMS, _FLAT = 101, 3, 10, 1e-3
_OWN_POINTS = 100  # even, so that the middle of the grid is no point of it
_OLDEST = 2.0**339  # the last age of a lattice
_MOST_DOUBLINGS = 40  # of log x: enough for a tail like x^−p with p − 1 down to 1e-13
# An F below this has lost its digits in doubles: if it is a difference, and if not.
_LEAST_CANCELLED_FAILURE, _LEAST_FAILURE = 1e-5, 1e-290
_DIGITS = 20  # a few more than doubles have
_SURVIVAL_ROUNDING = 16 * EPSILON
_ROUNDING = 1e-10  # ε, divided by the least F that is read from doubles
_DOWNWARDS, _UPWARDS = -1, 1


class _Zoomed(NamedTuple):
    """The best value on the grids, the best just before the claimed age, and their size."""

    best: Real
    moved: Real
    points: int


def on_calendar(intervals: Array, step: sp.Expr | None) -> Array:
    """The multiples of the step, if there is one, on either side of each interval."""
    if step is None:
        return intervals
    counts = np.floor(intervals / float(step))
    return np.union1d(counts, counts + 1) * float(step)


class _Checker:
    """Its numbers are mpmath's, since k̄/F can overflow a double."""

    def __init__(self, problem: Problem, origin: float) -> None:
        self._step, self._origin, self._may_repeat = problem.step, origin, problem.spares is None
        self.life = Areas(Doubles(problem.lifetime), np.inf)
        self.precise = Precise(problem.lifetime, _DIGITS)
        self.a, self.b, self.c, _ = (self.precise.ctx.mpf(float(v)) for v in problem.constants)
        self._least = _LEAST_CANCELLED_FAILURE if problem.lifetime.cancels else _LEAST_FAILURE

    def worth(self, ages: Array, repeated: bool, side: int = _DOWNWARDS) -> list[Real]:
        """k̄/F or k₀, rounded to one side."""
        ages = ages * SHORT_OF_AN_ATOM if self.life.lifetime.jumps else ages
        found, errors = [], self.life.error(ages)
        for age, B, F, M, error in zip(ages, *self.life.table(ages), errors, strict=True):
            if repeated and self.b < self.a * M and self._least > F:
                B, F, *_ = self.precise(age)
            k0 = self.a * M * (1 + side * error) - self.c * F
            if repeated:
                k_bar = k0 - self.b * B * (1 - side * _SURVIVAL_ROUNDING)
                found.append(k_bar / F if F > 0 else 0)
            else:
                found.append(k0)
        return found

    def zoomed(self, ages: Array, repeated: bool, claimed_age: float) -> _Zoomed:
        ages = np.union1d(ages, self.life.corners)  # where the best age is one, a grid is far off
        best, moved, points = 0.0, 0.0, 0
        for zoom in range(1, _MOST_ZOOMS + 1):  # each grid spans the best step of the one before
            if self._step is not None:
                ages = self._origin + on_calendar(np.maximum(ages - self._origin, 0), self._step)
            found = self.worth(ages, repeated)
            top = max(range(len(ages)), key=found.__getitem__)
            before_claim = max(
                int(ages.searchsorted(claimed_age / SHORT_OF_AN_ATOM, "right")) - 1, 0
            )
            best, moved = max(best, found[top]), max(moved, found[before_claim])
            points += len(ages)
            left, right = max(top - 1, 0), min(top + 1, len(ages) - 1)
            drop = found[top] - min(found[left], found[right])
            if zoom >= _FEWEST_ZOOMS and drop <= _FLAT * abs(found[top]):
                break
            ages = np.linspace(ages[left], ages[right], _ZOOM_POINTS)
        return _Zoomed(best, moved, points)

    def searched(self, age: float, repeats: bool, value: Real) -> _Zoomed:
        """Over both kinds of plan. Only the claimed kind counts for the moved plan."""
        paid_off = float(self.b / self.a)
        runs = self.zoomed(lattice(0, np.inf, _AGES_AN_OCTAVE_FOR_RUNS), False, age)
        grids = [runs]
        if self._may_repeat:
            ages = lattice(paid_off, np.inf, _AGES_AN_OCTAVE_FOR_REPEATS)
            grids.append(self.zoomed(ages, True, age))
        moved = grids[repeats].moved
        if 0 < age < _OLDEST and not value - moved <= _FLAT * value:
            # A grid of the plan's own scale, which the plan's age is not on.
            grids.append(self.zoomed(np.linspace(0, 2 * age, _OWN_POINTS), repeats, age))
            moved = max(moved, grids[-1].moved)
        return _Zoomed(max(g.best for g in grids), moved, sum(g.points for g in grids))


def endless_check(
    problem: Problem, age: Real, repeats: bool, value: Real, origin: float = 0
) -> CrossCheck:
    """Check one interval, which is repeated for ever or not, and its claimed value.

    A calendar starts at the age `origin`.
    """
    checker, far = _Checker(problem, origin), min(float(age), _OLDEST)
    a, c = checker.a, checker.c
    best, moved, points = checker.searched(float(age), repeats, value)
    (claimed,) = checker.worth(np.array([far]), repeats, _UPWARDS)
    (earlier, B), (_, F), (_, M) = checker.life.table([far / 2, far])
    if age > _OLDEST and B > 0:
        least_rest, most_rest = _rest_of_mean(checker.precise, earlier, B, M)
        if least_rest:
            moved = max(moved, claimed + a * least_rest)
            best = max(best, moved)
        claimed += a * most_rest
    size = abs(claimed) + best + c * (1 if repeats or problem.lifetime.cancels else F) + a * M
    check = verdict(value, best, claimed - moved, _ROUNDING * size + UNDERFLOW, points)
    # A formula's tiny value has been confirmed at a higher precision; a black box's has not.
    if not problem.lifetime.template and 0 < MOST_BLUR * value < check.tolerance:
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
