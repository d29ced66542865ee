"""A lifetime, and the value of a plan, in exact fractions."""

import operator
from bisect import bisect_left
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache

import sympy as sp

from symreplan.arithmetic.program import Function, Table, compiled
from symreplan.expressions.special import Held
from symreplan.lifetimes.base import Lifetime
from symreplan.problem import Problem

_MOST_BITS = 400_000  # of a value, which gains some with each interval; about a second of work
_FRACTIONS: Table = {
    "rational": Fraction,
    "add": operator.add,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "ipow": operator.pow,
}


class IrrationalError(Exception):
    """What it names is no fraction."""


def fraction(number: sp.Expr) -> Fraction:
    if not number.is_Rational:
        raise IrrationalError(f"{number} is not rational")
    return Fraction(int(number.p), int(number.q))


def rational_rows(lifetime: Lifetime) -> Callable[[Fraction], list[Fraction]]:
    """B, F and M at an age."""
    ends = [end if end == sp.oo else fraction(end) for end in lifetime.edges[1:]]

    @cache
    def function(index: int) -> Function:
        piece = lifetime.pieces[index]
        formulas = sp.Tuple(piece.survival, piece.failure, piece.area)
        whole = {held: held.value for held in formulas.atoms(Held) if held.value.is_Integer}
        try:
            return compiled(*formulas.xreplace(whole)).bind(_FRACTIONS, {})
        except NotImplementedError:
            raise IrrationalError(f"{lifetime} has irrational values") from None

    @cache
    def row(age: Fraction) -> list[Fraction]:
        index = bisect_left(ends, age, hi=len(ends) - 1)
        if ends[-1] == sp.oo or age <= ends[-1]:
            return function(index)(age)
        *_, mean = function(index)(ends[-1])
        return [Fraction(0), Fraction(1), mean]

    return row


def rational_value(problem: Problem, plan: Sequence[sp.Expr], repeats: bool) -> sp.Expr | None:
    """(14), if everything in it is a fraction of a bounded size. The last interval may repeat."""
    if not plan:
        return sp.S.Zero
    if not problem.lifetime.template:
        return None
    try:
        return _value(problem, [fraction(T) for T in plan], repeats)
    except (IrrationalError, ZeroDivisionError):  # a formula may have no value at its very edge
        return None


def _value(problem: Problem, plan: list[Fraction], repeats: bool) -> sp.Expr | None:
    a, b, c, age = map(fraction, (*problem.constants[:3], problem.age))
    row, value = rational_rows(problem.lifetime), b
    for i in reversed(range(len(plan))):
        B, F, M = row(plan[i] + (0 if i else age))
        if age and not i:
            reached, failed, worked = row(age)
            B, F, M = B / reached, (F - failed) / reached, (M - worked) / reached
        if repeats and i == len(plan) - 1:
            value = (a * M - c * F - b * B) / F
        else:
            value = a * M - c * F + B * (value - b)
        if value.denominator.bit_length() > _MOST_BITS:
            return None
    return sp.Rational(value.numerator, value.denominator)
