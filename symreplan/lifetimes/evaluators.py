"""A lifetime's formulas as functions of doubles and of mpmath numbers."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp
from mpmath import MPContext

from symreplan.arithmetic import precise
from symreplan.arithmetic.doubles import DOUBLES, EPSILON, Array, antiderivative
from symreplan.arithmetic.program import Function, Program, compiled
from symreplan.expressions.special import AGE
from symreplan.lifetimes.base import Lifetime, Piece
from symreplan.lifetimes.blackbox import BlackBox

_MOST_EXTRA_DIGITS = 2000


class Row(NamedTuple):
    """B, F, M, h and h′ at an age, or at an array of ages."""

    survival: Any
    failure: Any
    area: Any
    hazard: Any
    slope: Any


_RATES = ("survival", "failure", "hazard", "slope")


@lru_cache(maxsize=512)
def _program(piece: Piece, names: tuple[str, ...]) -> Program:
    return Program([piece.hazard.diff(AGE) if n == "slope" else getattr(piece, n) for n in names])


@lru_cache(maxsize=512)
def _is_difference(formula: sp.Expr) -> bool:
    return any(
        factor.is_Add and any(term.could_extract_minus_sign() for term in factor.args)
        for factor in sp.Mul.make_args(formula)
    )


def mean_life(lifetime: Lifetime, ctx: MPContext) -> Any:
    """M(∞) as a number of the context."""
    if isinstance(lifetime, BlackBox):
        return ctx.mpf(lifetime.moment(1).value)
    mean = lifetime.mean_template().replace(
        sp.Piecewise, lambda *cases: next(m for m, when in cases if when.subs(lifetime.values))
    )
    values = {symbol: precise.constant(value, ctx) for symbol, value in lifetime.values.items()}
    return compiled(mean).bind(precise.table(ctx), values)(None)[0]


class Precise:
    """A lifetime in mpmath numbers of so many digits. Call it with an age for a `Row`."""

    def __init__(self, lifetime: Lifetime, digits: int) -> None:
        self.lifetime, self.ctx = lifetime, precise.context(digits)
        self.edges = [precise.constant(edge, self.ctx) for edge in lifetime.edges]
        self.epsilon = +self.ctx.eps if lifetime.template else self.ctx.mpf(EPSILON)
        self._bound = cache(self._bind)

    def _bind(self, index: int, names: tuple[str, ...], extra_digits: int = 0) -> Function:
        ctx = precise.context(self.ctx.dps + extra_digits)
        values = {name: precise.constant(v, ctx) for name, v in self.lifetime.values.items()}
        start, end = (precise.constant(e, ctx) for e in self.lifetime.edges[index : index + 2])
        program = _program(self.lifetime.template[index], names)
        function = program.bind(precise.table(ctx), values, (start, end))
        if not extra_digits:
            return function
        return lambda x: [self.ctx.mpf(v.real) for v in function(min(ctx.mpf(x), end))]

    @cached_property
    def _doubles(self) -> "Doubles":
        return Doubles(self.lifetime)

    def __call__(self, age: Any) -> Row:
        """At an edge the hazard may not exist; ask just beside it."""
        ctx = self.ctx
        age = ctx.mpf(age)
        if not self.lifetime.template and age < ctx.inf:
            return Row(*(ctx.mpf(column[0]) for column in self._doubles.rows([float(age)])))
        if age <= 0:
            return Row(ctx.one, ctx.zero, ctx.zero, ctx.nan, ctx.nan)
        if age >= self.edges[-1]:
            return Row(ctx.zero, ctx.one, mean_life(self.lifetime, ctx), ctx.inf, ctx.nan)
        index = bisect_left(self.edges, age) - 1
        try:
            if self.lifetime.cancels:
                return self._careful(index, age)
            return Row(*self._bound(index, Row._fields)(age))
        except ZeroDivisionError:
            # The hazard is infinite at the piece's end; B, F and M are continuous there.
            nearby = self._bound(index, Row._fields, 2 * ctx.dps)
            return Row(*nearby(ctx.fmul(age, ctx.fsub(1, ctx.eps**2, exact=True), exact=True)))

    def hazard(self, age: Any) -> Any:
        """h alone, which is much cheaper than a whole row."""
        if not self.lifetime.template:
            return self(age).hazard
        index, age = bisect_left(self.edges, age, 1) - 1, self.ctx.mpf(age)
        if self.lifetime.cancels and _is_difference(self.lifetime.template[index].survival):
            return self._rates(index, age)[0][2]
        return self._bound(index, ("hazard",))(age)[0]

    def _rates(self, index: int, age: Any) -> tuple[list[Any], int]:
        """B, F, h and h′, with as many extra digits as the leading zeros of F and B may cost."""
        piece, extra = self.lifetime.template[index], 10
        most = self.ctx.dps if piece.survival.has(sp.Integral) else _MOST_EXTRA_DIGITS
        while True:
            B, F, *_ = rates = self._bound(index, _RATES, extra)(age)
            small = min(
                F if piece.failure.has(AGE) else 1, B if _is_difference(piece.survival) else 1
            )
            if small > self.ctx.mpf(10) ** -extra or extra >= most:
                return rates, extra
            extra *= 4

    def _careful(self, index: int, age: Any) -> Row:
        (B, F, h, slope), extra = self._rates(index, age)
        # An antiderivative cancels at small ages as F does; quadrature does not.
        numeric = self.lifetime.template[index].area.has(sp.Integral)
        return Row(B, F, self._bound(index, ("area",), 5 if numeric else extra)(age)[0], h, slope)


class Doubles:
    """A lifetime in NumPy doubles, for arrays of ages.

    Where doubles overflow or cancel, `rows` takes the hazard from mpmath instead.
    """

    def __init__(self, lifetime: Lifetime) -> None:
        self.lifetime = lifetime
        self.edges = [float(edge) for edge in lifetime.edges]
        self._values = {name: np.float64(value) for name, value in lifetime.values.items()}
        self._bound = cache(self._bind)
        self._integral = cache(self._integrate)

    def _bind(self, index: int, names: tuple[str, ...]) -> Function:
        if isinstance(self.lifetime, BlackBox):
            functions = [self.lifetime.function(name) for name in names]
            return lambda ages: [function(ages) for function in functions]
        program = _program(self.lifetime.template[index], names)
        return program.bind(DOUBLES, self._values, (self.edges[index], self.edges[index + 1]))

    @cached_property
    def _area_by_quadrature(self) -> bool:
        """SciPy's 2F1 and differences of antiderivatives are less accurate than quadrature."""
        template = self.lifetime.template
        return self.lifetime.cancels or not template or any(p.area.has(sp.hyper) for p in template)

    def _integrate(self, index: int) -> Callable[[Array], Array]:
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
        columns[:3, ages <= 0] = [[1], [0], [0]]
        columns[:2, ages >= self.edges[-1]] = [[0], [1]]
        return columns

    @cached_property
    def _precise(self) -> Precise:
        return Precise(self.lifetime, 20)

    def _mend(self, ages: Array, columns: Array, doubtful: Array) -> None:
        template = self.lifetime.template
        if doubtful.any() and template and not any(p.survival.has(sp.Integral) for p in template):
            reach, last = np.inf, 0
            for i in np.flatnonzero(doubtful & (ages > 0)):
                if ages[i] < reach:
                    row = self._precise(ages[i])
                    columns[:, i] = [float(v.real) for v in row[: len(columns)]]
                    if not row.survival.real > 0 and not abs(row.hazard) < np.inf:
                        reach, last = ages[i], int(i)  # even mpmath has no hazard from here on
                        columns[3:, i] = np.nan
                else:
                    columns[:, i] = columns[:, last]

    def table(self, ages: Sequence[float] | Array) -> tuple[Array, Array, Array]:
        """B, F and M at the ages."""
        ages = np.asarray(ages, dtype=float)
        columns = self._columns(ages, Row._fields[:3])
        B, F, M = columns
        doubtful = ~np.isfinite(B + F + M)
        if doubtful.any() and (dead := (B < 1e-300) & ~doubtful).any():
            # Nothing changes once no unit is left, so mpmath is not needed there.
            last = np.flatnonzero(dead)[ages[dead].argmin()]
            later = doubtful & (ages > ages[last])
            columns[:, later], doubtful = columns[:, [last]], doubtful & ~later
        self._mend(ages, columns, doubtful)
        return B, F, M

    def rows(self, ages: Sequence[float] | Array) -> Row:
        """B, F, M, h and h′ at ages that are not edges. An unknown hazard is NaN."""
        ages = np.asarray(ages, dtype=float)
        columns = self._columns(ages, Row._fields)
        doubtful = ~np.isfinite(columns).all(axis=0) | (columns[0] < self._least_survival)
        columns[3:, doubtful & (columns[0] < self._least_survival)] = np.nan
        self._mend(ages, columns, doubtful)
        return Row(*columns)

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
