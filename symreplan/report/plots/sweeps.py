"""The optimum against the parameter that a sweep varied."""

from typing import TYPE_CHECKING, Any

import numpy as np

from symreplan.decisions.sweeps import Sweep
from symreplan.report.plots.canvas import BLUE, GREY, VERMILION, axes, finish
from symreplan.report.results.phrases import in_prose

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELS = 14


def plot_sweep(result: Sweep, ax: "Axes | None" = None) -> "Axes":
    """The optimal and the never-replace profit of a `Sweep`, marked with the number of intervals.

    >>> from symreplan import Problem, sweep
    >>> table = sweep(Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1), "c", [0.25, 0.5])
    >>> plot_sweep(table).get_xlabel()
    'failure cost'
    """
    ax = axes(ax, result, "Sweep")
    points = sorted((p for p in result.points if p.setting.is_finite), key=lambda p: p.setting)
    x = np.array([float(point.setting) for point in points])
    best, alone = (
        np.array([float(getattr(point.solution, name, np.nan)) for point in points])
        for name in ("numeric_value", "never_replace_value")
    )
    size = 4 if len(x) <= 60 else 0
    ax.plot(x, best, "o-", color=BLUE, lw=2, ms=size, label="optimal, and its number of intervals")
    ax.plot(x, alone, "s--", color=VERMILION, ms=0.75 * size, label="never replacing")
    if len(x) > 2 and x[0] > 0 and x[len(x) // 2] - x[0] < (x[-1] - x[0]) / 6:
        ax.set_xscale("log")
    places, last = np.log(x) if ax.get_xscale() == "log" else x, -np.inf
    for place, at, height, point in zip(places, x, best, points, strict=True):
        if point.solution and place - last >= (places[-1] - places[0]) / _MOST_LABELS:
            count, last = "∞" if point.solution.repeats else str(len(point.solution.plan)), place
            style: Any = {"textcoords": "offset points", "ha": "center", "fontsize": "small"}
            ax.annotate(count, (at, height), (0, 7), color=BLUE, **style)
    if (failed := np.isnan(best)).any():
        bottom: Any = {"transform": ax.get_xaxis_transform(), "clip_on": False}
        ax.plot(x[failed], 0 * x[failed], "x", color=GREY, label="failed", **bottom)
    for point in result.points:
        if point.solution and not point.setting.is_finite:
            label = "with no limit" if result.parameter == "spares" else "with no horizon"
            ax.axhline(float(point.solution.value), color=GREY, ls=":", label=label)
    if result.parameter == "spares" and ax.get_xscale() == "linear":
        ax.locator_params(axis="x", integer=True)
    ax.margins(y=0.1)
    name = in_prose(result.parameter)
    return finish(ax, f"The optimum as the {name} varies", name, "expected profit")
