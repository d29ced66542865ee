"""Exact values of a formula at an exact age, and whether they are shown to be 0."""

import sympy as sp

from symreplan.errors import InputError
from symreplan.expressions.building import rebuilt
from symreplan.expressions.factors import factors
from symreplan.expressions.special import AGE, DecayIntegral, GammaP, GammaQ, ImplicitRoot, Special

_NO_VALUE = (sp.nan, sp.zoo, sp.I, sp.AccumBounds)


def applied(part: sp.Expr, arguments: list[sp.Expr]) -> sp.Expr | None:
    """The outermost operation of `part` on other arguments, which may be infinite; or None."""
    try:
        if isinstance(part, Special) and arguments[-1] in (0, sp.oo, -sp.oo):
            value = _special_value(part.func(*arguments))
        elif any(argument.is_infinite for argument in arguments):
            value = part.func(*arguments)
        else:
            value = rebuilt(part, dict(zip(part.args, arguments, strict=True)))
    except InputError:  # not real, or past the limits on numbers
        return None
    unsettled = value.has(sp.oo, -sp.oo) and value not in (sp.oo, -sp.oo)
    return None if unsettled or value.has(*_NO_VALUE) else value


def _special_value(function: Special) -> sp.Expr:
    z = function.args[-1]
    if isinstance(function, GammaP | GammaQ):
        return sp.S(int((z == 0) == isinstance(function, GammaQ)))
    if isinstance(function, DecayIntegral):
        return sp.S.Zero if z == 0 else function.standard()
    return function.standard()


def defines(age: sp.Expr, expression: sp.Expr) -> bool:
    """Whether the age is by definition a root of the expression, or of one of its factors."""
    if isinstance(age, sp.CRootOf):
        equation = age.poly.as_expr(AGE)
    elif isinstance(age, ImplicitRoot):
        equation = age.equation
    else:
        return False
    if expression in (equation, -equation):
        return True
    # What is left after dividing by the equation has no pole that the expression itself lacks.
    divisors = [{f for f, power in factors(e) if power < 0} for e in (expression, equation)]
    left = {f for f, power in factors(expression / equation) if power < 0}
    return left <= set.union(*divisors)
