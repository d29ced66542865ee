"""Guesses from samples, for what could not be established. Whoever uses one records a `Doubt`."""

from collections.abc import Iterator

import numpy as np
import sympy as sp
from flint import arb

from symreplan.arithmetic.balls import Range, constant, precision
from symreplan.arithmetic.doubles import Array, lattice, sample
from symreplan.arithmetic.integrals import ROUGH_BITS, ball_function
from symreplan.arithmetic.program import ALL_AGES, Span

#: Enough that a formula which cancels at a distance of 1e-200 keeps its digits.
SAMPLE_BITS = 2000
_AGES_AN_OCTAVE, _MOST_STRETCHES = 64, 8
# A value in doubles above this is unlikely to be rounding error.
_NOTABLE = 1e-13
# Samples keep this clear of the ends, relatively.
_MARGIN = 1e-11


def ages_within(low: float, high: float, per_octave: int) -> Array:
    """Sample ages that are clear of both ends."""
    ages = lattice(low, high, per_octave) if low < high else np.array([])
    return ages[(ages > low * (1 + _MARGIN)) & (ages < high * (1 - _MARGIN))]


def signs(expression: sp.Expr, low: float, high: float) -> Iterator[tuple[arb, int]]:
    """One age from each of the first runs of a sign, with the expression's true sign there."""
    ages = ages_within(low, high, _AGES_AN_OCTAVE)
    values = sample(expression, ages)
    known = ~np.isnan(values) & (values != 0)
    ages, values = ages[known], values[known]
    starts = np.flatnonzero(np.diff(np.sign(values), prepend=0))
    stops = [*starts[1:], len(ages)]
    sizes = np.maximum.reduceat(np.abs(values), starts) if len(starts) else starts
    notable = np.flatnonzero(sizes > _NOTABLE)
    for run in sorted({*range(len(starts))[:_MOST_STRETCHES], *notable[:_MOST_STRETCHES]}):
        age = arb(float(ages[starts[run] + np.abs(values[starts[run] : stops[run]]).argmax()]))
        with precision(SAMPLE_BITS):
            sign = Range.of(ball_function(expression)(age)).sign()
        if sign:
            yield age, sign


def beside(formula: sp.Expr, age: sp.Expr, side: int, span: Span = ALL_AGES, gap: int = 150) -> arb:
    """The value at 10^−gap of an age to one side of it; or at 10^gap, if the age is infinite."""
    with precision(SAMPLE_BITS):
        tiny = arb(10) ** -gap
        x = 1 / tiny if age == sp.oo else constant(age) * (1 + side * tiny) if age != 0 else tiny
        function = ball_function(formula, span, bits=ROUGH_BITS)
        return Range.of(function(Range(x.mid(), x.mid()))).ball()


def seems_to_diverge(rate: sp.Expr, age: sp.Expr, side: int, span: Span) -> bool:
    """Whether the rate falls no faster than 1/x far out, or grows as fast as 1/distance."""
    power = 1 if age == sp.oo else -1
    near, nearer = (beside(rate, age, side, span, n) * arb(10) ** (power * n) for n in (100, 200))
    return bool(nearer > 0.99 * near > 0)
