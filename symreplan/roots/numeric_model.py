"""A problem in one arithmetic, so that the solver's code runs in doubles and in mpmath alike.

A used first unit has a model of its own, `first`. Its interval counts from when it was new, so it
begins at the age S, and t is longer by S. The S that it has already worked earns nothing.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from copy import copy
from functools import cache
from itertools import pairwise
from typing import Generic, TypeVar, cast

import numpy as np

from symreplan.arithmetic.doubles import EPSILON
from symreplan.arithmetic.precise import constant
from symreplan.arithmetic.real import Real
from symreplan.lifetimes.evaluators import Doubles, Precise, Row
from symreplan.problem import Problem, first_unit
from symreplan.progress import advance

Life = TypeVar("Life", bound=Doubles | Precise)
#: The two ends of a piece. Added to its index, they give the index of the edge there.
START, END = 0, 1
# In units of ε: more than the rounding that an age gathers in a sum or a change of units.
_NUDGE = 64
# A Newton step of size s leaves an error of about s², so √ε is enough; the factor is for noise.
_TOLERANCE = 100
# In doubles that would be 1.5e-6, too coarse to tell neighbouring plans apart.
_COARSEST_TOLERANCE = 1e-9


class NumericModel(Generic[Life]):
    """a, b, c, t and the lifetime in doubles, or in mpmath numbers of so many digits."""

    number: Callable[[Real], Real]
    total: Callable[[Sequence[Real]], Real]
    first: "NumericModel[Life]"

    def __init__(self, problem: Problem, life: Life, is_used: bool = False) -> None:
        self.problem, self.life, self.edges = problem, life, life.edges
        constants = (*problem.constants[:3], problem.horizon + problem.age)
        if isinstance(life, Precise):
            self.number, self.total, self.epsilon = life.ctx.mpf, life.ctx.fsum, life.epsilon
            self.a, self.b, self.c, self.t = (constant(v, life.ctx) for v in constants)
        else:
            self.number, self.total, self.epsilon = float, math.fsum, EPSILON
            self.a, self.b, self.c, self.t = map(float, constants)
        #: An age this close to an edge, relatively, counts as on it.
        self.nudge = _NUDGE * self.epsilon
        #: After a Newton step this small, relatively, the error is at the level of rounding.
        self.tolerance = min(_TOLERANCE * self.epsilon**0.5, self.number(_COARSEST_TOLERANCE))
        self._insides = [
            (start * (1 + self.nudge), end * (1 - self.nudge))
            for start, end in pairwise(self.edges)
        ]
        self.beside = cache(self._beside)
        #: The first piece in which an interval can end, and the age at which that begins.
        self.first_piece = int(is_used)
        self.start = self.edges[self.first_piece]
        self.first = self
        if problem.age and not is_used:
            self.first = NumericModel(problem, cast(Life, life.of(first_unit(problem))), True)

    @property
    def has_used_unit(self) -> bool:
        return bool(self.first.first_piece)

    def unit(self, i: int) -> "NumericModel[Life]":
        """The model of the unit in interval i, counted from 0."""
        return self if i else self.first

    def staking(self, stake: Real) -> "NumericModel[Life]":
        """This unit alone, with another cost of a failure."""
        model = copy(self)
        model.c, model.first = self.number(stake), model
        return model

    def shrunk(self, ages: Sequence[Real]) -> list[Real]:
        """A plan that is too long, with all its intervals shortened in proportion to fit."""
        start = self.first.start
        share = (self.t - start) / (self.total(ages) - start)
        return [start + (ages[0] - start) * share, *(age * share for age in ages[1:])]

    def until(self, horizon: Real) -> "NumericModel[Life]":
        """The same model with another horizon, and a new first unit."""
        model = copy(self)
        model.t, model.first = self.number(horizon), model
        return model

    def is_flat(self, piece: int) -> bool:
        """Whether no unit fails in this piece."""
        template = self.life.lifetime.template
        return template[piece].hazard == 0 if template else not self.beside(piece, END).failure

    def rows(self, ages: Sequence[Real]) -> list[Row]:
        rows = self._rows(ages)
        return [row._replace(area=row.area - self.start) for row in rows] if self.start else rows

    def _rows(self, ages: Sequence[Real]) -> list[Row]:
        if isinstance(self.life, Doubles):
            return list(map(Row._make, np.array(self.life.rows(ages)).T.tolist()))
        rows: list[Row] = []
        for i, age in enumerate(ages):
            advance("refining the digits", i, len(ages))
            # A long plan begins with one interval, over and over.
            rows.append(rows[-1] if i and age == ages[i - 1] else self.life(age))
        return rows

    def row(self, age: Real) -> Row:
        return self.rows([age])[0]

    def _beside(self, piece: int, end: int) -> Row:
        """B, F and M at the START or the END of a piece; h and h′ just inside it."""
        edge = self.edges[piece + end]
        if not 0 < edge < math.inf:
            return self.row(self.edges[piece] + self.t)
        inside = self.row(self._insides[piece][end])
        if edge == self.edges[-1]:  # B stays positive, so that it can be divided by
            return inside
        if isinstance(self.life, Doubles):
            B, F, M = (float(column[0]) for column in self.life.table([edge]))
        else:
            B, F, M, _, _ = self.life(edge)
        M = M - self.start if edge != self.start else 0 * M
        return Row(B, F, M, inside.hazard, inside.slope)

    def piece_of(self, age: Real) -> int:
        return min(bisect_left(self.edges, age, self.first_piece + 1), len(self.edges) - 1) - 1

    def snap(self, age: Real, piece: int) -> Real:
        """The age within the piece, and on its edge if it is as close as rounding."""
        after_start, before_end = self._insides[piece]
        if age >= before_end:
            return self.edges[piece + 1]
        return self.edges[piece] if piece and age <= after_start else age
