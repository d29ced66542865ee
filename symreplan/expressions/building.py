"""The only operations that typed text may ask of SymPy, each with a bound on its cost."""

import math
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal

import numpy as np
import sympy as sp

from symreplan.errors import InputError
from symreplan.expressions.special import (
    AGE,
    LARGEST_EXPONENT,
    Held,
    InertLog,
    hold,
    release,
    safe_exp,
)

_MOST_BITS = 12_000
_HIGHEST_POWER_OF_A_CONSTANT = 60  # SymPy still factors such a polynomial in a moment
# Constants are compared to more digits than a typed number can hold on either side of its point.
_COMPARED_DIGITS = 700
_IN_DOUBLES: dict[str, Callable[..., float]] = {
    "Add": lambda *terms: sum(terms),
    "Mul": lambda *parts: math.prod(parts),
    "Pow": np.power,
    "erf": math.erf,
    "erfc": math.erfc,
    **{name: getattr(np, name) for name in ("exp", "log", "sinh", "cosh", "tanh")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan")},
    **{"a" + name: getattr(np, "arc" + name) for name in ("sin", "cos", "tan")},
}


class Switch(sp.Function):
    """Cases(value, condition, …), abs, min or max, kept inert until the formula is cut in pieces.

    SymPy's own would try to decide their conditions, at no bounded cost.
    """

    is_real = True


class Cases(Switch):
    pass


class Largest(Switch):
    pass


def cases(branches: Sequence[tuple[sp.Expr, sp.Basic]]) -> sp.Expr:
    if branches[0][1] == sp.true:
        return branches[0][0]
    return Cases(*(part for branch in branches for part in branch), evaluate=False)


def largest(*values: sp.Expr) -> sp.Expr:
    if all(value.is_number and not value.has(Switch) for value in values):
        return max(values, key=lambda v: v if v.is_Rational else v.evalf(_COMPARED_DIGITS))
    return Largest(*values, evaluate=False)


def number(token: str) -> sp.Rational:
    _, _, exponent = token.partition("e")
    if len(exponent) > 6 or abs((value := Decimal(token)).adjusted()) > 300:
        raise InputError(f"{token[:30]} is outside the limits 1e-300 and 1e300; change the unit")
    return checked(sp.Rational(*value.as_integer_ratio()))


def checked(expression: sp.Expr) -> sp.Expr:
    """The expression, unless its numbers have grown past the limits."""
    for rational in expression.atoms(sp.Rational):
        if max(int(rational.p).bit_length(), int(rational.q).bit_length()) > _MOST_BITS:
            raise InputError("a number has more digits than the limit of 3600; round it")
    if any(abs(exponent) > LARGEST_EXPONENT for exponent in _exponents(expression)):
        raise InputError(f"an exponent is larger than the limit of {LARGEST_EXPONENT:,}")
    if expression.has(sp.Abs, sp.cot):  # SymPy's own forms of √(u²) and tan(u + π/2)
        expression = expression.replace(sp.cot, lambda u: sp.cos(u) / sp.sin(u))
        return expression.replace(sp.Abs, lambda u: largest(u, -u))
    return expression


def _exponents(expression: sp.Expr) -> list[sp.Rational]:
    """The rational exponents, with the k of any exp(k ln u) that is a power of a constant."""
    found = [release(part.exp) for part in expression.atoms(sp.Pow)]
    for part in expression.atoms(sp.exp):
        constants = (term for term in sp.Add.make_args(part.args[0]) if not term.has(AGE))
        found += [held.value for term in constants for held in term.atoms(Held)]
    return [exponent for exponent in found if exponent.is_Rational]


def _approximately(part: sp.Basic) -> float:
    """A constant in doubles, at a cost that does not depend on its size. NaN if it is not real."""
    if part.is_Atom or type(part).__name__ not in _IN_DOUBLES:
        try:
            return float(part) if part.is_extended_real is not False else math.nan
        except (TypeError, NotImplementedError):
            raise InputError(f"the size of {str(part)[:40]} cannot be judged") from None
    with np.errstate(all="ignore"):
        return float(_IN_DOUBLES[type(part).__name__](*map(_approximately, part.args)))


def _require_real(unevaluated: sp.Expr) -> None:
    """Try a constant in doubles before SymPy is allowed to work on it."""
    if unevaluated.has(sp.nan, sp.oo, -sp.oo):
        raise InputError("inf and nan cannot be computed with; use finite numbers")
    if not unevaluated.free_symbols and not unevaluated.has(Switch):
        value = _approximately(unevaluated)
        if math.isnan(value):
            raise InputError(f"{str(unevaluated)[:40]} is not a real number")
        if abs(value) > 1e300:
            raise InputError(f"{str(unevaluated)[:40]} is infinite or past the limit of 1e300")


def _rounds_to_one(u: sp.Expr) -> bool:
    return (
        u.is_number and not u.has(Switch) and 0.5 < _approximately(u) < 2 and InertLog.misleads(u)
    )


def _log(u: sp.Expr) -> sp.Expr:
    return InertLog(u) if _rounds_to_one(u) else sp.log(u)


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if base == sp.E:
        return apply("exp", [exponent])
    if base == 0 and not exponent.is_positive:
        raise InputError("the text divides by zero")
    if exponent.is_number and not exponent.has(Switch) and abs(float(exponent)) > LARGEST_EXPONENT:
        raise InputError(f"an exponent is larger than the limit of {LARGEST_EXPONENT:,}")
    _require_real(sp.Pow(base, exponent, evaluate=False))
    if exponent.has(AGE) and _rounds_to_one(base):
        return apply("exp", [exponent * InertLog(base)])
    if base.is_Rational and exponent.is_Integer:
        if max(int(base.p).bit_length(), int(base.q).bit_length()) * abs(exponent) < 4 * _MOST_BITS:
            return checked(base**exponent)
    elif base.is_negative and not exponent.is_integer:
        raise InputError("a negative number has no real power but a whole one")
    # A root of a long rational sends SymPy off factoring it.
    long = any(max(abs(r.p), r.q) > 10**30 for r in base.atoms(sp.Rational))
    if long and exponent.is_Rational and not exponent.is_Integer:
        return checked(base ** (sp.sign(exponent) * Held(abs(exponent))))
    return checked(base ** hold(exponent))


FUNCTIONS: dict[str, Callable[..., sp.Expr]] = {
    "exp": safe_exp,
    "ln": _log,
    "log": _log,
    "log10": lambda u: apply("log", [u]) / sp.log(10),
    "sqrt": lambda u: power(u, sp.S.Half),
    **{f.__name__: f for f in (sp.sin, sp.cos, sp.tan, sp.sinh, sp.cosh, sp.tanh, sp.erf, sp.erfc)},
    **{
        name: f
        for f in (sp.asin, sp.acos, sp.atan)
        for name in (f.__name__, "arc" + f.__name__[1:])
    },
    "abs": lambda u: largest(u, -u),
    "max": largest,
    "min": lambda *values: -largest(*(-value for value in values)),
}


def apply(name: str, arguments: Sequence[sp.Expr]) -> sp.Expr:
    function = FUNCTIONS[name]
    if len(arguments) != 1 and name not in ("min", "max"):
        raise InputError(f"{name} takes one argument. A decimal in a formula has a point: 0.5")
    _require_real(sp.Add(*arguments, evaluate=False))
    plain = {safe_exp: sp.exp, _log: sp.log}.get(function, function)
    if isinstance(plain, sp.FunctionClass):
        _require_real(plain(*arguments, evaluate=False))
    if name == "erfc" and not arguments[0].has(AGE) and abs(_approximately(arguments[0])) > 1e100:
        raise InputError("the argument of erfc is past the limit of 1e100")  # mpmath overflows
    return checked(function(*arguments))


def rebuilt(expression: sp.Basic, changes: Mapping[sp.Basic, sp.Expr]) -> sp.Expr:
    """Substitution that goes through the bounded operations, as SymPy's own does not."""
    if expression in changes:
        return changes[expression]
    if expression.is_Atom:
        return expression
    parts = [rebuilt(part, changes) for part in expression.args]
    if expression.is_Pow:
        return power(*parts)
    if (name := type(expression).__name__) in FUNCTIONS and parts != list(expression.args):
        return apply(name, parts)
    if isinstance(expression, Switch | sp.logic.boolalg.Boolean):
        return expression.func(*parts, evaluate=False)
    return expression.func(*parts)


def with_held_constants(formula: sp.Expr) -> sp.Expr:
    """SymPy takes exp(9.11) for the power 911 of exp(0.01), and may factor a polynomial in that."""
    if formula.count(AGE) < 2:  # then no polynomial has roots for SymPy to look for
        return formula
    constants = (part for part in formula.atoms(sp.exp) if part.exp.is_Rational)
    steep = (part for part in constants if abs(part.exp.p) > _HIGHEST_POWER_OF_A_CONSTANT)
    held = {part: sp.exp(hold(part.exp)) for part in steep}
    return rebuilt(formula, held) if held else formula


def at_age(formula: sp.Expr, age: sp.Expr) -> sp.Expr:
    """A formula at an age. Only an age in an exponent can make that dear for SymPy."""
    exponents = [power.exp for power in formula.atoms(sp.Pow)]
    exponents += [part.args[0] for part in formula.atoms(sp.exp) if part.has(sp.log)]
    if any(exponent.has(AGE) for exponent in exponents):
        return rebuilt(formula, {AGE: age})
    return formula.xreplace({AGE: age})
