"""Holds the least cost rate against a search that uses no hazard and no derivative.

The cost rate is computed from B alone, in doubles: on a lattice of all ages, and then on ever finer
grids around the best one. No age may be cheaper than the claim, and the claimed age must have the
claimed rate. Age replacement takes M from `Areas`. Minimal repair integrates H = −ln B by parts:

    ∫₀ᵀ exp(−Rx) dH = exp(−RT) H(T) + R ∫₀ᵀ exp(−Rx) H dx.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import sympy as sp

from symreplan.arithmetic.doubles import Array, antiderivative, lattice
from symreplan.errors import NotEstablishedError
from symreplan.expressions.quantities import LARGEST
from symreplan.lifetimes.base import Lifetime
from symreplan.lifetimes.changed import discounted
from symreplan.lifetimes.evaluators import Doubles, Precise
from symreplan.numeric.areas import Areas
from symreplan.numeric.costs import Costs
from symreplan.numeric.cross_check import CrossCheck, require_agreement, verdict
from symreplan.numeric.endless_check import endless_check
from symreplan.problem import Problem

_AGES_AN_OCTAVE = 8
# Each grid is 50 times finer than the one before, so a smooth minimum is met to rounding.
_ZOOM_POINTS, _ZOOMS = 101, 4
_OLDEST = 2.0**339  # the last age of a lattice
_ROUNDING = 1e-10  # of a cost rate in doubles, with room for a steep B and a rounded age
# What an F that is a difference loses, however small it is.
_CANCELLED = 1e-13
# Below this B is about to underflow, and its logarithm is taken from mpmath.
_LEAST_SURVIVAL, _DIGITS = 1e-280, 20
# Where it is, minimal repair is followed only to so many times the claimed age.
_FAR_REACH = 4
# Money after so many times 1/R, counted from the first failures, is below any rounding.
_FORGOTTEN = 60


class _Rates(NamedTuple):
    """Cost rates, and bounds on their errors."""

    value: Array
    error: Array


def _check(
    rates: Callable[[Array], _Rates], ages: Array, claimed_age: float, claim: float
) -> CrossCheck:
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


def _ages(life: Doubles, youngest: float, oldest: float) -> Array:
    ages = lattice(0, np.inf, _AGES_AN_OCTAVE, youngest)
    ages = np.union1d(ages, [*life.edges, oldest])
    return ages[(ages > 0) & (ages <= oldest)]


def check_age_replacement(
    lifetime: Lifetime, rate: sp.Expr, costs: Costs, age: float, claim: float
) -> CrossCheck:
    """Raise `NotEstablishedError` unless the claim, which is above 0, is the least cost rate."""
    life = Doubles(discounted(lifetime, rate))
    areas, (b, c, R) = Areas(life, np.inf), costs

    def rates(ages: Array) -> _Rates:
        B, F, M = areas.table(ages)
        gross = (c * F + b * B) / M
        cancelled = c * _CANCELLED / M if life.lifetime.cancels else 0
        return _Rates(gross - c * R, gross * (_ROUNDING + areas.error(ages)) + cancelled)

    # No younger age can compete, since a cycle costs at least the lesser of b and c.
    youngest = min(b, c) / (claim + c * R) / 2
    ages = _ages(life, youngest, min(2 * life.edges[-1], _OLDEST))
    B, _ = life.chances(ages)
    ages = ages[: np.count_nonzero(B > 0) + 1]
    if age == np.inf and B[-1] * _OLDEST > _ROUNDING * c / claim:
        return _check_heavy_tail(lifetime, c, claim, rates(ages))
    return _check(rates, ages, min(age, _OLDEST), claim)


def _check_heavy_tail(lifetime: Lifetime, c: float, claim: float, rates: _Rates) -> CrossCheck:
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
    life, (b, c, R) = Doubles(lifetime), costs
    ages = _ages(life, b / (claim + b * R) / 2, min(life.edges[-1], _OLDEST))
    B, _ = life.chances(ages)
    in_doubles = ages[max(np.count_nonzero(B > _LEAST_SURVIVAL) - 1, 0)]
    oldest = min(max(in_doubles, _FAR_REACH * age), ages[-1]) if lifetime.template else in_doubles
    if R:
        oldest = min(oldest, max(ages[np.argmax(B < 1)] + _FORGOTTEN / R, age * (age < np.inf)))
    failures = _failures(life, R, oldest)

    def rates(ages: Array) -> _Rates:
        length = -np.expm1(-R * ages) / R if R else ages
        value = (c * failures(ages) + b * np.exp(-R * ages)) / length
        cancelled = c * _CANCELLED / length if lifetime.cancels else 0
        return _Rates(value, value * _ROUNDING + cancelled)

    return _check(rates, np.append(ages[ages < oldest], oldest), min(age, oldest), claim)


def _failures(life: Doubles, R: float, oldest: float) -> Callable[[Array], Array]:
    """The discounted number of repairs up to each age."""
    precise = Precise(life.lifetime, _DIGITS)

    def weighted(ages: Array) -> Array:
        flat = ages.ravel()
        B, F = life.chances(flat)
        H = np.where(F < B, -np.log1p(-F), -np.log(B))
        if life.lifetime.template:
            for i in np.flatnonzero(~(B > _LEAST_SURVIVAL) & (flat < life.edges[-1])):
                H[i] = -precise.ctx.ln(precise.chances(precise.ctx.mpf(flat[i]))[0])
        return (np.exp(-R * flat) * H).reshape(ages.shape)

    if not R:
        return weighted
    cuts = [*(edge for edge in life.edges if edge < oldest), oldest]
    with np.errstate(all="ignore"):
        parts = [antiderivative(weighted, start, end) for start, end in pairwise(cuts)]
    return lambda ages: weighted(ages) + R * sum(part(ages) for part in parts)


def require_best_stop(areas: Areas, start: float, level: float, claim: float) -> None:
    """No age may give a used unit more than the claimed gain, level × (M − start) − F."""
    ages = np.union1d(lattice(start, np.inf, _AGES_AN_OCTAVE), areas.corners)
    ages = ages[ages >= start]
    _, F, M = areas.table(ages)
    errors = level * M * (_ROUNDING + areas.error(ages))
    if (level * (M - start) - F - errors > claim).any():
        raise NotEstablishedError(
            "the cross-check found a better age for the unit in place than the search did. "
            "Neither can be relied on; please report this problem"
        )
