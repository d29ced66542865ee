"""A plan with everything that (14) and (15) say about it, and the comparison of two plans.

By (14) the value is found from the end: K_i = k₀(T_i) + B(T_i) (K_{i+1} − b). Two long plans begin
alike and differ only in a seldom reached tail, so their values can agree beyond any precision.
But if they share their first j intervals, the difference of their values is B(T₁)…B(T_j) times
that of their tails, and has its sign. So plans are compared from the interval at which they part.

The shared intervals are equal only nearly. Both plans are stationary, so to first order that just
moves some time between the head and the tail, at the price that (15) gives. What is left is of
second order, and is added to the bound on the error.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from symreplan.arithmetic.real import Real
from symreplan.lifetimes.evaluators import Row
from symreplan.roots.numeric_model import END, START, NumericModel

# Intervals within ε to this power are shared: the square of such a gap is close to rounding.
_SHARED_POWER = 0.4
# In units of ε, the rounding of one row, and what each of many further rows adds at random.
_ROW_ROUNDING, _RANDOM_ROUNDING = 256, 8
# A bound on the second derivative of the value in the logarithm of an interval, in units of aT.
_CURVATURE = 100
# In doubles, an F that is a difference errs by a few ε, however small it is: like an F this large.
_CANCELLED_FAILURE = 0.01


class Interval(NamedTuple):
    """An interval of a plan: its age, its piece, and the edge that it lies on, if any."""

    age: Real
    piece: int
    edge: int | None


class Lead(NamedTuple):
    """A positive multiple of the difference of two values, and a bound on its error."""

    difference: Real
    noise: Real


class _Head(NamedTuple):
    """The intervals that two plans share."""

    length: int
    #: How much more time they take in the first plan, and what a unit of it is worth there. A
    #: stationary plan prices time alike in every interval, so the last one's price serves for all.
    drift: Real
    price: Real
    #: The sum of gap²/T.
    spread: Real


class ValuedPlan:
    """Intervals count from 0, and `tails[i]` is the value of the plan from interval i on.

    A last entry of `tails` is b, so that (14) also gives k₀ for the last interval.
    """

    def __init__(
        self, model: NumericModel, ages: list[Real], pieces: list[int], binds: bool
    ) -> None:
        self.model, self.ages, self.pieces, self.binds = model, ages, pieces, binds
        self.spare = 0 if binds else model.t - model.total(ages)
        #: For each interval that lies on an edge, which end of its piece that is.
        self.ends = self._ends()
        used = int(model.has_used_unit)
        self.rows = self._rows(model.first, range(len(ages))[:used])
        self.rows += self._rows(model, range(used, len(ages)))
        a, b, c = model.a, model.b, model.c
        self.tails = [b]
        for B, F, M, _, _ in reversed(self.rows):
            self.tails.append(a * M - c * F + B * (self.tails[-1] - b))  # (14), with (3) and (6)
        self.tails.reverse()

    def _ends(self) -> dict[int, int]:
        ends: dict[int, int] = {}
        if self.model.first.edges[1] == math.inf:
            return ends
        for i, (age, piece) in enumerate(zip(self.ages, self.pieces, strict=True)):
            start, end = self.model.unit(i).edges[piece : piece + 2]
            if age in (start, end):
                ends[i] = START if age == start else END
        return ends

    def _rows(self, unit: NumericModel, places: range) -> list[Row]:
        if not places:
            return []
        inner = iter(unit.rows([self.ages[i] for i in places if i not in self.ends]))
        return [
            unit.beside(self.pieces[i], self.ends[i]) if i in self.ends else next(inner)
            for i in places
        ]

    @property
    def value(self) -> Real:
        return self.tails[0] if self.ages else 0 * self.model.a

    def intervals(self, ages: Sequence[Real]) -> list[Interval]:
        """Ages close to this plan's, with its pieces and edges."""
        return [
            Interval(age, piece, piece + self.ends[i] if i in self.ends else None)
            for i, (age, piece) in enumerate(zip(ages, self.pieces, strict=True))
        ]

    def stake(self, i: int) -> Real:
        """W_i = c − b + k(T_{i+1} … T_k): what a failure at the end of interval i would lose."""
        model = self.model
        return model.c if i == len(self.ages) - 1 else model.c - model.b + self.tails[i + 1]

    def slope(self, i: int) -> Real:
        """∂k/∂T_i of (15), without its factor B(T₁)…B(T_i)."""
        return self.model.a - self.rows[i].hazard * self.stake(i)

    def advantage(self, other: "ValuedPlan") -> int:
        """1 if this plan is worth more than the other, −1 if less, 0 if rounding hides it."""
        difference, noise = self.lead(other)
        if abs(difference) <= noise:
            return 0
        return 1 if difference > 0 else -1

    def lead(self, other: "ValuedPlan") -> Lead:
        """The difference of the tails after the shared head, with the head's drift paid for."""
        model, head = self.model, self._head(other)
        mine, theirs = (p.tails[head.length] if head.length else p.value for p in (self, other))
        count = max(len(self.ages), len(other.ages)) - head.length
        rounding = model.epsilon * (_ROW_ROUNDING + _RANDOM_ROUNDING * count**0.5)
        unconverged = _CURVATURE * model.tolerance**2
        noise = max(rounding, unconverged) * (self._size(head.length) + other._size(head.length))
        noise += _CURVATURE * model.a * head.spread  # the second order of the gaps
        if head.price:  # the drift is a sum of rounded gaps
            noise += abs(head.price) * model.nudge * self.ages[0] * head.length**0.5
        return Lead(mine - theirs + head.price * head.drift, noise)

    def _head(self, other: "ValuedPlan") -> _Head:
        a, close = self.model.a, self.model.epsilon**_SHARED_POWER
        length, drift, price, spread = 0, 0.0, 0.0, 0.0
        for mine, theirs in zip(self.ages, other.ages, strict=False):
            gap, B = mine - theirs, self.rows[length].survival
            if abs(gap) > close * mine:
                break
            if gap:
                drift += gap
                spread += gap * gap / mine
                price = (self.slope(length) + other.slope(length)) / 2
            elif price and B:
                price = max(min(price / B, a), -a)  # μ_{i+1} = μ_i/B(T_i), and |μ| ≤ a
            length += 1
        return _Head(length, drift, price, spread)

    def _size(self, start: int) -> Real:
        """The sum of the sizes of the terms in `tails[start]`, which bounds its rounding."""
        model, size = self.model, 0
        cancels = model.unit(start).life.lifetime.cancels and model.number is float
        least = _CANCELLED_FAILURE if cancels else 0
        for B, F, M, _, _ in reversed(self.rows[start:]):
            later = size + model.b if size else 0
            size = model.a * M + model.c * (F + least) + B * later
        return size + model.a * model.unit(start).start if size else size
