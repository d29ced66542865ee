"""Discounting and a used unit, each as another lifetime.

Money that loses its value at the rate δ is like a second cause of failure with the hazard δ. A unit
that has reached the age S is like a new one that cannot fail before S. With both,

    B̃(x) = 1 up to S,        B̃(x) = exp(−δ(x − S)) B(x)/B(S) after it.

Ages still count from when the unit was new, so the hazard keeps its formula and its edges. B̃ is
integrated as it stands, since a difference of two values of M cancels where B(S) is small.
"""

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np
import sympy as sp

from symreplan.arithmetic.bracket import bracketed_root
from symreplan.arithmetic.doubles import EPSILON, Array
from symreplan.errors import NotEstablishedError
from symreplan.expressions.building import at_age
from symreplan.expressions.quantities import plain
from symreplan.expressions.special import AGE, LEVEL, integral_of
from symreplan.lifetimes.base import Doubt, Lifetime, Piece
from symreplan.lifetimes.blackbox import BlackBox
from symreplan.threads import cached_property

# Below this B, SciPy's formulas begin to underflow, and a quotient by it has no digits.
_LEAST_SURVIVAL_OF_A_BLACK_BOX = 1e-100


class Change:
    """What a changed lifetime remembers: its `base`, δ and S."""

    base: Lifetime
    rate: sp.Expr
    age: sp.Expr

    def __repr__(self) -> str:
        return f"{self.base}{f' from age {plain(self.age)}' if self.age else ''}"


def discounted(lifetime: Lifetime, rate: sp.Expr) -> Lifetime:
    """The lifetime with the hazard h + δ."""
    return _changed(lifetime, rate, sp.S.Zero)


def used(lifetime: Lifetime, age: sp.Expr) -> Lifetime:
    """The lifetime of a unit that has reached the age. Any discounting then starts there."""
    if isinstance(lifetime, Change):
        return _changed(lifetime.base, lifetime.rate, age)
    return _changed(lifetime, sp.S.Zero, age)


def original(lifetime: Lifetime) -> Lifetime:
    """The lifetime as the user gave it."""
    return lifetime.base if isinstance(lifetime, Change) else lifetime


@lru_cache(maxsize=64)
def _changed(base: Lifetime, rate: sp.Expr, age: sp.Expr) -> Lifetime:
    if rate == 0 and age == 0:
        return base
    if isinstance(base, BlackBox):
        return _ChangedBlackBox(base, rate, age)
    return _ChangedFormulas(base, rate, age)


class _ChangedFormulas(Change, Lifetime):
    def __init__(self, base: Lifetime, rate: sp.Expr, age: sp.Expr) -> None:
        self._freeze(base=base, rate=rate, age=age, values={}, jumps=base.jumps)
        if base.jumps:
            self._freeze(template=tuple(_with_areas_of_steps(self._pieces(), rate, age)))
            return
        from symreplan.lifetimes.typed.integration import completed

        # A used unit is held to the standard of a typed formula, as B/B(S) may underflow.
        self._freeze(cancels=True, is_typed=base.is_typed or age != 0)
        self._freeze(template=tuple(completed(list(self._pieces()))))

    def _pieces(self) -> Iterator[Piece]:
        """With B, F and h."""
        age, rate = self.age, self.rate
        pieces = [piece.map(self.base.filled) for piece in self.base.template]
        reached = sp.S.One
        if age:
            reached = at_age(next(p.survival for p in pieces if age <= p.end), age)
            yield Piece.failure_free(age)
        worth = sp.exp(-rate * (AGE - age), evaluate=False) if rate else sp.S.One
        for piece, start, end in zip(pieces, self.base.edges, self.base.edges[1:], strict=False):
            if end <= age:
                continue
            B = piece.survival / reached
            F = 1 - B if age else piece.failure
            inverse = piece.inverse_hazard and piece.inverse_hazard.xreplace({LEVEL: LEVEL - rate})
            formulas = B * worth, F + B * (1 - worth), piece.hazard + rate, sp.nan
            yield Piece(max(start, age), end, *formulas, inverse)

    @cached_property
    def _mean(self) -> sp.Expr:
        from symreplan.lifetimes.typed.integration import mean_life
        from symreplan.lifetimes.typed.signs import Survey

        last = self.template[-1]
        if self.jumps:
            return last.area.xreplace({AGE: last.end})
        if not self.rate and self.base.mean == sp.oo:
            return sp.oo
        earlier, area = last.area.as_independent(AGE, as_Add=True)
        if area.has(sp.Integral):  # it is known to converge, which need not be shown again
            return earlier + integral_of(last.survival, last.start, last.end)
        return mean_life(last, Survey())

    def mean_template(self) -> sp.Expr:
        return self._mean

    def doubts(self, horizon: sp.Expr = sp.oo) -> tuple[Doubt, ...]:
        return self.base.doubts(horizon)

    def _identity(self) -> Hashable:
        return self.base, self.rate, self.age


def _with_areas_of_steps(pieces: Iterable[Piece], rate: sp.Expr, age: sp.Expr) -> Iterator[Piece]:
    """M for a B that is constant on each piece, but for the discounting, which starts at the age.

    It is the mean of the discounted time worked, over the atoms so far and the units still alive.
    """

    def worked(chance: sp.Expr, until: sp.Expr) -> sp.Expr:
        if not (rate and chance and until != age):
            return chance * (until - age)
        # Multiplied out, this would cancel at a low rate.
        lost = 1 - sp.exp(-rate * (until - age), evaluate=False)
        return sp.Mul(chance / rate, lost, evaluate=False)

    terms, alive = [age], sp.S.One
    for piece in pieces:
        if piece.end <= age:
            yield piece
            continue
        B = piece.survival.xreplace({AGE: age})
        terms.append(worked(alive - B, piece.start))
        # There is nothing to collect among exponentials, and SymPy would sort them for each piece.
        area = sp.Add(*filter(None, terms), worked(B, AGE), evaluate=not rate)
        alive = B
        yield replace(piece, area=area)


class _ChangedBlackBox(Change, BlackBox):
    def __init__(self, base: BlackBox, rate: sp.Expr, age: sp.Expr) -> None:
        self._freeze(base=base, rate=rate, age=age, cancels=age != 0)
        super().__init__(_ChangedLaw(base, float(rate), float(age)))

    def inconsistency(self, ages: Array) -> float:
        """A changed B can look smooth where the one that it came from is noise."""
        assert isinstance(self.base, BlackBox)
        inherited = self.base.hazard_error(np.array([float(self.age)])) if self.age else 0.0
        return max(super().inconsistency(ages), inherited)


class _ChangedLaw:
    """B̃ in the form of a SciPy distribution."""

    def __init__(self, base: BlackBox, rate: float, age: float) -> None:
        self._rate, self._age = rate, age
        self._survival, self._failure, self._hazard = map(
            base.function, ("survival", "failure", "hazard")
        )
        self.corners = [float(edge) for edge in base.edges[1:-1] if edge > age]
        self._end = float(base.edges[-1])
        start = np.array([age])
        self._reached, self._failed = self._survival(start)[0], self._failure(start)[0]
        if not self._reached > _LEAST_SURVIVAL_OF_A_BLACK_BOX:
            raise NotEstablishedError(
                f"too few units of {base} reach the age {age:.6g} for SciPy's doubles. Check the "
                "unit of time, use a family, or type its formula"
            )

    def support(self) -> tuple[float, float]:
        return self._age, self._end

    def _parts(self, ages: Array) -> tuple[Array, Array]:
        """B/B(S), and δ(x − S)."""
        ages = np.maximum(ages, self._age)
        return self._survival(ages) / self._reached, self._rate * (ages - self._age)

    def ccdf(self, ages: Array, /) -> Array:
        B, decay = self._parts(ages)
        return B * np.exp(-decay)

    def cdf(self, ages: Array, /) -> Array:
        B, decay = self._parts(ages)
        F = 1 - B
        if self._failed < self._reached:  # F then has more digits than B
            F = (self._failure(np.maximum(ages, self._age)) - self._failed) / self._reached
        return F - B * np.expm1(-decay)

    def pdf(self, ages: Array, /) -> Array:
        B = self.ccdf(ages)
        return np.where((ages > self._age) & (B > 0), B * (self._hazard(ages) + self._rate), 0)

    def median(self) -> float:
        def surplus(age: float) -> float:
            return float(self.ccdf(np.array([age]))[0]) - 0.5

        older = self._age or 1.0
        while surplus(older) > 0:
            older *= 2
        return bracketed_root(surplus, self._age, older, 4 * EPSILON)
