"""Facts about a formula at an end of its piece, from its germs on ever narrower slivers."""

from collections.abc import Iterator
from functools import lru_cache, partial

import sympy as sp
from flint import arb

from symreplan.arithmetic.balls import Range, above, constant, precision
from symreplan.arithmetic.germs import WIDEST, End
from symreplan.arithmetic.integrals import ROUGH_BITS, ball_function, integral
from symreplan.arithmetic.program import ALL_AGES, Span
from symreplan.expressions.special import AGE

#: The precision at which a formula is read: some 100 digits.
BITS = 352
#: Next to 0 and ∞ a sliver begins at about 1e∓102, past any age that a problem can state.
_HALVINGS_AT_ANY_SCALE = (0, 6, 30, 120, 340)
#: Elsewhere it shrinks to 1e-45 of the age, which leaves digits to tell its ages apart.
_HALVINGS = (0, 6, 30, 150)


def slivers(age: sp.Expr, side: int, span: Span = ALL_AGES) -> Iterator[End]:
    """Ever narrower slivers beside an age, within the span. For use at `BITS`."""
    start, end = constant(span.start), constant(span.end)
    if age == sp.oo:
        widest = 1 / (4 * start) if start > 1 else WIDEST
    else:
        room = (end - start).min(constant(age)) if age != 0 else end
        widest = room / 4 if room < 1 else WIDEST
    for halvings in _HALVINGS_AT_ANY_SCALE if age in (0, sp.oo) else _HALVINGS:
        width = above(widest * arb(2) ** -halvings)
        yield End(age, side, width, partial(integral, ROUGH_BITS), span)


@lru_cache(maxsize=1024)
def limit(formula: sp.Expr, age: sp.Expr, side: int, span: Span = ALL_AGES) -> sp.Expr | None:
    """The exact limit from one side, which may be infinite; None if it is not established."""
    if not formula.has(AGE):
        return formula
    with precision(BITS):
        found = (end.limit(formula) for end in slivers(age, side, span))
        return next((value for value in found if value is not None), None)


def diverges(rate: sp.Expr, age: sp.Expr, side: int, span: Span) -> bool | None:
    """Whether the integral of a rate is infinite on one side of an age; None if not established."""
    with precision(BITS):
        for end in slivers(age, side, span):
            # Most rates are plainly bounded there, which is much quicker to see than a germ.
            if age != sp.oo and _is_bounded(rate, end, span):
                return False
            if end.integral(rate) is not None:
                return False
            if end.diverges(rate):
                return True
    return None


def _is_bounded(formula: sp.Expr, end: End, span: Span) -> bool:
    ages = Range.of(constant(end.age), end.inner_age())
    return Range.of(ball_function(formula, span, bits=ROUGH_BITS)(ages)).is_bounded()
