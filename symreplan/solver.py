"""`solve`: search in doubles, refine in mpmath, cross-check, and look for a closed form."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import sympy as sp

from symreplan.arithmetic.precise import constant
from symreplan.errors import NotEstablishedError
from symreplan.expressions.quantities import whole_number
from symreplan.lifetimes.blackbox import BlackBox
from symreplan.numeric.cross_check import CrossCheck, cross_check, endless_check, require_agreement
from symreplan.numeric.endless import best_endless
from symreplan.numeric.landscape import Landscape
from symreplan.numeric.newton import Polished, place, polish
from symreplan.numeric.refine import Ladder, black_box_digits
from symreplan.numeric.search import best_plan, best_run
from symreplan.problem import Problem, require_numbers
from symreplan.solution import Solution
from symreplan.symbolic.confirmation import confirm_endless, confirm_plan
from symreplan.symbolic.exact import Interval, exact_plan, exact_repeat

MOST_DIGITS = 3000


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
    ladder = Ladder(problem, checked_digits(problem, digits))
    if problem.horizon == sp.oo:
        return _solve_endless(ladder)
    plan, run = local_optima(ladder)
    confirmed = ladder.confirm_plan(plan)
    plan, run = confirmed, confirmed if run is plan else ladder.confirm_plan(run)
    point = plan.point
    check = cross_check(problem, plan.ages, point.value, ladder.rough.life)
    spare = point.model.t - point.model.total(plan.ages)
    solution = _solution(
        ladder,
        point.intervals(plan.ages),
        (point.value, run.point.value, max(plan.marginal_value, 0)),
        require_agreement(check, point.value),
        binds=bool(plan.ages) and spare <= point.model.nudge * point.model.t,
    )
    for found in dict.fromkeys([plan, run]):
        confirm_plan(ladder, found, solution.digits)
    return solution


def local_optima(ladder: Ladder) -> tuple[Polished, Polished]:
    """The best plan and the best without a replacement, at the working precision, unchecked."""
    if ladder.problem.horizon == 0:
        return (empty := polish(place(ladder.fine, []))), empty
    land = Landscape(ladder.rough, ladder.fine)
    run = best_run(ladder, land)
    return best_plan(ladder, land, run), run


def checked_digits(problem: Problem, digits: int) -> int:
    """`digits`, once the problem has no symbols and the limits allow that many."""
    require_numbers(problem)
    return whole_number(digits, "digits", 1, MOST_DIGITS)


def _solve_endless(ladder: Ladder) -> Solution:
    plan, run = best_endless(ladder, Landscape(ladder.rough, ladder.fine))
    check = endless_check(ladder.problem, plan.age, plan.repeats, plan.value)
    model = ladder.fine
    piece = model.piece_of(plan.age * (1 - model.nudge))
    on_edge = plan.age < np.inf and model.snap(plan.age, piece) == model.edges[piece + 1]
    intervals = [(plan.age, piece, piece + 1 if on_edge else None)] if plan.age else []
    values = (plan.value, run.value, 0)
    solution = _solution(
        ladder, intervals, values, require_agreement(check, plan.value), repeats=plan.repeats
    )
    for found in dict.fromkeys([plan, run]):
        confirm_endless(ladder, found, solution.digits)
    return solution


def _solution(
    ladder: Ladder,
    found: Sequence[tuple[Any, int, int | None]],
    values: tuple[Any, Any, Any],
    check: CrossCheck,
    binds: bool = False,
    repeats: bool = False,
) -> Solution:
    problem, digits = ladder.problem, ladder.digits
    if isinstance(problem.lifetime, BlackBox):
        honest = _honest_digits(ladder, problem.lifetime, found, values[0], binds, repeats)
        digits = min(digits, honest)
    guarded = ladder.working - 8
    intervals = [Interval(_float(age, guarded), piece, edge) for age, piece, edge in found]
    exact = None
    # SymPy cannot even find the sign of a number such as exp(−exp(1e12)).
    if not any(_beyond_reach(ladder, age) for age, _, edge in found[-1:] if edge is None):
        exact = (
            exact_repeat(problem, intervals[0])
            if repeats
            else exact_plan(problem, intervals, binds)
        )
    if exact and not _agree(
        ladder, [*exact[0], exact[1]], [*(age for age, *_ in found), values[0]]
    ):
        exact = None
    if exact and binds and all(edge is not None for *_, edge in found):
        binds = sp.Add(*exact[0]) == problem.horizon
    plan, value = exact or (
        tuple(_float(age, digits) for age, *_ in found),
        _float(values[0], digits),
    )
    return Solution(
        problem=problem,
        plan=plan,
        value=value,
        is_exact=exact is not None,
        digits=digits,
        horizon_binds=bool(binds),
        repeats=repeats,
        never_replace_value=_float(values[1], digits),
        marginal_value=_float(values[2], digits),
        cross_check=check,
        numeric_plan=tuple(interval.age for interval in intervals),
        numeric_value=_float(values[0], guarded),
    )


def _beyond_reach(ladder: Ladder, age: Any) -> bool:
    return age < np.inf and ladder.rough.life.hazard(float(age)) * float(age) > 1e15


def _float(number: Any, digits: int) -> sp.Expr:
    return sp.Float(number, digits) if number else sp.S.Zero


def _agree(ladder: Ladder, exact: Sequence[sp.Expr], numeric: Sequence[Any]) -> bool:
    ctx = ladder.at(ladder.working + 12).life.ctx
    tolerance = ctx.mpf(10) ** -(ladder.digits + 2)
    known = {form: constant(form, ctx) for form in set(exact)}
    return all(
        known[form] == number or abs(known[form] - number) <= tolerance * abs(number)
        for form, number in zip(exact, numeric, strict=True)
    )


def _honest_digits(
    ladder: Ladder,
    lifetime: BlackBox,
    found: Sequence[tuple[Any, int, int | None]],
    value: Any,
    binds: bool,
    repeats: bool,
) -> int:
    """The digits that SciPy's errors leave of the value and of every interval."""
    model = ladder.rough
    ages = np.array([float(age) for age, *_ in found if age < np.inf])
    free = [float(age) for age, _, edge in found if edge is None and age < np.inf]
    free = [] if binds and len(free) == 1 else free
    error = max(lifetime.inconsistency(ages), lifetime.hazard_error(np.array(free)))
    if model.t == np.inf:  # never stopping was one of the plans compared
        mean = lifetime.moment(1)
        error = max(error, mean.error / mean.value)
    B, F, _ = model.life.table([float(age) for age, *_ in found])
    costs = model.c * F.sum()
    if repeats:  # the value is (aM − cF − bB)/F, and aM may be barely more than b
        costs = model.c + model.b * B[0] / F[0]
    cancellation = 1 + costs / float(value) if value else 1
    if (digits := black_box_digits(free, model.rows(free), cancellation, error)) < 3:
        raise NotEstablishedError(
            f"{lifetime} is too inaccurate in double precision for this problem; "
            "use a family, or type its formula"
        )
    return digits
