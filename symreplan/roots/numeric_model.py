"""A problem in one arithmetic, so that the solver's code runs in any of the three.

A used first unit has a model of its own, `first`. Its interval counts from when it was new, so it
begins at the age S, and t is longer by S. The S that it has already worked earns nothing.
"""

import math
import sys
from bisect import bisect_left
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from copy import copy
from functools import cache, partial
from itertools import pairwise
from typing import Generic, NamedTuple, TypeVar, cast

import numpy as np
from mpmath import mpf

from symreplan.arithmetic.balls import precision
from symreplan.arithmetic.doubles import EPSILON, Array
from symreplan.arithmetic.points import as_arf, in_context
from symreplan.arithmetic.precise import constant
from symreplan.arithmetic.real import Real
from symreplan.lifetimes.evaluators import Doubles, Precise, Row
from symreplan.lifetimes.quick import Quick
from symreplan.problem import Problem, first_unit
from symreplan.progress import advance

Life = TypeVar("Life", bound=Doubles | Quick | Precise)
#: The two ends of a piece. Added to its index, they give the index of the edge there.
START, END = 0, 1
# In units of ε: more than the rounding that an age gathers in a sum or a change of units.
_NUDGE = 64
# A Newton step of size s leaves an error of about s², so √ε is enough; the factor is for noise.
_TOLERANCE = 100
# In doubles that would be 1.5e-6, too coarse to tell neighbouring plans apart.
_COARSEST_TOLERANCE = 1e-9
# python-flint's floats round towards 0, so their errors add up: by 17 bits in the longest plan.
_GUARD_BITS = 24
_AGES_AT_ONCE = 1024  # between two reports of progress


class Limits(NamedTuple):
    """The edges of a piece, and the ages that count as on them; or arrays, for a whole plan."""

    start: Real
    end: Real
    after_start: Real
    before_end: Real

    def gaps(self, ages: Array) -> Array:
        """From each age to the nearer edge. Never −0, by which a step would be −∞ gaps long."""
        if self is _ALL_AGES:
            return ages
        return np.minimum(np.abs(ages - self.start), np.abs(ages - self.end))

    def snapped(self, ages: Array) -> Array:
        """The ages within their pieces, and on an edge if they are as close as rounding."""
        if self is _ALL_AGES:
            return ages
        inside = np.where(ages <= self.after_start, self.start, ages)
        return np.where(ages >= self.before_end, self.end, inside)


_ALL_AGES = Limits(0, math.inf, 0, math.inf)


class NumericModel(Generic[Life]):
    """a, b, c, t and the lifetime in doubles, or to so many digits in python-flint or mpmath.

    Compute with its numbers inside `arithmetic()`. In an expression with an array, put the array
    first: an mpmath number formats a whole array before it declines to multiply it.
    """

    number: Callable[[Real], Real]
    total: Callable[[Sequence[Real] | Array], Real]
    #: A number of this model as one that can be used anywhere: a double, or one of mpmath.
    plain: Callable[[Real], Real]
    arithmetic: Callable[[], AbstractContextManager[None]]
    first: "NumericModel[Life]"

    def __init__(self, problem: Problem, life: Life, is_used: bool = False) -> None:
        self.problem, self.life, self.edges = problem, life, life.edges
        constants = (*problem.constants[:3], problem.horizon + problem.age)
        self.arithmetic = nullcontext
        if isinstance(life, Doubles):
            self.number, self.plain, self.epsilon = float, float, EPSILON
            self.bits = sys.float_info.mant_dig
            self.total = lambda numbers: math.fsum(np.asarray(numbers).tolist())
        else:
            ctx = life.ctx if isinstance(life, Precise) else life.precise.ctx
            constants = tuple(constant(each, ctx) for each in constants)
            self.number = self.plain = partial(in_context, context=ctx)
            self.total, self.epsilon, self.bits = ctx.fsum, life.epsilon, ctx.prec
        if isinstance(life, Quick):
            self.number, self.total = as_arf, sum
            self.arithmetic = partial(precision, self.bits + _GUARD_BITS)
        self.a, self.b, self.c, self.t = map(self.number, constants)
        with self.arithmetic():
            #: An age this close to an edge, relatively, counts as on it.
            self.nudge = _NUDGE * self.epsilon
            self._limits = [
                Limits(start, end, start * (1 + self.nudge), end * (1 - self.nudge))
                for start, end in pairwise(self.edges)
            ]
        #: After a Newton step this small, relatively, the error is at the level of rounding.
        self.tolerance = self.number(min(_TOLERANCE * self.power(0.5), _COARSEST_TOLERANCE))
        self.beside = cache(self._beside)
        #: The first piece in which an interval can end, and the age at which that begins.
        self.first_piece = int(is_used)
        self.start = self.edges[self.first_piece]
        self.first = self
        if problem.age and not is_used:
            self.first = NumericModel(problem, cast(Life, life.of(first_unit(problem))), True)
        #: Whether any interval can end on an edge.
        self.has_edges = bool(problem.age) or self.edges[1] < math.inf

    def power(self, share: float) -> Real:
        """ε to a power between 0 and 1, or up to half less, as a plain number."""
        if isinstance(self.life, Doubles):
            return EPSILON**share
        epsilon: mpf = self.plain(self.epsilon)
        return epsilon.context.ldexp(1, math.floor(share * epsilon.exp))

    def array(self, numbers: Sequence[Real] | Array) -> Array:
        """Numbers of any arithmetic as an array of this one's."""
        if isinstance(self.life, Doubles):
            return np.array(numbers, dtype=float)
        return np.fromiter(map(self.number, np.asarray(numbers).tolist()), object, len(numbers))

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

    def shrunk(self, ages: Array) -> Array:
        """A plan that is too long, with all its intervals shortened in proportion to fit."""
        start = self.first.start
        share = (self.t - start) / (self.total(ages) - start)
        shrunk = ages * share
        shrunk[0] = start + (ages[0] - start) * share
        return shrunk

    def until(self, horizon: Real) -> "NumericModel[Life]":
        """The same model with another horizon, and a new first unit."""
        model = copy(self)
        model.t, model.first = self.number(horizon), model
        return model

    def is_flat(self, piece: int) -> bool:
        """Whether no unit fails in this piece."""
        template = self.life.lifetime.template
        return template[piece].hazard == 0 if template else not self.beside(piece, END).failure

    def rows(self, ages: Array) -> Array:
        """B, F, M, h and h′, each along the second axis, at ages that are not edges."""
        if isinstance(self.life, Doubles):
            table = np.array(self.life.rows(ages))
        else:
            # A long plan begins with one interval, over and over.
            is_new = np.append(True, ages[1:] != ages[:-1])[: len(ages)]
            table = self._precise_rows(ages[is_new])[:, is_new.cumsum() - 1]
        if self.start:
            table[Row._fields.index("area")] -= self.start
        return table

    def _precise_rows(self, ages: Array) -> Array:
        life = cast(Quick | Precise, self.life)
        table = np.empty((len(Row._fields), len(ages)), dtype=object)
        for done in range(0, len(ages), _AGES_AT_ONCE):
            advance("refining the digits", done, len(ages))
            some = ages[done : done + _AGES_AT_ONCE].tolist()
            columns = zip(*life.rows(some), strict=True)
            for row, column in zip(table, columns, strict=True):
                row[done : done + len(some)] = np.fromiter(column, object, len(some))
        return table

    def row(self, age: Real) -> Row:
        if isinstance(self.life, Doubles):
            return Row(*self.rows(np.array([age]))[:, 0].tolist())
        row = self.life(age)
        return row._replace(area=row.area - self.start) if self.start else row

    def _beside(self, piece: int, end: int) -> Row:
        """B, F and M at the START or the END of a piece; h and h′ just inside it."""
        edge = self.edges[piece + end]
        if not 0 < edge < math.inf:
            return self.row(self.edges[piece] + self.t)
        limits = self._limits[piece]
        inside = self.row(limits.after_start if end == START else limits.before_end)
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
        start, end, after_start, before_end = self._limits[piece]
        if age >= before_end:
            return end
        return start if piece and age <= after_start else age

    def pieces(self, ages: Array) -> Array:
        """The piece of each interval of a plan. An age just past an edge counts as on it."""
        if not self.has_edges:
            return np.zeros(len(ages), dtype=int)
        inner = ages * (1 - self.nudge)
        pieces = np.searchsorted(self.array(self.edges[1:-1]), inner)
        if self.has_used_unit and len(ages):
            pieces[0] = self.first.piece_of(inner[0])
        return pieces

    def limits(self, pieces: Array) -> Limits:
        """Those of each interval of a plan."""
        if not self.has_edges:
            return _ALL_AGES
        kind = float if isinstance(self.life, Doubles) else object
        new_units = slice(int(self.has_used_unit), None)
        table = np.empty((len(pieces), len(Limits._fields)), dtype=kind)
        table[new_units] = np.array(self._limits, dtype=kind)[pieces[new_units]]
        if self.has_used_unit and len(pieces):
            table[0] = self.first._limits[pieces[0]]
        return Limits(*table.T)
