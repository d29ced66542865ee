"""The distribution of the profit Y."""

from typing import TYPE_CHECKING, Any

import numpy as np

from symreplan.report.plots.canvas import BLUE, GREY, VERMILION, axes, finish

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RUNS = 200_000


def _simulations(result: Any) -> dict[str, Any]:
    from symreplan.decisions.simulation import resimulated

    if result.kind == "simulation":
        return {"this plan": result}
    plans = {"optimal plan": result}
    if getattr(result, "optimum", None):
        plans = {"this plan": result, "optimal plan": result.optimum}
    return {name: resimulated(each, _RUNS) for name, each in plans.items()}


def plot_outcomes(result: Any, ax: "Axes | None" = None) -> "Axes":
    """The chance that the profit is at most each amount, from simulated runs.

    It takes a `Simulation`, a `Solution`, or an `Evaluation`, which is drawn beside the optimum.
    The last upright step is the chance that nothing fails.

    >>> from symreplan import Problem, evaluate
    >>> rule = evaluate(Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1), every=0.4)
    >>> plot_outcomes(rule).get_xlabel()
    'profit $y$'
    """
    ax = axes(ax, result, "Simulation", "Solution", "Evaluation")
    shares, simulations = np.linspace(0, 1, 1001), _simulations(result)
    styles = [(VERMILION, "--"), (BLUE, "-")][-len(simulations) :]
    for (name, runs), (colour, dashes) in zip(simulations.items(), styles, strict=True):
        # The very extremes of a heavy tail would squeeze the rest into a line.
        profits = [runs.quantile(share) for share in np.clip(shares, 0.001, 0.999)]
        label = f"{name}: a loss in {100 * runs.loss_probability:.3g}% of runs"
        ax.plot(profits, shares, dashes, color=colour, lw=2, label=label)
        style: Any = {"color": colour, "clip_on": False, "ms": 8}
        ax.plot(runs.mean, 0, "^", label=f"its mean, {runs.mean:.4g}", **style)
    if (limits := ax.get_xlim())[0] < 0:
        ax.axvspan(limits[0], min(0, limits[1]), color=GREY, alpha=0.08, lw=0)
    ax.set(xlim=limits, ylim=(0, 1.03))
    title = f"The profit of one run, from {runs.runs:,} simulated runs"
    return finish(ax, title, "profit $y$", "chance of earning at most $y$")
