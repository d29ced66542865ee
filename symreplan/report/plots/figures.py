"""The panels that --plot draws for each result."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from symreplan.decisions import Evaluation, Simulation, Sweep
from symreplan.fitting.estimates import Fit
from symreplan.renewal.results import HorizonPolicy, LongRunPolicy
from symreplan.report.plots.canvas import require_matplotlib
from symreplan.report.plots.horizons import plot_value_function
from symreplan.report.plots.outcomes import plot_outcomes
from symreplan.report.plots.policies import plot_policy
from symreplan.report.plots.records import plot_fit
from symreplan.report.plots.sweeps import plot_sweep
from symreplan.report.plots.timeline import plot_intervals, plot_plan
from symreplan.solution import Solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANELS: dict[type, tuple[Callable[..., object], ...]] = {
    Solution: (plot_plan, plot_intervals, plot_value_function),
    Evaluation: (plot_plan, plot_intervals, plot_outcomes),
    Simulation: (plot_outcomes,),
    Sweep: (plot_sweep,),
    Fit: (plot_fit,),
    LongRunPolicy: (plot_policy,),
    HorizonPolicy: (plot_policy,),
}


def figure_of(result: object) -> "Figure":
    """The figure that --plot saves. It is made without pyplot, so it needs no display."""
    require_matplotlib()
    from matplotlib.figure import Figure

    panels = _PANELS[type(result)]
    figure = Figure(figsize=(8, 1.2 + 3.1 * len(panels)), layout="constrained")
    for plot, ax in zip(panels, figure.subplots(len(panels), squeeze=False)[:, 0], strict=True):
        plot(result, ax)
    return figure
