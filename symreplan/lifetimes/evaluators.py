"""A lifetime's formulas as functions of doubles and of mpmath numbers."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
import sympy as sp
from mpmath import MPContext, mpf

from symreplan.arithmetic import precise
from symreplan.arithmetic.balls import as_ball, as_mpf
from symreplan.arithmetic.digits import Enclosed, Rounded
from symreplan.arithmetic.doubles import DOUBLES, EPSILON, Array, antiderivative, sample
from symreplan.arithmetic.program import Function, Program, Value, compiled
from symreplan.arithmetic.tabulated import panel_ages
from symreplan.errors import NotEstablishedError
from symreplan.expressions.quantities import as_double
from symreplan.expressions.special import AGE, integral_of, safe_exp
from symreplan.lifetimes.base import Lifetime, Piece
from symreplan.lifetimes.blackbox import BlackBox
from symreplan.lifetimes.changed import original

# A typed B is tried in doubles at these shares of its piece, which are no round numbers.
_TRIED_SHARES = (0.11, 0.37, 0.63, 0.89)
_DIGITS_OF_DOUBLES = 17
# The rounding of a long formula, and a tenth of what the cross-check allows for.
_MOST_NOISE = 64 * EPSILON


class Row(NamedTuple):
    """B, F, M, h and h′ at an age, or at an array of ages."""

    survival: Value
    failure: Value
    area: Value
    hazard: Value
    slope: Value


@lru_cache(maxsize=512)
def _formula(piece: Piece, name: str) -> sp.Expr:
    return piece.hazard.diff(AGE) if name == "slope" else getattr(piece, name)


@lru_cache(maxsize=512)
def _program(piece: Piece, names: tuple[str, ...]) -> Program:
    return Program([_formula(piece, name) for name in names])


@lru_cache(maxsize=512)
def _is_difference(formula: sp.Expr) -> bool:
    return any(
        factor.is_Add and any(term.could_extract_minus_sign() for term in factor.args)
        for factor in sp.Mul.make_args(formula)
    )


@lru_cache(maxsize=512)
def _has_cases(formula: sp.Expr) -> bool:
    return formula.has(sp.Piecewise)


def mean_life(lifetime: Lifetime, ctx: MPContext) -> mpf:
    """M(∞) as a number of the context."""
    if isinstance(lifetime, BlackBox):
        return ctx.mpf(lifetime.moment(1).value)
    mean = lifetime.mean_template()
    if _has_cases(mean):
        mean = mean.replace(
            sp.Piecewise, lambda *cases: next(m for m, when in cases if when.subs(lifetime.values))
        )
    if lifetime.cancels and mean != sp.oo:
        value = Rounded(mean, ctx, values=lifetime.values)()
        if value != value:
            raise NotEstablishedError(
                f"the mean life of {lifetime} could not be established: its tail falls too "
                "slowly, or is too rough. Give a finite horizon"
            )
        return value
    values = {symbol: precise.constant(value, ctx) for symbol, value in lifetime.values.items()}
    return compiled(mean).bind(precise.table(ctx), values)(None)[0]


def _too_rough(lifetime: Lifetime, age: float) -> NotEstablishedError:
    return NotEstablishedError(
        f"{lifetime} could not be integrated up to age {age:.6g}: it is too rough, or its terms "
        "cancel too much. Give a shorter horizon, write its corners as pieces, or give F(x)"
    )


class Precise:
    """A lifetime in mpmath numbers of so many digits. Call it with an age for a `Row`."""

    def __init__(self, lifetime: Lifetime, digits: int) -> None:
        self.lifetime, self.ctx = lifetime, precise.context(digits)
        self.edges = [precise.constant(edge, self.ctx) for edge in lifetime.edges]
        self.epsilon = +self.ctx.eps if lifetime.template else self.ctx.mpf(EPSILON)
        self._bound, self._rounded = cache(self._bind), cache(self._round)
        #: Some functions of one piece, by its index and their names, in one pass of balls.
        self.enclosed = cache(self._enclose)

    def of(self, lifetime: Lifetime) -> Self:
        """Another lifetime in the same arithmetic."""
        return type(self)(lifetime, self.ctx.dps)

    def _bind(self, index: int, names: tuple[str, ...]) -> Function:
        values = {name: precise.constant(v, self.ctx) for name, v in self.lifetime.values.items()}
        return _program(self.lifetime.template[index], names).bind(precise.table(self.ctx), values)

    def _enclose(self, index: int, names: tuple[str, ...]) -> Enclosed:
        formulas = [_formula(self.lifetime.template[index], name) for name in names]
        return Enclosed(formulas, self.ctx, self.lifetime.span(index), self.lifetime.values)

    def _round(self, index: int, name: str) -> Rounded:
        formula = _formula(self.lifetime.template[index], name)
        if formula.has(sp.hyper):  # Arb's 2F1 has no finite enclosure at some inexact parameters
            formula = self.lifetime.area_by_integral(index)
        return Rounded(formula, self.ctx, self.lifetime.span(index), self.lifetime.values)

    @cached_property
    def _insides(self) -> list[tuple[mpf, mpf]]:
        """For each piece, ages so close inside its true ends that B, F and M do not differ."""
        wide = precise.context(3 * self.ctx.dps)
        margin = wide.mpf(self.ctx.eps) ** 2
        edges = [precise.constant(edge, wide) for edge in self.lifetime.edges]
        return [(start * (1 + margin), end * (1 - margin)) for start, end in pairwise(edges)]

    def in_balls(self, index: int, name: str, age: mpf) -> mpf:
        """One function of one piece, right to all digits however its formula cancels."""
        first, last = self._insides[index]
        return self._rounded(index, name)(min(max(age, first), last))

    def _all_in_balls(self, index: int, names: tuple[str, ...], age: mpf) -> list[mpf]:
        """Like `in_balls`. Most often one pass gives all the functions."""
        first, last = self._insides[index]
        enclosed = self.enclosed(index, names)
        (balls,) = enclosed([as_ball(min(max(age, first), last))])
        return [
            as_mpf(ball, self.ctx)
            if enclosed.have_digits([ball])
            else self.in_balls(index, name, age)
            for name, ball in zip(names, balls, strict=True)
        ]

    @cached_property
    def _doubles(self) -> "Doubles":
        return Doubles(self.lifetime)

    def __call__(self, age: mpf) -> Row:
        """At an edge the hazard may not exist; ask just beside it."""
        ctx = self.ctx
        age = ctx.mpf(age)
        if not self.lifetime.template and age < ctx.inf:
            return Row(*(ctx.mpf(column[0]) for column in self._doubles.rows([float(age)])))
        if age <= 0:
            return Row(ctx.one, ctx.zero, ctx.zero, ctx.nan, ctx.nan)
        if age > self.edges[-1] or (age == self.edges[-1] and not self.lifetime.jumps):
            return Row(ctx.zero, ctx.one, mean_life(self.lifetime, ctx), ctx.inf, ctx.nan)
        index = bisect_left(self.edges, age) - 1
        if not self.lifetime.cancels:
            with suppress(ZeroDivisionError):  # the hazard is infinite at the piece's end
                return Row(*self._bound(index, Row._fields)(age))
        row = Row(*self._all_in_balls(index, Row._fields, age))
        if ctx.isnan(row.survival + row.failure + row.area):
            raise _too_rough(self.lifetime, float(age))
        return row

    def rows(self, ages: Sequence[mpf]) -> list[Row]:
        return [self(age) for age in ages]

    def hazard(self, age: mpf) -> mpf:
        """h alone, which is much cheaper than a whole row."""
        if not self.lifetime.template:
            return self(age).hazard
        index, age = bisect_left(self.edges, age, 1) - 1, self.ctx.mpf(age)
        if self.lifetime.cancels:
            return self.in_balls(index, "hazard", age)
        return self._bound(index, ("hazard",))(age)[0]

    def chances(self, age: mpf) -> list[mpf]:
        """B and F alone, at an age inside a piece."""
        index, names = bisect_left(self.edges, age, 1) - 1, Row._fields[:2]
        if self.lifetime.cancels:
            return self._all_in_balls(index, names, age)
        return self._bound(index, names)(age)


@lru_cache(maxsize=512)
def _fit_for_doubles(lifetime: Lifetime, index: int) -> Piece:
    """A typed piece, with B as exp(−∫h) if its own formula loses the digits of doubles.

    On a narrow piece far from 0, and after it, the terms of a closed form can be 1e14 times B.
    """
    piece, span = lifetime.template[index], lifetime.span(index)
    start, end = map(float, span)
    ages = start + min(end - start, start or 1) * np.array(_TRIED_SHARES)
    exact = Precise(lifetime, _DIGITS_OF_DOUBLES)
    survival = lifetime.filled(piece.survival)
    expected = [float(exact.in_balls(index, "survival", exact.ctx.mpf(age))) for age in ages]
    is_close = np.abs(sample(survival, ages, span) - expected) <= _MOST_NOISE
    if (is_close | np.isnan(expected)).all():
        return piece
    B, F = (exact.in_balls(index, name, exact.edges[index]) for name in ("survival", "failure"))
    earlier = 0.0 if index == 0 else float(exact.ctx.log1p(F / B))
    if not np.isfinite(earlier):
        return piece
    steady = safe_exp(
        -sp.Rational(earlier) - integral_of(lifetime.filled(piece.hazard), span.start, AGE)
    )
    hazard = piece.hazard.xreplace({piece.survival: steady})
    return replace(piece, survival=steady, failure=1 - steady, hazard=hazard)


class Doubles:
    """A lifetime in NumPy doubles, for arrays of ages.

    Where doubles overflow or cancel, `rows` takes the hazard from mpmath instead.
    """

    def __init__(self, lifetime: Lifetime) -> None:
        self.lifetime = lifetime
        self.edges = [as_double(edge) for edge in lifetime.edges]
        self._values = {
            name: np.float64(as_double(value)) for name, value in lifetime.values.items()
        }
        self._bound = cache(self._bind)
        self._integral = cache(self._integrate)

    def of(self, lifetime: Lifetime) -> Self:
        """Another lifetime in the same arithmetic."""
        return type(self)(lifetime)

    def _bind(self, index: int, names: tuple[str, ...]) -> Function:
        if isinstance(self.lifetime, BlackBox):
            functions = [self.lifetime.function(name) for name in names]
            return lambda ages: [function(ages) for function in functions]
        piece = self.lifetime.template[index]
        if self.lifetime.is_typed:
            piece = _fit_for_doubles(self.lifetime, index)
        return _program(piece, names).bind(DOUBLES, self._values, self.lifetime.span(index))

    @cached_property
    def _area_by_quadrature(self) -> bool:
        """SciPy's 2F1 and differences of antiderivatives are less accurate than quadrature."""
        template = self.lifetime.template
        return self.lifetime.cancels or not template or any(p.area.has(sp.hyper) for p in template)

    def _integrate(self, index: int) -> Callable[[Array], Array]:
        if self.lifetime.template:
            area = compiled(self.lifetime.area_by_integral(index))
            function = area.bind(DOUBLES, {}, self.lifetime.span(index))
            return lambda ages: function(ages)[0]
        start, end = self.edges[index : index + 2]
        before = self._integral(index - 1)(np.array(start)) if index else 0.0
        survival = self._bound(index, ("survival",))
        integral = antiderivative(lambda ages: survival(ages)[0], start, end)
        return lambda ages: before + integral(ages)

    def _columns(self, ages: Array, names: tuple[str, ...]) -> Array:
        columns = np.empty((len(names), len(ages)))
        direct = tuple(n for n in names if n != "area" or not self._area_by_quadrature)
        inner = np.minimum(ages, self.edges[-1])
        pieces = np.searchsorted(self.edges[1:-1], inner) if len(self.edges) > 2 else None
        with np.errstate(all="ignore"):
            for index in range(len(self.edges) - 1):
                where = slice(None) if pieces is None else np.flatnonzero(pieces == index)
                if len(here := inner[where]):
                    found = dict(zip(direct, self._bound(index, direct)(here), strict=True))
                    for column, name in zip(columns, names, strict=True):
                        column[where] = (
                            found[name] if name in found else self._integral(index)(here)
                        )
        if (is_new := ages <= 0).any():
            columns[:3, is_new] = [[1], [0], [0]][: len(names)]
        is_over = ages > self.edges[-1] if self.lifetime.jumps else ages >= self.edges[-1]
        if is_over.any():
            columns[:2, is_over] = [[0], [1]]
        return columns

    @cached_property
    def _precise(self) -> Precise:
        return Precise(self.lifetime, 20)

    @cached_property
    def _finer(self) -> Precise:
        return Precise(self.lifetime, 2 * self._precise.ctx.dps)

    def _mend(self, ages: Array, columns: Array, doubtful: Array) -> None:
        template = self.lifetime.template
        # Panels that fell short, of M or of a density's tail, reach no further with more digits.
        if not (doubtful.any() and template) or any(p.hazard.has(sp.Integral) for p in template):
            return
        if self.lifetime.is_typed and len(columns) > Row._fields.index("area"):
            doubtful = doubtful & ~np.isnan(columns[Row._fields.index("area")])
        reach, last, dead = np.inf, 0, None
        for i in np.flatnonzero(doubtful & (ages > 0)):
            if ages[i] >= reach:
                columns[:, i] = columns[:, last]
                continue
            if dead is not None and ages[i] >= ages[dead] and (rates := self._far_rates(ages[i])):
                columns[:, i] = [*columns[:3, dead], *rates][: len(columns)]
                continue
            try:
                row = self._precise(ages[i])
            except NotEstablishedError:
                reach, last = ages[i], int(i)
                continue
            columns[:, i] = [float(v.real) for v in row[: len(columns)]]
            if not row.survival.real > 0 and not abs(row.hazard) < np.inf:
                reach, last = ages[i], int(i)  # even mpmath has no hazard from here on
                columns[3:, i] = np.nan
            elif dead is None and columns[0, i] == 0:
                dead = i  # B, F and M change no more

    def _far_rates(self, age: float) -> list[float] | None:
        """h and h′ without balls, which need thousands of bits where no unit is left.

        Only for families in their last piece. If they cancel, two precisions must agree on h.
        """
        if original(self.lifetime).is_typed or not self.edges[-2] < age < self.edges[-1]:
            return None
        last, life, finer = len(self.edges) - 2, self._precise, self._finer
        with suppress(ZeroDivisionError):
            h, slope = life._bound(last, ("hazard", "slope"))(life.ctx.mpf(age))
            again = h
            if self.lifetime.cancels:
                (again,) = finer._bound(last, ("hazard",))(finer.ctx.mpf(age))
            if abs(h - again) < EPSILON * h:
                return [float(h), float(slope)]
        return None

    def table(self, ages: Sequence[float] | Array) -> tuple[Array, Array, Array]:
        """B, F and M at the ages."""
        B, F, M = self._mended(np.asarray(ages, dtype=float), Row._fields[:3])
        return B, F, M

    def chances(self, ages: Array) -> tuple[Array, Array]:
        """B and F at the ages, without the work for M."""
        B, F = self._mended(ages, Row._fields[:2])
        return B, F

    def _mended(self, ages: Array, names: tuple[str, ...]) -> Array:
        columns = self._columns(ages, names)
        if np.isfinite(columns).all():
            return columns
        B, doubtful = columns[0], ~np.isfinite(columns.sum(axis=0))
        if doubtful.any() and (dead := (B < 1e-300) & ~doubtful).any():
            # Nothing changes once no unit is left, so mpmath is not needed there.
            last = np.flatnonzero(dead)[ages[dead].argmin()]
            later = doubtful & (ages > ages[last])
            columns[:, later], doubtful = columns[:, [last]], doubtful & ~later
        self._mend(ages, columns, doubtful)
        if self.lifetime.is_typed and (unknown := np.isnan(columns).any(axis=0)).any():
            raise _too_rough(self.lifetime, ages[unknown].min())
        return columns

    def rows(self, ages: Sequence[float] | Array) -> Row:
        """B, F, M, h and h′ at ages that are not edges. An unknown hazard is NaN."""
        ages = np.asarray(ages, dtype=float)
        columns = self._columns(ages, Row._fields)
        doubtful = ~np.isfinite(columns).all(axis=0) | (columns[0] < self._least_survival)
        columns[3:, doubtful & (columns[0] < self._least_survival)] = np.nan
        self._mend(ages, columns, doubtful)
        return Row(*columns)

    def landmarks(self, reach: float) -> Array:
        """Ages up to `reach` that resolve every feature of a typed formula, however narrow."""
        ages = [np.array([])]
        for index, start in enumerate(self.edges[:-1]):
            if start < reach and self.lifetime.is_typed:
                B = self.lifetime.filled(self.lifetime.template[index].survival)
                ages.append(panel_ages(B, self.lifetime.span(index), reach))
        return np.concatenate(ages)

    def hazard(self, age: float) -> float:
        return float(self.rows([age]).hazard[0])

    @cached_property
    def _least_survival(self) -> float:
        """Below this B, a hazard that is computed as F′/B has lost its digits."""
        template = self.lifetime.template
        if self.lifetime.cancels and any(_is_difference(piece.survival) for piece in template):
            return 1e-5
        divides = not template or any(piece.hazard.has(sp.Function) for piece in template)
        own = all(piece.survival.func == sp.exp or not piece.hazard for piece in template)
        return 1e-140 if divides and not (template and own) else -1.0
