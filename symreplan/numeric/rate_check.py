"""Holds the least cost rate against a search that uses no hazard and no derivative.

The rates of `cost_rates` are compared on a lattice of all ages, and then on ever finer grids around
the best one. No age may be cheaper than the claim, and the claimed age must have the claimed rate.
"""

from dataclasses import replace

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
# Where B needs mpmath, minimal repair is followed only to so many times the claimed age.
_FAR_REACH = 4
# Money after so many times 1/R, counted from the first failures, is below the rounding of bR.
_FORGOTTEN = 40


def _check(rates: RatesOfAges, ages: Array, claimed_age: float, claim: float) -> CrossCheck:
    best, best_error, points = np.inf, 0.0, 0
    with np.errstate(all="ignore"):
        (own,), (own_error,) = rates(np.array([claimed_age]))
        for _ in range(_ZOOMS + 1):
            value, error = rates(ages)
            top = int(np.nan_to_num(value + error, nan=np.inf, posinf=np.inf).argmin())
            if value[top] + error[top] < best + best_error:
                best, best_error = value[top], error[top]
            points += len(ages)
            around = ages[max(top - 1, 0) : top + 2]
            ages = np.linspace(around[0], around[-1], _ZOOM_POINTS)
    # `verdict` is for a maximum.
    if abs(claim - own) <= own_error:
        check = verdict(-claim, -best, best - best_error - own, own_error + 2 * best_error, points)
    else:
        check = verdict(-claim, -own, 0, own_error, points)
    return require_agreement(replace(check, value=-check.value), claim)


def check_age_replacement(
    lifetime: Lifetime, rate: sp.Expr, costs: Costs, age: float, claim: float
) -> CrossCheck:
    """Raise `NotEstablishedError` unless the claim, which is above 0, is the least cost rate."""
    life, rates, (b, c, R) = Doubles(lifetime), replacement_rates(lifetime, rate, costs), costs
    # No younger age can compete, since a cycle costs at least the lesser of b and c.
    youngest = min(b, c) / (claim + c * R) / 2
    ages = ages_between(life, youngest, 2 * life.edges[-1])
    worth = life.chances(ages)[0] * np.exp(-R * ages)
    ages = ages[: np.count_nonzero(worth > 0) + 1]
    if age == np.inf and worth[-1] * OLDEST > ROUNDING * c / claim:
        return _check_heavy_tail(lifetime, c, claim, rates(ages))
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


def check_minimal_repair(lifetime: Lifetime, costs: Costs, age: float, claim: float) -> CrossCheck:
    """The same for minimal repair."""
    life, (b, _, R) = Doubles(lifetime), costs
    ages = ages_between(life, b / (claim + b * R) / 2, life.edges[-1])
    B, _ = life.chances(ages)
    oldest = float(ages[max(int(np.count_nonzero(B > LEAST_SURVIVAL)) - 1, 0)])
    if lifetime.template:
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
