"""A plan with everything that (14) and (15) say about it, and the comparison of two plans.

By (14) the value is found from the end: K_i = k₀(T_i) + B(T_i) (K_{i+1} − b). Two long plans begin
alike and differ only in a seldom reached tail, so their values can agree beyond any precision.
But if they share their first j intervals, the difference of their values is B(T₁)…B(T_j) times
that of their tails, and has its sign. So plans are compared from the interval at which they part.

The shared intervals are equal only nearly. Both plans are stationary, so to first order that just
moves some time between the head and the tail, at the price that (15) gives. What is left is of
second order, and is added to the bound on the error.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from symreplan.arithmetic.doubles import Array
from symreplan.arithmetic.program import Value
from symreplan.arithmetic.real import Real
from symreplan.lifetimes.evaluators import Row
from symreplan.roots.numeric_model import END, START, Limits, NumericModel

# Intervals within ε to this power are shared: the square of such a gap is close to rounding.
_SHARED_POWER = 0.4
# In units of ε, the rounding of one row, and what each of many further rows adds at random.
_ROW_ROUNDING, _RANDOM_ROUNDING = 256, 8
# A bound on the second derivative of the value in the logarithm of an interval, in units of aT.
_CURVATURE = 100
# In doubles, an F that is a difference errs by a few ε, however small it is: like an F this large.
_CANCELLED_FAILURE = 0.01
# A difference of this share of all earnings and costs is far above any rounding.
_PLAINLY = 1e-10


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

    A last entry of `tails` is b, so that (14) also gives k₀ for the last interval. The arrays hold
    the model's numbers.
    """

    @np.errstate(all="ignore")
    def __init__(self, model: NumericModel, ages: Array, pieces: Array, binds: bool) -> None:
        self.model, self.ages, self.pieces, self.binds = model, ages, pieces, binds
        self.spare = 0 if binds else model.t - model.total(ages)
        #: For each interval that lies on an edge, which end of its piece that is.
        self.ends = self._ends()
        self.rows = self._rows()
        k0 = self.rows.area * model.a - self.rows.failure * model.c  # (3)
        K = b = model.b
        tails = [K]
        for earned, B in backwards(k0, self.rows.survival):
            K = earned + B * (K - b)  # (14), with (6)
            tails.append(K)
        self.tails = np.fromiter(reversed(tails), ages.dtype, len(tails))

    @property
    def limits(self) -> Limits:
        return self.model.limits(self.pieces)

    def _ends(self) -> dict[int, int]:
        if not self.model.has_edges:
            return {}
        limits = self.limits
        at_end, at_start = (
            np.flatnonzero(self.ages == edge) for edge in (limits.end, limits.start)
        )
        return dict.fromkeys(at_end.tolist(), END) | dict.fromkeys(at_start.tolist(), START)

    def _rows(self) -> Row:
        model, ages = self.model, self.ages
        if not (self.ends or model.has_used_unit):
            return Row(*model.rows(ages))
        table = np.empty((len(Row._fields), len(ages)), dtype=ages.dtype)
        is_inner = np.ones(len(ages), dtype=bool)
        for i, end in self.ends.items():
            table[:, i], is_inner[i] = model.unit(i).beside(self.piece(i), end), False
        if model.has_used_unit and is_inner[:1].any():
            table[:, 0], is_inner[0] = model.first.row(ages.item(0)), False
        if is_inner.any():
            table[:, is_inner] = model.rows(ages[is_inner])
        return Row(*table)

    def piece(self, i: int) -> int:
        return self.pieces.item(i)

    def row(self, i: int) -> Row:
        B, F, M, h, slope = self.rows
        return Row(B.item(i), F.item(i), M.item(i), h.item(i), slope.item(i))

    @property
    def value(self) -> Real:
        return self.tails.item(0) if len(self.ages) else 0 * self.model.a

    def intervals(self, ages: Sequence[Real]) -> list[Interval]:
        """Ages close to this plan's, with its pieces and edges."""
        return [
            Interval(age, piece, piece + self.ends[i] if i in self.ends else None)
            for i, (age, piece) in enumerate(zip(ages, self.pieces.tolist(), strict=True))
        ]

    @cached_property
    def stakes(self) -> Array:
        """W_i = c − b + k(T_{i+1} … T_k): what a failure at the end of interval i would lose."""
        stakes = self.tails[1:] + (self.model.c - self.model.b)
        stakes[-1:] = self.model.c
        return stakes

    def slope(self, i: int) -> Real:
        """∂k/∂T_i of (15), without its factor B(T₁)…B(T_i)."""
        return self.model.a - self.rows.hazard.item(i) * self.stakes.item(i)

    def advantage(self, other: "ValuedPlan") -> int:
        """1 if this plan is worth more than the other, −1 if less, 0 if rounding hides it."""
        model, difference = self.model, self.value - other.value
        costs = (model.b + model.c) * max(len(self.ages), len(other.ages))
        if abs(difference) > _PLAINLY * (model.a * model.t + costs):
            return 1 if difference > 0 else -1
        difference, noise = self.lead(other)
        if abs(difference) < noise or difference == 0:  # so that a NaN loses
            return 0
        return 1 if difference > 0 else -1

    def lead(self, other: "ValuedPlan") -> Lead:
        """The difference of the tails after the shared head, with the head's drift paid for."""
        model, head = self.model, self._head(other)
        mine, theirs = (
            p.tails.item(head.length) if head.length else p.value for p in (self, other)
        )
        count = max(len(self.ages), len(other.ages)) - head.length
        rounding = model.epsilon * (_ROW_ROUNDING + _RANDOM_ROUNDING * count**0.5)
        unconverged = _CURVATURE * model.tolerance * model.tolerance
        noise = max(rounding, unconverged) * (self._size(head.length) + other._size(head.length))
        noise += _CURVATURE * model.a * head.spread  # the second order of the gaps
        if head.price:  # the drift is a sum of rounded gaps
            noise += abs(head.price) * model.nudge * self.ages.item(0) * head.length**0.5
        return Lead(mine - theirs + head.price * head.drift, noise)

    def _head(self, other: "ValuedPlan") -> _Head:
        model, count = self.model, min(len(self.ages), len(other.ages))
        ages, gaps = self.ages[:count], self.ages[:count] - other.ages[:count]
        is_apart = np.abs(gaps) > ages * model.number(model.power(_SHARED_POWER))
        length = int(np.append(is_apart, True).argmax())
        unequal = np.flatnonzero(gaps[:length] != 0)
        if not len(unequal):
            return _Head(length, 0, 0, 0)
        last = unequal.item(-1)
        price = (self.slope(last) + other.slope(last)) / 2
        for B in self.rows.survival[last + 1 : length].tolist():
            if B:
                price = max(min(price / B, model.a), -model.a)  # μ_{i+1} = μ_i/B(T_i); |μ| ≤ a
        gaps = gaps[unequal]
        return _Head(length, model.total(gaps), price, model.total(gaps * gaps / ages[unequal]))

    def _size(self, start: int) -> Real:
        """The sum of the sizes of the terms in `tails[start]`, which bounds its rounding."""
        size = self._sizes.item(start)
        return size + self.model.a * self.model.unit(start).start if size else size

    @cached_property
    @np.errstate(all="ignore")
    def _sizes(self) -> Array:
        model, failures = self.model, self.rows.failure.copy()
        if model.number is float:
            failures[:1] += _CANCELLED_FAILURE * model.first.life.lifetime.cancels
            failures[1:] += _CANCELLED_FAILURE * model.life.lifetime.cancels
        size, later, b = 0, 0, model.b
        sizes = [size]
        for own, B in backwards(self.rows.area * model.a + failures * model.c, self.rows.survival):
            size = own + B * later
            later = size + b
            sizes.append(size)
        return np.fromiter(reversed(sizes), self.ages.dtype, len(sizes))


def backwards(*columns: Array) -> Iterator[tuple[Value, ...]]:
    """The columns' entries from the last interval to the first, as Python's own numbers."""
    return zip(*(column[::-1].tolist() for column in columns), strict=True)
