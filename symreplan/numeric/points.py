"""A plan with everything that (14) says about it, in doubles or in mpmath numbers."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from copy import copy
from functools import cache
from itertools import pairwise
from typing import Any, Generic, TypeVar

import numpy as np

from symreplan.arithmetic.doubles import EPSILON
from symreplan.arithmetic.precise import constant
from symreplan.lifetimes.evaluators import Doubles, Precise, Row
from symreplan.problem import Problem
from symreplan.progress import advance

Life = TypeVar("Life", bound=Doubles | Precise)


class Model(Generic[Life]):
    """A problem in one arithmetic: doubles, or mpmath numbers of so many digits."""

    number: Callable[[Any], Any]
    total: Callable[[Sequence[Any]], Any]

    def __init__(self, problem: Problem, life: Life) -> None:
        self.problem, self.life, self.edges = problem, life, life.edges
        if isinstance(life, Precise):
            self.number, self.total, epsilon = life.ctx.mpf, life.ctx.fsum, life.epsilon
            self.a, self.b, self.c, self.t = (constant(v, life.ctx) for v in problem.constants)
        else:
            self.number, self.total, epsilon = float, math.fsum, EPSILON
            self.a, self.b, self.c, self.t = map(float, problem.constants)
        self.epsilon = epsilon
        #: An age this close to an edge, relatively, counts as on it.
        self.nudge = 64 * epsilon
        #: After a Newton step this small, relatively, the error is at the level of rounding.
        self.tolerance = min(100 * epsilon**0.5, self.number(1e-9))
        self._margins = [
            (start * (1 + self.nudge), end * (1 - self.nudge))
            for start, end in pairwise(self.edges)
        ]
        self.beside = cache(self._beside)

    def until(self, horizon: Any) -> "Model[Life]":
        """The same model with another horizon."""
        model = copy(self)
        model.t = self.number(horizon)
        return model

    def is_flat(self, piece: int) -> bool:
        template = self.problem.lifetime.template
        return template[piece].hazard == 0 if template else not self.beside(piece, 1).failure

    def rows(self, ages: Sequence[Any]) -> list[Sequence[Any]]:
        if isinstance(self.life, Doubles):
            return np.array(self.life.rows(ages)).T.tolist()
        rows: list[Sequence[Any]] = []
        for i, age in enumerate(ages):
            advance("refining the digits", i, len(ages))
            # A long plan begins with one interval, over and over.
            rows.append(rows[-1] if i and age == ages[i - 1] else self.life(age))
        return rows

    def _beside(self, piece: int, end: int) -> Row:
        """B, F and M at the start (0) or the end (1) of a piece; h and h′ just inside it."""
        edge = self.edges[piece + end]
        if not 0 < edge < math.inf:
            return Row(*self.rows([self.edges[piece] + self.t])[0])
        inside = Row(*self.rows([edge * (1 - self.nudge if end else 1 + self.nudge)])[0])
        if edge == self.edges[-1]:  # B stays positive, so that it can be divided by
            return inside
        if isinstance(self.life, Doubles):
            B, F, M = (float(column[0]) for column in self.life.table([edge]))
        else:
            B, F, M = self.life(edge)[:3]
        return Row(B, F, M, inside.hazard, inside.slope)

    def piece_of(self, age: Any) -> int:
        return min(bisect_left(self.edges, age, 1), len(self.edges) - 1) - 1

    def snap(self, age: Any, piece: int) -> Any:
        after_start, before_end = self._margins[piece]
        if age >= before_end:
            return self.edges[piece + 1]
        return self.edges[piece] if piece and age <= after_start else age


class Point:
    """A plan. `tails[i]` is k(T_i … T_k), and `tails[k]` is b, as if stopping refunded it."""

    def __init__(self, model: Model, ages: list[Any], pieces: list[int], binds: bool) -> None:
        self.model, self.ages, self.pieces, self.binds = model, ages, pieces, binds
        self.spare = 0 if binds else model.t - model.total(ages)
        edges, a, b, c = model.edges, model.a, model.b, model.c
        #: For an interval that lies on an edge: 0 at the start of its piece, 1 at the end.
        self.ends: dict[int, int] = {}
        if len(edges) > 2 or edges[1] < math.inf:
            for i, (age, piece) in enumerate(zip(ages, pieces, strict=True)):
                if age in edges[piece : piece + 2]:
                    self.ends[i] = int(age != edges[piece])
        inner = iter(model.rows([age for i, age in enumerate(ages) if i not in self.ends]))
        self.rows = [
            model.beside(pieces[i], self.ends[i]) if i in self.ends else next(inner)
            for i in range(len(ages))
        ]
        self.tails = [b]
        for B, F, M, _, _ in reversed(self.rows):
            self.tails.append(a * M - c * F + B * (self.tails[-1] - b))  # (14), with (3) and (6)
        self.tails.reverse()

    @property
    def value(self) -> Any:
        return self.tails[0] if self.ages else 0 * self.model.a

    def intervals(self, ages: Sequence[Any]) -> list[tuple[Any, int, int | None]]:
        """Each of the ages, with its piece and the index of the edge that it lies on, if any."""
        return [
            (age, piece, piece + self.ends[i] if i in self.ends else None)
            for i, (age, piece) in enumerate(zip(ages, self.pieces, strict=True))
        ]

    def size(self, start: int = 0) -> Any:
        """The sum of the sizes of the terms in `tails[start]`, which bounds its rounding."""
        model, size = self.model, 0
        # In doubles, an F that is a difference errs by a few ε, however small it is.
        cancelled = 0.01 * (model.problem.lifetime.cancels and model.number is float)
        for B, F, M, _, _ in reversed(self.rows[start:]):
            size = model.a * M + model.c * (F + cancelled) + B * (size + model.b * bool(size))
        return size

    def slope(self, i: int) -> Any:
        """∂k/∂T_i of (15), without its factor B(T₁)…B(T_i)."""
        model = self.model
        return model.a - self.rows[i][3] * (model.c - model.b + self.tails[i + 1])

    def advantage(self, other: "Point") -> int:
        """1 if this plan is worth more than the other, −1 if less, 0 if rounding hides it."""
        difference, noise = self.lead(other)
        return 0 if abs(difference) <= noise else 1 if difference > 0 else -1

    def lead(self, other: "Point") -> tuple[Any, Any]:
        """A positive multiple of the difference of the two values, and a bound on its error.

        Long plans begin alike and differ only in a tail that few runs reach, so that their values
        agree beyond any precision. They are compared from the interval at which they part.
        """
        model, close = self.model, self.model.epsilon**0.4
        shared, drift, curvature, price = 0, 0, 0, 0
        for mine, theirs in zip(self.ages, other.ages, strict=False):
            if abs(gap := mine - theirs) > close * mine:
                break
            if gap:
                drift, curvature = drift + gap, curvature + gap * gap / mine
                price = (self.slope(shared) + other.slope(shared)) / 2
            elif price and (B := self.rows[shared][0]):
                price = max(min(price / B, model.a), -model.a)
            shared += 1
        mine, theirs = (p.tails[shared] if shared else p.value for p in (self, other))
        difference = mine - theirs + price * drift
        count = max(len(self.ages), len(other.ages)) - shared
        blur = max(model.epsilon * (256 + 8 * count**0.5), 100 * model.tolerance**2)
        noise = blur * (self.size(shared) + other.size(shared)) + 100 * model.a * curvature
        return difference, noise + (
            abs(price) * model.nudge * self.ages[0] * shared**0.5 if price else 0
        )
