"""Finds where a typed formula's support ends, and refuses one that is not a lifetime.

Polynomials and their ratios are decided exactly. Other formulas are sampled at 64 ages an octave,
from 1e-100 to 1e100, and every finding is confirmed at high precision.
"""

from collections.abc import Iterator
from typing import Any, NoReturn

import sympy as sp

from symreplan.arithmetic import precise
from symreplan.errors import InputError
from symreplan.expressions.special import AGE
from symreplan.lifetimes.typed.regions import (
    Region,
    before,
    first_negative,
    first_root,
    regions,
    value_at,
)

#: An age that stands for infinity; mpmath can still work there.
FAR = sp.Integer(2) ** 3000
NEGLIGIBLE = 1e-30
_CONTINUITY = "The paper's theorem needs a continuous F"


def refuse(fault: str, age: sp.Expr, advice: str) -> NoReturn:
    raise InputError(f"the formula is not a lifetime: {fault} at age {float(age):.7g}. {advice}")


def beside(age: sp.Expr, side: int, gap: int = 350) -> Any:
    """An age 10^−gap, relatively, to one side of another."""
    ctx = precise.context(400)
    tiny = ctx.mpf(10) ** -gap
    return precise.constant(age, ctx) * (1 + side * tiny) if age else tiny


def limit(expression: sp.Expr, age: sp.Expr, side: int) -> Any:
    """The value of a continuous expression at the end of its region."""
    value = value_at(expression, FAR if age == sp.oo else age)
    return (
        value
        if abs(value) < float("inf") or age == sp.oo
        else value_at(expression, beside(age, side, 150))
    )


def diverges(rate: sp.Expr, age: sp.Expr, side: int) -> bool:
    """Whether the integral of a rate is infinite on one side of an age."""
    if age == sp.oo:
        near, nearer = (value_at(rate, far) * far for far in (2**500, 2**1000))
    else:
        near, nearer = (value_at(rate, beside(age, side, gap)) / 10**gap for gap in (100, 200))
    return bool(nearer > 0.99 * near > 0 or nearer == float("inf"))


def survival_regions(survival: sp.Expr) -> Iterator[Region]:
    """The regions of B, up to the first age at which it is 0."""
    level, following = 1, regions(survival)
    for start, end, B in following:
        if B is None and start != 0:
            refuse(
                f"it has no value, though F is only {float(1 - level):.7g},", start, "Add a piece"
            )
        B = sp.S.One if B is None else B
        if not abs((arrives := limit(B, start, 1)) - level) < NEGLIGIBLE:
            if start == 0:
                refuse(
                    f"F is {float(1 - arrives):.7g}, not 0,",
                    start,
                    "F(0) = 0 and B(0) = 1 must hold",
                )
            refuse(f"F jumps by {float(level - arrives):.3g}", start, _CONTINUITY)
        last = first_root(B, start, end)
        falls = first_negative(-B.diff(AGE), start, last)
        level = limit(B, falls, -1)
        if before(falls, last) and not abs(level) < NEGLIGIBLE:
            refuse("F starts to fall", falls, "A chance of having failed can only rise with age")
        yield Region(start, falls, B)
        if falls == sp.oo and level > 1e-3:
            raise InputError(
                f"the formula is not a lifetime: F rises only to {float(1 - level):.7g}, not to 1. "
                "If some units never fail, give the hazard h(x) instead"
            )
        if falls != sp.oo and abs(level) < NEGLIGIBLE:
            after = next(following).formula if falls == end else None
            if after is not None and after.is_number and after != 0:
                refuse("F leaves 1", end, "It must stay at 1 from there on")
            return
        if before(falls, end):
            refuse("it is infinite", falls, "Check its denominators")


def hazard_regions(hazard: sp.Expr) -> Iterator[Region]:
    """The regions of h, up to the first age at which its integral is infinite."""
    for start, end, h in regions(hazard):
        if h is None and start != 0:
            refuse("the hazard has no value, though some units still work,", start, "Add a piece")
        h = sp.S.Zero if h is None else h
        if (negative := first_negative(h, start, end)) != end:
            refuse("the hazard turns negative", negative, "Use max(0, …), or pieces")
        if diverges(h, start, 1):
            refuse("the hazard is so large that every unit fails at once", start, _CONTINUITY)
        yield Region(start, end, h)
        if end != sp.oo and diverges(h, end, -1):
            return


def density_regions(density: sp.Expr) -> tuple[list[Region], sp.Expr | None]:
    """The regions of f up to the age at which it turns negative, and that age if there is one."""
    found, negative = [], None
    for start, end, f in regions(density):
        f = sp.S.Zero if f is None else f
        stop = first_negative(f, start, end)
        if diverges(f, start, 1):
            refuse("the density has an infinite integral", start, "It must integrate to 1")
        if stop != start:
            found.append(Region(start, stop, f))
        if stop != end:
            negative = stop
        if stop != end or diverges(f, end, -1):
            break
    while found and found[-1].formula == 0:
        found.pop()
    return found, negative
