"""The moments and the probabilities of the profit Y in (1), in any arithmetic.

Read (1) from unit i on, and call that profit Y_i, with mean K_i. The unit fails at an age X < T_i
and gives aX − c, or it survives and gives aT_i − b + Y_{i+1}; the last one gives aT_k. So all that
is needed of the lifetime is B, F and the first two moments of X over X < T.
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
    """A unit that is taken out at the age T: B(T), F(T), E[X; X < T] and E[X²; X < T]."""

    T: Amount
    B: Amount
    F: Amount
    first: Amount
    second: Amount

    @property
    def served(self) -> Amount:
        """T, as a factor of B: an endless interval has no survivor."""
        return self.T if self.B != 0 else 0


class Outcome(NamedTuple):
    """What is known of Y. Its mean is a·working_time − b·replacements − c·failure_probability."""

    value: Amount
    variance: Amount
    failure_probability: Amount
    loss_probability: Amount
    working_time: Amount
    replacements: Amount


class Stakes(NamedTuple):
    """a, b and c, and F as a function, in numbers that cannot hold a share below `negligible`."""

    a: Amount
    b: Amount
    c: Amount
    failure: Callable[[Amount], Amount]
    negligible: Amount

    def spread(self, unit: Unit, mean: Amount, onward: Amount) -> Amount:
        """Var Y_i − B Var Y_{i+1}, from its mean and from what a survivor leads to, K_{i+1} − b."""
        a, c = self.a, self.c
        failing = a**2 * unit.second - 2 * a * (c + mean) * unit.first + (c + mean) ** 2 * unit.F
        # aT + onward − mean, arranged so that nothing cancels when a failure is rare.
        surplus = (a * unit.served + onward + c) * unit.F - a * unit.first
        return failing + unit.B * surplus**2

    def losing(self, unit: Unit, earned: Amount) -> Amount:
        """The chance that the unit fails before it and the earlier ones have earned c."""
        age = (self.c - earned) / self.a
        return 0 if age <= 0 else unit.F if age >= unit.T else self.failure(age)


def finite(stakes: Stakes, units: Sequence[Unit], ends_in_loss: bool) -> Outcome:
    """The outcome of a plan. `ends_in_loss` says that aS_k − (k − 1)b is negative."""
    a, b, c = stakes[:3]
    mean = variance = failure = time = replacements = 0
    for later, unit in enumerate(reversed(units)):
        advance("adding up the plan", later, len(units))
        onward = mean - b if later else 0
        mean = a * unit.first - c * unit.F + unit.B * (a * unit.served + onward)
        variance = stakes.spread(unit, mean, onward) + unit.B * variance
        failure = unit.F + unit.B * failure
        time = unit.first + unit.B * (unit.served + time)
        replacements = unit.B * (1 + replacements) if later else 0
    loss, reached, earned = 0, 1, 0
    for unit in units:
        loss += reached * stakes.losing(unit, earned)
        reached, earned = reached * unit.B, earned + a * unit.served - b
    return Outcome(mean, variance, failure, loss + reached * int(ends_in_loss), time, replacements)


def endless(stakes: Stakes, unit: Unit, gain: Amount) -> Outcome:
    """The outcome of one interval repeated until the failure, when Y_i and Y_{i+1} are alike.

    `gain` is aT − b.
    """
    a, b, c = stakes[:3]
    time, replacements = (unit.first + unit.B * unit.T) / unit.F, unit.B / unit.F
    mean = a * unit.first / unit.F + gain * replacements - c
    variance = stakes.spread(unit, mean, mean - b) / unit.F
    loss = _endless_loss(stakes, unit, gain)
    return Outcome(mean, variance, 1, loss, time, replacements)


def _endless_loss(stakes: Stakes, unit: Unit, gain: Amount) -> Amount:
    if gain == 0:
        return stakes.losing(unit, 0) / unit.F
    # Any failure of the first so many units is a loss.
    certain = max(int((stakes.c - stakes.a * unit.T) / gain), 0) if gain > 0 else 0
    loss, reached = _fails_within(unit.F, certain), unit.B**certain
    for i in range(certain, certain + _MOST_TERMS):
        advance("adding up the chance of a loss")
        if gain < 0 and stakes.c - i * gain >= stakes.a * unit.T:
            return loss + reached
        if (gain > 0 and i * gain >= stakes.c) or reached <= stakes.negligible * loss:
            return loss
        loss, reached = loss + reached * stakes.losing(unit, i * gain), reached * unit.B
    raise NotEstablishedError(
        "each interval so nearly pays for its replacement that the chance of a loss could not be "
        "summed; simulate the plan, or give a finite horizon"
    )


def _fails_within(F: Amount, units: int) -> Amount:
    """1 − (1 − F)^units, by doubling, which keeps the digits of a small F."""
    if not units:
        return 0
    half = _fails_within(F, units // 2)
    even = half * (2 - half)
    return even + (1 - even) * F if units % 2 else even
