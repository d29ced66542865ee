"""From the regions of one typed function to pieces with all of B, F, h and M."""

from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache

import numpy as np
import sympy as sp
from flint import arb

from symreplan.arithmetic import precise
from symreplan.arithmetic.balls import constant_sign, precision
from symreplan.arithmetic.digits import Rounded
from symreplan.arithmetic.doubles import sample
from symreplan.arithmetic.integrals import ball_function
from symreplan.arithmetic.program import Span
from symreplan.errors import InputError
from symreplan.expressions.identities import is_zero
from symreplan.expressions.quantities import decimal
from symreplan.expressions.rewriting import without_difference
from symreplan.expressions.sizes import degree_bound
from symreplan.expressions.special import AGE, complemented, integral_of, safe_exp
from symreplan.lifetimes.base import Piece
from symreplan.lifetimes.typed import ends
from symreplan.lifetimes.typed.calculus import (
    antiderivative,
    integral_by_taylor,
    is_small_polynomial,
)
from symreplan.lifetimes.typed.regions import Region, is_smooth
from symreplan.lifetimes.typed.sampling import ages_within
from symreplan.lifetimes.typed.signs import Survey
from symreplan.lifetimes.typed.validation import density_regions, diverges, refuse

# A density whose integral is this close to 1 has rounded constants, and is scaled to 1 exactly.
_LARGEST_MISSING_MASS = 1e-20
# Factoring finds nothing to cancel in long coefficients, and can take minutes over them.
_HIGHEST_TIDIED_DEGREE, _LARGEST_TIDIED_NUMBER = 16, 10**40
# SymPy's `evalf` gives up at 100 digits, and then takes e^1e7 (erf u − erf v) for 0.
_MOST_CANCELLED_BITS = 200
# On a span whose ends are in a ratio below this, any closed form is a small difference. One that
# loses 12 digits there is of no use for bounding a range.
_NARROW, _MOST_CANCELLED_BITS_IF_NARROW = 1.01, 40


def _probe(integrand: sp.Expr, span: Span) -> float:
    """An age of the span at which the integrand matters."""
    start, end = map(float, span)
    ages = ages_within(start, end, 1)
    with np.errstate(all="ignore"):
        weights = np.abs(np.log(np.abs(sample(integrand, ages) * (ages - start))))
    return float(ages[np.nan_to_num(weights, nan=np.inf).argmin()]) if len(ages) else start


def _finite_limit(formula: sp.Expr, age: sp.Expr, side: int, span: Span) -> sp.Expr | None:
    value = None if formula.has(sp.Integral) else ends.limit(formula, age, side, span)
    return None if value in (None, sp.oo, -sp.oo) else value


def _integral(integrand: sp.Expr, span: Span) -> sp.Expr:
    """The integral from the start to AGE: a closed form that is shown to be one, or an Integral."""
    closed = None
    if not integrand.has(sp.Integral):
        is_narrow = float(span.end) < _NARROW * float(span.start)
        closed = _on_narrow_span(integrand, span) if is_narrow else _closed(integrand, span)
    return integral_of(integrand, span.start, AGE) if closed is None else closed


def _closed(integrand: sp.Expr, span: Span, bits: int = _MOST_CANCELLED_BITS) -> sp.Expr | None:
    """The table's integral from the start, unless its terms cancel by so many bits."""
    if (shape := _unscaled(integrand)) != integrand and not _is_in_table(shape):
        return None
    inside = _probe(integrand, span)
    found = _from_table(integrand, inside)
    # The table's rules are not trusted: the form must have that slope, and be smooth.
    if found is None or not is_zero(found.diff(AGE) - integrand) or not is_smooth(found, span):
        return None
    origin = _finite_limit(found, span.start, 1, span)
    if origin is None:
        return None
    with precision(bits):
        value = ball_function(found - origin)(arb(inside))
    return None if value.contains(0) and not value.is_zero() else found - origin


def _unscaled(integrand: sp.Expr) -> sp.Expr:
    """exp(k + g(x)) as exp g(x). The B of a hazard with many pieces has only a few such shapes."""
    if not (isinstance(integrand, sp.exp) and integrand.args[0].is_Add and integrand.has(AGE)):
        return integrand
    return sp.exp(integrand.args[0].as_independent(AGE, as_Add=True)[1], evaluate=False)


@lru_cache(maxsize=64)
def _is_in_table(integrand: sp.Expr) -> bool:
    return _from_table(integrand, inside=1.0) is not None


def _on_narrow_span(integrand: sp.Expr, span: Span) -> sp.Expr | None:
    """With its polynomial terms in powers of the distance from the start, which do not cancel."""
    terms = sp.Add.make_args(integrand)
    polynomial = sp.Add(*(term for term in terms if is_small_polynomial(term)))
    rest = sp.Add(*(term for term in terms if not is_small_polynomial(term)))
    closed = _closed(rest, span, _MOST_CANCELLED_BITS_IF_NARROW)
    return None if closed is None else closed + integral_by_taylor(polynomial, span.start)


def _from_table(integrand: sp.Expr, inside: float) -> sp.Expr | None:
    if (closed := antiderivative(integrand, inside)) is not None:
        return closed
    moment = antiderivative(AGE * integrand.diff(AGE), inside)
    return None if moment is None else AGE * integrand - moment  # by parts


def _whole(integral: sp.Expr, integrand: sp.Expr, span: Span) -> sp.Expr:
    """The value of `_integral` at the end of its span."""
    value = _finite_limit(integral, span.end, -1, span)
    return integral_of(integrand, *span) if value is None else value


def _tidy(formula: sp.Expr) -> sp.Expr:
    """A rational function in lowest terms, since it then cancels less in floating point."""
    numbers = formula.atoms(sp.Atom, sp.Function, sp.Integral) - {AGE}
    plain = all(n.is_Rational and max(abs(n.p), n.q) < _LARGEST_TIDIED_NUMBER for n in numbers)
    has_roots = not all(power.exp.is_Integer for power in formula.atoms(sp.Pow))
    if plain and not has_roots and 1 < degree_bound(formula) <= _HIGHEST_TIDIED_DEGREE:
        return sp.factor(formula)
    return formula


def _survival(B: sp.Expr) -> sp.Expr:
    return _tidy(complemented(B))


def from_survival(regions: Iterable[Region]) -> list[Piece]:
    pieces = []
    for start, end, typed in regions:
        assert typed is not None
        B = _survival(typed)
        quotient = without_difference(B)
        hazard = _tidy(-quotient.diff(AGE) / quotient)
        pieces.append(Piece(start, end, B, _tidy(1 - typed), hazard, sp.nan))
    return pieces


def from_hazard(regions: Iterable[Region]) -> list[Piece]:
    pieces, earlier = [], sp.S.Zero
    for start, end, h in regions:
        rise = _integral(h, Span(start, end))
        B = safe_exp(-earlier - rise)
        pieces.append(Piece(start, end, B, 1 - B, h, sp.nan))
        if end != sp.oo:
            earlier += _whole(rise, h, Span(start, end))
    return pieces


def from_density(density: sp.Expr, survey: Survey) -> list[Piece]:
    regions, negative = density_regions(density, survey)
    rises = [_integral(region.formula, region.span) for region in regions]
    masses = [_whole(rise, r.formula, r.span) for rise, r in zip(rises, regions, strict=True)]
    if regions and diverges(regions[-1].formula, regions[-1].span, -1, survey):
        regions[-1] = _stopped(regions[-1], sp.Add(*masses[:-1], rises[-1]), survey)
        masses[-1] = 1 - sp.Add(*masses[:-1])
    total = sp.Add(*masses)
    _require_unit_mass(total, regions, negative)
    survey.forget_after(regions[-1].end)
    if any(doubt.start == np.inf for doubt in survey.doubts):
        survey.doubt("that the density integrates to 1", sp.S.Zero, sp.oo)
    scale = sp.S.One if is_zero(total - 1) else 1 / total
    pieces = []
    for i, ((start, end, f), rise) in enumerate(zip(regions, rises, strict=True)):
        F = scale * sp.Add(*masses[:i], rise)
        if F.has(sp.Integral):
            B = scale * (integral_of(f, AGE, end) + sp.Add(*masses[i + 1 :]))
        else:
            B = _survival(1 - F)
        pieces.append(Piece(start, end, B, F, _tidy(scale * f / B), sp.nan))
    return pieces


def _stopped(region: Region, F: sp.Expr, survey: Survey) -> Region:
    """Like F(x) = x, a density such as 2x is meant to stop where its integral reaches 1."""
    if not F.has(sp.Integral):
        sign, end = survey.stretch(1 - F, region.span, "where F reaches 1", zeros=True)
        if sign > 0 and end != region.end:
            return region._replace(end=end)
    raise InputError("the density has an infinite integral; give its range, as in 'if x < 2'")


def _require_unit_mass(total: sp.Expr, regions: list[Region], negative: sp.Expr | None) -> None:
    mass = Rounded(total, precise.context(30))()
    if abs(mass - 1) < _LARGEST_MISSING_MASS:
        return
    if mass != mass:
        raise InputError(
            "the integral of the density could not be established: it is too rough, or its tail "
            "too heavy. Give F(x) or the hazard h(x) instead"
        )
    if negative is not None and mass < 1:
        refuse("the density turns negative", negative, "Give its range, as in 'if x < 2'")
    last = float(regions[-1].end) if regions else np.inf
    raise InputError(
        f"the formula is not a lifetime: the density integrates to {decimal(mass, 22)} "
        f"{f'by age {last:.7g}' if last < np.inf else 'over all ages'}, not to 1. "
        "Scale it by an exact constant"
    )


def completed(pieces: list[Piece]) -> list[Piece]:
    """The pieces with M, and with B in a form that does not cancel if there is one."""
    done, earlier = [], sp.S.Zero
    for piece in pieces:
        span, B = Span(piece.start, piece.end), without_difference(piece.survival)
        area = _integral(piece.survival, span)
        if area.has(sp.Integral) and piece.survival != B:  # the table may know either form
            area = _integral(B, span)
        done.append(replace(piece, survival=B, area=earlier + area))
        if piece is not pieces[-1]:
            earlier += _whole(area, B, span)
    return done


def mean_life(last: Piece, survey: Survey) -> sp.Expr:
    """M at the end of the last piece."""
    span = Span(last.start, last.end)
    earlier, area = last.area.as_independent(AGE, as_Add=True)
    if not area.has(sp.Integral) and (value := ends.limit(area, last.end, -1, span)) is not None:
        return sp.oo if value == sp.oo else earlier + value
    if last.end == sp.oo and diverges(last.survival, span, -1, survey):
        return sp.oo
    if not area.has(sp.Integral):
        earlier += ends.limit(area, last.start, 1, span)
    if any(part.limits[0][1] == AGE for part in last.survival.atoms(sp.Integral)):
        # By parts, which spares an integral of the density's far tail within another.
        scale, f = (-last.survival.diff(AGE)).as_independent(AGE, as_Add=False)
        plain = sp.Mul(*(each for each in sp.Mul.make_args(scale) if not each.has(sp.Integral)))
        if plain.is_number and constant_sign(plain) < 0:  # an integrand must not be negative
            scale, f = -scale, -f
        return earlier + scale * integral_of((AGE - last.start) * f, *span)
    return earlier + integral_of(last.survival, *span)
