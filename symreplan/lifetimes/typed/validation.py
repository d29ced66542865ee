"""Finds where a typed formula's support ends, and refuses one that is not a lifetime."""

from collections.abc import Iterator
from typing import NoReturn

import sympy as sp

from symreplan.arithmetic.balls import constant, precision
from symreplan.arithmetic.program import Span
from symreplan.errors import InputError
from symreplan.expressions.identities import is_zero
from symreplan.expressions.rewriting import without_difference
from symreplan.expressions.special import AGE, complemented
from symreplan.expressions.zeros import defines
from symreplan.lifetimes.discrete import HOW
from symreplan.lifetimes.typed import ends, sampling
from symreplan.lifetimes.typed.regions import MOST_REGIONS, Region, regions
from symreplan.lifetimes.typed.signs import Survey, before

# A jump of F below this is taken for the rounding of typed constants, and is a doubt.
_NEGLIGIBLE = 1e-30
# An F that stays further than this from 1 is a mistake, not a very heavy tail.
_LARGEST_SHORTFALL = 1e-3
_FAR_DIGITS = 900
# With such a hazard at the age 1e-290, every unit fails at an age that is 0 in doubles.
_LARGEST_HAZARD, _NEAREST_DIGITS = 1e300, 290
_CONTINUITY = f"A typed F must be continuous. For a life with jumps, write {HOW}"


def refuse(fault: str, age: sp.Expr, advice: str) -> NoReturn:
    raise InputError(f"the formula is not a lifetime: {fault} at age {float(age):.7g}. {advice}")


def diverges(rate: sp.Expr, span: Span, side: int, survey: Survey) -> bool:
    """Whether the integral of a rate is infinite at the start (1) or at the end (−1)."""
    age = span.start if side > 0 else span.end
    if (found := ends.diverges(rate, age, side, span)) is not None:
        return found
    survey.doubt("whether its integral is finite", age, age)
    return sampling.seems_to_diverge(rate, age, side, span)


def _level(B: sp.Expr, span: Span, side: int) -> float:
    """B at the start (1) or at the end (−1), for a message or a rough test."""
    age = span.start if side > 0 else span.end
    if (exact := ends.limit(B, age, side, span)) is None:
        return float(sampling.beside(B, age, side, span, _FAR_DIGITS if age == sp.oo else 150))
    with precision(ends.BITS):
        return float(exact) if exact.is_infinite else float(constant(exact))


def jump(earlier: Region, later: Region, survey: Survey) -> float:
    """How far B drops between two regions. A negligible drop counts as 0, with a doubt."""
    assert earlier.formula is not None and later.formula is not None
    age = later.start
    left = ends.limit(earlier.formula, age, -1, earlier.span)
    right = ends.limit(later.formula, age, 1, later.span)
    if left is None or right is None or not (left.is_finite and right.is_finite):
        drop = sampling.beside(earlier.formula, age, -1) - sampling.beside(later.formula, age, 1)
    elif is_zero(left - right) or defines(age, earlier.formula - later.formula):
        return 0.0
    else:
        with precision(ends.BITS):
            drop = constant(left - right)
    if abs(drop) < _NEGLIGIBLE:
        survey.doubt("that F is continuous", age, age)
        return 0.0
    return float(drop)


def survival_regions(survival: sp.Expr, survey: Survey) -> Iterator[Region]:
    """The regions of B, up to the first age at which it is 0."""
    earlier, following = Region(sp.S.Zero, sp.S.Zero, sp.S.One), regions(survival, survey)
    for start, end, B in following:
        if B is None and start != 0:
            reached = 1 - _level(earlier.formula, earlier.span, -1)
            refuse(f"it has no value, though F is only {reached:.7g},", start, "Add a piece")
        B = sp.S.One if B is None else B
        if drop := jump(earlier, Region(start, end, B), survey):
            if start == 0:
                refuse(f"F is {drop:.7g}, not 0,", start, "F(0) = 0 and B(0) = 1 must hold")
            refuse(f"F jumps by {drop:.3g}", start, _CONTINUITY)
        tail = without_difference(complemented(B))
        last = survey.stretch(tail, Span(start, end), "where F reaches 1", zeros=True).end
        density = -without_difference(B).diff(AGE)
        falls = survey.first_negative(density, Span(start, last), "that F rises", MOST_REGIONS)
        earlier = Region(start, falls, B)
        is_over = falls == last != end or _runs_out(earlier, survey)
        if before(falls, last) and not is_over:
            refuse("F starts to fall", falls, "A chance of having failed can only rise with age")
        survey.forget_after(falls)
        yield earlier
        if falls == sp.oo and (level := _level(B, earlier.span, -1)) > _LARGEST_SHORTFALL:
            raise InputError(
                f"the formula is not a lifetime: F rises only to {1 - level:.7g}, not to 1. "
                "If some units never fail, give the hazard h(x) instead"
            )
        if is_over:
            after = next(following).formula if falls == end else None
            if after is not None and after.is_number and after != 0:
                refuse("F leaves 1", end, "It must stay at 1 from there on")
            survey.forget_after(falls)
            return


def _runs_out(region: Region, survey: Survey) -> bool:
    """Whether B is 0 at the end of the region."""
    after = Region(region.end, sp.oo, sp.S.Zero)
    return region.end not in (region.start, sp.oo) and not jump(region, after, survey)


def hazard_regions(hazard: sp.Expr, survey: Survey) -> Iterator[Region]:
    """The regions of h, up to the first age at which its integral is infinite."""
    for start, end, h in regions(hazard, survey):
        if h is None and start != 0:
            refuse("the hazard has no value, though some units still work,", start, "Add a piece")
        h, span = sp.S.Zero if h is None else h, Span(start, end)
        negative = survey.first_negative(h, span, "that the hazard is not negative", MOST_REGIONS)
        if negative != end:
            refuse("the hazard turns negative", negative, "Use max(0, …), or pieces")
        if diverges(h, span, 1, survey):
            refuse("the hazard is so large that every unit fails at once", start, _CONTINUITY)
        if start == 0 and sampling.beside(h, start, 1, span, _NEAREST_DIGITS) > _LARGEST_HAZARD:
            refuse("the hazard is past the limit of 1e300", start, "Use a smaller unit of time")
        yield Region(start, end, h)
        if end != sp.oo and diverges(h, span, -1, survey):
            return


def density_regions(density: sp.Expr, survey: Survey) -> tuple[list[Region], sp.Expr | None]:
    """The regions of f up to the age at which it turns negative, and that age if there is one."""
    found, negative = [], None
    for start, end, f in regions(density, survey):
        f, span = sp.S.Zero if f is None else f, Span(start, end)
        stop = survey.first_negative(f, span, "that the density is not negative", MOST_REGIONS)
        if stop != start:
            if diverges(f, span, 1, survey):
                refuse("the density has an infinite integral", start, "It must integrate to 1")
            found.append(Region(start, stop, f))
        if stop != end:
            negative = stop
        if stop != end or diverges(f, span, -1, survey):
            break
    while found and found[-1].formula == 0:
        found.pop()
    return found, negative
