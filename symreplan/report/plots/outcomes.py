"""The distribution of the profit Y."""

from typing import TYPE_CHECKING, Any

import numpy as np

from symreplan.decisions import Simulation
from symreplan.expressions.quantities import decimal
from symreplan.report.plots.canvas import BLUE, GREY, VERMILION, axes, finish

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RUNS = 200_000


def plot_outcomes(result: Any, ax: "Axes | None" = None) -> "Axes":
    """The chance that the profit is at most each amount, from simulated runs.

    It takes a `Simulation`, a `Solution`, or an `Evaluation`, which is drawn beside the optimum.
    The last upright step is the chance that nothing fails.

    >>> from symreplan import Problem, evaluate
    >>> rule = evaluate(Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1), every=0.4)
    >>> plot_outcomes(rule).get_xlabel()
    'profit $y$'
    """
    from symreplan.decisions.simulation import resimulated

    ax = axes(ax, result, "Simulation", "Solution", "Evaluation")
    curves = [
        (result, "this plan" if isinstance(result, Simulation) else "optimal plan", BLUE, "-")
    ]
    if optimum := getattr(result, "optimum", None):
        curves = [(result, "this plan", VERMILION, "--"), (optimum, "optimal plan", BLUE, "-")]
    shares = np.linspace(0, 1, 1001)
    for each, name, colour, dashes in curves:
        runs = each if isinstance(each, Simulation) else resimulated(each, _RUNS)
        # The very extremes of a heavy tail would squeeze the rest into a line.
        profits = [runs.quantile(share) for share in np.clip(shares, 0.001, 0.999)]
        loss = float(getattr(each, "loss_probability", runs.loss_probability))
        label = f"{name}: {100 * loss:.3g}% chance of a loss"
        ax.plot(profits, shares, dashes, color=colour, lw=2, label=label)
        mean = float(getattr(each, "value", runs.mean))
        style: Any = {"color": colour, "clip_on": False, "ms": 8}
        ax.plot(mean, 0, "^", label=f"its mean, {decimal(mean, 4)}", **style)
    if (limits := ax.get_xlim())[0] < 0:
        ax.axvspan(limits[0], min(0, limits[1]), color=GREY, alpha=0.08, lw=0)
    ax.set(xlim=limits, ylim=(0, 1.03))
    title = f"The profit of one run, from {runs.runs:,} simulated runs"
    return finish(ax, title, "profit $y$", "chance of earning at most $y$")
