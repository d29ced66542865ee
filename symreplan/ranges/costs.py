"""Age replacement and minimal repair under one plausible lifetime."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from symreplan.arithmetic.doubles import Array
from symreplan.fitting.curves import Curve
from symreplan.numeric.costs import Costs
from symreplan.ranges.units import TIE, Answer, Unit, highest
from symreplan.renewal.results import HorizonPolicy, LongRunPolicy

# The grid covers so many cycles before the horizon. Earlier time costs the long-run rate.
_CYCLES = 20
_STEADY = 1e-6  # a mean hazard that moves by less when the age doubles has reached its limit


def first_wait(policy: LongRunPolicy | HorizonPolicy) -> float:
    """The time until the unit in place is replaced, even if the grids confirm no digit of it."""
    if policy.replace_in is None:
        return max(float(policy.age - policy.problem.age), 0)
    return float(policy.replace_in)


def _length(times: Array, rate: float) -> Array:
    """∫ exp(−Rx) up to each time."""
    return -np.expm1(-rate * times) / rate if rate else times


def _replacement_rates(new: Unit, costs: Costs) -> Callable[[Array], Array]:
    def rates(ages: Array) -> Array:
        B, F, M = new.table(ages)
        return (costs.c * F + costs.b * B) / M - costs.c * costs.rate

    return rates


def _repair_rates(new: Unit, costs: Costs) -> Callable[[Array], Array]:
    """The discounted repairs are integrated by parts, as in `numeric/cost_rates`."""
    b, c, R = costs

    def weighted(ages: Array) -> Array:
        worth = np.exp(-R * ages)
        return np.where(worth > 0, worth * new.wear(ages), 0)

    integral, oldest = new.integral(weighted), new.waits[-1]
    earlier, last = new.wear(np.array([oldest / 2, oldest])) * [2, 1] / oldest
    if not abs(last / earlier - 1) < _STEADY:
        last = 0 if last < earlier else np.inf

    def rates(ages: Array) -> Array:
        finite = np.minimum(ages, oldest)
        if not R:
            return np.where(ages < np.inf, (b + c * new.wear(finite)) / finite, c and c * last)
        repairs = weighted(finite) + R * integral(finite)
        return (b * np.exp(-R * finite) + c * repairs) / _length(finite, R)

    return rates


def _cheapest(rates: Callable[[Array], Array], waits: Array) -> tuple[float, float]:
    age, value = highest(lambda ages: -rates(ages), waits)
    return age, -value


def long_run_answer(policy: LongRunPolicy, curve: Curve) -> Answer:
    costs, start = policy.problem.costs, float(policy.problem.age)
    new = Unit(curve, costs.rate)
    rates = (_repair_rates if policy.repairs else _replacement_rates)(new, costs)
    # Repaired units may well be kept past the ages that any would reach without repair.
    age, rate = _cheapest(
        rates, np.append(new.waits, np.inf) if policy.repairs else new.resolving()
    )
    followed = float(rates(np.array([float(policy.numeric_age)]))[0])
    if not start:
        return Answer(age, rate, followed, age=age)
    used = Unit(curve, costs.rate, start)

    def gain(waits: Array) -> Array:
        """Of keeping the unit in place, as in `renewal/used_unit`."""
        _, F, M = used.table(waits)
        return (rate + costs.c * costs.rate) * M - (costs.c - costs.b) * F

    wait = highest(gain, used.resolving())[0] if age < np.inf else np.inf
    return Answer(wait, rate, followed, age=age)


class _Cells(NamedTuple):
    """The discounted chance of failing between two waits, shared between them, and B at each."""

    early: Array
    late: Array
    worth: Array

    def costs(self, later: Array, costs: Costs) -> Array:
        """Of replacing at each wait but the first, where new units cost `later` from each on."""
        size = later.shape[-1]
        failing = costs.c + later
        cells = (
            self.early[: size - 1] * failing[..., :-1] + self.late[: size - 1] * failing[..., 1:]
        )
        return cells.cumsum(axis=-1) + self.worth[1:size] * (costs.b + later[..., 1:])


def _cells(unit: Unit, waits: Array, rate: float) -> _Cells:
    B, F, M = unit.table(waits)
    chances = np.maximum(np.diff(F) - rate * np.diff(M), 0)
    lateness = np.nan_to_num((np.diff(M) / np.diff(waits) - B[1:]) / np.diff(F)).clip(0, 1)
    return _Cells(chances * (1 - lateness), chances * lateness, B)


class HorizonCosts:
    """The equation of `numeric/renewal_equation`, for the best policy and for the fitted one."""

    def __init__(self, policy: HorizonPolicy, steps: int) -> None:
        problem = policy.problem
        self._costs, self._t, self._start = (
            problem.costs,
            float(problem.horizon),
            float(problem.age),
        )
        self._times, self._ages = np.array(policy.curve).T
        self._wait, self._fixed_age = first_wait(policy), float(policy.fixed_age)
        self._steps = steps

    def __call__(self, curve: Curve) -> Answer:
        costs, t = self._costs, self._t
        new = Unit(curve, costs.rate)
        rates = _replacement_rates(new, costs)
        ages = np.array([_cheapest(rates, new.resolving())[0], self._fixed_age])
        cycle = Unit(curve, 0).table(ages)[2].min() if costs.rate else new.table(ages)[2].min()
        times = np.linspace(0, min(t, _CYCLES * cycle), self._steps + 1)

        first = Unit(curve, costs.rate, self._start) if self._start else new
        waits = np.union1d(first.resolving(t), [*(t - times), min(self._wait, t)])
        beyond = np.maximum(t - waits - times[-1], 0)
        later = np.array([np.interp(t - waits, times, row) for row in self._programme(new, times)])
        later = later * np.exp(-costs.rate * beyond)
        later += np.outer(rates(ages), _length(beyond, costs.rate))
        cells = _cells(first, waits, costs.rate)
        totals = np.hstack([costs.b + later[:, :1], cells.costs(later, costs)])
        totals[:, -1] -= cells.worth[-1] * costs.b  # nothing is replaced at the horizon
        best, followed = totals
        is_replaced = best.min() < best[-1] * (1 - TIE)
        wait = waits[best.argmin()] if is_replaced else np.inf
        own = followed[waits.searchsorted(min(self._wait, t))]
        return Answer(wait, best.min(), own, times[1] / 2 * (0 < wait < np.inf))

    def _programme(self, new: Unit, times: Array) -> Array:
        """The cost of new units with each time left: at best, and under the fitted policy."""
        cells, size = _cells(new, times, self._costs.rate), len(times)
        planned = self._ages[np.minimum(self._times.searchsorted(times), len(self._ages) - 1)]
        backwards = np.zeros((2, size))
        for left in range(1, size):
            now = size - 1 - left
            best, followed = totals = cells.costs(backwards[:, now:], self._costs)
            own = np.interp(planned[left], times[1 : left + 1], followed)
            totals[:, -1] -= cells.worth[left] * self._costs.b
            backwards[:, now] = best.min(), own if planned[left] < times[left] else followed[-1]
            # A failure early in the first cell is followed by this very cost.
            backwards[:, now] /= 1 - cells.early[0]
        return backwards[:, ::-1]
