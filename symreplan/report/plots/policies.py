"""The cost rate against the age; or, up to a horizon, the best age against the time left."""

from typing import TYPE_CHECKING

import numpy as np

from symreplan.arithmetic.doubles import Array
from symreplan.lifetimes.evaluators import Doubles
from symreplan.numeric.cost_rates import ages_between, repair_rates, replacement_rates
from symreplan.renewal.results import HorizonPolicy, LongRunPolicy
from symreplan.report.plots.canvas import BLUE, GREY, VERMILION, axes, finish

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 600
# The ages run to so many times the best one; without one, until only this share of units is left.
_REACH, _LAST_SHARE = 3, 0.01
# The curve is cut off at so many times the least cost rate, or a little above never replacing.
_HEIGHT, _ROOM = 2.5, 1.15
# A change of the best age by more than this share of its range is a jump, and is not joined up.
_JUMP = 0.05


def plot_policy(policy: LongRunPolicy | HorizonPolicy, ax: "Axes | None" = None) -> "Axes":
    """The cost rate of each age; or for a `HorizonPolicy` the best age for each time left.

    >>> from symreplan import age_replacement
    >>> plot_policy(age_replacement("weibull(shape=2.5, scale=1000)", 1, 5)).get_ylabel()
    'cost rate'
    """
    ax = axes(ax, policy, "LongRunPolicy", "HorizonPolicy")
    return _best_ages(policy, ax) if isinstance(policy, HorizonPolicy) else _cost_rates(policy, ax)


def _shown_ages(policy: LongRunPolicy) -> Array:
    life, best = Doubles(policy.problem.lifetime), float(policy.numeric_age)
    oldest = _REACH * best
    if best == np.inf:
        ages = ages_between(life, 0, np.inf)
        is_reached = life.chances(ages)[0] > _LAST_SHARE
        oldest = ages[min(int(np.count_nonzero(is_reached)), len(ages) - 1)]
    oldest = min(oldest, life.edges[-1] * (1 if policy.repairs else _ROOM))
    corners = np.array([edge for edge in life.edges[1:] if edge < oldest])
    ages = np.linspace(0, oldest, _POINTS + 1)[1:]
    return np.unique([*ages, *corners, *np.nextafter(corners, np.inf), min(best, oldest)])


def _cost_rates(policy: LongRunPolicy, ax: "Axes") -> "Axes":
    problem, ages = policy.problem, _shown_ages(policy)
    if policy.repairs:
        rates = repair_rates(Doubles(problem.lifetime), problem.costs, ages[-1])
    else:
        rates = replacement_rates(Doubles(problem.lifetime), problem.discount_rate, problem.costs)
    with np.errstate(all="ignore"):
        curve = rates(ages).value
    ax.plot(ages, curve, color=BLUE, lw=2, label="replacing at this age")
    least, top = float(policy.numeric_cost_rate), _HEIGHT * np.nanmin(curve)
    if policy.reason:
        top = max(top, np.nanmedian(curve))
        ax.axhline(least, color=VERMILION, ls="--", label=f"never replacing, {least:.4g}")
    else:
        best = float(policy.numeric_age)
        ax.plot(best, least, "o", color=BLUE, ms=8, label=f"the best age, {best:.4g}")
        if policy.run_to_failure_rate is not None:
            never = float(policy.run_to_failure_rate)
            ax.axhline(never, color=VERMILION, ls="--", label=f"running to failure, {never:.4g}")
            top = max(top, min(_ROOM * never, _HEIGHT * top))
    ax.set(xlim=(0, ages[-1]), ylim=(0, top))
    model = "minimal repair" if policy.repairs else "age replacement"
    rate = "discounted cost rate" if problem.discount_rate else "cost rate"
    return finish(ax, f"The {rate} of {model}", "age at a planned replacement", rate)


def _best_ages(policy: HorizonPolicy, ax: "Axes") -> "Axes":
    times, ages = np.array(policy.curve).T
    is_never = np.isinf(ages)
    top = _ROOM * max(ages[~is_never], default=times[-1])
    ages[is_never] = np.nan
    jumps = np.flatnonzero(np.abs(np.diff(ages)) > _JUMP * top) + 1
    if not is_never.all():
        broken = (np.insert(values, jumps, np.nan) for values in (times, ages))
        ax.plot(*broken, color=BLUE, lw=2, label="the best age for a new unit")
    if (fixed := float(policy.fixed_age)) < top:
        ax.axhline(fixed, color=VERMILION, ls="--", lw=1, label=f"the long-run age, {fixed:.4g}")
    ax.fill_between(times, 0, top, is_never, color=GREY, alpha=0.15, lw=0, label="do not replace")
    ax.set(xlim=(0, times[-1]), ylim=(0, top))
    title = "The best age, by the time that is left"
    return finish(ax, title, "time left when the unit starts", "age at a planned replacement")
