"""The exact form of a best age that was found numerically, if there is one within the budget.

The age is an edge at which the hazard jumps, or a root of hL − N = b/e. That has a closed form if
the cumulative hazard of minimal repair is a power of the age, if the equation is rational, or if
its left side can be inverted. The caller compares what is found with the numeric result.
"""

from typing import NamedTuple

import sympy as sp

from symreplan.errors import InputError
from symreplan.expressions.building import at_age, power
from symreplan.expressions.inversion import solutions
from symreplan.expressions.rewriting import shortest
from symreplan.expressions.sizes import size
from symreplan.expressions.special import (
    AGE,
    LEVEL,
    DecayIntegral,
    Erfc,
    GammaP,
    GammaQ,
    Held,
    ImplicitRoot,
    release,
)
from symreplan.lifetimes.base import Lifetime
from symreplan.lifetimes.changed import discounted
from symreplan.lifetimes.typed import ends
from symreplan.renewal.limits import final_hazard
from symreplan.renewal.problem import RenewalProblem
from symreplan.roots.valued_plan import Interval
from symreplan.symbolic.algebraic import algebraic_root, simplified
from symreplan.symbolic.exact import MOST_BITS, MOST_NODES
from symreplan.symbolic.substitution import Point, is_identity, returns

# SymPy works quickly with an exponent up to this size and this denominator.
_LARGEST_EXPONENT = 20
_UNKNOWN = sp.Symbol("u", positive=True)
# An equation with one of these in it has no inverse.
_OPAQUE = (sp.Integral, DecayIntegral, sp.lowergamma, sp.uppergamma, sp.erf, sp.erfc, sp.Ei)


class Exact(NamedTuple):
    age: sp.Expr
    cost_rate: sp.Expr


class _Formulas(NamedTuple):
    """L, N and h on one piece."""

    length: sp.Expr
    failures: sp.Expr
    hazard: sp.Expr


def exact_optimum(problem: RenewalProblem, repairs: bool, interval: Interval) -> Exact | None:
    if not problem.lifetime.template:
        return None
    try:
        found = _found(problem, repairs, interval)
    except InputError:  # its size is too large, or cannot be judged
        return None
    return found if found and all(map(_is_usable, found)) else None


def _found(problem: RenewalProblem, repairs: bool, interval: Interval) -> Exact | None:
    if interval.age == sp.oo:
        cost_rate = _never(problem, repairs)
        return None if cost_rate is None else Exact(sp.oo, cost_rate)
    if interval.edge is not None:
        return _on_edge(problem, repairs, interval.edge)
    if repairs and not problem.discount_rate and (found := _of_power(problem, interval.piece)):
        return found
    if _stays_special(problem, repairs, interval.piece):
        return None
    formulas = _formulas(problem, repairs, interval.piece)
    return formulas and _at_root(problem, _extra(problem, repairs), formulas, interval)


def _stays_special(problem: RenewalProblem, repairs: bool, index: int) -> bool:
    """Whether the template already shows that the equation has no inverse.

    That spares filling in the parameters, which takes SymPy longer than all the rest.
    """
    lifetime = problem.lifetime

    def is_whole(order: sp.Expr) -> bool:
        return bool(release(order.xreplace(lifetime.values)).is_Integer)

    piece = lifetime.template[index]
    formula = piece.survival if repairs or problem.discount_rate else piece.area
    # An incomplete gamma function is elementary only at a whole order, and ₂F₁ at half of one.
    orders = [call.args[0] for call in formula.atoms(GammaP, GammaQ) if call.has(AGE)]
    orders += [2 * call.bq[0] for call in formula.atoms(sp.hyper) if call.has(AGE)]
    return formula.has(Erfc, *_OPAQUE) or not all(map(is_whole, orders))


def _extra(problem: RenewalProblem, repairs: bool) -> sp.Expr:
    return problem.failure_cost - (0 if repairs else problem.replacement_cost)


def _never(problem: RenewalProblem, repairs: bool) -> sp.Expr | None:
    c, rate = problem.failure_cost, problem.discount_rate
    if not c:
        return c
    if not repairs:
        mean = discounted(problem.lifetime, rate).mean
        if mean.has(sp.Integral):
            return None
        # A held number is dangerous only in an exponent or in a special function.
        is_quotient = not mean.has(sp.Function) and all(
            p.exp.is_Integer for p in mean.atoms(sp.Pow)
        )
        return simplified(c / (release(mean) if is_quotient else _mild(mean)) - c * rate)
    first, *others = problem.lifetime.template
    is_constant = not others and not first.hazard.has(AGE)
    limit = final_hazard(problem.lifetime) if is_constant or not rate else None
    return None if limit is None else c * limit


def _of_power(problem: RenewalProblem, piece: int) -> Exact | None:
    """Minimal repair with H = k (x/s)ᵐ, where Th − H is (m − 1) H."""
    lifetime = problem.lifetime
    survival = lifetime.template[piece].survival
    if not isinstance(survival, sp.exp):
        return None
    k, growth = (-survival.exp).as_independent(AGE, as_Add=False)
    base, m = growth.as_base_exp()
    if (s := AGE / base).has(AGE) or m.has(AGE):
        return None
    k, s, m = lifetime.filled(k), lifetime.filled(s), release(m.xreplace(lifetime.values))
    b, c = problem.replacement_cost, problem.failure_cost
    failures = b / (c * (m - 1))
    return Exact(s * power(failures / k, 1 / m), b * m / (m - 1) / s * power(k / failures, 1 / m))


def _mild(form: sp.Expr) -> sp.Expr:
    """With plain exponents, if SymPy can afford them all."""
    values = (held.value for held in form.atoms(Held))
    return form if any(max(v, v.q) > _LARGEST_EXPONENT for v in values) else release(form)


def _formulas(problem: RenewalProblem, repairs: bool, index: int) -> _Formulas | None:
    rate, lifetime = problem.discount_rate, problem.lifetime
    if lifetime.template[index].failure == 0:
        return _Formulas((1 - sp.exp(-rate * AGE)) / rate if rate else AGE, sp.S.Zero, sp.S.Zero)
    if repairs and rate:
        return None
    life = discounted(lifetime, rate)
    template = life.template[index]
    if (template.survival if repairs else template.area).has(*_OPAQUE):
        return None
    piece = life.pieces[index].map(_mild)
    if piece.survival.has(Held):
        return None
    if not repairs:
        return _Formulas(piece.area, piece.failure - rate * piece.area, piece.hazard - rate)
    H = -piece.survival.exp if isinstance(piece.survival, sp.exp) else -sp.log(piece.survival)
    return _Formulas(AGE, H, piece.hazard)


def _on_edge(problem: RenewalProblem, repairs: bool, edge: int) -> Exact | None:
    formulas = _formulas(problem, repairs, edge - 1)
    if formulas is None or not jumps_up(problem.lifetime, edge):
        return None
    age, b = problem.lifetime.edges[edge], problem.replacement_cost
    cost = b + _extra(problem, repairs) * at_age(formulas.failures, age)
    return Exact(age, simplified(cost / at_age(formulas.length, age) - b * problem.discount_rate))


def jumps_up(lifetime: Lifetime, edge: int) -> bool:
    """Unless the hazard does, the best age may lie closer to an edge than any digits show."""
    if edge == len(lifetime.template):
        return False
    age, limits = lifetime.edges[edge], []
    for index, side in ((edge - 1, -1), (edge, 1)):
        hazard = lifetime.filled(lifetime.template[index].hazard)
        limit = ends.limit(hazard, age, side, lifetime.span(index))
        limits.append(at_age(hazard, age) if limit is None else limit)
    before, after = limits
    return bool(after.is_infinite or (after - before).is_positive)


def _at_root(
    problem: RenewalProblem, extra: sp.Expr, formulas: _Formulas, interval: Interval
) -> Exact | None:
    if sp.Tuple(*formulas).has(*_OPAQUE) or size(sp.Tuple(*formulas)) > MOST_NODES:
        return None
    b, hazard = problem.replacement_cost, shortest(formulas.hazard)
    balance, level = hazard * formulas.length - formulas.failures, b / extra
    cost_rate = extra * hazard - b * problem.discount_rate
    if root := algebraic_root((balance - level).subs(AGE, _UNKNOWN), _UNKNOWN, interval.age):
        return Exact(root.value, root.evaluate(cost_rate.subs(AGE, _UNKNOWN)))
    point, balance = Point.at(interval.age), shortest(balance)
    for inverse in sorted(solutions(balance, LEVEL), key=size):
        of_age = inverse.xreplace({LEVEL: AGE})
        if returns(balance, of_age, [point]) and is_identity(balance, of_age, point):
            age = simplified(at_age(of_age, level))
            return Exact(age, simplified(at_age(cost_rate, age)))
    return None


def _is_usable(form: sp.Expr) -> bool:
    bits = sum(int(n.p).bit_length() + int(n.q).bit_length() for n in form.atoms(sp.Rational))
    is_small = bits <= MOST_BITS and (form.has(sp.CRootOf) or size(form) <= MOST_NODES)
    return is_small and not form.has(sp.nan, sp.zoo, sp.Integral, ImplicitRoot)
