"""A plan that uses the whole horizon: the system, and its solution in radicals or as a root."""

import math
from collections.abc import Iterator

import sympy as sp

from symreplan.derivation.equations import SHOWN_DIGITS, particular
from symreplan.derivation.steps import Step
from symreplan.expressions.special import Held, release
from symreplan.symbolic import stationarity
from symreplan.symbolic.algebraic import Root
from symreplan.symbolic.closed_form import crossing
from symreplan.symbolic.corners import corners
from symreplan.symbolic.formulas import Formulas
from symreplan.symbolic.horizon_polynomial import LAST, Reduced, is_rational, reduced
from symreplan.symbolic.model import intervals
from symreplan.symbolic.stationarity import equation, margins, tails

_DIGITS = 60


def _stated(formulas: Formulas, general: sp.Eq, expand: bool) -> sp.Eq:
    if expand:
        return particular(formulas, [general], expand)[0]
    return equation(general.lhs, formulas.with_constants(general.rhs))


def equal_derivatives(formulas: Formulas) -> str:
    """The sentences that lead to the system. They need the values `multiplier` and `first`."""
    return (
        "If the intervals add up to $t$, the derivatives (15) need not be zero. "
        + ("Away from corners, they" if corners(formulas) else "They")
        + " all equal one multiplier {multiplier}, the worth of extra time. Let $mu_i$ be that "
        "worth once interval $i$ is reached, so that {first}. "
    )


def binding_steps(formulas: Formulas, k: int, expand: bool) -> Iterator[Step]:
    *system, total = stationarity.binding(k)
    total = equation(total.lhs, formulas.constants[3])
    heading = "A plan that uses the whole horizon"
    rows = [_stated(formulas, e, expand) for e in system]
    if k == 1:
        text = "Here {total}. That can be optimal only if the slope $mu_1$ is not negative, where"
        yield Step("binding horizon", text, *rows, heading=heading, total=total)
        return
    yield Step(
        "binding horizon",
        equal_derivatives(formulas)
        + "Equating neighbouring derivatives gives a system that is triangular again, and starts "
        f"from $T_{k}$:",
        *rows,
        heading=heading,
        multiplier=sp.Ge(stationarity.MULTIPLIER, 0, evaluate=False),
        first=equation(margins(k)[0], stationarity.MULTIPLIER),
    )
    found = reduced(formulas, k)
    lack = (
        "It is a polynomial equation, but of too high a degree to be of use here."
        if is_rational(formulas)
        else "No closed form was found for it."
    )
    yield Step(
        "horizon equation",
        "With {zero} this is (17). Otherwise the last interval, {last}, sets the hazard at every "
        "other, and is itself fixed by one scalar equation. "
        + ("It is" if found or formulas.is_general else f"{lack} The equation is"),
        total,
        zero=equation(margins(k)[-1], 0),
        last=equation(LAST, intervals(k)[-1]),
    )
    if found:
        polynomial = sp.Poly(found.numerator, LAST).primitive()[1]
        polynomial *= -1 if polynomial.LC().could_extract_minus_sign() else 1
        terms = sp.Add(*(sp.factor_terms(c) * LAST**n for (n,), c in polynomial.terms()))
        yield Step("horizon polynomial", "Cleared of fractions, that is", equation(terms, 0))
        yield from (_radicals if formulas.problem.free_symbols else _root)(formulas, found)


def _support(formulas: Formulas) -> sp.Interval:
    return sp.Interval.open(release(formulas.pieces[0].start), release(formulas.pieces[0].end))


def _radicals(formulas: Formulas, found: Reduced) -> Iterator[Step]:
    T = intervals(len(found.plan))
    conditions = [sp.Contains(age, _support(formulas), evaluate=False) for age in T]
    conditions.append(sp.Ge(margins(len(T))[-1], 0, evaluate=False))
    # Up to its sign, the denominator is a − μ₂ > 0; and the maximum is where ΣT − t turns positive.
    slope = found.denominator.diff(LAST)
    sign = -1 if slope.could_extract_minus_sign() else 1
    root = crossing(sign * found.numerator, LAST, upwards=True) if len(T) == 2 else None
    if root is not None:
        yield Step(
            "binding solution",
            "The profit has its local maximum at the root where the sum of the intervals rises "
            "with $u$:",
            equation(T[1], sp.together(root)),
            equation(T[0], formulas.constants[3] - T[1]),
        )
    yield Step("binding conditions", "A real root gives a stationary plan if", *conditions)


def _stationary_roots(
    formulas: Formulas, found: Reduced
) -> Iterator[tuple[sp.Expr, sp.Expr, Root]]:
    """The value, a close fraction and the root, for each root that gives a stationary plan."""
    for factor, _ in sp.Poly(found.numerator, LAST, domain="QQ").factor_list()[1]:
        for root in factor.real_roots():
            at = {LAST: root if root.is_Rational else sp.Rational(root.evalf(_DIGITS))}
            plan = [T.xreplace(at) for T in found.plan]
            inside = all(T.is_finite and _support(formulas).contains(T) for T in plan)
            if inside and found.margin.xreplace(at) >= 0:
                yield found.value.xreplace(at), at[LAST], Root(root, factor)


def _isolating(polynomial: sp.Poly, close: sp.Rational) -> sp.Interval:
    """An interval between short decimals that holds this root and no other."""
    unit = sp.S(10) ** (math.floor(math.log10(close)) - 1)
    while polynomial.count_roots(low := close // unit * unit, low + unit) > 1:
        unit /= 10
    return sp.Interval.open(Held(low), Held(low + unit))


def _root(formulas: Formulas, found: Reduced) -> Iterator[Step]:
    k, roots = len(found.plan), list(_stationary_roots(formulas, found))
    if not roots:
        text = (
            "No root keeps every interval inside the support with a multiplier that is not "
            f"negative. So a plan of {k} intervals that fills the horizon can be optimal only if "
            "one of them is not inside the support."
        )
        yield Step("binding solution", text)
        return
    _, close, root = max(roots, key=lambda each: each[:2])
    text = (
        "One root keeps" if len(roots) == 1 else "Take the most profitable root that keeps"
    ) + " every interval inside the support, with a multiplier that is not negative. "
    sides = [*found.plan, found.value]
    if root.polynomial.degree() <= 2:
        values = list(map(root.evaluate, sides))
    else:
        values = [side.xreplace({LAST: close}).evalf(SHOWN_DIGITS) for side in sides]
        if root.polynomial.degree() < sp.degree(found.numerator, LAST):
            row = equation(root.polynomial.clear_denoms()[1].as_expr(), 0)
            yield Step("minimal polynomial", text + "Its minimal polynomial is the factor", row)
            text = ""
        else:
            text += "The polynomial is irreducible, so it is that root's minimal polynomial. "
        text += "It has no other root with {isolated}. "
    yield Step(
        "binding solution",
        text + f"Another length may do better; for {k} intervals the plan and its value are",
        *map(equation, [*intervals(k), tails(k)[0]], values),
        isolated=sp.Contains(LAST, _isolating(root.polynomial, close), evaluate=False),
    )
