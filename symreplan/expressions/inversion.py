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
from symreplan.expressions.factors import factors
from symreplan.expressions.sizes import degree_bound, size
from symreplan.expressions.special import AGE, Held, hold, release, whole

# Polynomials of this size and degree factor in a few hundredths of a second.
_LARGEST, _HIGHEST_DEGREE = 160, 24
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
    if size(core) > _LARGEST:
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


def with_exponentials(core: sp.Expr) -> sp.Expr:
    """2ˣ and sinh x in terms of exp."""

    def is_exponential(part: sp.Basic) -> bool:
        if part.is_Pow:
            return part.exp.has(AGE) and not part.base.has(AGE)
        return isinstance(part, sp.sinh | sp.cosh | sp.tanh) and part.has(AGE)

    def rewritten(part: sp.Expr) -> sp.Expr:
        if part.is_Pow:
            return sp.exp(part.exp * sp.log(part.base), evaluate=False)
        return part.rewrite(sp.exp, deep=False)

    return core.replace(is_exponential, rewritten)


def _masked(expression: sp.Expr, masks: dict[sp.Expr, sp.Symbol]) -> sp.Expr:
    """A rational function of symbols, with a mask for each other part: SymPy would expand those."""
    if expression.is_Symbol or expression.is_Rational:
        return expression
    if expression.is_Add or expression.is_Mul:
        return expression.func(*(_masked(part, masks) for part in expression.args))
    n = whole(expression.exp) if expression.is_Pow else None
    if n is not None and abs(n) <= _HIGHEST_DEGREE:
        return _masked(expression.base, masks) ** n
    return masks.setdefault(expression, sp.Dummy())


def factored(expression: sp.Expr) -> sp.Expr:
    """In lowest terms and factored, with each function and each root left as it is."""
    product = sp.Mul(*(factor**n for factor, n in factors(expression)))
    joined = (part for part in product.atoms(sp.Pow) if part.exp.is_Add and part.exp.has(Held))
    return product.xreplace({part: part.base ** hold(release(part.exp)) for part in joined})


def shortest(formula: sp.Expr) -> sp.Expr:
    """A quotient such as −B′/B, with what cancels taken out."""
    if formula.has(sp.Integral) or size(formula) > _LARGEST:
        return formula
    tangents = with_powers_apart(formula).replace(sp.sin, lambda u: sp.tan(u) * sp.cos(u))
    tangents = tangents.replace(sp.sinh, lambda u: sp.tanh(u) * sp.cosh(u))
    cancelled = (sp.powsimp(factored(each), combine="exp") for each in (formula, tangents))
    return min(formula, *cancelled, key=lambda each: (each.count(AGE), size(each)))


def with_powers_apart(formula: sp.Expr) -> sp.Expr:
    """(x/s)ᵐ as xᵐ s⁻ᵐ."""
    return formula.replace(lambda part: part.is_Pow and part.base.is_Mul, sp.expand_power_base)


def vanishing(expression: sp.Expr) -> list[sp.Expr]:
    """The factors with the age at whose zeros the expression is 0."""
    return [factor for factor, n in factors(expression) if n > 0 and factor.has(AGE)]


def coefficients(polynomial: sp.Expr, unknown: sp.Symbol = AGE) -> list[sp.Expr]:
    """From the highest power down; none if it is no polynomial of a small degree."""
    masks: dict[sp.Expr, sp.Symbol] = {}
    masked = _masked(polynomial, masks)
    if any(part.has(unknown) for part in masks) or not masked.is_polynomial(unknown):
        return []
    if degree_bound(masked.xreplace({AGE: sp.Dummy(), unknown: AGE})) > _HIGHEST_DEGREE:
        return []
    parts = {mask: part for part, mask in masks.items()}
    return [each.xreplace(parts) for each in sp.Poly(masked, unknown).all_coeffs()]


def _of_quadratic(expression: sp.Expr) -> list[sp.Expr]:
    if degree_bound(expression) > _HIGHEST_DEGREE:
        return []
    ages = []
    for factor in vanishing(expression):
        match coefficients(factor):
            case [p, q]:
                ages.append(factored(-q / p))
            case [p, sp.S.Zero, r]:
                ages += _roots(factored(-r / p), sp.S(2))
            case [p, q, r]:
                radicals = _roots(sp.factor_terms(_expanded(q * q - 4 * p * r)), sp.S(2))
                ages += [
                    sp.factor_terms(radical - q) / sp.factor_terms(2 * p) for radical in radicals
                ]
            case _:
                return []
    return ages


def _expanded(polynomial: sp.Expr) -> sp.Expr:
    masks: dict[sp.Expr, sp.Symbol] = {}
    expanded = sp.expand(_masked(polynomial, masks))
    return expanded.xreplace({mask: part for part, mask in masks.items()})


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
    if max(map(abs, [1, *ratios])) > _HIGHEST_DEGREE * share:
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
        part: new ** factored(release(rate) / unit) * sp.exp(constant)
        for part, (rate, constant) in exponents.items()
    }
    return Change(core.xreplace(powers), sp.exp(unit * AGE, evaluate=False))


def _in_log(core: sp.Expr, new: sp.Symbol) -> Change | None:
    if not core.has(logarithm := sp.log(AGE)):
        return None
    powers = {p: sp.exp(p.exp * new) for p in core.atoms(sp.Pow) if p.base == AGE}
    return Change(core.xreplace({**powers, logarithm: new, AGE: sp.exp(new)}), logarithm)


def _in_polynomial(core: sp.Expr, new: sp.Symbol) -> Change | None:
    """A polynomial of a polynomial, such as (x + 1)³ multiplied out."""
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
