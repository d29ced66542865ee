"""(15) to (19), and the system for a binding horizon, each derived from the one before.

Everything here is for an unspecified F and for symbols a, b, c and t; `formulas` puts a
particular problem in. K_i stands for k(T_i, …, T_k), the value of the plan's tail.
"""

from collections.abc import Iterable
from typing import Any

import sympy as sp

from symreplan.errors import InputError
from symreplan.expressions.quantities import as_quantity, whole_number
from symreplan.problem import Problem, reduced_profit_rate, refuse_options
from symreplan.symbolic import model
from symreplan.symbolic.model import indexed, intervals
from symreplan.symbolic.unspecified import (
    B,
    F,
    M,
    Unspecified,
    dk0,
    dkbar,
    f,
    h,
    in_survival,
    k0,
    kbar,
    profit,
)
from symreplan.threads import at_import

MOST_DERIVED_INTERVALS = 30
a, b, c, t = sp.symbols("a b c t", positive=True)
with at_import():
    GENERAL = Problem(Unspecified(), a, b, c, t)
MULTIPLIER = sp.Symbol("lamda", real=True)
_AGE, _RATIO = sp.Dummy("T", positive=True), sp.Dummy("ratio", positive=True)


def equation(left: sp.Expr | int, right: sp.Expr | int) -> sp.Eq:
    """left = right, which SymPy does not try to decide."""
    return sp.Eq(left, right, evaluate=False)


def tails(k: int) -> tuple[sp.Symbol, ...]:
    """K₁, …, K_k."""
    return indexed("K", k, real=True)


def margins(k: int) -> tuple[sp.Symbol, ...]:
    """μ₁, …, μ_k: what one more unit of time is worth at the start of each interval."""
    return indexed("mu", k, real=True)


def unfold(expression: sp.Expr) -> sp.Expr:
    """The expression with k₀, k̄ and their derivatives written out by (3) and (6)."""
    written = {}
    for part in expression.atoms(k0, kbar, dk0, dkbar):
        unit = model.last_unit if isinstance(part, k0 | dk0) else model.replaced_unit
        formula = unit(GENERAL, _AGE).diff(_AGE, int(isinstance(part, dk0 | dkbar)))
        written[part] = formula.xreplace({_AGE: part.args[0]})
    return expression.xreplace(written)


def _isolated(linear: sp.Expr, unknown: sp.Expr) -> sp.Expr:
    """The value of the unknown at which a linear expression is zero."""
    constant, rest = sp.expand_mul(linear).as_independent(unknown, as_Add=True)
    slope = rest.xreplace({unknown: 1})
    return constant / -slope if slope.has(c) else -constant / slope


def recursion(k: int) -> list[sp.Eq]:
    """(14): K_i = k̄(T_i) + B(T_i) K_{i+1}, and K_k = k₀(T_k)."""
    T, K = intervals(k), tails(k)
    steps = [equation(K[i], kbar(T[i]) + B(T[i]) * K[i + 1]) for i in range(k - 1)]
    return [*steps, equation(K[-1], k0(T[-1]))]


def gradient(k: int) -> list[sp.Eq]:
    """(15), by differentiating (14). K_{i+1} does not depend on T_i, so it stays a symbol."""
    T, whole, partials = intervals(k), tails(k)[0], []
    for T_i, step in zip(T, recursion(k), strict=True):
        whole = whole.xreplace({step.lhs: step.rhs})
        partials.append(equation(sp.Derivative(profit(*T), T_i), whole.diff(T_i)))
    return partials


def _reached(k: int) -> list[sp.Expr]:
    """B(T₁) ⋯ B(T_{i−1}) for each i: the chance that interval i is reached."""
    return [sp.Mul(*map(B, intervals(k)[:i])) for i in range(k)]


def stationary(k: int) -> list[sp.Eq]:
    """(16): the gradient (15) is zero, and B is not."""
    pairs = zip(gradient(k), _reached(k), strict=True)
    return [equation(partial.rhs / reached, 0) for partial, reached in pairs]


def ratios(k: int) -> list[sp.Eq]:
    """(17): each equation of (16), written out and solved for B/F′."""
    return [
        equation(B(T) / f(T), _isolated(unfold(e.lhs).xreplace({B(T): _RATIO, f(T): 1}), _RATIO))
        for T, e in zip(intervals(k), stationary(k), strict=True)
    ]


def stationary_values(k: int) -> list[sp.Eq]:
    """(19) for each tail: adding B/F′ times (16) to (14) removes K_{i+1}."""
    values = []
    for T, step, zero in zip(intervals(k), recursion(k), stationary(k), strict=True):
        value = sp.expand_mul(in_survival(unfold(step.rhs + B(T) / f(T) * zero.lhs)))
        values.append(equation(step.lhs, sp.collect(sp.expand_mul(value), a)))
    return values


def triangular(k: int) -> list[sp.Eq]:
    """(18): (17) with (19) for the tails, so that each T_i depends on T_{i+1} alone."""
    values = {value.lhs: value.rhs for value in stationary_values(k)}
    return [equation(e.lhs, sp.expand_mul(e.rhs.xreplace(values))) for e in ratios(k)]


def endless_system(T: sp.Symbol) -> tuple[sp.Eq, sp.Expr]:
    """For a plan that is its own tail: (18) as M − F/h = b/a, and its value by (17)."""
    same = dict.fromkeys(intervals(2), T)
    in_hazard = {f(T): h(T) * B(T)}
    step, ratio = (e.xreplace(same) for e in (triangular(2)[0].rhs, ratios(2)[0].rhs))
    gain = sp.expand_mul((step.xreplace(in_hazard) - 1 / h(T)).xreplace({B(T): 1 - F(T)}))
    cost, balance = gain.as_independent(T, as_Add=True)
    return equation(balance, -cost), sp.expand_mul(_isolated(ratio - 1 / h(T), tails(2)[1]))


def slopes_per_survivor(k: int) -> list[sp.Expr]:
    """The left sides of (16) over B(T_i): a − h(T_i)(c − b + K_{i+1}), and a − c h(T_k)."""
    pairs = zip(intervals(k), stationary(k), strict=True)
    return [unfold(e.lhs).xreplace({B(T): 1, f(T): h(T)}) for T, e in pairs]


def binding(k: int) -> list[sp.Eq]:
    """The system for T₁ + ⋯ + T_k = t, from the last interval back to the first.

    Every ∂k/∂T_i of (15) equals one multiplier λ. So the left side of (16) is not 0 but
    μ_i = λ / (B(T₁) ⋯ B(T_{i−1})), and comparing two neighbours gives the hazard at T_i.
    """
    T, mu, steps, reached = intervals(k), margins(k), recursion(k), _reached(k)
    per_survivor = slopes_per_survivor(k)
    system = [steps[-1], equation(mu[-1], B(T[-1]) * per_survivor[-1])]
    for i in reversed(range(k - 1)):
        earlier = mu[i + 1] * reached[i + 1] / reached[i]
        level = _isolated(per_survivor[i] - earlier / B(T[i]), h(T[i]))
        system += [equation(h(T[i]), level), steps[i], equation(mu[i], earlier)]
    return [*system, equation(sp.Add(*T), t)]


def _binding_in_intervals(k: int) -> list[sp.Eq]:
    """`binding` with every K_i and μ_i written out: k equations in the k intervals."""
    known: dict[sp.Expr, sp.Expr] = {}
    system = []
    for e in binding(k)[:-1]:
        right = e.rhs.xreplace(known)
        if e.lhs.is_Symbol:
            known[e.lhs] = sp.expand_mul(right)
        else:
            system.append(equation(e.lhs, unfold(right)))
    return [*system[::-1], equation(sp.Add(*intervals(k)), t)]


def require_stationary(problem: Problem, function: str) -> None:
    """Refuse what has no stationarity system, or does not change it."""
    advice = (
        "The equations are for a given number of intervals, each free to vary where F is smooth. "
        "Use solve, or leave that out"
    )
    refuse_options(problem, function, "age", "discount_rate", instead=advice)


def stationarity_system(problem: Problem, plan: Any, *, horizon_binds: bool = False) -> sp.Tuple:
    """The k equations that a stationary plan satisfies: (18), or those for a binding horizon.

    `plan` is the intervals, as symbols or numbers, or their count k for the symbols T_1 … T_k.

    >>> problem = Problem("weibull(shape=2, scale=1)", "a", "b", "c", "t")
    >>> stationarity_system(problem, 2)[-1]
    Eq(1/(2*T_2), c/a)
    """
    require_stationary(problem, "stationarity_system")
    given = isinstance(plan, Iterable) and not isinstance(plan, str)
    ages = [as_quantity(T, "an interval") for T in plan] if given else []
    k = whole_number(
        len(ages) if given else plan, "the number of intervals", 1, MOST_DERIVED_INTERVALS
    )
    if horizon_binds and problem.horizon == sp.oo:
        raise InputError("an endless horizon cannot bind; give a finite one")
    if not given:
        model.require_unused(problem, intervals(k))
    filling = dict(zip(GENERAL.constants, problem.constants, strict=True))
    filling[a] = reduced_profit_rate(problem)
    for i, (T, age) in enumerate(zip(intervals(k), ages or intervals(k), strict=True)):
        life = model.life_of(problem, i)
        filling |= {T: age, B(T): life.survival(age), F(T): life.failure(age)}
        filling |= {M(T): life.area(age), h(T): life.hazard(age)}

    def filled(side: sp.Expr) -> sp.Expr:
        return side.replace(f, lambda T: h(T) * B(T)).xreplace(filling)

    system = _binding_in_intervals(k) if horizon_binds else triangular(k)
    return sp.Tuple(*(equation(filled(e.lhs), filled(e.rhs)) for e in system))
