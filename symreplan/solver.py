"""`solve`: search in doubles, refine in mpmath, cross-check, and look for a closed form."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp

from symreplan.arithmetic.precise import constant
from symreplan.arithmetic.real import Real
from symreplan.errors import NotEstablishedError
from symreplan.expressions.quantities import whole_number
from symreplan.lifetimes.blackbox import BlackBox
from symreplan.numeric.cross_check import CrossCheck, cross_check, require_agreement
from symreplan.numeric.endless_check import endless_check
from symreplan.problem import Problem, require_numbers
from symreplan.roots.endless import best_endless
from symreplan.roots.newton import LocalMaximum, place, polish
from symreplan.roots.precisions import Precisions, black_box_digits
from symreplan.roots.search import best_plan, best_run
from symreplan.roots.survey import AgeSurvey
from symreplan.roots.valued_plan import Interval
from symreplan.solution import Solution
from symreplan.symbolic.confirmation import confirm_endless, confirm_plan
from symreplan.symbolic.exact import exact_plan, exact_repeat

MOST_DIGITS = 3000
_UNTRUSTED_DIGITS = 8  # of the working digits, which `numeric_plan` does not show
# Past this h(T)·T, B is like exp(−exp(1e12)), of which SymPy cannot even find the sign.
_STEEPEST_FOR_SYMPY = 1e15
_FEWEST_DIGITS_OF_A_BLACK_BOX = 3  # with fewer, the estimate of the error is itself in doubt


class _Optimum(NamedTuple):
    """What the search found, confirmed to its digits."""

    intervals: list[Interval]
    value: Real
    never_replace_value: Real
    marginal_value: Real
    binds: bool = False
    repeats: bool = False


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
    precisions = Precisions(problem, checked_digits(problem, digits))
    if problem.horizon == sp.oo:
        return _solve_endless(precisions)
    rough_plan, rough_run = local_optima(precisions)
    plan = precisions.confirm_plan(rough_plan)
    run = plan if rough_run is rough_plan else precisions.confirm_plan(rough_run)
    value = plan.valued.value
    check = require_agreement(cross_check(problem, plan.ages, value, precisions.rough.life), value)
    solution = _solution(precisions, _optimum(plan, run), check)
    for found in dict.fromkeys([plan, run]):
        confirm_plan(precisions, found, solution.digits)
    return solution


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
    ages, value = _closed_form(precisions, optimum) or _in_digits(optimum, digits)
    return StationaryPlan(ages, value, [interval.edge for interval in optimum.intervals])


def _optimum(plan: LocalMaximum, run: LocalMaximum) -> _Optimum:
    model = plan.valued.model
    spare = model.t - model.total(plan.ages)
    return _Optimum(
        plan.valued.intervals(plan.ages),
        plan.valued.value,
        never_replace_value=run.valued.value,
        marginal_value=max(plan.marginal_value, 0),
        binds=bool(plan.ages) and spare <= model.nudge * model.t,
    )


def local_optima(precisions: Precisions) -> tuple[LocalMaximum, LocalMaximum]:
    """The best plan and the best without a replacement, at the working precision, unchecked."""
    if precisions.problem.horizon == 0:
        empty = polish(place(precisions.fine, []))
        return empty, empty
    survey = AgeSurvey(precisions.rough, precisions.fine)
    run = best_run(precisions, survey)
    return best_plan(precisions, survey, run), run


def checked_digits(problem: Problem, digits: int) -> int:
    """`digits`, once the problem has no symbols and the limits allow that many."""
    require_numbers(problem)
    return whole_number(digits, "digits", 1, MOST_DIGITS)


def _solve_endless(precisions: Precisions) -> Solution:
    plan, run = best_endless(precisions, AgeSurvey(precisions.rough, precisions.fine))
    check = endless_check(precisions.problem, plan.age, plan.repeats, plan.value)
    model = precisions.fine
    piece = model.piece_of(plan.age * (1 - model.nudge))
    on_edge = plan.age < np.inf and model.snap(plan.age, piece) == model.edges[piece + 1]
    intervals = [Interval(plan.age, piece, piece + 1 if on_edge else None)] if plan.age else []
    optimum = _Optimum(intervals, plan.value, run.value, marginal_value=0, repeats=plan.repeats)
    solution = _solution(precisions, optimum, require_agreement(check, plan.value))
    for found in dict.fromkeys([plan, run]):
        confirm_endless(precisions, found, solution.digits)
    return solution


def _solution(precisions: Precisions, optimum: _Optimum, check: CrossCheck) -> Solution:
    problem, digits = precisions.problem, precisions.digits
    if isinstance(problem.lifetime, BlackBox):
        digits = min(digits, _honest_digits(precisions, problem.lifetime, optimum))
    guarded = precisions.working - _UNTRUSTED_DIGITS
    exact, binds = _closed_form(precisions, optimum), optimum.binds
    plan, value = exact or _in_digits(optimum, digits)
    if exact and binds and all(interval.edge is not None for interval in optimum.intervals):
        binds = sp.Add(*plan) == problem.horizon  # corners may fill t only nearly
    return Solution(
        problem=problem,
        plan=plan,
        value=value,
        is_exact=exact is not None,
        digits=digits,
        horizon_binds=bool(binds),
        repeats=optimum.repeats,
        never_replace_value=_float(optimum.never_replace_value, digits),
        marginal_value=_float(optimum.marginal_value, digits),
        cross_check=check,
        numeric_plan=tuple(_float(interval.age, guarded) for interval in optimum.intervals),
        numeric_value=_float(optimum.value, guarded),
    )


def _in_digits(optimum: _Optimum, digits: int) -> tuple[tuple[sp.Expr, ...], sp.Expr]:
    plan = tuple(_float(interval.age, digits) for interval in optimum.intervals)
    return plan, _float(optimum.value, digits)


def _closed_form(
    precisions: Precisions, optimum: _Optimum
) -> tuple[tuple[sp.Expr, ...], sp.Expr] | None:
    """The exact plan and value, if they are within the budget and agree with the numeric ones."""
    guarded = precisions.working - _UNTRUSTED_DIGITS
    intervals = [each._replace(age=_float(each.age, guarded)) for each in optimum.intervals]
    if intervals and _is_beyond_sympy(precisions, optimum.intervals[-1]):
        return None
    if optimum.repeats:
        exact = exact_repeat(precisions.problem, intervals[0])
    else:
        exact = exact_plan(precisions.problem, intervals, optimum.binds)
    if exact is None:
        return None
    plan, value = exact
    numbers = [*(interval.age for interval in optimum.intervals), optimum.value]
    return exact if _agree(precisions, [*plan, value], numbers) else None


def _is_beyond_sympy(precisions: Precisions, last: Interval) -> bool:
    if last.edge is not None or last.age == np.inf:
        return False
    return precisions.rough.life.hazard(float(last.age)) * float(last.age) > _STEEPEST_FOR_SYMPY


def _float(number: Real, digits: int) -> sp.Expr:
    return sp.Float(number, digits) if number else sp.S.Zero


def _agree(precisions: Precisions, exact: Sequence[sp.Expr], numeric: Sequence[Real]) -> bool:
    """To two digits more than are promised, and one fewer than were confirmed."""
    ctx = precisions.confirming.life.ctx
    tolerance = ctx.mpf(10) ** -(precisions.digits + 2)
    known = {form: constant(form, ctx) for form in set(exact)}
    return all(
        known[form] == number or abs(known[form] - number) <= tolerance * abs(number)
        for form, number in zip(exact, numeric, strict=True)
    )


def _honest_digits(precisions: Precisions, lifetime: BlackBox, optimum: _Optimum) -> int:
    """The digits that SciPy's errors leave of the value and of every interval."""
    model = precisions.rough
    finite = [interval for interval in optimum.intervals if interval.age < np.inf]
    free = [float(interval.age) for interval in finite if interval.edge is None]
    if optimum.binds and len(free) == 1:  # the horizon sets it, and no equation in h
        free = []
    ages = np.array([float(interval.age) for interval in finite])
    error = max(lifetime.inconsistency(ages), lifetime.hazard_error(np.array(free)))
    if model.t == np.inf:  # never stopping was one of the plans compared
        mean = lifetime.moment(1)
        error = max(error, mean.error / mean.value)
    B, F, _ = model.life.table([float(interval.age) for interval in optimum.intervals])
    costs = model.c * F.sum()
    if optimum.repeats:  # the value is (aM − cF − bB)/F, and aM may be barely more than b
        costs = model.c + model.b * B[0] / F[0]
    cancellation = 1 + costs / float(optimum.value) if optimum.value else 1
    digits = black_box_digits(free, model.rows(free), cancellation, error)
    if digits < _FEWEST_DIGITS_OF_A_BLACK_BOX:
        raise NotEstablishedError(
            f"{lifetime} is too inaccurate in double precision for this problem; "
            "use a family, or type its formula"
        )
    return digits
