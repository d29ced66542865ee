"""The expected profit of a plan, built twice: from (2), and from the recursion (14).

A plan (T₁, …, T_k) replaces the unit at the ages T₁, …, T_{k−1} and stops at the age T_k. The two
constructions share nothing: (2) integrates against dF, and (14) knows only k₀, k̄ and B.
"""

from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

import sympy as sp

from symreplan.errors import InputError
from symreplan.expressions.quantities import Quantity, decimal, plain
from symreplan.expressions.special import AGE
from symreplan.lifetimes.base import Lifetime
from symreplan.lifetimes.changed import discounted, used
from symreplan.problem import Problem, checked, reduced_profit_rate, require_problem
from symreplan.symbolic.unspecified import Unspecified, by_parts, in_survival

MOST_EXACT_INTERVALS = 500


def indexed(name: str, count: int, **assumptions: bool) -> tuple[sp.Symbol, ...]:
    """The symbols name_1, …, name_count."""
    return tuple(sp.Symbol(f"{name}_{i}", **assumptions) for i in range(1, count + 1))


def intervals(k: int) -> tuple[sp.Symbol, ...]:
    """T₁, …, T_k."""
    return indexed("T", k, positive=True)


class Remaining(NamedTuple):
    """What lies ahead of a unit that has reached the `age`, with the discount `rate` as a hazard.

    It is `lifetimes.changed` for any symbols, and T counts from now.
    """

    lifetime: Lifetime
    age: sp.Expr
    rate: sp.Expr

    def survival(self, T: sp.Expr) -> sp.Expr:
        B = self.lifetime.survival
        return sp.exp(-self.rate * T) * B(self.age + T) / B(self.age)

    def failure(self, T: sp.Expr) -> sp.Expr:
        return 1 - self.survival(T)

    def hazard(self, T: sp.Expr) -> sp.Expr:
        return self.lifetime.hazard(self.age + T) + self.rate

    def area(self, T: sp.Expr) -> sp.Expr:
        life, age, rate = self
        is_unspecified = isinstance(life, Unspecified)
        if life.free_symbols or age.free_symbols or rate.free_symbols:
            if rate or (age and is_unspecified):
                return sp.Integral(self.survival(AGE), (AGE, 0, T))
            return (_area(life, age + T) - life.area(age)) / life.survival(age)
        return _area(used(discounted(life, rate), age), age + T) - age


def _area(life: Lifetime | Remaining, T: sp.Expr) -> sp.Expr:
    return life.mean if isinstance(life, Lifetime) and sp.oo == T else life.area(T)


def life_of(problem: Problem, i: int) -> Lifetime | Remaining:
    """The life of unit i, counted from 0, as the paper's equations read it."""
    age = sp.S.Zero if i else problem.age
    if age or problem.discount_rate:
        return Remaining(problem.lifetime, age, problem.discount_rate)
    return problem.lifetime


def last_unit(problem: Problem, T: sp.Expr, i: int = 0) -> sp.Expr:
    """k₀(T) of (3): the profit from unit i, if it is stopped after the time T."""
    a, c, life = reduced_profit_rate(problem), problem.failure_cost, life_of(problem, i)
    return a * _area(life, T) - c * (1 if sp.oo == T else life.failure(T))


def replaced_unit(problem: Problem, T: sp.Expr, i: int = 0) -> sp.Expr:
    """k̄(T) of (6): the profit from unit i, if it is replaced after the time T."""
    return last_unit(problem, T, i) - problem.replacement_cost * life_of(problem, i).survival(T)


def profit_by_recursion(problem: Problem, plan: Sequence[sp.Expr]) -> sp.Expr:
    """(14): k(T_i, …, T_k) = k̄(T_i) + k(T_{i+1}, …, T_k) B(T_i), and k(T_k) = k₀(T_k).

    It is unrolled from the front, since SymPy takes exponential time to evaluate nested products.
    """
    if not plan:
        return sp.S.Zero
    terms, reached = [], sp.S.One
    for i, T in enumerate(plan[:-1]):
        terms.append(reached * replaced_unit(problem, T, i))
        reached *= life_of(problem, i).survival(T)
    return sp.Add(*terms, reached * last_unit(problem, plan[-1], len(plan) - 1))


def profit_by_definition(problem: Problem, plan: Sequence[sp.Expr]) -> sp.Expr:
    """(2): the mean of the profit (1), with its integrals left as they stand."""
    if not plan:
        return sp.S.Zero
    a, b, c, _ = problem.constants
    F, x = problem.lifetime.failure, AGE
    terms, S, reached = [], sp.S.Zero, sp.S.One
    for i, T in enumerate(plan):
        terms.append(reached * sp.Integral((a * (S + x) - i * b - c) * F(x).diff(x), (x, 0, T)))
        S, reached = S + T, reached * (1 - F(T))
    return sp.Add(*terms, (a * S - (len(plan) - 1) * b) * reached)


def difference(definition: sp.Expr, recursion: sp.Expr) -> sp.Expr:
    """(2) minus (14) for an unspecified F, multiplied out: 0 if they are the same."""
    return sp.expand_mul(in_survival(by_parts(definition) - recursion))


def expected_profit(problem: Problem, plan: Iterable[Quantity]) -> sp.Expr:
    """k(T₁, …, T_k), exactly. The intervals and the problem's parameters may be symbols.

    >>> problem = Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, horizon=1)
    >>> expected_profit(problem, [0.495, 0.5])
    10201/80000
    """
    require_problem(problem)
    if isinstance(plan, str | bytes) or not isinstance(plan, Iterable):
        raise InputError("a plan is a list of intervals, such as [0.5, 0.5]")
    given = [value for _, value in zip(range(MOST_EXACT_INTERVALS + 1), plan, strict=False)]
    if len(given) > MOST_EXACT_INTERVALS:
        raise InputError(
            f"an exact profit is limited to {MOST_EXACT_INTERVALS:,} intervals; "
            "use evaluate for more"
        )
    ages = [
        checked(T, f"interval {i}", zero=i == 1 and problem.age != 0, infinite=i == len(given))
        for i, T in enumerate(given, 1)
    ]
    _require_fit(problem.horizon, sp.Add(*ages), given)
    require_allowed(problem, ages)
    return profit_by_recursion(problem, ages)


def require_allowed(problem: Problem, plan: Sequence[sp.Expr]) -> None:
    """Refuse a plan that needs more spares than there are, or that leaves the calendar."""
    if problem.spares is not None and len(plan) - 1 > problem.spares:
        raise InputError(
            f"this plan makes {len(plan) - 1:,} replacements, and the number of spares is "
            f"{problem.spares:,}; give fewer intervals, or more spares"
        )
    if problem.step is None:
        return
    for i, time in enumerate(accumulate(plan), 1):
        ends_at_t = i == len(plan) and time == problem.horizon
        steps = time / problem.step
        if steps.is_number and not (steps.is_integer or ends_at_t):
            raise InputError(
                f"interval {i} ends at the time {plain(time)}, which is no multiple of the step "
                f"{plain(problem.step)}; move it onto the calendar, or leave the step out"
            )


def require_unused(problem: Problem, unknowns: Iterable[sp.Symbol]) -> None:
    """Refuse a parameter that would be taken for one of the unknowns."""
    taken = {_as_printed(unknown) for unknown in unknowns}
    for name in sorted(map(str, problem.free_symbols)):
        if _as_printed(name) in taken:
            raise InputError(f"{name!r} is also the name of an unknown here; use another letter")


def _as_printed(symbol: sp.Symbol | str) -> str:
    """T1 and T_1 look the same in print, and so do θ and theta."""
    name = str(symbol).replace("_", "").replace("lambda", "lamda")
    return name.replace("θ", "theta").replace("λ", "lamda").replace("μ", "mu")


def _require_fit(horizon: sp.Expr, total: sp.Expr, given: Sequence[Quantity]) -> None:
    if not (total.is_number and horizon.is_number) or horizon == sp.oo:
        return
    # Rounded intervals, such as those of a solution, may pass t by their rounding.
    bits = [T._prec if isinstance(T, sp.Float) else 53 for T in given if _is_rounded(T)]
    slack = sp.S(2) ** (7 - min(bits, default=150))
    if total.evalf(60) > horizon.evalf(60) * (1 + slack):
        raise InputError(
            f"the intervals add up to {decimal(total, 15)}, which is past the horizon "
            f"{decimal(horizon, 15)}; shorten the plan"
        )


def _is_rounded(value: Quantity) -> bool:
    return isinstance(value, float | sp.Float)
