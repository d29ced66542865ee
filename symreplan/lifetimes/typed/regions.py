"""Cuts a formula at its corners and singularities into regions where it is smooth."""

from collections.abc import Iterator
from itertools import combinations, starmap
from typing import NamedTuple

import sympy as sp

from symreplan.arithmetic.program import Span
from symreplan.errors import InputError
from symreplan.expressions.building import Cases, Largest, Switch, power, rebuilt
from symreplan.expressions.factors import factors
from symreplan.expressions.identities import is_zero
from symreplan.expressions.sizes import degree_bound
from symreplan.expressions.special import AGE, Erfc, Magnitude, Special, release, whole
from symreplan.lifetimes.typed.signs import Survey

MOST_REGIONS = 100
# SymPy finds the repeated factors of a polynomial this small in a moment.
_HIGHEST_DEGREE, _MOST_OPERATIONS = 4, 30
_PIECES = "where its pieces end"
_SMOOTH = "where it is smooth"
_NOT_REAL = (sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I)


class Region(NamedTuple):
    """A formula that is smooth between two ages; None where the text gives it no real value."""

    start: sp.Expr
    end: sp.Expr
    formula: sp.Expr | None

    @property
    def span(self) -> Span:
        return Span(self.start, self.end)


def regions(formula: sp.Expr, survey: Survey) -> Iterator[Region]:
    """The regions from age 0 on. They come one at a time, since the support may end early."""
    start = sp.S.Zero
    for _ in range(MOST_REGIONS):
        region = _region(formula, Span(start, sp.oo), survey)
        survey.forget_after(region.end)
        yield region
        if (start := region.end) == sp.oo:
            return
    if formula.has(Cases):
        raise InputError(
            f"the formula has more pieces than the limit of {MOST_REGIONS}; simplify it"
        )
    survey.doubt(_SMOOTH, start, sp.oo)
    yield Region(start, sp.oo, formula.replace(Largest, _largest_in_one))


def _largest_in_one(first: sp.Expr, *others: sp.Expr) -> sp.Expr:
    """max as one formula with corners."""
    for other in others:
        first = (first + other + Magnitude(first - other)) / 2
    return first


def _region(formula: sp.Expr, span: Span, survey: Survey) -> Region:
    while formula.has(Switch):
        switch = next(
            part
            for part in sp.preorder_traversal(formula)
            if isinstance(part, Switch) and not any(d.has(Switch) for d in _deciders(part))
        )
        signs = {}
        for decider in _deciders(switch):
            _, end, smooth = smooth_region(decider, span, survey)
            signs[decider] = 0
            if smooth is not None:
                signs[decider], end = survey.stretch(smooth, Span(span.start, end), _PIECES)
            span = Span(span.start, end)
        if (choice := _choice(switch, signs)) is None:
            return Region(*span, None)
        formula = rebuilt(formula, {switch: choice})
    return smooth_region(formula, span, survey)


def smooth_region(formula: sp.Expr, span: Span, survey: Survey) -> Region:
    """The first region of a formula without switches."""
    if formula.has(*_NOT_REAL):
        return Region(*span, None)
    unfolded: dict[sp.Basic, sp.Expr] = {}
    for part in dict.fromkeys(sp.postorder_traversal(formula)):
        if _hides_a_corner(part):
            _, end, root = _unfolded(part, span, survey)
            span = Span(span.start, end)
            if root is None:
                return Region(*span, None)
            unfolded[part] = root.xreplace(unfolded)
            continue
        for edge in _singular_where(part):
            sign, end = survey.stretch(edge.zero, span, _SMOOTH, zeros=True)
            span = Span(span.start, end)
            if sign == 0 or (sign < 0 and edge.must_be_positive):
                return Region(*span, None)
    return Region(*span, formula.xreplace(unfolded))


def is_smooth(formula: sp.Expr, span: Span) -> bool:
    """Whether a formula without switches is shown to be real and smooth throughout a span."""
    survey = Survey()
    region = smooth_region(formula, span, survey)
    return region.formula is not None and region.end == span.end and not survey.doubts


class _Edge(NamedTuple):
    zero: sp.Expr
    must_be_positive: bool


def _singular_where(part: sp.Basic) -> list[_Edge]:
    """Expressions at whose zeros this part is not smooth."""
    if not part.has(AGE):
        return []
    if part.is_Pow:
        n = whole(part.exp)
        return [] if n is not None and n > 0 else [_Edge(part.base, n is None)]
    if isinstance(part, sp.log | Special) and not isinstance(part, Erfc):
        return [_Edge(part.args[-1], not isinstance(part, Magnitude))]
    if isinstance(part, sp.tan):
        return [_Edge(sp.cos(part.args[0]), False)]
    if isinstance(part, sp.asin | sp.acos):
        return [_Edge(1 - part.args[0], True), _Edge(1 + part.args[0], True)]
    return []


def _hides_a_corner(part: sp.Basic) -> bool:
    """Whether it is a root of a sum with a repeated factor, as is √(x² − 2x + 1)."""
    if not (part.is_Pow and part.base.is_Add and release(part.exp).is_Rational):
        return False
    repeated = (n > 1 and f != AGE and f.has(AGE) for f, n in _factors_and_squares(part.base))
    return whole(part.exp) is None and any(repeated)


def _factors_and_squares(total: sp.Expr) -> Iterator[tuple[sp.Expr, int]]:
    """The factors, with 1 ± cos u, 1 ± sin u and cosh u − 1 as the squares that they are."""
    for factor, n in factors(total):
        if _may_be_a_power(factor):
            leading, parts = sp.Poly(factor, AGE).sqf_list()
            powers = [(leading, 1), *((part.as_expr(), m) for part, m in parts)]
            if is_zero(sp.Mul(*starmap(sp.Pow, powers)) - factor):
                yield from ((part, m * n) for part, m in powers)
                continue
        one, wave = factor.as_coeff_Add()
        sign, wave = wave.as_coeff_Mul()
        if abs(one) != 1 or abs(sign) != 1 or wave.func not in _HALF_ANGLES:
            yield factor, n
            continue
        multiple, root = _HALF_ANGLES[wave.func](one * sign, wave.args[0] / 2)
        yield from ((one * multiple, n), (root, 2 * n))


def _may_be_a_power(factor: sp.Expr) -> bool:
    """`factors` does not know that √2 and 2, or e and e², are related, as in x² − 2√2 x + 2."""
    is_small = (
        2 <= degree_bound(factor) <= _HIGHEST_DEGREE and factor.count_ops() <= _MOST_OPERATIONS
    )
    has_constants = any(
        part.is_number and not part.is_Rational for part in sp.preorder_traversal(factor)
    )
    return is_small and has_constants and factor.is_polynomial(AGE)


#: 1 + s f(2v) as a number times a square, for s = ±1.
_HALF_ANGLES = {
    sp.cos: lambda s, v: (2, sp.cos(v) if s > 0 else sp.sin(v)),
    sp.sin: lambda s, v: (2, sp.sin(v + s * sp.pi / 4)),
    sp.cosh: lambda s, v: (2 * s, sp.cosh(v) if s > 0 else sp.sinh(v)),
}


def _unfolded(root: sp.Pow, span: Span, survey: Survey) -> Region:
    """The root factor by factor, as far as each keeps its sign. It then cancels no more."""
    parts, sign_of_base = [], 1
    for factor, n in _factors_and_squares(root.base):
        sign, end = survey.stretch(factor, span, _SMOOTH, zeros=True)
        span, sign_of_base = Span(span.start, end), sign_of_base * sign ** abs(n)
        parts.append(power(sign * factor, n * release(root.exp)) if sign else sp.nan)
    return Region(*span, sp.Mul(*parts) if sign_of_base > 0 else None)


def _deciders(switch: Switch) -> list[sp.Expr]:
    """Expressions whose signs settle a switch."""
    if not isinstance(switch, Cases):
        return [one - other for one, other in combinations(switch.args, 2)]
    relations = (r for condition in switch.args[1::2] for r in _relations(condition))
    return [r.lhs - r.rhs for r in relations if not (r.lhs - r.rhs).has(sp.oo, -sp.oo)]


def _relations(condition: sp.Basic) -> list[sp.Rel]:
    if condition.is_Relational:
        return [condition]
    return [relation for part in condition.args for relation in _relations(part)]


def _choice(switch: Switch, signs: dict[sp.Expr, int]) -> sp.Expr | None:
    def holds(condition: sp.Basic) -> bool:
        if isinstance(condition, sp.And | sp.Or):
            return (all if isinstance(condition, sp.And) else any)(map(holds, condition.args))
        if not condition.is_Relational:
            return bool(condition)
        gap = condition.lhs - condition.rhs
        sign = signs[gap] if gap in signs else 1 if gap.has(sp.oo) else -1
        return bool(condition.func(sign, 0))

    if isinstance(switch, Cases):
        branches = zip(switch.args[::2], switch.args[1::2], strict=True)
        return next((value for value, condition in branches if holds(condition)), None)
    best = switch.args[0]
    for value in switch.args[1:]:
        best = value if signs[best - value] < 0 else best
    return best
