"""Age replacement of a discrete life, without a horizon.

Between two atoms nothing fails, so waiting for the next one only lengthens the cycle. A unit that
is replaced exactly at an atom has not failed. So the best age is an atom, or "never", and the
length L and the failures N of `symbolic.renewal` are finite sums. The same holds for a used unit.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import sympy as sp

from symreplan.arithmetic import precise
from symreplan.lifetimes.discrete import Discrete
from symreplan.renewal.problem import RenewalProblem

# Discounted sums are compared at so many more digits than are promised, and tie within half of
# those. Their terms are all positive, and 1 − exp(−Rx) loses at most 120.
_SPARE_DIGITS, _LOST_DIGITS = 20, 120


class _Cycle(NamedTuple):
    """A cycle that is planned to end at an age: L, N and W."""

    age: sp.Expr
    length: sp.Expr
    failures: sp.Expr
    worth: sp.Expr


class AtomicOptimum(NamedTuple):
    """All exact. `first_age` is when the unit in place is replaced."""

    age: sp.Expr
    cost_rate: sp.Expr
    never: sp.Expr
    first_age: sp.Expr


def _cycles(
    problem: RenewalProblem, start: sp.Expr, number: Callable[[sp.Expr], sp.Expr]
) -> Iterator[_Cycle]:
    """From an age on, for each atom and for ∞, times the chance of reaching that age."""
    assert isinstance(problem.lifetime, Discrete)
    atoms = {age: chance for age, chance in problem.lifetime.chances.items() if age >= start}
    rate, alive = problem.discount_rate, sp.Add(*atoms.values())
    ended = failures = sp.S.Zero
    for age, chance in atoms.items():
        worth = number(sp.exp(-rate * (age - start)))
        time = (1 - worth) / number(rate) if rate else age - start
        yield _Cycle(age, ended + alive * time, failures, alive * worth)
        ended += chance * time
        failures += chance * worth
        alive -= chance
    yield _Cycle(sp.oo, ended, failures, sp.S.Zero)


def best_atom(problem: RenewalProblem, digits: int) -> AtomicOptimum:
    """A tie goes to the later age."""
    ctx = precise.context(digits + _SPARE_DIGITS + _LOST_DIGITS)
    tie = sp.S(10) ** -(max(digits, 30) + _SPARE_DIGITS // 2) if problem.discount_rate else 0

    def number(form: sp.Expr) -> sp.Expr:
        return form if form.is_Rational else sp.Float(precise.constant(form, ctx), ctx.dps)

    def least(costs: dict[sp.Expr, sp.Expr], size: sp.Expr) -> sp.Expr:
        enough = min(costs.values()) + tie * size
        return max(age for age, cost in costs.items() if cost <= enough)

    def cost(cycle: _Cycle) -> sp.Expr:
        return number(c) * cycle.failures + number(b) * cycle.worth

    b, c = problem.replacement_cost, problem.failure_cost
    rates = {
        cycle.age: cost(cycle) / cycle.length
        for cycle in _cycles(problem, sp.S.Zero, number)
        if cycle.age > 0
    }
    first_age = age = least(rates, min(rates.values()))
    if problem.age > age:
        # What the unit in place costs, less what its time would cost at the optimal rate.
        excesses = {
            cycle.age: cost(cycle) - rates[age] * cycle.length
            for cycle in _cycles(problem, problem.age, number)
        }
        first_age = least(excesses, size=0)
    exact = {
        cycle.age: (c * cycle.failures + b * cycle.worth) / cycle.length
        for cycle in _cycles(problem, sp.S.Zero, sp.S)
        if cycle.age in (age, sp.oo)
    }
    return AtomicOptimum(age, exact[age], exact[sp.oo], first_age)
