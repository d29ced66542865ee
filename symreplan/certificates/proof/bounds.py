"""The lower bound from a plan, and the upper bound from the first argument that is sharp.

Nothing here comes from the solver but a plan, which may be any that the problem allows. A poor one
only widens the gap.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import sympy as sp
from flint import arb

from symreplan.arithmetic.balls import ZERO, above, below, constant, precision
from symreplan.certificates.proof import grid
from symreplan.certificates.proof.ball_model import BallModel
from symreplan.certificates.proof.discrete_model import DiscreteModel
from symreplan.certificates.proof.plans import plan_value
from symreplan.certificates.proof.programme import Programme
from symreplan.certificates.proof.simple_bounds import Ages, Atoms, never_wears
from symreplan.certificates.proof.stages import in_stages
from symreplan.certificates.proof.stationary import Limits, Search
from symreplan.certificates.proof.units import Units, bits_needed, continuous_units, discrete_units
from symreplan.problem import Problem
from symreplan.timetable import timetable

#: An upper bound, and the name of the argument that proves it.
Proved = tuple[arb, str]


class Bounds(NamedTuple):
    """`upper` is None if no finite bound was found, and `argument` names what proved it."""

    lower: Fraction
    upper: Fraction | None
    argument: str


class _Aim(NamedTuple):
    """The gap is measured against `scale`, the size of k. A bound up to `goal` is sharp."""

    scale: arb
    goal: arb

    @staticmethod
    def of(lower: arb, least: arb, tolerance: arb) -> "_Aim":
        # Against a value of 0 no gap is small; it is then measured against a sliver of `least`.
        scale = lower if lower > 0 else below(least * tolerance)
        return _Aim(scale, above(lower + scale * tolerance))


def prove(
    problem: Problem, plan: Sequence[sp.Expr], repeats: bool, digits: int, guard_digits: int
) -> Bounds:
    """Bounds that agree to so many digits, if the plan is that good and an argument that sharp."""
    if problem.horizon == 0:
        return Bounds(Fraction(0), Fraction(0), "one_run")
    with precision(bits_needed(problem, 10 * (digits + guard_digits) // 3)):
        tolerance = arb(10) ** -(digits + 1)
        if problem.lifetime.jumps:
            atoms = discrete_units(problem, tolerance)
            lower = max(ZERO, below(plan_value(problem, atoms, plan, repeats)))
            aim = _Aim.of(lower, atoms.new.a * atoms.new.at(problem.horizon).area, tolerance)
            bounds = _discrete_bounds(problem, atoms, aim)
        else:
            units = continuous_units(problem, tolerance)
            lower = max(ZERO, below(plan_value(problem, units, plan, repeats)))
            aim = _Aim.of(lower, units.new.a * units.new.life.unit, tolerance)
            bounds = _continuous_bounds(problem, units, plan, aim)
        best = above(constant(problem.profit_rate) * constant(problem.horizon)), "trivial"
        for found in bounds:
            best = min(best, found, key=lambda pair: pair[0])
            if best[0] <= aim.goal:
                break
        return Bounds(
            _fraction(lower), _fraction(best[0]) if best[0].is_finite() else None, best[1]
        )


def _discrete_bounds(problem: Problem, units: Units[DiscreteModel], aim: _Aim) -> Iterator[Proved]:
    is_endless = problem.horizon == sp.oo
    if not is_endless:
        for bound in Programme(units, timetable(problem), aim.scale).bounds():
            yield bound, "timetable"
    atoms = [Atoms(model, problem.step if is_endless else None) for model in units.kinds]
    yield in_stages(atoms[0], atoms[-1], aim.goal)


def _continuous_bounds(
    problem: Problem, units: Units[BallModel], plan: Sequence[sp.Expr], aim: _Aim
) -> Iterator[Proved]:
    if problem.horizon == sp.oo:
        ages = [Ages(model, aim.scale, problem.step) for model in units.kinds]
        yield in_stages(ages[0], ages[-1], aim.goal)
    elif problem.step is not None:
        for bound in Programme(units, timetable(problem), aim.scale).bounds():
            yield bound, "timetable"
    else:
        yield from _free_bounds(units, constant(problem.age), list(map(constant, plan)), aim)


def _free_bounds(
    units: Units[BallModel], age: arb, plan: Sequence[arb], aim: _Aim
) -> Iterator[Proved]:
    """Within a horizon, for replacements at any moment; the cheaper first."""
    model, scale = units.new, aim.scale
    ages = [Ages(each, scale) for each in units.kinds]
    new, first = ages[0], ages[-1]
    one_run = first.best_run(aim.goal, model.tolerance)
    if model.spares == 0 or _never_pays(new, one_run, units.has_used):
        yield one_run, "one_run"
        return
    # Lemma D: what is charged for each replacement that would be free.
    extra = ZERO if model.b > 0 else below(scale * model.tolerance / (8 * (model.spares or 1)))
    extras = extra * (model.spares or 0)
    if never_wears(model, extra, age):
        yield above(one_run + extras), "falling_hazard"
        return
    forgone = sum((each.model.forgone(each.longest) for each in ages), extras)
    goal = below(aim.goal - forgone)
    best, argument = in_stages(new, first, goal, hopeless=aim.goal)
    yield best, argument
    if all(each.model.life.survival(each.longest) > 0 for each in ages):
        shortest = below(_least_earned(units, extra, goal) / model.a)
        search = Search(units, Limits(shortest, new.longest, first.longest), plan, goal)
        # The best plan of short intervals may be a single run, so Lemma B is added to both.
        yield (bound := above(max(one_run, search.upper_bound()) + forgone)), "stationary"
        best, scale = min(best, bound), max(scale, one_run, search.attained)
    if not best <= scale * (1 + grid.TARGET):
        yield grid.grid_bound(units, scale), "grid"


def _never_pays(new: Ages, one_run: arb, has_used: bool) -> bool:
    """Theorem 1. `one_run` bounds a single run of the unit in place."""
    model = new.model
    if has_used:
        return new.best_run(model.b, model.tolerance) <= model.b
    return one_run <= model.b or model.a * model.t <= 2 * model.b


def _least_earned(units: Units[BallModel], extra: arb, goal: arb) -> arb:
    """Lemma D: aT for the shortest interval T of a new unit that need be searched."""
    if units.new.b > 0:
        return units.new.b
    return max(extra, below(goal - grid.with_a_spare_less(units, goal)))


def _fraction(number: arb) -> Fraction:
    mantissa, exponent = number.man_exp()
    return int(mantissa) * Fraction(2) ** int(exponent)
