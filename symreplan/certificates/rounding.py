"""Rounding that keeps a bound a bound."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction

import sympy as sp


def outward(bound: Fraction | sp.Expr, digits: int, *, upwards: bool) -> sp.Expr:
    """A Float at or beyond a rational bound, both as it prints and as its bits have it."""
    if not (exact := sp.Rational(bound)):
        return sp.S.Zero
    context = Context(prec=digits, rounding=ROUND_CEILING if upwards else ROUND_FLOOR)
    rounded = context.divide(int(exact.p), int(exact.q))
    while True:
        number = sp.Float(str(rounded), digits)
        if (sp.Rational(number) - exact) * (1 if upwards else -1) >= 0:
            return number
        rounded = context.next_plus(rounded) if upwards else context.next_minus(rounded)
