"""A plan along the clock, and its intervals by their numbers."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from symreplan.arithmetic.doubles import Array, lattice
from symreplan.decisions import Simulation
from symreplan.decisions.evaluation import Evaluation
from symreplan.expressions.quantities import decimal
from symreplan.lifetimes.evaluators import Doubles
from symreplan.problem import Problem, first_unit
from symreplan.report.plots.canvas import BLUE, GREEN, VERMILION, axes, finish
from symreplan.report.results.phrases import counted, expected_profit
from symreplan.solution import Solution

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DRAWN = 400  # intervals; more could not be told apart
_MOST_WITH_LARGE_DOTS = 40
_REPEATS_DRAWN = 9  # enough to show that an interval repeats
_UNLIKELY = 1e-3  # a run that lasts so long is not worth the room
_JUST_BEFORE = 1 - 1e-10  # so that the rounding of the clock carries no age past an atom
Planned = Solution | Evaluation | Simulation


class _Lives:
    """The true chances of the unit in place, and of the new ones after it."""

    def __init__(self, problem: Problem) -> None:
        self._age = float(problem.age)
        self._new, self._first = Doubles(problem.lifetime), Doubles(first_unit(problem))

    def survival(self, times: Array, is_first: NDArray[np.bool_] | bool) -> Array:
        """The chance to work for so long."""
        of_first, _ = self._first.chances((self._age + times * is_first) * _JUST_BEFORE)
        of_new, _ = self._new.chances(times * _JUST_BEFORE)
        return np.where(is_first, of_first, of_new)

    def of_plan(self, plan: Array) -> Array:
        """The chance to get to the end of each interval."""
        return self.survival(plan, np.arange(len(plan)) == 0).cumprod()

    def longest(self, is_first: bool) -> float:
        """A time that few units last."""
        times = lattice(0, self._new.edges[-1] - self._age * is_first, 8)
        likely = int((self.survival(times, is_first) > 10 * _UNLIKELY).sum())
        return times[min(likely, len(times) - 1)]

    def still_running(self, clock: Array, times: Array) -> Array:
        """The chance that no unit has failed by each time."""
        reached = np.append(1, self.of_plan(np.diff(clock)))
        unit = np.searchsorted(clock, times, side="right") - 1
        return reached[unit] * self.survival(times - clock[unit], unit == 0)


def window(result: Planned) -> tuple[Array, float]:
    """The times at which units start and the last one stops, and how far it is worth drawing."""
    lives, t = _Lives(result.problem), float(result.problem.horizon)
    plan = np.array([float(T) for T in result.plan[: _MOST_DRAWN + 1]])
    if result.repeats:
        plan = np.append(plan, [plan[-1]] * _MOST_DRAWN)
    old = lives.longest(is_first=len(plan) < 2) or lives.longest(is_first=False)
    if not len(plan):
        return np.zeros(1), t if 0 < t < np.inf else old
    plan = np.where(np.isinf(plan), 2 * old, plan)
    clock = np.minimum(np.concatenate([[0], plan.cumsum()]), t)
    likely = int((lives.of_plan(plan) > _UNLIKELY).sum())
    if len(plan) > _MOST_DRAWN or likely + 1 < len(plan) / 2:
        return clock, clock[min(likely + 1, _MOST_DRAWN)]
    end = clock[-1] if likely == len(plan) else min(clock[-1], clock[-2] + 1.5 * old)
    return clock, t if t <= 3 * end else 1.2 * end


def _headline(result: Planned) -> str:
    plan, is_used = result.plan, result.problem.age != 0
    if not plan:
        return "Stop now" if is_used else "Do not start"
    if result.repeats:
        first = f"after {float(plan[0]):.4g}, then " if len(plan) > 1 else ""
        return f"Replace {first}at age {float(plan[-1]):.4g} until a unit fails"
    if (total := sum(map(float, plan))) == np.inf and len(plan) == 1:
        return f"Run {'the unit in place' if is_used else 'one unit'} until it fails"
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
    problem, (clock, span) = solution.problem, window(solution)
    lives = _Lives(problem)
    everywhere = np.linspace(0, span, 4001)
    if solution.plan:
        times = np.union1d(everywhere[everywhere < clock[-1]], clock[clock <= span])
        running = lives.still_running(clock, times)
        ax.plot(times, running, color=BLUE, lw=2, label="under this plan", zorder=3)
        if len(changes := clock[1:-1][clock[1:-1] <= span]):
            heights, width = lives.still_running(clock, changes), min(1, 50 / len(changes))
            # Over the axis, which would hide a replacement at the time 0.
            ax.vlines(
                changes,
                0,
                heights,
                GREEN,
                lw=max(width, 0.3),
                label="replacement",
                zorder=2.6,
                clip_on=False,
            )
        if clock[-1] <= span and float(solution.plan[-1]) < np.inf:
            style = {"color": "black", "zorder": 4, "clip_on": False}
            ax.plot(clock[-1], running[-1], "s", label="stop", **style)  # type: ignore[arg-type]
    alone = lives.survival(everywhere, is_first=True)
    unit = "the unit in place" if problem.age else "one unit"
    ax.plot(everywhere, alone, "--", color=VERMILION, label=f"{unit}, never replaced")
    ax.set(xlim=(0, 1.01 * span), ylim=(0, 1.03))
    value = float(solution.mean if isinstance(solution, Simulation) else solution.value)
    title = f"{_headline(solution)}: {expected_profit(problem)} {value:.7g}"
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
    size = 5 if len(lengths) <= _MOST_WITH_LARGE_DOTS else 2
    # An empty line that is not clipped would take up the room of the whole figure.
    ax.plot(units[ends], lengths[ends], "o-", color=BLUE, lw=1, ms=size, clip_on=not ends.any())
    if not ends.all():
        top = {"transform": ax.get_xaxis_transform(), "clip_on": False}
        ax.plot(units[-1], 1, "^", color=VERMILION, label="runs until it fails", **top)  # type: ignore[arg-type]
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set_xlim(0.5, max(len(lengths), 1) + 0.5)
    ax.set_ylim(0, 1.1 * lengths[ends].max(initial=0) or 1)
    title = "How long each unit works" + (", and so on" if solution.repeats else "")
    return finish(ax, title, "unit", "interval")
