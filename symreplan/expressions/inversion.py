"""Solves g(AGE) = level as one would by hand, within a budget that SymPy's `solve` lacks.

Invertible functions are peeled off the outside of g. What is left is rewritten in an inner part,
such as x², eˣ or tan x, until it is linear, quadratic or of Lambert's form, wⁿ eʷ = constant.

The results are candidates: one may be complex, or lie on another branch. The caller picks one, and
checks it by substitution.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from symreplan.errors import InputError
from symreplan.expressions.building import power
from symreplan.expressions.rewriting import (
    HIGHEST_DEGREE,
    LARGEST,
    coefficients,
    factored,
    multiplied_out,
    vanishing,
    with_exponentials,
    with_powers_apart,
)
from symreplan.expressions.sizes import degree_bound, size
from symreplan.expressions.special import AGE, hold, release, safe_exp, whole

_MOST_CANDIDATES, _MOST_CHANGES = 8, 3
_LARGEST_LEVEL = 700  # its exponential is still a double
_HIGHEST_MULTIPLE_OF_AN_ANGLE = 4
_ANGULAR = (sp.sin, sp.cos, sp.tan)
#: What undoes each function, with the principal branch first.
UNDOING: dict[sp.FunctionClass, tuple[Callable[[sp.Expr], sp.Expr], ...]] = {
    sp.exp: (sp.log,),
    sp.log: (sp.exp,),
    sp.sin: (sp.asin, lambda y: sp.pi - sp.asin(y)),
    sp.cos: (sp.acos, lambda y: -sp.acos(y)),
    sp.tan: (sp.atan, lambda y: sp.pi + sp.atan(y)),
    sp.asin: (sp.sin,),
    sp.acos: (sp.cos,),
    sp.atan: (sp.tan,),
    sp.sinh: (sp.asinh,),
    sp.cosh: (sp.acosh, lambda y: -sp.acosh(y)),
    sp.tanh: (sp.atanh,),
    sp.erf: (sp.erfinv,),
}


class Peeled(NamedTuple):
    """The `core` of an expression, and the `levels` that it may have."""

    core: sp.Expr
    levels: list[sp.Expr]


class Change(NamedTuple):
    """An expression is `outer`, with the `inner` part in place of AGE."""

    outer: sp.Expr
    inner: sp.Expr


@lru_cache(maxsize=256)
def solutions(
    expression: sp.Expr, level: sp.Expr, changes: int = _MOST_CHANGES
) -> tuple[sp.Expr, ...]:
    """The ages at which the expression may have the level; none if it has no form that we know."""
    if expression.has(sp.Integral) or not expression.has(AGE):
        return ()
    core, levels = peeled(expression, level)
    ages = (age for each in levels for age in _of_core(core, each, changes))
    finite = (age for age in ages if not age.has(sp.nan, sp.zoo, sp.oo, -sp.oo))
    return tuple(dict.fromkeys(finite))[:_MOST_CANDIDATES]


def peeled(expression: sp.Expr, level: sp.Expr) -> Peeled:
    """Undo each operation from the outside, for as long as only one of its parts has the age."""
    levels = [level]
    while len(varying := [part for part in expression.args if part.has(AGE)]) == 1:
        (inner,) = varying
        levels = [new for old in levels for new in _undone(expression, inner, old)]
        expression, levels = inner, levels[:_MOST_CANDIDATES]
    return Peeled(expression, levels)


def _undone(expression: sp.Expr, inner: sp.Expr, level: sp.Expr) -> list[sp.Expr]:
    others = [part for part in expression.args if part is not inner]
    if expression.is_Add:
        return [level - sp.Add(*others)]
    if expression.is_Mul:
        return [level / sp.Mul(*others)]
    if expression.is_Pow and inner is expression.base:
        return _roots(level, expression.exp)
    if expression.is_Pow:
        return [sp.log(level) / sp.log(expression.base)]
    if level.is_number and not (level.is_real and abs(level) < _LARGEST_LEVEL):
        return []
    return [undo(level) for undo in UNDOING.get(expression.func, ())]


def _roots(level: sp.Expr, exponent: sp.Expr) -> list[sp.Expr]:
    """The real numbers of which the level is this power."""
    n = whole(exponent)
    sign = -1 if n is not None and n % 2 and level.is_negative else 1
    try:
        root = sign * power(sign * level, 1 / release(exponent))
    except InputError:  # not real, or past the limits on numbers
        return []
    return [root, -root] if n is not None and n % 2 == 0 else [root]


def _of_core(core: sp.Expr, level: sp.Expr, changes: int) -> Iterable[sp.Expr]:
    if core == AGE:
        return [level]
    if size(core) > LARGEST:
        return []
    core = with_exponentials(core)
    if found := _of_quadratic(core - level) or _of_lambert(core - level):
        return found
    if core.is_Mul and any(_is_square_root(factor) for factor in core.args):
        return solutions(core**2, level**2, changes)
    for outer, inner in _changes(core) if changes else ():
        if parts := solutions(outer, level, changes - 1):
            return [age for part in parts for age in solutions(inner, part, changes - 1)]
    return []


def _is_square_root(factor: sp.Expr) -> bool:
    return factor.is_Pow and factor.base.is_Add and factor.exp.is_Rational and factor.exp.q == 2


def _of_quadratic(expression: sp.Expr) -> list[sp.Expr]:
    if degree_bound(expression) > HIGHEST_DEGREE:
        return []
    ages = []
    for factor in vanishing(expression):
        match coefficients(factor):
            case [p, q]:
                ages.append(factored(-q / p))
            case [p, sp.S.Zero, r]:
                ages += _roots(factored(-r / p), sp.S(2))
            case [p, q, r]:
                radicals = _roots(sp.factor_terms(multiplied_out(q * q - 4 * p * r)), sp.S(2))
                ages += [
                    sp.factor_terms(radical - q) / sp.factor_terms(2 * p) for radical in radicals
                ]
            case _:
                return []
    return ages


def _of_lambert(expression: sp.Expr) -> list[sp.Expr]:
    """The zeros of P + Q exp(κx), where P/Q is a power of a linear function."""
    growth = sp.Dummy(positive=True)
    found = in_powers_of_exp(expression, growth)
    if found is None:
        return []
    ages: list[sp.Expr] = []
    for factor in vanishing(found.outer):
        terms = _powers_of(factor, growth)
        if len(terms) == 2:
            (low, P), (high, Q) = sorted(terms.items())
            ages += _meeting(factored(-P / Q), (high - low) * found.inner.exp / AGE)
    return ages


def _powers_of(polynomial: sp.Expr, symbol: sp.Symbol) -> dict[int, sp.Expr]:
    """The coefficient of each power of the symbol that occurs."""
    ascending = reversed(coefficients(polynomial, symbol))
    return {n: coefficient for n, coefficient in enumerate(ascending) if coefficient != 0}


def _meeting(curve: sp.Expr, rate: sp.Expr) -> list[sp.Expr]:
    """The ages at which C (αx + β)ⁿ = exp(rate x)."""
    multiple, varying = curve.as_independent(AGE, as_Add=False)
    base, n = sp.powsimp(varying, combine="exp").as_base_exp()
    if n.has(AGE) or len(linear := coefficients(base)) != 2:
        return []
    slope, intercept = linear
    zero, decay = factored(-intercept / slope), -rate / release(n)
    # With w = decay (x − zero), it is w exp(w) = decay root exp(−decay zero)/α.
    sides = (factored(decay * root / slope) for root in _roots(1 / multiple, n))
    arguments = [side * sp.exp(-decay * zero) for side in sides]
    return [zero + sp.LambertW(z, branch) / decay for z in arguments for branch in (0, -1)]


def _changes(core: sp.Expr) -> Iterator[Change]:
    """The ways to write the expression in an inner part."""
    new = sp.Dummy(positive=True)
    for attempt in (_in_repeated, _in_base, _in_power, in_powers_of_exp, _in_log, _in_polynomial):
        if (found := attempt(core, new)) and not found.outer.has(AGE):
            yield Change(found.outer.xreplace({new: AGE}), found.inner)
    for outer, inner in _in_tangent(core, new):
        yield Change(outer.xreplace({new: AGE}), inner)


def _in_repeated(core: sp.Expr, new: sp.Symbol) -> Change | None:
    """The largest part that holds every occurrence of the age."""
    parts = (part for part in sp.preorder_traversal(core) if part not in (core, AGE))
    for part in parts:
        if part.has(AGE) and not (outer := core.xreplace({part: new})).has(AGE):
            return Change(outer, part)
    return None


def _in_base(core: sp.Expr, new: sp.Symbol) -> Change | None:
    """A linear function under a root or a logarithm."""
    roots = (part for part in core.atoms(sp.Pow) if whole(part.exp) is None)
    for part in sp.ordered([*roots, *core.atoms(sp.log)]):
        base = part.args[0]
        if base != AGE and len(linear := coefficients(base)) == 2:
            slope, intercept = linear
            outer = core.xreplace({base: new, AGE: (new - intercept) / slope})
            return Change(outer, base)
    return None


def _unit(multiples: Iterable[sp.Expr]) -> sp.Expr | None:
    """The largest quantity of which each is a small whole multiple, if there is one."""
    first, *others = sp.ordered({release(multiple) for multiple in multiples})
    ratios = [factored(other / first) for other in others]
    if not all(ratio.is_Rational for ratio in ratios):
        return None
    share = sp.gcd_list([sp.S.One, *ratios])
    if max(map(abs, [1, *ratios])) > HIGHEST_DEGREE * share:
        return None
    return share * (-first if first.could_extract_minus_sign() else first)


def _powers_of_age(expression: sp.Basic) -> dict[sp.Expr, sp.Expr]:
    """Each power of the age that occurs, with its exponent."""
    powers = (p for p in expression.atoms(sp.Pow) if p.base == AGE and not p.exp.has(AGE))
    exponents = {part: release(part.exp) for part in powers}
    if expression.xreplace({part: sp.Dummy() for part in exponents}).has(AGE):
        exponents[AGE] = sp.S.One
    return exponents


def _in_power(core: sp.Expr, new: sp.Symbol) -> Change | None:
    core = with_powers_apart(core)
    # In x^(m − 1) exp(xᵐ), only the power within the exponential has to become a whole one.
    deciding = _powers_of_age(sp.Tuple(*core.atoms(sp.exp))) or _powers_of_age(core)
    if not deciding or (unit := _unit(deciding.values())) in (None, 1):
        return None
    powers = {part: new ** factored(n / unit) for part, n in _powers_of_age(core).items()}
    return Change(core.xreplace(powers), AGE ** hold(unit))


def in_powers_of_exp(core: sp.Expr, new: sp.Symbol) -> Change | None:
    """With `new` for exp(κx). The age may be left elsewhere."""
    exponents = {part: coefficients(part.exp) for part in core.atoms(sp.exp) if part.has(AGE)}
    if not exponents or any(len(linear) != 2 for linear in exponents.values()):
        return None
    if (unit := _unit(rate for rate, _ in exponents.values())) is None:
        return None
    powers = {
        part: new ** factored(release(rate) / unit) * safe_exp(constant)
        for part, (rate, constant) in exponents.items()
    }
    return Change(core.xreplace(powers), sp.exp(unit * AGE, evaluate=False))


def _in_log(core: sp.Expr, new: sp.Symbol) -> Change | None:
    if not core.has(logarithm := sp.log(AGE)):
        return None
    powers = {p: sp.exp(p.exp * new) for p in core.atoms(sp.Pow) if p.base == AGE}
    return Change(core.xreplace({**powers, logarithm: new, AGE: sp.exp(new)}), logarithm)


def _in_polynomial(core: sp.Expr, new: sp.Symbol) -> Change | None:
    """About the mean of its roots, which undoes a shift: (x + 1)³ multiplied out."""
    terms = coefficients(core)
    if len(terms) < 4:
        return None
    centre = factored(terms[1] / ((len(terms) - 1) * terms[0]))
    shifted = _powers_of(core.xreplace({AGE: new - centre}), new)
    outer = sp.Add(*(coefficient * new**n for n, coefficient in shifted.items()))
    return Change(outer, AGE + centre) if centre != 0 else None


def _in_tangent(core: sp.Expr, new: sp.Symbol) -> Iterator[Change]:
    """In the tangent of the angle, if that leaves no root, and in that of half the angle."""
    calls = [call for call in core.atoms(*_ANGULAR) if call.has(AGE)]
    rates = {call: call.args[0] / AGE for call in calls}
    if not calls or any(rate.has(AGE) for rate in rates.values()):
        return
    unit = _unit(rates.values())
    if unit is None or any(abs(r / unit) > _HIGHEST_MULTIPLE_OF_AN_ANGLE for r in rates.values()):
        return
    for angle in (unit, unit / 2):
        tangents = {call: call.func(rate / angle * sp.atan(new)) for call, rate in rates.items()}
        outer = factored(sp.expand_trig(core.xreplace(tangents)))
        if not outer.has(AGE):
            yield Change(outer, sp.tan(angle * AGE))
