"""The lower bound: the value of a plan that the problem allows."""

from collections.abc import Sequence

import sympy as sp
from flint import arb

from symreplan.arithmetic.balls import ZERO, below, constant, exact_number
from symreplan.certificates.proof.costs import Costs
from symreplan.certificates.proof.units import Units
from symreplan.errors import InputError
from symreplan.expressions.quantities import plain
from symreplan.problem import Problem
from symreplan.timetable import has_timetable


def require_allowed(problem: Problem, plan: Sequence[sp.Expr]) -> None:
    """Refuse a plan with too many replacements, or one that leaves the calendar."""
    if problem.spares is not None and len(plan) > problem.spares + 1:
        raise InputError(
            f"the hint has {len(plan)} intervals, but spares={problem.spares} allows at most "
            f"{problem.spares + 1}. Give fewer intervals, or more spares"
        )
    if problem.step is None:
        return
    clock = sp.S.Zero
    for interval in plan:
        clock += interval
        if clock >= problem.horizon:
            return
        if not (sp.expand(interval / problem.step)).is_Integer:
            raise InputError(
                f"the interval {plain(interval)} of the hint is no multiple of the step "
                f"{plain(problem.step)}. Only one that reaches the horizon need not be"
            )


def plan_value(
    problem: Problem, units: Units[Costs], plan: Sequence[sp.Expr], repeats: bool
) -> arb:
    """The value of the plan cut off at the horizon, or the limit of the values of such plans.

    If it `repeats`, its one interval for a new unit does so for ever, where the problem allows it.
    """
    require_allowed(problem, plan)
    ages = _cut_exactly(problem, plan) if has_timetable(problem) else _rounded_down(problem, plan)
    models = [units.first, *[units.new] * len(ages)]
    ends = [(model, model.at(age)) for model, age in zip(models, ages, strict=False)]
    is_endless = problem.horizon == sp.oo and problem.spares is None
    value, gain = ZERO, ZERO
    if repeats and is_endless and len(plan) == len(ages) == 1 + units.has_used:
        value = units.new.renewed(ends.pop()[1])
        gain = value - units.new.b
    for model, end in reversed(ends):
        value = model.followed(end, gain)  # (14)
        gain = value - model.b
    return value


def _cut_exactly(problem: Problem, plan: Sequence[sp.Expr]) -> list[sp.Expr]:
    ages, left = list[sp.Expr](), problem.horizon
    for interval in plan:
        if interval >= left:
            return [*ages, left]
        ages.append(interval)
        left -= interval
    return ages


def _rounded_down(problem: Problem, plan: Sequence[sp.Expr]) -> list[sp.Expr]:
    """As binary fractions, each cut to a lower bound on the time that is left."""
    ages, left = list[sp.Expr](), constant(problem.horizon)
    for interval in plan:
        age = max(min(below(constant(interval)), below(left)), ZERO)
        if not age.is_finite():
            return [*ages, sp.oo]
        if age > 0 or (problem.age and not ages):
            ages.append(exact_number(age))
            left -= age
    return ages
