"""Cuts a formula at its corners and singularities into regions where it is smooth."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from symreplan.arithmetic import precise
from symreplan.arithmetic.bracket import bracketed_root
from symreplan.arithmetic.doubles import Array, lattice, sample
from symreplan.arithmetic.program import compiled
from symreplan.errors import InputError
from symreplan.expressions.building import Cases, Switch, rebuilt
from symreplan.expressions.special import AGE, ImplicitRoot
from symreplan.lifetimes.typed.calculus import degree_bound, invert

MOST_REGIONS = 100
_MOST_EXACT_DEGREE = 12
# Enough that a formula which cancels at an age of 1e-100 still has its sign.
_SIGN_DIGITS = 400


class Region(NamedTuple):
    """A formula that is smooth between two ages; None where the text gives it no real value."""

    start: sp.Expr
    end: sp.Expr
    formula: sp.Expr | None


def value_at(expression: sp.Expr, age: Any, digits: int = _SIGN_DIGITS) -> Any:
    """An mpmath number, or NaN where the expression has no real value."""
    ctx = precise.context(digits)
    age = precise.constant(age, ctx) if isinstance(age, sp.Expr) else ctx.mpf(age)
    try:
        value = compiled(expression).bind(precise.table(ctx), {})(age)[0]
    except (ZeroDivisionError, ValueError, TypeError, OverflowError, NotImplementedError):
        return ctx.nan
    return value.real if abs(value.imag) <= ctx.eps**0.1 * max(1, abs(value.real)) else ctx.nan


def ages_within(start: sp.Expr, end: sp.Expr, per_octave: int = 64) -> Array:
    """Sample ages that are clear of both ends."""
    low, high = float(start), float(end)
    ages = lattice(low, high, per_octave)
    return ages[(ages > low * (1 + 1e-11)) & (ages < high * (1 - 1e-11))]


def sign_within(expression: sp.Expr, start: sp.Expr, end: sp.Expr) -> int:
    """The sign of an expression that keeps it between two ages; 0 if it has none."""
    ages = ages_within(start, end, 1)
    values = sample(expression, ages) if len(ages) else np.array([])
    usable = np.flatnonzero(np.isfinite(values) & (values != 0))
    if len(usable):
        age = ages[usable[np.abs(values[usable] * np.minimum(ages[usable], 1)).argmax()]]
    else:
        age = start + 1 if end == sp.oo else (start + end) / 2
    value = value_at(expression, age)
    return int(value > 1e-320) - int(value < -1e-320)


def first_root(expression: sp.Expr, start: sp.Expr, end: sp.Expr) -> sp.Expr:
    """The first age between start and end with a zero or a change of sign; else `end`."""
    if not expression.has(AGE):
        return end
    if expression.is_Mul:
        for factor in expression.args:
            end = first_root(factor, start, end)
        return end
    if expression.is_Pow and not expression.exp.has(AGE):
        return first_root(expression.base, start, end)
    if isinstance(expression, sp.exp):
        return end
    if degree_bound(expression) <= _MOST_EXACT_DEGREE:
        polynomial = sp.Poly(sp.numer(sp.together(expression)), AGE)
        if polynomial.domain.is_ZZ or polynomial.domain.is_QQ:
            roots = sp.Poly(polynomial.as_expr(sp.Symbol("x")), sp.Symbol("x")).real_roots()
            return next((root for root in roots if before(start, root) and before(root, end)), end)
    return _sampled_root(expression, start, end)


def before(one: sp.Expr, other: sp.Expr) -> bool:
    """Whether one age is less than another. SymPy cannot tell when they are equal in disguise."""
    ctx = precise.context(80)
    return bool(precise.constant(one, ctx) * (1 + ctx.mpf("1e-70")) < precise.constant(other, ctx))


def _sampled_root(expression: sp.Expr, start: sp.Expr, end: sp.Expr) -> sp.Expr:
    ages = ages_within(start, end)
    values = sample(expression, ages)
    known = ~np.isnan(values) & (values != 0)
    ages, values = ages[known], values[known]
    # Of each stretch of one sign, the sample that is least likely to be rounding error.
    starts = np.flatnonzero(np.diff(np.sign(values), prepend=0))
    sizes = np.maximum.reduceat(np.abs(values), starts) if len(starts) else starts
    chosen = sorted({*range(min(len(starts), 8)), *np.flatnonzero(sizes > 1e-13)[:8]})
    low, sign = None, 0
    for n in chosen if len(starts) > 1 else []:
        stretch = slice(starts[n], starts[n + 1] if n + 1 < len(starts) else None)
        age = ages[stretch][np.abs(values[stretch]).argmax()]
        value = value_at(expression, age)
        if not (here := int(value > 1e-320) - int(value < -1e-320)):
            continue
        if here == -sign:
            return _exact_root(expression, low, age)
        low, sign = age, here
    return end


def _exact_root(expression: sp.Expr, low: Any, high: Any) -> sp.Expr:
    ctx = precise.context(120)
    age = bracketed_root(lambda x: value_at(expression, x, 120), ctx.mpf(low), ctx.mpf(high), 1e-90)
    for guess in (sp.Rational(ctx.nstr(age, 15)), invert(expression, sp.S.Zero)):
        if guess is not None and abs(value_at(guess, 1, 120) - age) < 1e-85 * age:
            return guess
    bracket = (sp.Rational(ctx.nstr(age * (1 + side * 1e-12), 15)) for side in (-1, 1))
    return ImplicitRoot(expression, *bracket)


def first_negative(expression: sp.Expr, start: sp.Expr, end: sp.Expr) -> sp.Expr:
    """The age from which the expression is first negative; else `end`."""
    for _ in range(MOST_REGIONS):
        root = first_root(expression, start, end)
        if sign_within(expression, start, root) < 0:
            return start
        if root == end:
            break
        start = root
    return end


def regions(formula: sp.Expr) -> Iterator[Region]:
    """The regions from age 0 on. They come one at a time, since the support may end early."""
    start = sp.S.Zero
    for _ in range(MOST_REGIONS):
        region = _region(formula, start)
        yield region
        if (start := region.end) == sp.oo:
            return
    raise InputError(f"the formula has more pieces than the limit of {MOST_REGIONS}; simplify it")


def _region(formula: sp.Expr, start: sp.Expr) -> Region:
    end = sp.oo
    while formula.has(Switch):
        switch = next(
            part
            for part in sp.preorder_traversal(formula)
            if isinstance(part, Switch) and not any(d.has(Switch) for d in _deciders(part))
        )
        for decider in _deciders(switch):
            end = first_root(decider, start, end)
        if (choice := _choice(switch, start, end)) is None:
            return Region(start, end, None)
        formula = rebuilt(formula, {switch: choice})
    for part in sp.postorder_traversal(formula):
        for edge in _singular_where(part):
            end = first_root(edge, start, end)
        end = _first_spike(part, start, end)
    if formula.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
        return Region(start, end, None)
    middle = (start + end) / 2 if end != sp.oo else start * 2 if start else sp.S.One
    real = value_at(formula, middle, 40)
    defined = real == real or np.isfinite(sample(formula, ages_within(start, end, 1))).any()
    return Region(start, end, formula if defined else None)


def _singular_where(part: sp.Basic) -> list[sp.Expr]:
    """Expressions at whose zeros this part may not be smooth."""
    if part.is_Pow:
        exponent = getattr(part.exp, "value", part.exp)
        return [] if exponent.is_Integer and exponent > 0 else [part.base]
    if isinstance(part, sp.log):
        return [part.args[0]]
    if isinstance(part, sp.tan):
        return [sp.cos(part.args[0])]
    return [1 - part.args[0], 1 + part.args[0]] if isinstance(part, sp.asin | sp.acos) else []


def _first_spike(part: sp.Basic, start: sp.Expr, end: sp.Expr) -> sp.Expr:
    """The centre of a smooth feature that samples would step over, as in exp(−(1e6 (x − 2))²).

    Samples and quadrature crowd towards the ends of a region, so a cut there reveals it.
    """
    if part.is_Pow and part.exp.is_negative:
        inner = sp.log(part.base**2, evaluate=False)
    elif part.is_Pow and part.exp.has(AGE):
        inner = part.exp
    elif isinstance(part, sp.exp | sp.tanh | sp.cosh | sp.erf | sp.erfc | sp.atan):
        inner = part.args[0]
    else:
        return end
    for vanishing in inner.atoms(sp.Add, sp.log) - {inner if part.is_Pow else None}:
        if (centre := first_root(vanishing, start, end)) != end:
            at, beside = sample(inner, [float(centre), 1.01 * float(centre)])
            end = centre if abs(beside - at) > 1 else end
    return end


def _deciders(switch: Switch) -> list[sp.Expr]:
    """Expressions whose signs settle a switch."""
    if not isinstance(switch, Cases):
        return [one - other for one, other in combinations(switch.args, 2)]
    relations = (r for condition in switch.args[1::2] for r in _relations(condition))
    return [r.lhs - r.rhs for r in relations if not (r.lhs - r.rhs).is_infinite]


def _relations(condition: sp.Basic) -> list[sp.Rel]:
    return (
        [condition]
        if condition.is_Relational
        else [r for c in condition.args for r in _relations(c)]
    )


def _choice(switch: Switch, start: sp.Expr, end: sp.Expr) -> sp.Expr | None:
    def holds(condition: sp.Basic) -> bool:
        if isinstance(condition, sp.And | sp.Or):
            return (all if isinstance(condition, sp.And) else any)(map(holds, condition.args))
        if not condition.is_Relational:
            return bool(condition)
        gap = condition.lhs - condition.rhs
        sign = sp.sign(gap) if gap.is_infinite else sign_within(gap, start, end)
        return bool(condition.func(sign, 0))

    if isinstance(switch, Cases):
        branches = zip(switch.args[::2], switch.args[1::2], strict=True)
        return next((value for value, condition in branches if holds(condition)), None)
    best = switch.args[0]
    for value in switch.args[1:]:
        best = value if sign_within(value - best, start, end) > 0 else best
    return best
