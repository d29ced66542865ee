"""From the regions of one typed function to pieces with all of B, F, h and M."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import sympy as sp

from symreplan.arithmetic import precise
from symreplan.arithmetic.doubles import sample
from symreplan.errors import InputError
from symreplan.expressions.building import at_age
from symreplan.expressions.quantities import decimal
from symreplan.expressions.special import AGE, LEVEL, Erfc, GammaP, GammaQ, Special, safe_exp
from symreplan.lifetimes.base import Piece
from symreplan.lifetimes.typed.calculus import antiderivative, degree_bound, invert
from symreplan.lifetimes.typed.regions import Region, ages_within, first_root, value_at
from symreplan.lifetimes.typed.validation import beside, density_regions, diverges, refuse

_U, _V = sp.symbols("u v", positive=True)
_NOT_FINITE = (sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I, sp.AccumBounds)


def _probe(integrand: sp.Expr, start: sp.Expr, end: sp.Expr) -> float:
    """An age of the region at which the integrand matters."""
    ages = ages_within(start, end, 1)
    with np.errstate(all="ignore"):
        weights = np.abs(np.log(np.abs(sample(integrand, ages) * (ages - float(start)))))
    return float(ages[np.nan_to_num(weights, nan=np.inf).argmin()]) if len(ages) else float(start)


def _finite_at(formula: sp.Expr, age: sp.Expr) -> sp.Expr | None:
    try:
        value = formula.xreplace({AGE: age}) if age == sp.oo else at_age(formula, age)
    except InputError:
        return None
    value = value.replace(
        lambda part: isinstance(part, Special) and part.args[-1] in (0, sp.oo), _special_limit
    )
    return None if value.has(*_NOT_FINITE) else value


def _special_limit(function: Special) -> sp.Expr:
    if isinstance(function, GammaP | GammaQ):
        return sp.S(int((function.args[1] == 0) == isinstance(function, GammaQ)))
    return sp.S.Zero if function.args[-1] == 0 and len(function.args) == 2 else function.standard()


def _quadrature(integrand: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    variable = _V if integrand.has(sp.Integral) else _U
    return sp.Integral(integrand.xreplace({AGE: variable}), (variable, low, high))


def _integral(integrand: sp.Expr, start: sp.Expr, end: sp.Expr) -> sp.Expr:
    """The integral from `start` to AGE: a numerically checked closed form, or an Integral."""
    if not integrand.has(sp.Integral):
        age = _probe(integrand, start, end)
        closed = antiderivative(integrand, age)
        if (
            closed is None
            and (moment := antiderivative(AGE * integrand.diff(AGE), age)) is not None
        ):
            closed = AGE * integrand - moment  # by parts
        if closed is not None and (origin := _finite_at(closed, start)) is not None:
            slope, wanted = value_at(closed.diff(AGE), age), value_at(integrand, age)
            begins = value_at(closed - origin, beside(start, 1))
            if abs(slope - wanted) <= 1e-100 * abs(wanted) and abs(begins) < 1e-10 * max(1, age):
                return closed - origin
    return _quadrature(integrand, start, AGE)


def _whole(integral: sp.Expr, integrand: sp.Expr, start: sp.Expr, end: sp.Expr) -> sp.Expr:
    """The value of `_integral` at the end of its region."""
    value = None if integral.has(sp.Integral) else _finite_at(integral, end)
    return _quadrature(integrand, start, end) if value is None else value


def _tidy(formula: sp.Expr) -> sp.Expr:
    """A rational function in lowest terms, since it then cancels less in floating point."""
    plain = all(atom.is_Rational or atom == AGE for atom in formula.atoms())
    if plain and 1 < degree_bound(formula) <= 16 and not formula.atoms(sp.Function):
        return sp.factor(formula)
    return formula


def _survival(B: sp.Expr) -> sp.Expr:
    """B through complementary functions, which keep the digits of the tail."""
    B = B.replace(sp.erf, lambda z: 1 - Erfc(z)).replace(sp.erfc, Erfc)
    return _tidy(B.replace(GammaP, lambda s, z: 1 - GammaQ(s, z)))


def from_survival(regions: Iterable[Region]) -> list[Piece]:
    pieces = []
    for start, end, typed in regions:
        assert typed is not None
        B = _survival(typed)
        pieces.append(Piece(start, end, B, _tidy(1 - typed), _tidy(-B.diff(AGE) / B), sp.nan))
    return pieces


def from_hazard(regions: Iterable[Region]) -> list[Piece]:
    pieces, earlier = [], sp.S.Zero
    for start, end, h in regions:
        rise = _integral(h, start, end)
        B = safe_exp(-earlier - rise)
        pieces.append(Piece(start, end, B, 1 - B, h, sp.nan))
        if end != sp.oo:
            earlier += _whole(rise, h, start, end)
    return pieces


def from_density(density: sp.Expr) -> list[Piece]:
    regions, negative = density_regions(density)
    rises = [_integral(f, start, end) for start, end, f in regions]
    masses = [_whole(r, f, start, end) for r, (start, end, f) in zip(rises, regions, strict=True)]
    if regions and diverges(regions[-1].formula, regions[-1].end, -1):
        # Like F(x) = x, a density such as 2x is meant to stop where its integral reaches 1.
        start, end, f = regions[-1]
        if not (F := sp.Add(*masses[:-1], rises[-1])).has(sp.Integral):
            end = first_root(1 - F, start, end)
        if end == regions[-1].end:
            raise InputError(
                "the density has an infinite integral; give its range, as in 'if x < 2'"
            )
        regions[-1], masses[-1] = Region(start, end, f), 1 - sp.Add(*masses[:-1])
    total = precise.constant(sp.Add(*masses), precise.context(50))
    if not abs(total - 1) < 1e-20:
        if negative is not None and total < 1:
            refuse("the density turns negative", negative, "Give its range, as in 'if x < 2'")
        last = float(regions[-1].end) if regions else np.inf
        raise InputError(
            f"the formula is not a lifetime: the density integrates to {decimal(total, 22)} "
            f"{f'by age {last:.7g}' if last < np.inf else 'over all ages'}, not to 1. "
            "Scale it by an exact constant"
        )
    pieces = []
    for i, ((start, end, f), rise) in enumerate(zip(regions, rises, strict=True)):
        F = sp.Add(*masses[:i], rise)
        B = (
            _quadrature(f, AGE, end) + sp.Add(*masses[i + 1 :])
            if rise.has(sp.Integral)
            else _survival(1 - F)
        )
        pieces.append(Piece(start, end, B, F, _tidy(f / B), sp.nan))
    return pieces


def completed(pieces: list[Piece]) -> tuple[list[Piece], sp.Expr]:
    """The pieces with M and the inverse hazard, and the mean life."""
    done, earlier = [], sp.S.Zero
    for piece in pieces:
        start, end, B = piece.start, piece.end, piece.survival
        area = _integral(B, start, end)
        done.append(replace(piece, area=earlier + area, inverse_hazard=_inverse_hazard(piece)))
        if end == sp.oo and _heavy_tail(piece):
            return done, sp.oo
        earlier += _whole(area, B, start, end)
    return done, earlier


def _heavy_tail(piece: Piece) -> bool:
    """Whether B falls no faster than 1/x, so that the mean life is infinite."""
    if piece.hazard.has(sp.Integral):
        density = piece.hazard * piece.survival
        return diverges(density * AGE, sp.oo, -1)
    if piece.survival.has(sp.Integral):
        return bool(value_at(piece.hazard * AGE, 2**1100) < 1 + 1e-9)
    return diverges(piece.survival, sp.oo, -1)


def _inverse_hazard(piece: Piece) -> sp.Expr | None:
    if piece.hazard.has(sp.Integral) or (inverse := invert(piece.hazard, LEVEL)) is None:
        return None
    age = _probe(piece.hazard, piece.start, piece.end)
    returned = value_at(inverse.xreplace({LEVEL: AGE}), value_at(piece.hazard, age))
    return inverse if abs(returned - age) < 1e-50 * age else None
