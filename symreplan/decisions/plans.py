"""A plan as the user gives it, or as `solve` found it, in exact numbers."""

from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from itertools import islice
from typing import NamedTuple

import sympy as sp

from symreplan.arithmetic.precise import constant, context
from symreplan.errors import InputError
from symreplan.expressions.quantities import Quantity, as_quantity, decimal, plain
from symreplan.lifetimes.evaluators import Precise
from symreplan.problem import Problem, checked
from symreplan.roots.proposals import MOST_INTERVALS
from symreplan.solution import Solution
from symreplan.symbolic.model import require_allowed

_FEWEST_ROUNDED_DIGITS = 7  # as many as the text of `solve` shows


class Plan(NamedTuple):
    """The intervals; whether the last one repeats for ever; what was cut off to fit in t."""

    intervals: tuple[sp.Expr, ...]
    repeats: bool = False
    trimmed: sp.Expr = sp.S.Zero

    def ends_in_loss(self, problem: Problem) -> bool | None:
        """Whether aS_k − (k − 1)b is negative, which must not hang on a rounding.

        It is None with discounting, where no plan breaks even exactly.
        """
        if problem.discount_rate:
            return None
        a, b, _, _ = problem.constants
        return _is_positive(max(len(self.intervals) - 1, 0) * b - a * sp.Add(*self.intervals))


def _is_positive(number: sp.Expr) -> bool:
    # A sum of surds may be 0 without SymPy's seeing it; evalf then finds no digit.
    close = number if number.is_Rational else number.evalf(20)
    return bool(close > 0) and not (close.is_Float and close._prec < 10)


def given_plan(
    problem: Problem, plan: Iterable[Quantity] | None, every: Quantity | None
) -> Plan | None:
    """The plan that the arguments state, or None if they leave it to `solve`."""
    if plan is not None and every is not None:
        raise InputError("give the intervals of a plan or an age to replace at, not both")
    if every is not None:
        given = _periodic(problem, _interval(every, "the replacement age", last=True))
    elif plan is not None:
        given = _listed(problem, plan)
    else:
        return None
    require_allowed(problem, given.intervals)
    return given


def optimal_plan(solution: Solution) -> Plan:
    """The solution's plan. An interval that ends where the formulas change does so exactly."""
    if not any(T.is_Float for T in solution.plan):
        return Plan(solution.plan, solution.repeats)
    problem = solution.problem
    ends = [*problem.lifetime.edges, *(edge - problem.age for edge in problem.lifetime.edges)]
    edges = {decimal(end, solution.digits): end for end in ends}
    exact = (edges.get(decimal(T, solution.digits), T) for T in solution.numeric_plan)
    return Plan(tuple(sp.Rational(T) if T.is_Float else T for T in exact), solution.repeats)


def _interval(value: Quantity, name: str, last: bool, is_used: bool = False) -> sp.Expr:
    interval = checked(value, name, zero=is_used, infinite=last)
    if not interval.is_number:
        raise InputError(f"{name} must be a number, but it is {str(interval)[:40]!r}")
    return interval


def _periodic(problem: Problem, T: sp.Expr) -> Plan:
    """Each unit leaves at the age T, or at once if it is older. The last spare is stopped then."""
    t, spares, first = problem.horizon, problem.spares, max(T - problem.age, sp.S.Zero)
    if t <= first or spares == 0:
        return Plan((last,) if (last := min(t, first)) else ())
    if t == sp.oo and spares is None:
        if not (
            problem.discount_rate or Precise(problem.lifetime, 30)(constant(T, context(30))).failure
        ):
            raise InputError(
                f"no unit fails by age {plain(T)}, so this plan never ends and its profit has no "
                "value; give a finite horizon"
            )
        return Plan((first, T) if problem.age else (T,), repeats=True)
    count = min(sp.ceiling((t - first) / T), sp.oo if spares is None else spares)
    if count >= MOST_INTERVALS:
        raise InputError(
            f"a plan has at most {MOST_INTERVALS:,} intervals; use a shorter horizon, or inf"
        )
    return Plan((first, *(T,) * int(count - 1), min(T, t - first - (count - 1) * T)))


def _listed(problem: Problem, plan: Iterable[Quantity]) -> Plan:
    if isinstance(plan, str | bytes | Set | Mapping) or not isinstance(plan, Iterable):
        raise InputError("a plan is a list of intervals, such as [200, 200, 300]")
    given = list(islice(plan, MOST_INTERVALS + 1))
    if len(given) > MOST_INTERVALS:
        raise InputError(f"a plan has at most {MOST_INTERVALS:,} intervals; give fewer")
    if len(given) == 1 and as_quantity(given[0], "interval 1", infinite_allowed=True) == 0:
        return Plan(())  # the paper's T₁ = 0
    intervals = [
        _interval(T, f"interval {i}", i == len(given), is_used=i == 1 and problem.age != 0)
        for i, T in enumerate(given, 1)
    ]
    if problem.horizon == sp.oo:
        return Plan(tuple(intervals))
    total = sp.Add(*intervals)
    excess = total - problem.horizon
    if not _is_positive(excess):
        return Plan(tuple(intervals))
    if excess >= min(sum(map(_rounding, intervals)), intervals[-1]):
        raise InputError(
            f"the intervals add up to {decimal(total, 15)}, which is {decimal(excess, 7)} past the "
            f"horizon {plain(problem.horizon)}; shorten the plan, or lengthen the horizon"
        )
    return Plan((*intervals[:-1], intervals[-1] - excess), trimmed=excess)


def _rounding(interval: sp.Expr) -> sp.Expr:
    """How far the interval may be from one that was rounded to give it."""
    if not interval.is_Rational or "/" in (text := plain(interval)):
        return sp.S.Zero
    number = Decimal(text)
    digits = len("".join(map(str, number.as_tuple().digits)).rstrip("0"))
    if digits < _FEWEST_ROUNDED_DIGITS:
        return sp.S.Zero
    if 15 <= digits <= 17:  # a double, which may have been through some arithmetic
        return interval / 10**14
    return sp.S(10) ** (number.adjusted() + 1 - digits) / 2
