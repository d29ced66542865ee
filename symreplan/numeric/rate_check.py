"""Holds the least cost rate against a search that uses no hazard and no derivative.

The rates of `cost_rates` are compared on a lattice of all ages, and on one that crowds towards the
claimed age. If the best age of the first is not next to that, ever finer grids follow around it.
No age may be cheaper than the claim, and the claimed age must have the claimed rate.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sympy as sp

from symreplan.arithmetic.doubles import Array, lattice
from symreplan.errors import NotEstablishedError
from symreplan.expressions.quantities import LARGEST
from symreplan.lifetimes.base import Lifetime
from symreplan.lifetimes.evaluators import Doubles
from symreplan.numeric.areas import Areas
from symreplan.numeric.cost_rates import (
    AGES_AN_OCTAVE,
    LEAST_SURVIVAL,
    OLDEST,
    ROUNDING,
    Rates,
    RatesOfAges,
    ages_between,
    repair_rates,
    replacement_rates,
)
from symreplan.numeric.costs import Costs
from symreplan.numeric.cross_check import CrossCheck, require_agreement, verdict
from symreplan.numeric.endless_check import endless_check
from symreplan.problem import Problem

# Each grid is 50 times finer than the one before, so a smooth minimum is met to rounding.
_ZOOM_POINTS, _ZOOMS = 101, 4
_STEP = 2 ** (1 / AGES_AN_OCTAVE)
# As shares of the claimed age: the first of those grids, wherever beside it that would have begun,
# and offsets down to the last one's step. One of these gains 99% of what a smooth minimum does.
_OFFSETS = 2 ** -np.arange(4, 27, 1 / 4)
_FIRST_GRIDS = np.geomspace(_STEP**-2, _STEP**2, 2 * _ZOOM_POINTS)
_BESIDE = np.concatenate([_FIRST_GRIDS, 1 - _OFFSETS, 1 + _OFFSETS])
# Where B needs mpmath, minimal repair is followed only to so many times the claimed age.
_FAR_REACH = 4
# Money after so many times 1/R, counted from the first failures, is below the rounding of bR.
_FORGOTTEN = 40


class _Least(NamedTuple):
    """The rate that is lowest with its error added, and its place among the ages."""

    bound: float
    value: float
    error: float
    place: int


def _least(value: Array, error: Array) -> _Least:
    bounds = np.fmin(value + error, np.inf)  # an unknown rate counts as ∞
    place = int(bounds.argmin())
    return _Least(float(bounds[place]), float(value[place]), float(error[place]), place)


def _check(rates: RatesOfAges, ages: Array, claimed_age: float, claim: float) -> CrossCheck:
    beside = np.minimum(claimed_age * _BESIDE, ages[-1])
    with np.errstate(all="ignore"):
        value, error = rates(np.concatenate([ages, beside, [claimed_age]]))
        own, own_error, points = float(value[-1]), float(error[-1]), len(value)
        found = [_least(value[:-1], error[:-1]), _least(value[: len(ages)], error[: len(ages)])]
        if not claimed_age / _STEP < ages[found[-1].place] < claimed_age * _STEP:
            for _ in range(_ZOOMS):
                around = ages[max(found[-1].place - 1, 0) : found[-1].place + 2]
                ages = np.linspace(around[0], around[-1], _ZOOM_POINTS)
                found.append(_least(*rates(ages)))
                points += len(ages)
    _, best, best_error, _ = min(found)
    # `verdict` is for a maximum.
    if abs(claim - own) <= own_error:
        check = verdict(-claim, -best, best - best_error - own, own_error + 2 * best_error, points)
    else:
        check = verdict(-claim, -own, 0, own_error, points)
    return require_agreement(replace(check, value=-check.value), claim)


def check_age_replacement(
    life: Doubles, rate: sp.Expr, costs: Costs, age: float, claim: float
) -> CrossCheck:
    """Raise `NotEstablishedError` unless the claim, which is above 0, is the least cost rate."""
    b, c, R = costs
    rates = replacement_rates(life, rate, costs)
    # No younger age can compete, since a cycle costs at least the lesser of b and c.
    youngest = min(b, c) / (claim + c * R) / 2
    ages = ages_between(life, youngest, 2 * life.edges[-1])
    # Nor can one past the first octave at which nothing is left.
    octaves = np.append(ages[::AGES_AN_OCTAVE], ages[-1])
    worth = life.chances(octaves)[0] * np.exp(-R * octaves)
    ages = ages[: AGES_AN_OCTAVE * np.count_nonzero(worth > 0) + 1]
    if age == np.inf and worth[-1] * OLDEST > ROUNDING * c / claim:
        return _check_heavy_tail(life.lifetime, c, claim, rates(ages))
    return _check(rates, ages, min(age, OLDEST), claim)


def _check_heavy_tail(lifetime: Lifetime, c: float, claim: float, rates: Rates) -> CrossCheck:
    """Running to failure, where ages past the lattice add to the mean life.

    That mean is the value of the paper's problem with a = 1, c = 0 and a prohibitive b.
    """
    mean = c / claim
    of_mean = endless_check(Problem(lifetime, 1, LARGEST, 0, sp.oo), np.inf, False, mean)
    agrees = of_mean.agrees and bool((claim <= rates.value + rates.error).all())
    value = c / of_mean.value
    check = CrossCheck(value, value * of_mean.tolerance / mean, len(rates.value), agrees)
    return require_agreement(check, claim)


def check_minimal_repair(life: Doubles, costs: Costs, age: float, claim: float) -> CrossCheck:
    """The same for minimal repair."""
    b, _, R = costs
    ages = ages_between(life, b / (claim + b * R) / 2, life.edges[-1])
    B, _ = life.chances(ages)
    oldest = float(ages[max(int(np.count_nonzero(B > LEAST_SURVIVAL)) - 1, 0)])
    if life.lifetime.template:
        oldest = min(max(oldest, _FAR_REACH * age), ages[-1])
    if R:
        forgotten = ages[np.argmax(B < 1)] + (_FORGOTTEN + np.log1p(b * R / claim)) / R
        oldest = min(oldest, max(forgotten, age) if age < np.inf else forgotten)
    rates = repair_rates(life, costs, oldest)
    return _check(rates, np.append(ages[ages < oldest], oldest), min(age, oldest), claim)


def require_best_stop(areas: Areas, start: float, level: float, claim: float) -> None:
    """No age may give a used unit more than the claimed gain, level × (M − start) − F."""
    ages = np.union1d(lattice(start, np.inf, AGES_AN_OCTAVE), areas.corners)
    ages = ages[ages >= start]
    _, F, M = areas.table(ages)
    errors = level * M * (ROUNDING + areas.error(ages))
    if (level * (M - start) - F - errors > claim).any():
        raise NotEstablishedError(
            "the cross-check found a better age for the unit in place than the search did. "
            "Neither can be relied on; please report this problem"
        )
