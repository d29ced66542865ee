"""Seeded runs of an age replacement policy up to a horizon. Of the lifetime it knows only F.

A run draws the life of each unit, and so the times at which units start. Each unit is charged what
it is expected to cost under its planned age, and not the cost that it happens to have. The mean is
the same, and it stays sharp where failures are very rare and very dear.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from symreplan.arithmetic.doubles import Array, lattice
from symreplan.errors import NotEstablishedError
from symreplan.lifetimes.evaluators import Doubles
from symreplan.numeric.costs import Costs
from symreplan.progress import advance

SEED = 0
# About so many units are drawn in all, which takes a tenth of a second.
_UNITS, _FEWEST_RUNS, _MOST_RUNS = 400_000, 1000, 100_000
# Ages of the table are 0.5% apart, and then halved until none holds more than this share of F.
_AGES_AN_OCTAVE, _LARGEST_SHARE, _HALVINGS = 128, 2e-4, 40
_YOUNGEST = 2.0**-50  # of the horizon: a life so short moves no clock
# A right result is so many standard errors off once in two million seeds.
_STANDARD_ERRORS = 5
# The policy is read at the points of a grid, and F from a table: together they cost this share.
_BIAS = 2e-3
# So that a failure exactly at the horizon does not count, despite rounding.
_SHORT_OF_THE_END = 1 - 1e-9


@dataclass(frozen=True)
class SimulatedCost:
    """The `mean` cost of so many `runs`, and how far from it the expected cost may be."""

    mean: float
    standard_error: float
    runs: int
    seed: int
    tolerance: float = 0.0


class _Unit:
    """A table of the failures of a unit, by the time since its `start`."""

    def __init__(self, life: Doubles, start: float, horizon: float, rate: float) -> None:
        edges = np.array([edge for edge in life.edges if start <= edge <= start + horizon])
        waits = horizon * lattice(0, np.inf, _AGES_AN_OCTAVE, _YOUNGEST)
        ages = np.union1d(start + waits[waits <= horizon], [*edges, *np.nextafter(edges, np.inf)])
        F = life.chances(ages)[1]
        for _ in range(_HALVINGS):
            middles = (ages[:-1] + ages[1:]) / 2
            is_coarse = (np.diff(F) > _LARGEST_SHARE * F[-1]) & (ages[:-1] < middles)
            coarse = np.flatnonzero(is_coarse & (middles < ages[1:]))
            if not len(coarse):
                break
            ages = np.insert(ages, coarse + 1, middles[coarse])
            F = np.insert(F, coarse + 1, life.chances(middles[coarse])[1])
        self.start, self.ages, self.F = start, ages, np.maximum.accumulate(np.clip(F, 0, 1))
        decay = np.exp(-rate * ((ages[:-1] + ages[1:]) / 2 - start))
        self.discounted = np.append(0, np.cumsum(decay * np.diff(self.F)))


def simulated_cost(
    lives: tuple[Doubles, Doubles],
    costs: Costs,
    start: float,
    horizon: float,
    first_age: float,
    planned_ages: Callable[[Array], Array],
    cycles: float,
) -> SimulatedCost:
    """`lives` are those of the unit in place and of a new one. A run has about so many `cycles`."""
    b, c, rate = costs
    unit, new = _Unit(lives[0], start, horizon, rate), _Unit(lives[1], 0, horizon, rate)
    runs = int(np.clip(_UNITS / cycles, _FEWEST_RUNS, _MOST_RUNS))
    generator = np.random.default_rng(SEED)
    totals, going, left = np.zeros(runs), np.arange(runs), np.full(runs, horizon)
    planned = np.full(runs, first_age)
    while len(going):
        advance("simulating", int(runs * (1 - left.max() / horizon)), runs)
        end = unit.start + left * _SHORT_OF_THE_END
        is_planned, age = planned < end, np.minimum(planned, end)
        F = np.interp(age, unit.ages, unit.F)
        expected = c * np.interp(age, unit.ages, unit.discounted)
        expected += b * is_planned * (1 - F) * np.exp(-rate * (age - unit.start))
        totals[going] += np.exp(-rate * (horizon - left)) * expected
        luck = generator.random(len(going))
        fails = luck < F
        age[fails] = np.interp(luck[fails], unit.F, unit.ages)
        goes_on = fails | is_planned
        going, left = going[goes_on], (left - (age - unit.start))[goes_on]
        unit, planned = new, planned_ages(left)
    return SimulatedCost(float(totals.mean()), float(totals.std() / np.sqrt(runs)), runs, SEED)


def require_simulated(simulation: SimulatedCost, cost: float, error: float) -> SimulatedCost:
    """Raise `NotEstablishedError` unless the runs agree with a cost that has this error."""
    tolerance = _STANDARD_ERRORS * simulation.standard_error + _BIAS * cost + error
    if not abs(simulation.mean - cost) <= tolerance:
        raise NotEstablishedError(
            f"the simulation does not confirm the expected cost {cost:.7g}: its mean is "
            f"{simulation.mean:.7g} (tolerance {tolerance:.2g}). Neither can be relied on; "
            "please report this problem"
        )
    return replace(simulation, tolerance=tolerance)
