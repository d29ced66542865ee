"""Pictures of results. Matplotlib, the extra `plot`, is imported only when one is drawn.

Each function draws on the `ax` that it is given, or on a new figure, and returns the axes.
"""

from typing import TYPE_CHECKING, Any

from symreplan.report.plots.canvas import require_matplotlib
from symreplan.report.plots.outcomes import plot_outcomes
from symreplan.report.plots.records import plot_fit
from symreplan.report.plots.sweeps import plot_sweep
from symreplan.report.plots.timeline import plot_plan, plot_value_function

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["plot_fit", "plot_outcomes", "plot_plan", "plot_sweep", "plot_value_function"]

_PANELS = {
    "solution": (plot_plan, plot_value_function),
    "evaluation": (plot_plan, plot_outcomes),
    "simulation": (plot_outcomes,),
    "sweep": (plot_sweep,),
    "fit": (plot_fit,),
}


def figure_of(result: Any) -> "Figure":
    """The figure that --plot saves. It is made without pyplot, so it needs no display."""
    require_matplotlib()
    from matplotlib.figure import Figure

    panels: Any = _PANELS[result.kind]
    figure = Figure(figsize=(8, 1.2 + 3.1 * len(panels)), layout="constrained")
    for plot, ax in zip(panels, figure.subplots(len(panels), squeeze=False)[:, 0], strict=True):
        plot(result, ax)
    return figure
