"""`solve`: search in doubles, refine in mpmath, cross-check, and look for a closed form.

Discounting is another problem, `undiscounted`. That is then solved in one of three ways: without a
horizon, one unit at a time; on a timetable, by the programme; otherwise by Newton's method.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sympy as sp

from symreplan.arithmetic.precise import constant
from symreplan.errors import InputError, NotEstablishedError
from symreplan.expressions.quantities import whole_number
from symreplan.numeric.calendar_check import calendar_check
from symreplan.numeric.cross_check import cross_check, require_agreement
from symreplan.numeric.stages_check import Claim, stages_check
from symreplan.optimum import Optimum, as_solution, closed_form, in_digits
from symreplan.problem import Problem, require_numbers, undiscounted
from symreplan.roots.calendar import Calendar, plan_value
from symreplan.roots.endless import Endless
from symreplan.roots.newton import LocalMaximum, place, polish
from symreplan.roots.numeric_model import NumericModel
from symreplan.roots.precisions import Precisions
from symreplan.roots.search import local_optima
from symreplan.roots.stages import best_stages
from symreplan.roots.valued_plan import Interval
from symreplan.solution import Solution, difference
from symreplan.symbolic.confirmation import confirm_plan, confirm_stages
from symreplan.timetable import has_timetable

MOST_DIGITS = 3000
#: The most spares that may run out. (8) is swept once for each.
MOST_SPARES = 1000


def solve(problem: Problem, digits: int = 30) -> Solution:
    """The optimal plan, of whatever length, and its expected profit.

    The result is exact where a closed form exists within a budget. Otherwise the value and every
    interval have `digits` correct digits, confirmed at a higher precision. Every result is checked
    against the dynamic programme and the derived system; `NotEstablishedError` is raised if either
    disagrees.

    >>> solution = solve(Problem("weibull(shape=2.5, scale=1000)", 10, 500, 4000, 5000), digits=10)
    >>> len(solution.plan), solution.plan[0], solution.value
    (25, 157.8689579, 29815.83891)
    """
    solution = optimum_alone(problem, digits)
    if problem.spares is not None:
        problem_with_more = replace(problem, spares=problem.spares + 1)
        # A limit that was solved as none is not worth raising.
        more = solution if problem.spares > MOST_SPARES else _solved(problem_with_more, digits)
        solution = replace(solution, spare_value=difference(more, solution))
    if problem.step is not None:
        try:
            free = optimum_alone(replace(problem, step=None), digits)
        except (InputError, NotEstablishedError) as error:
            return replace(solution, why_no_calendar_cost=str(error))
        solution = replace(solution, calendar_cost=difference(free, solution))
    return solution


def optimum_alone(problem: Problem, digits: int = 30) -> Solution:
    """`solve`, without the worth of one more spare and the cost of the calendar."""
    digits = checked_digits(problem, digits)
    if problem.spares is None or problem.spares <= MOST_SPARES:
        return _solved(problem, digits)
    if problem.replacement_cost != 0:
        solution = _solved(replace(problem, spares=None), digits)
        if solution.replacements <= problem.spares:
            return replace(solution, problem=problem)
    raise InputError(
        f"{problem.spares:,} spares could run out, and at most {MOST_SPARES:,} can be counted. "
        "Give fewer, or leave the limit out"
    )


def checked_digits(problem: Problem, digits: int) -> int:
    """`digits`, once the problem has no symbols and the limits allow that many."""
    require_numbers(problem)
    return whole_number(digits, "digits", 1, MOST_DIGITS)


def _solved(problem: Problem, digits: int) -> Solution:
    precisions = Precisions(undiscounted(problem), digits)
    if problem.horizon == sp.oo:
        solution = _in_stages(precisions)
    elif has_timetable(problem) and problem.horizon != 0:
        solution = _on_timetable(precisions)
    else:
        solution = _by_newton(precisions)
    return replace(solution, problem=problem)


def _by_newton(precisions: Precisions) -> Solution:
    rough_plan, rough_run = local_optima(precisions)
    plan = precisions.confirm_plan(rough_plan)
    run = plan if rough_run is rough_plan else precisions.confirm_plan(rough_run)
    value = plan.value
    check = cross_check(precisions.problem, plan.durations, value, precisions.rough.life)
    solution = as_solution(precisions, _optimum(plan, run), require_agreement(check, value))
    for found in dict.fromkeys([plan, run]):
        confirm_plan(precisions, found, solution.digits)
    return solution


def _optimum(plan: LocalMaximum, run: LocalMaximum) -> Optimum:
    model = plan.valued.model
    with model.arithmetic():
        is_full = model.t - model.total(plan.ages) <= model.nudge * model.t
    return Optimum(
        plan.valued.intervals(plan.plain_ages),
        plan.durations,
        plan.value,
        never_replace_value=run.value,
        marginal_value=max(model.plain(plan.marginal_value), 0),
        binds=len(plan.ages) > 0 and is_full,
    )


class StationaryPlan(NamedTuple):
    """Exact if there is a closed form. `edges` has the edge that each interval lies on, if any."""

    plan: tuple[sp.Expr, ...]
    value: sp.Expr
    edges: list[int | None]


def nearest_stationary(problem: Problem, ages: Sequence[float], digits: int) -> StationaryPlan:
    """The local maximum that a plan climbs to, confirmed against the derived system."""
    precisions = Precisions(problem, digits)
    rough = polish(place(precisions.rough, ages))
    plan = precisions.confirm_plan(precisions.refine(rough, precisions.working))
    confirm_plan(precisions, plan, digits)
    optimum = _optimum(plan, run=plan)
    ages, value = closed_form(precisions, optimum) or in_digits(optimum, digits)
    return StationaryPlan(ages, value, [interval.edge for interval in optimum.intervals])


def _on_timetable(precisions: Precisions) -> Solution:
    problem, calendar = precisions.problem, Calendar(precisions)
    plan = calendar.plan(spares=None)
    if problem.spares is not None and len(plan) > problem.spares + 1:
        plan = calendar.plan(problem.spares)
    elif problem.replacement_cost != 0 and problem.step is not None:
        # A calendar has the same moments without the limit, so no plan of any length is better.
        problem = replace(problem, spares=None)
    value, never_replace_value = (
        precisions.confirm(
            plan_value(precisions.fine, found),
            lambda _, digits, found=found: plan_value(precisions.at(digits), found),  # type: ignore[misc]
            lambda value: [value],
        )
        for found in (plan, calendar.plan(spares=0))
    )
    model = precisions.confirming
    exact = {T: constant(T, model.life.ctx) for T in set(plan)}
    durations = [exact[T] for T in plan]
    if problem.step is None:  # on an even grid, which knows nothing of sums of atoms
        check = cross_check(problem, durations, value, precisions.rough.life)
    else:
        check = calendar_check(problem, plan, value)
    intervals = [_interval(model.unit(i), model.unit(i).start + T) for i, T in enumerate(durations)]
    binds = sp.Add(*plan) == problem.horizon
    optimum = Optimum(intervals, durations, value, never_replace_value, None, binds, chosen=plan)
    return as_solution(precisions, optimum, require_agreement(check, value))


def _in_stages(precisions: Precisions) -> Solution:
    problem, model, stages = precisions.problem, precisions.fine, best_stages(precisions)
    value = stages.plan[0].value

    def claim(stage: Endless) -> Claim:
        return Claim(stage.duration, stage.value, stage.repeats)

    claims = [claim(stage) for stage in stages.plan]
    check = stages_check(problem, claims, claim(stages.run), claim(stages.last_of_new))
    plan = stages.plan if len(stages.plan) > 1 or stages.plan[0].duration else []
    optimum = Optimum(
        [_interval(model.unit(i), stage.age) for i, stage in enumerate(plan)],
        [stage.duration for stage in plan],
        value,
        never_replace_value=stages.run.value,
        marginal_value=0,
        repeats=stages.plan[-1].repeats,
        chosen=tuple(stage.chosen for stage in plan) if has_timetable(problem) else None,
    )
    solution = as_solution(precisions, optimum, require_agreement(check, value))
    if not has_timetable(problem):
        for found in dict.fromkeys([tuple(stages.plan), (stages.run,)]):
            confirm_stages(precisions, found, solution.digits)
    return solution


def _interval(unit: NumericModel, age: float) -> Interval:
    piece = unit.piece_of(age * (1 - unit.nudge))
    ends = unit.edges[piece : piece + 2]
    snapped = unit.snap(age, piece)
    is_on_edge = age < np.inf and snapped in ends
    return Interval(age, piece, piece + ends.index(snapped) if is_on_edge else None)
