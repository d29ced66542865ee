"""The lower bound from a plan, and the upper bound from the first argument that is sharp.

Nothing here comes from the solver but a plan, which may be any list of numbers. A poor one only
widens the gap.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import sympy as sp
from flint import arb

from symreplan.arithmetic.balls import ZERO, above, below, constant, precision
from symreplan.certificates.proof import grid, simple_bounds
from symreplan.certificates.proof.ball_model import BallModel
from symreplan.certificates.proof.life import Point
from symreplan.certificates.proof.stationary import Search
from symreplan.problem import Problem


class Bounds(NamedTuple):
    """`upper` is None if no finite bound was found, and `argument` names what proved it."""

    lower: Fraction
    upper: Fraction | None
    argument: str


def prove(
    problem: Problem, plan: Sequence[sp.Expr], repeats: bool, digits: int, guard_digits: int
) -> Bounds:
    """Bounds that agree to so many digits, if the plan is that good and an argument that sharp."""
    if problem.horizon == 0:
        return Bounds(Fraction(0), Fraction(0), "one_run")
    with precision(10 * (digits + guard_digits) // 3):
        model = BallModel(problem, arb(10) ** -(digits + 1))
        intervals = [constant(interval) for interval in plan]
        lower = max(ZERO, below(_plan_value(model, intervals, repeats)))
        # Against a value of 0 no gap is small; it is then measured against a sliver of b.
        scale = lower if lower > 0 else below(model.a * model.life.unit * model.tolerance)
        goal = above(lower + scale * model.tolerance)
        best = above(model.a * model.t), "trivial"
        for found in _upper_bounds(model, intervals, scale, goal):
            best = min(best, found, key=lambda pair: pair[0])
            if best[0] <= goal:
                break
        return Bounds(
            _fraction(lower), _fraction(best[0]) if best[0].is_finite() else None, best[1]
        )


def _far_age(model: BallModel, scale: arb) -> arb:
    """An age past which nothing matters, within the tolerance."""
    stake = model.a * model.t if model.t.is_finite() else (model.b + model.c + scale) * 10**6
    return model.age_of_survival(scale * model.tolerance / stake / 8)


def _plan_value(model: BallModel, plan: Sequence[arb], repeats: bool) -> arb:
    """The value of a feasible plan, or the limit of the values of such plans."""
    if not model.t.is_finite() and len(plan) == 1 and plan[0] > 0:
        if not plan[0].is_finite():
            return model.a * model.life.mean(_far_age(model, model.b)).low - model.c
        if repeats:
            return model.renewed(Point(model.life, below(plan[0])))
    tails = model.tails(plan)
    return tails[-1][1] if tails else ZERO


def _upper_bounds(
    model: BallModel, plan: Sequence[arb], scale: arb, goal: arb
) -> Iterator[tuple[arb, str]]:
    """Bounds on k(t), the cheaper first."""
    longest = _far_age(model, scale)
    ages = model.cell(ZERO, longest)
    if not model.t.is_finite():
        yield (
            max(
                simple_bounds.best_renewal(model, ages, goal), simple_bounds.beyond(model, longest)
            ),
            "renewal",
        )
        return
    forgone = model.forgone(longest)
    one_run = max(
        simple_bounds.best_run(model, ages, goal), above(model.one_run(ages.right) + forgone)
    )
    goal = below(goal - forgone)
    if one_run <= model.b or model.a * model.t <= 2 * model.b:
        yield one_run, "one_run"
        return
    if simple_bounds.never_wears(model):
        yield one_run, "falling_hazard"
        return
    yield (best := above(simple_bounds.best_renewal(model, ages, goal) + forgone)), "renewal"
    if model.life.survival(longest) > 0:
        search = Search(model, longest, plan, goal)
        # The best plan of short intervals may be a single run, so Lemma B is added to both.
        yield (bound := above(max(one_run, search.upper_bound()) + forgone)), "stationary"
        best, scale = min(best, bound), max(scale, one_run, search.attained)
    if not best <= scale * (1 + grid.TARGET):
        yield grid.grid_bound(model, scale), "grid"


def _fraction(number: arb) -> Fraction:
    mantissa, exponent = number.man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)
