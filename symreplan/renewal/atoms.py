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
from symreplan.roots.precisions import working_digits

# All terms of a discounted sum are positive, but 1 − exp(−Rx) loses up to so many digits.
_LOST_DIGITS = 120
# A discounted cost rate has a term for each atom. With more than these it is given as a number.
_MOST_EXACT_ATOMS = 12


class _Cycle(NamedTuple):
    """A cycle that is planned to end at an age: L, and its cost cN + bW."""

    age: sp.Expr
    length: sp.Expr
    cost: sp.Expr


class AtomicOptimum(NamedTuple):
    """The two rates are rational, or have the working digits. `exact_rate` is None if too long."""

    age: sp.Expr
    cost_rate: sp.Expr
    never: sp.Expr
    exact_rate: sp.Expr | None
    #: The age at which the unit in place is replaced.
    first_age: sp.Expr


def _cycles(
    problem: RenewalProblem, start: sp.Expr, number: Callable[[sp.Expr], sp.Expr]
) -> Iterator[_Cycle]:
    """From an age on, for each atom and for ∞, times the chance of reaching that age."""
    assert isinstance(problem.lifetime, Discrete)
    atoms = {age: chance for age, chance in problem.lifetime.chances.items() if age >= start}
    b, c = number(problem.replacement_cost), number(problem.failure_cost)
    rate, alive = problem.discount_rate, sp.Add(*atoms.values())
    ended = failures = sp.S.Zero
    for age, chance in atoms.items():
        worth = number(sp.exp(-rate * (age - start)))
        time = (1 - worth) / number(rate) if rate else age - start
        yield _Cycle(age, ended + alive * time, c * failures + b * alive * worth)
        ended += chance * time
        failures += chance * worth
        alive -= chance
    yield _Cycle(sp.oo, ended, c * failures)


def best_atom(problem: RenewalProblem, digits: int) -> AtomicOptimum:
    """A tie goes to the later age."""
    ctx = precise.context(working_digits(digits) + _LOST_DIGITS)
    tie = sp.S(10) ** -working_digits(digits)

    def number(form: sp.Expr) -> sp.Expr:
        return form if form.is_Rational else sp.Float(precise.constant(form, ctx), ctx.dps)

    def latest_of_least(costs: dict[sp.Expr, sp.Expr]) -> sp.Expr:
        least = min(costs.values())
        enough = least if least.is_Rational else least + tie * abs(least)
        return max(age for age, cost in costs.items() if cost <= enough)

    cycles = _cycles(problem, sp.S.Zero, number)
    rates = {cycle.age: cycle.cost / cycle.length for cycle in cycles if cycle.age > 0}
    first_age = age = latest_of_least(rates)
    if problem.age > age:
        # What the unit in place costs, less what its time would cost at the optimal rate.
        cycles = _cycles(problem, problem.age, number)
        first_age = latest_of_least({x.age: x.cost - rates[age] * x.length for x in cycles})
    exact_rate = None
    if not problem.discount_rate or len(rates) - 1 <= _MOST_EXACT_ATOMS:
        best = next(cycle for cycle in _cycles(problem, sp.S.Zero, sp.S) if cycle.age == age)
        exact_rate = best.cost / best.length
    return AtomicOptimum(age, rates[age], rates[sp.oo], exact_rate, first_age)
