"""A fit against the records that it came from."""

from typing import TYPE_CHECKING, Any

import numpy as np

from symreplan.fitting.estimates import Fit
from symreplan.fitting.records import Records
from symreplan.lifetimes.evaluators import Doubles
from symreplan.report.plots.canvas import BLUE, GREEN, ORANGE, PURPLE, VERMILION, axes, finish
from symreplan.report.results.phrases import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLES = ((BLUE, "-"), (VERMILION, "--"), (GREEN, "-."), (PURPLE, ":"), (ORANGE, (0, (6, 3))))
_MOST_STEPS = 2000


def plot_fit(result: Fit, ax: "Axes | None" = None) -> "Axes":
    """Each family of a `Fit` against the Kaplan–Meier estimate of the chance of surviving.

    If failures were found at inspections, points show Turnbull's estimate instead. With late entry,
    the curves are for a unit that has reached the first entry age.

    >>> from symreplan import fit
    >>> plot_fit(fit([120, 340, 610], family="weibull")).get_legend_handles_labels()[1]
    ['Kaplan–Meier', 'weibull']
    """
    ax = axes(ax, result, "Fit")
    records = result.records
    first, last = records.entry.min(), records.time.max()
    _draw_records(ax, records)
    ages = np.linspace(first, 1.05 * last, 500)
    for rank, (estimate, (colour, dashes)) in enumerate(zip(result.ranking, _STYLES, strict=False)):
        B = Doubles(estimate.lifetime).table(ages)[0]
        behind = f" (AIC +{estimate.aic - result.aic:.1f})" if rank else ""
        style: Any = {"color": colour, "ls": dashes, "lw": 1.1 if rank else 2.2}
        ax.plot(ages, B / (B[0] or np.nan), label=estimate.lifetime.name + behind, **style)
    ax.set_xlim(0, ages[-1])
    ax.set_ylim(bottom=max(0, ax.get_ylim()[0]))
    ax.ticklabel_format(axis="y", useOffset=False)
    title = f"{counted(result.failures, 'failure')} and {counted(result.survivors, 'survivor')}"
    given = f", from age {first:.4g}" if first else ""
    return finish(ax, f"The fit to {title}", "age", f"chance of surviving{given}")


def _draw_records(ax: "Axes", records: Records) -> None:
    ages, surviving = records.kaplan_meier()
    if records.lower is not None:  # steps would claim to know what happened between inspections
        ax.plot(ages, surviving, "o", color="black", ms=4, label="Turnbull", zorder=3)
        return
    first, last = records.entry.min(), records.time.max()
    kept = np.unique(np.linspace(0, len(ages) - 1, _MOST_STEPS).round().astype(int))
    steps = [first, *ages[kept], last], [1, *surviving[kept], surviving[-1]]
    ax.step(*steps, where="post", color="black", lw=1.2, label="Kaplan–Meier", zorder=3)
