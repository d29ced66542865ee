"""A plan along the clock, and the optimal value along the horizon."""

from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from symreplan.arithmetic.doubles import Array, lattice
from symreplan.decisions import Simulation
from symreplan.decisions.evaluation import Evaluation
from symreplan.errors import NotEstablishedError
from symreplan.expressions.quantities import decimal
from symreplan.lifetimes.evaluators import Doubles
from symreplan.numeric.grid import Grid
from symreplan.report.plots.canvas import BLUE, GREEN, GREY, VERMILION, axes, finish
from symreplan.report.results.phrases import counted
from symreplan.solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DRAWN = 400  # intervals; more could not be told apart
_MOST_MARKED = 40  # changes of length
_REPEATS_DRAWN = 9  # enough to show that an interval repeats
_UNLIKELY = 1e-3  # a run that lasts so long is not worth the room
Planned = Solution | Evaluation | Simulation


def _window(result: Planned) -> tuple[Array, float]:
    """The times at which units start and the last one stops, and how far it is worth drawing."""
    life, t = Doubles(result.problem.lifetime), float(result.problem.horizon)
    plan = np.array([float(T) for T in result.plan[: _MOST_DRAWN + 1]])
    plan = np.repeat(plan, _MOST_DRAWN + 1) if result.repeats else plan
    ages = lattice(0, life.edges[-1], 8)
    old = ages[min(int((life.table(ages)[0] > 10 * _UNLIKELY).sum()), len(ages) - 1)]
    if not len(plan):
        return np.zeros(1), t if 0 < t < np.inf else old
    plan = np.where(np.isinf(plan), 2 * old, plan)
    clock = np.minimum(np.concatenate([[0], plan.cumsum()]), t)
    likely = int((life.table(plan)[0].cumprod() > _UNLIKELY).sum())
    if len(plan) > _MOST_DRAWN or likely + 1 < len(plan) / 2:
        return clock, clock[min(likely + 1, _MOST_DRAWN)]
    end = clock[-1] if likely == len(plan) else min(clock[-1], clock[-2] + 1.5 * old)
    return clock, t if t <= 3 * end else 1.2 * end


def _still_running(life: Doubles, clock: Array, times: Array) -> Array:
    """The chance that no unit has failed by each time."""
    reached = np.concatenate([[1], life.table(np.diff(clock))[0].cumprod()])
    unit = np.searchsorted(clock, times, side="right") - 1
    return reached[unit] * life.table(times - clock[unit])[0]


def _headline(result: Planned) -> str:
    plan = result.plan
    if not plan:
        return "Do not start"
    if result.repeats:
        return f"Replace at age {float(plan[0]):.4g} until a unit fails"
    if (total := sum(map(float, plan))) == np.inf and len(plan) == 1:
        return "Run one unit until it fails"
    end = "run until a failure" if total == np.inf else f"stop at {decimal(total, 5)}"
    return f"{counted(len(plan) - 1, 'replacement') if plan[1:] else 'No replacement'}, then {end}"


def plot_plan(solution: Planned, ax: "Axes | None" = None) -> "Axes":
    """The replacements on a timeline, with the chance that nothing has failed yet.

    It takes a `Solution`, an `Evaluation` or a `Simulation`.

    >>> from symreplan import Problem, solve
    >>> plot_plan(solve(Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1))).get_title("left")
    '1 replacement, then stop at 0.995: expected profit 0.1275125'
    """
    ax = axes(ax, solution, "Solution", "Evaluation", "Simulation")
    life, (clock, span) = Doubles(solution.problem.lifetime), _window(solution)
    everywhere = np.linspace(0, span, 4001)
    if solution.plan:
        times = np.union1d(everywhere[everywhere < clock[-1]], clock[clock <= span])
        running = _still_running(life, clock, times)
        ax.plot(times, running, color=BLUE, lw=2, label="under this plan", zorder=3)
        if len(changes := clock[1:-1][clock[1:-1] <= span]):
            heights, width = _still_running(life, clock, changes), min(1, 50 / len(changes))
            ax.vlines(changes, 0, heights, color=GREEN, lw=max(width, 0.3), label="replacement")
        if clock[-1] <= span:
            style = {"color": "black", "zorder": 4, "clip_on": False}
            ax.plot(clock[-1], running[-1], "s", label="stop", **style)  # type: ignore[arg-type]
    alone = life.table(everywhere)[0]
    ax.plot(everywhere, alone, "--", color=VERMILION, label="one unit, never replaced")
    ax.set(xlim=(0, 1.01 * span), ylim=(0, 1.03))
    value = float(solution.mean if isinstance(solution, Simulation) else solution.value)
    title = f"{_headline(solution)}: expected profit {value:.7g}"
    cut = " (the start of the plan)" if len(clock) > 2 and clock[-2] >= span else ""
    return finish(ax, title, f"clock time{cut}", "chance of still running")


def plot_intervals(solution: Planned, ax: "Axes | None" = None) -> "Axes":
    """Each interval of a plan against its number, which stays readable however many there are.

    >>> from symreplan import Problem, solve
    >>> plot_intervals(solve(Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1))).get_xlabel()
    'unit'
    """
    ax = axes(ax, solution, "Solution", "Evaluation", "Simulation")
    from matplotlib.ticker import MaxNLocator

    plan = [float(T) for T in solution.plan]
    lengths = np.array(plan + plan[-1:] * _REPEATS_DRAWN * solution.repeats)
    units = np.arange(1, len(lengths) + 1)
    ends = np.isfinite(lengths)
    size = 5 if len(lengths) <= _MOST_MARKED else 2
    ax.plot(units[ends], lengths[ends], "o-", color=BLUE, lw=1, ms=size, clip_on=False)
    if not ends.all():
        top = {"transform": ax.get_xaxis_transform(), "clip_on": False}
        ax.plot(units[-1], 1, "^", color=VERMILION, label="runs until it fails", **top)  # type: ignore[arg-type]
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set_xlim(0.5, max(len(lengths), 1) + 0.5)
    ax.set_ylim(0, 1.1 * lengths[ends].max(initial=0) or 1)
    title = "How long each unit works" + (", and so on" if solution.repeats else "")
    return finish(ax, title, "unit", "interval")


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


def plot_value_function(source: Any, ax: "Axes | None" = None) -> "Axes":
    """k(t) beside k₁(t), which never replaces, with t₀ and where the plan gains an interval.

    It takes a `Problem`, a `Solution` or a `ValueFunction`. The curves and marks come from (12′).

    >>> from symreplan import Problem
    >>> ax = plot_value_function(Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1))
    >>> ax.get_legend_handles_labels()[1][-1]
    '$t_0$ = 0.8757: replacing starts to pay'
    """
    from symreplan.horizons import thresholds
    from symreplan.solver import solve

    ax = axes(ax, source, "Problem", "Solution", "ValueFunction")
    problem = getattr(source, "problem", source)
    clock, span = _window(source if isinstance(source, Solution) else solve(problem))
    times = np.linspace(0, span, 1 + np.clip(100 * (clock < span).sum(), 4000, 12_000))
    a, b, c, _ = map(float, problem.constants)
    grid = Grid(Doubles(problem.lifetime).table, a, b, c, times)
    values = grid.values
    ax.plot(times, values, color=BLUE, lw=2, label="optimal, $k(t)$")
    ax.plot(times, grid.k1, "--", color=VERMILION, label="never replacing, $k_1(t)$")
    if changes := _changes(grid):
        many = len(grid.plan()) > _MOST_MARKED
        label, size = (
            ("change of length (the first ones)", 2.5) if many else ("change of length", 4.5)
        )
        ax.plot(
            times[changes], values[changes], "o", color="black", mfc="white", ms=size, label=label
        )
        with suppress(NotEstablishedError):  # the picture is still right without the line
            t0 = float(thresholds(problem, 6).t0)
            ax.axvline(t0, color=GREY, ls=":", label=f"$t_0$ = {t0:.4g}: replacing starts to pay")
    ax.set_xlim(0, 1.01 * span)
    ax.set_ylim(bottom=0 if values.any() else None)
    cut = "" if span >= float(problem.horizon) else " (the start of its range)"
    title = "The most that can be earned within each horizon"
    return finish(ax, title, f"horizon $t${cut}", "expected profit")
