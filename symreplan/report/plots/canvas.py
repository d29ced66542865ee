"""What the plots share: axes, and colours that colour-blind readers can tell apart."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from symreplan.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MISSING = 'plots need Matplotlib. In the symreplan checkout, run: pip install ".[plot]"'
# From Okabe and Ito's palette. Lines that differ in colour differ in their dashes too.
BLUE, VERMILION, GREEN, ORANGE, PURPLE = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7"
GREY = "#555555"


def require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise InputError(MISSING)


def axes(ax: "Axes | None", result: object, *kinds: str) -> "Axes":
    """The given axes or new ones, for a result that must be of one of these kinds."""
    if type(result).__name__ not in kinds:
        raise InputError(f"this plot takes a {' or '.join(kinds)}, not a {type(result).__name__}")
    if ax is None:
        require_matplotlib()
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(8, 4.3), layout="constrained").add_subplot()
    return ax


def finish(ax: "Axes", title: str, x: str, y: str) -> "Axes":
    """Label the axes, with the legend below them where it can hide no curve."""
    ax.set(xlabel=x, ylabel=y)
    ax.set_title(title, loc="left", fontsize="medium")
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color="0.9")
    ax.set_axisbelow(True)
    if labels := ax.get_legend_handles_labels()[1]:
        from matplotlib.transforms import offset_copy

        figure: Any = ax.figure
        below = offset_copy(ax.transAxes, figure, y=-32, units="points")
        ax.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=below,
            ncols=len(labels)
            if sum(len(label) + 8 for label in labels) < 95
            else (len(labels) + 1) // 2,
            fontsize="small",
            frameon=False,
        )
    return ax
