"""The optimal value along the horizon."""

from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from symreplan.arithmetic.doubles import Array
from symreplan.errors import NotEstablishedError
from symreplan.numeric.grid import MOST_SWEPT_POINTS, Grid
from symreplan.numeric.profits import Profits
from symreplan.problem import Problem, options, undiscounted
from symreplan.report.plots.canvas import BLUE, GREY, VERMILION, axes, finish
from symreplan.report.plots.timeline import window
from symreplan.report.results.phrases import expected_profit
from symreplan.solution import Solution
from symreplan.solver import optimum_alone
from symreplan.timetable import MOST_MOMENTS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from symreplan.horizons import ValueFunction

_MOST_MARKED = 40  # changes of length, or stops of a calendar; more could not be told apart
# Enough that the grid's loss is less than the width of a line.
_STEPS_AN_INTERVAL, _FEWEST_STEPS, _MOST_STEPS = 100, 4000, 12_000
_MOST_HORIZONS = 1000  # for a used unit, where each costs a pass over the grid


def _times(problem: Problem, intervals: int, span: float) -> Array:
    """The grid: the calendar itself, if there is one."""
    if problem.step is not None:
        steps = min(round(span / float(problem.step)) + 1, MOST_MOMENTS)
        return float(problem.step) * np.arange(int(min(steps, problem.horizon / problem.step)) + 1)
    most = _MOST_STEPS if problem.spares is None else MOST_SWEPT_POINTS // (intervals + 1)
    steps = max(min(_STEPS_AN_INTERVAL * intervals, _MOST_STEPS, most), _FEWEST_STEPS)
    return np.linspace(0, span, steps + 1)


def _curves(profits: Profits, grid: Grid) -> tuple[Array, Array, Array]:
    """Horizons, with k and k₁ at each."""
    times = grid.times
    if not profits.age:
        return times, grid.best(None if profits.spares is None else profits.spares + 1), grid.k1
    drawn = np.unique(np.linspace(0, len(times) - 1, _MOST_HORIZONS).astype(int))
    k0, B = profits.one_unit(times, is_first=True)
    gains = profits.gains(grid)
    values = [(k0[: j + 1] + B[: j + 1] * gains[j::-1]).max() for j in drawn]  # (9)
    return times[drawn], np.array(values), np.maximum.accumulate(k0)[drawn]


def _changes(grid: Grid) -> list[int]:
    """The grid points at which the number of replacements changes, by bisection.

    That is as exact as a picture can show; `ValueFunction.changes` would take many solves.
    """

    @cache
    def length(j: int) -> int:
        return min(max(len(grid.plan(j)), 1), _MOST_MARKED)

    def between(low: int, high: int) -> list[int]:
        if length(low) == length(high):
            return []
        middle = (low + high) // 2
        return [high] if middle == low else between(low, middle) + between(middle, high)

    return between(0, len(grid.times) - 1)


def _mark_changes(ax: "Axes", problem: Problem, grid: Grid) -> None:
    from symreplan.horizons import thresholds

    if not (changes := _changes(grid)):
        return
    many = len(grid.plan()) > _MOST_MARKED
    label, size = ("change of length (the first ones)", 2.5) if many else ("change of length", 4.5)
    times, values = grid.times[changes], grid.values[changes]
    ax.plot(times, values, "o", color="black", mfc="white", ms=size, label=label)
    with suppress(NotEstablishedError):  # the picture is still right without the line
        t0 = float(thresholds(problem, 6).t0)
        ax.axvline(t0, color=GREY, ls=":", label=f"$t_0$ = {t0:.4g}: replacing starts to pay")


def plot_value_function(
    source: "Problem | Solution | ValueFunction", ax: "Axes | None" = None
) -> "Axes":
    """k(t) beside k₁(t), which never replaces, with t₀ and where the plan gains an interval.

    It takes a `Problem`, a `Solution` or a `ValueFunction`. The curves and marks come from (12′).
    The marks are for the paper's own model. On a calendar, only its stops and t are drawn.

    >>> from symreplan import Problem
    >>> ax = plot_value_function(Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1))
    >>> ax.get_legend_handles_labels()[1][-1]
    '$t_0$ = 0.8757: replacing starts to pay'
    """
    ax = axes(ax, source, "Problem", "Solution", "ValueFunction")
    problem = source if isinstance(source, Problem) else source.problem
    solution = source if isinstance(source, Solution) else optimum_alone(problem)
    clock, span = window(solution)
    times = _times(problem, int((clock < span).sum()), span)
    profits = Profits(undiscounted(problem).with_horizon(times[-1]))
    grid = profits.grid(times)
    horizons, best, alone = _curves(profits, grid)
    if problem.step is not None and horizons[-1] < span == float(problem.horizon):
        horizons = np.append(horizons, span)
        best = np.append(best, float(solution.numeric_value))
        alone = np.append(alone, float(solution.never_replace_value))
    dot = "o" if len(horizons) <= _MOST_MARKED else ""
    ax.plot(horizons, best, f"{dot}-", color=BLUE, lw=2, ms=4, label="optimal, $k(t)$")
    ax.plot(horizons, alone, "--", color=VERMILION, label="never replacing, $k_1(t)$")
    if not (options(problem) or problem.lifetime.jumps):
        _mark_changes(ax, problem, grid)
    ax.set_xlim(0, 1.01 * span)
    ax.set_ylim(bottom=0 if best.any() else None)
    cut = "" if span >= float(problem.horizon) else " (the start of its range)"
    where = "each horizon" if problem.step is None else "each horizon on the calendar"
    title = f"The most that can be earned within {where}"
    return finish(ax, title, f"horizon $t${cut}", expected_profit(problem))
