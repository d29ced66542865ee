"""The moments and the probabilities of the profit Y in (1), in any arithmetic.

Read (1) from unit i on, and call that profit Y_i, with mean K_i. The unit fails after a time
X < T_i and gives aX − c, or it survives and gives aT_i − b + Y_{i+1}; the last one gives aT_k. So
all that is needed of the lifetime is B, F and the first two moments of X over X < T.

With discounting, a time x is worth z = (1 − exp(−δx))/δ, and money after it counts 1 − δz. A
failure then gives (a + cδ)Z − c, so the same holds with Z for X. The chances are the true ones.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import sympy as sp
from mpmath import mpf

from symreplan.errors import NotEstablishedError
from symreplan.progress import advance

#: Exact where the lifetime has closed forms, and rounded elsewhere.
Amount: TypeAlias = sp.Expr | mpf
_MOST_TERMS = 100_000


class Unit(NamedTuple):
    """A unit that is taken out after the time T: z(T), B, F, E[Z; X < T] and E[Z²; X < T]."""

    z: Amount
    B: Amount
    F: Amount
    first: Amount
    second: Amount
    #: What money counts at its end.
    discount: Amount
    #: The chance that it fails with Z below a value.
    failure: Callable[[Amount], Amount]

    @property
    def served(self) -> Amount:
        """z(T), as a factor of B: an endless interval has no survivor."""
        return self.z if self.B != 0 else 0


class Outcome(NamedTuple):
    """What is known of Y.

    Without discounting, its mean is a·working_time − b·replacements − c·failure_probability.
    """

    value: Amount
    variance: Amount
    failure_probability: Amount
    loss_probability: Amount
    working_time: Amount
    replacements: Amount


class Stakes(NamedTuple):
    """a, b, c and δ, in numbers that cannot hold a share below `negligible`."""

    a: Amount
    b: Amount
    c: Amount
    rate: Amount
    negligible: Amount

    @property
    def slope(self) -> Amount:
        """Of a failing unit's profit in Z."""
        return self.a + self.c * self.rate

    def failing(self, unit: Unit) -> Amount:
        """The mean profit over the failures of the unit."""
        return self.slope * unit.first - self.c * unit.F

    def spread(self, unit: Unit, mean: Amount, onward: Amount) -> Amount:
        """The part of Var Y_i that is not Y_{i+1}'s. A survivor gets `onward`: K_{i+1} − b."""
        slope, c = self.slope, self.c
        squares = slope**2 * unit.second - 2 * slope * (c + mean) * unit.first
        # What a survivor gives beyond the mean, arranged so that nothing cancels if few fail.
        surviving = self.a * unit.served + unit.discount * onward
        surplus = (surviving + c) * unit.F - slope * unit.first
        return squares + (c + mean) ** 2 * unit.F + unit.B * surplus**2

    def losing(self, unit: Unit, earned: Amount) -> Amount:
        """The chance that the unit fails before it and the earlier ones have earned c."""
        z = (self.c - earned) / self.slope
        return 0 if z <= 0 else unit.F if z >= unit.z else unit.failure(z)


def of_plan(
    stakes: Stakes, units: Sequence[Unit], gain: Amount | None, ends_in_loss: bool | None
) -> Outcome:
    """The outcome of a plan. If its last unit repeats for ever, `gain` is that one's a z(T) − b.

    `ends_in_loss` says that a run without a failure is a loss. It is None if no rounding can hide
    that sign.
    """
    a, b = stakes.a, stakes.b
    head = units if gain is None else units[:-1]
    later = None if gain is None else _repeated(stakes, units[-1], gain)
    for done, unit in enumerate(reversed(head)):
        advance("adding up the plan", done, len(units))
        later = _before(stakes, unit, later)
    loss, reached, earned = 0, 1, 0  # what has been earned is in money of each unit's start
    for unit in head:
        loss += reached * stakes.losing(unit, earned)
        reached *= unit.B
        earned = (earned + a * unit.served) / unit.discount - b if unit.B != 0 else 0
    if gain is not None:
        loss += reached * _endless_loss(stakes, units[-1], gain, earned)
    elif head and (earned + b < 0 if ends_in_loss is None else ends_in_loss):
        loss += reached
    return (later or Outcome(0, 0, 0, 0, 0, 0))._replace(loss_probability=loss)


def _before(stakes: Stakes, unit: Unit, later: Outcome | None) -> Outcome:
    """One more unit in front, but for the chance of a loss."""
    onward, replaced = (later.value - stakes.b, 1 + later.replacements) if later else (0, 0)
    later = later or Outcome(0, 0, 0, 0, 0, 0)
    mean = stakes.failing(unit) + unit.B * (stakes.a * unit.served + unit.discount * onward)
    return Outcome(
        mean,
        variance=stakes.spread(unit, mean, onward) + unit.B * unit.discount**2 * later.variance,
        failure_probability=unit.F + unit.B * later.failure_probability,
        loss_probability=0,
        working_time=unit.first + unit.B * (unit.served + unit.discount * later.working_time),
        replacements=unit.B * unit.discount * replaced,
    )


def _repeated(stakes: Stakes, unit: Unit, gain: Amount) -> Outcome:
    """One interval repeated until the failure, when Y_i and Y_{i+1} are alike."""
    fading = stakes.rate * unit.z  # 1 − discount
    ending = unit.F + unit.B * fading
    mean = (stakes.failing(unit) + unit.B * (gain + stakes.b * fading)) / ending
    spread = stakes.spread(unit, mean, mean - stakes.b)
    return Outcome(
        mean,
        variance=spread / (ending + unit.B * unit.discount * fading),
        failure_probability=int(unit.F != 0),
        loss_probability=0,
        working_time=(unit.first + unit.B * unit.z) / ending,
        replacements=unit.B * unit.discount / ending,
    )


def _endless_loss(stakes: Stakes, unit: Unit, gain: Amount, start: Amount) -> Amount:
    """For an interval that repeats, once `start` has been earned."""
    fading = stakes.rate * unit.z
    drift = (start * fading + gain + stakes.b * fading) / unit.discount

    def earned(i: int) -> Amount:
        if not fading:
            return start + i * drift
        return start + drift * unit.discount * (unit.discount**-i - 1) / fading

    def always_loses(i: int) -> bool:
        return stakes.c - earned(i) >= stakes.slope * unit.z

    if unit.F == 0:
        return int(drift < 0)
    if drift == 0:
        return stakes.losing(unit, start) / unit.F
    certain = _count_while(always_loses) if drift > 0 else 0
    loss, reached = _fails_within(unit.F, certain), unit.B**certain
    for i in range(certain, certain + _MOST_TERMS):
        advance("adding up the chance of a loss")
        if drift < 0 and always_loses(i):
            return loss + reached
        if (drift > 0 and earned(i) >= stakes.c) or reached <= stakes.negligible * loss:
            return loss
        loss, reached = loss + reached * stakes.losing(unit, earned(i)), reached * unit.B
    raise NotEstablishedError(
        "each interval so nearly pays for its replacement that the chance of a loss could not be "
        "summed; simulate the plan, or give a finite horizon"
    )


def _count_while(holds: Callable[[int], bool]) -> int:
    """The first whole number for which a condition no longer holds."""
    low, high = 0, 0
    while holds(high):
        low, high = high + 1, 2 * high + 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if holds(middle) else (low, middle)
    return low


def _fails_within(F: Amount, units: int) -> Amount:
    """1 − (1 − F)^units, by doubling, which keeps the digits of a small F."""
    if not units:
        return 0
    half = _fails_within(F, units // 2)
    even = half * (2 - half)
    return even + (1 - even) * F if units % 2 else even
