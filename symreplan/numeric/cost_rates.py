"""The cost rate of replacing at each of many ages, from B alone and in doubles.

Age replacement takes M from `Areas`. Minimal repair integrates H = −ln B by parts:

    ∫₀ᵀ exp(−Rx) dH = exp(−RT) H(T) + R ∫₀ᵀ exp(−Rx) H dx.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np
import sympy as sp

from symreplan.arithmetic.doubles import Array, antiderivative, lattice
from symreplan.lifetimes.changed import discounted
from symreplan.lifetimes.discrete import Discrete
from symreplan.lifetimes.evaluators import Doubles, Precise
from symreplan.numeric.areas import Areas
from symreplan.numeric.costs import Costs

AGES_AN_OCTAVE = 8
OLDEST = 2.0**339  # the last age of a lattice
ROUNDING = 1e-10  # of a cost rate in doubles, with room for a steep B and a rounded age
#: Below this B is about to underflow, and its logarithm is taken from mpmath.
LEAST_SURVIVAL = 1e-280
_DIGITS = 20  # of that logarithm: a few more than doubles hold
CANCELLED = 1e-13  # what an F that is a difference loses, however small it is


class Rates(NamedTuple):
    """Cost rates, and bounds on their errors."""

    value: Array
    error: Array


RatesOfAges: TypeAlias = Callable[[Array], Rates]


def ages_between(life: Doubles, youngest: float, oldest: float) -> Array:
    """A geometric lattice, with the edges of the life."""
    oldest = min(oldest, OLDEST)
    ages = np.union1d(lattice(0, np.inf, AGES_AN_OCTAVE, youngest), [*life.edges, oldest])
    return ages[(ages > 0) & (ages <= oldest)]


def replacement_rates(life: Doubles, rate: sp.Expr, costs: Costs) -> RatesOfAges:
    """(cF + bB)/M for the hazard h + R, less cR. The `rate` is R, exactly."""
    if rate:
        if isinstance(life.lifetime, Discrete):
            return _discounted_atoms(life.lifetime, costs)
        life = Doubles(discounted(life.lifetime, rate))
    areas, (b, c, R) = Areas(life, np.inf), costs

    def rates(ages: Array) -> Rates:
        B, F, M = areas.table(ages)
        gross = (c * F + b * B) / M
        cancelled = c * CANCELLED / M if life.lifetime.cancels else 0
        return Rates(gross - c * R, gross * (ROUNDING + areas.error(ages)) + cancelled)

    return rates


def _discounted_atoms(lifetime: Discrete, costs: Costs) -> RatesOfAges:
    """The means over the atoms, as the formulas of such a discounted life grow with each one."""
    b, c, R = costs
    atoms, chances = np.array(list(lifetime.chances.items()), dtype=float).T

    def rates(ages: Array) -> Rates:
        ends, fails = np.minimum(atoms, ages[:, None]), atoms < ages[:, None]
        cost = (np.where(fails, c, b) * np.exp(-R * ends)) @ chances
        value = R * cost / (-np.expm1(-R * ends) @ chances)
        return Rates(value, value * ROUNDING)

    return rates


def repair_rates(life: Doubles, costs: Costs, oldest: float) -> RatesOfAges:
    """(b + cH)/T and its discounted form, for ages up to the `oldest`."""
    b, c, R = costs
    failures = _failures(life, R, oldest)

    def rates(ages: Array) -> Rates:
        length = -np.expm1(-R * ages) / R if R else ages
        value = (c * failures(ages) + b * np.exp(-R * ages)) / length
        cancelled = c * CANCELLED / length if life.lifetime.cancels else 0
        return Rates(value, value * ROUNDING + cancelled)

    return rates


def _failures(life: Doubles, R: float, oldest: float) -> Callable[[Array], Array]:
    """The discounted number of repairs up to each age."""
    precise = Precise(life.lifetime, _DIGITS)

    def weighted(ages: Array) -> Array:
        flat = ages.ravel()
        B, F = life.chances(flat)
        H = np.where(F < B, -np.log1p(-F), -np.log(B))
        if life.lifetime.template:
            for i in np.flatnonzero(~(B > LEAST_SURVIVAL) & (flat < life.edges[-1])):
                H[i] = -precise.ctx.ln(precise.chances(precise.ctx.mpf(flat[i]))[0])
        return (np.exp(-R * flat) * H).reshape(ages.shape)

    if not R:
        return weighted
    cuts = [*(edge for edge in life.edges if edge < oldest), oldest]
    with np.errstate(all="ignore"):
        parts = [antiderivative(weighted, start, end) for start, end in pairwise(cuts)]
    return lambda ages: weighted(ages) + R * sum(part(ages) for part in parts)
