"""Plans with an interval on a corner: the one-sided conditions, and the plans that meet them."""

from collections.abc import Iterator

import numpy as np
import sympy as sp

from symreplan.derivation.equations import SHOWN_DIGITS
from symreplan.derivation.steps import Step
from symreplan.errors import InputError, NotEstablishedError
from symreplan.expressions.special import AGE
from symreplan.lifetimes.evaluators import Doubles
from symreplan.numeric.programme import dynamic_programme
from symreplan.problem import Problem
from symreplan.solver import nearest_stationary
from symreplan.symbolic import closed_form
from symreplan.symbolic.branches import THETA
from symreplan.symbolic.corners import Corner, corners
from symreplan.symbolic.formulas import Formulas
from symreplan.symbolic.model import intervals
from symreplan.symbolic.stationarity import equation, slopes_per_survivor, tails
from symreplan.symbolic.unspecified import B, M, h

_MOST_SHOWN = 6
_GRID_STEPS = 2000
_NEGLIGIBLE_SURVIVAL = 1e-12
_THETA, _NEXT = sp.symbols("thetastar_i thetastar_i+1", real=True)
_TAIL, _MARGIN = sp.symbols("K_i+1 mu_i", real=True)


def corner_steps(formulas: Formulas, k: int | sp.Symbol) -> Iterator[Step]:
    found = corners(formulas)
    t = formulas.problem.horizon
    if found:
        yield Step(
            "corners",
            "Where the hazard jumps up, the profit has only one-sided derivatives. An interval "
            "may then lie on the corner in place of solving its equation, if it gains neither by "
            "growing nor by shrinking. For the last interval, read $b$ for $K_i+1$."
            + (" If time is left over, $mu_i$ is zero." if t != sp.oo else "")
            + (f" Here are the first {_MOST_SHOWN} edges." if len(found) > _MOST_SHOWN else ""),
            heading="A plan on a corner",
        )
    for number, corner in enumerate(found[:_MOST_SHOWN], 1):
        yield _one_sided(formulas, corner, number)
        yield _recursion(formulas, corner, number)
    may_end = formulas.problem.failure_cost == 0 and formulas.problem.lifetime.template
    has_numbers = not formulas.problem.free_symbols and 0 < t < sp.oo
    if (found or may_end) and has_numbers and isinstance(k, int):
        yield from _plan(formulas.problem, k, heading=None if found else "A plan on a corner")


def _one_sided(formulas: Formulas, corner: Corner, number: int) -> Step:
    T, general = intervals(2)[0], slopes_per_survivor(2)[0]
    margin = sp.S.Zero if formulas.problem.horizon == sp.oo else _MARGIN

    def slope(hazard: sp.Expr) -> sp.Expr:
        per_survivor = sp.collect(sp.expand_mul(general), h(T), sp.factor_terms)
        filled = formulas.with_constants(per_survivor).xreplace({tails(2)[1]: _TAIL, h(T): hazard})
        return formulas.at(B, corner.age) * filled

    rows = []
    if margin != 0 or corner.before != 0:  # or else shrinking always loses
        rows.append(sp.Le(margin, slope(corner.before), evaluate=False))
    if corner.after != sp.oo:
        rows.append(sp.Ge(margin, slope(corner.after), evaluate=False))
    return Step(
        f"corner {number}",
        "At the age {age} the hazard goes from {before} to {after}. So {held} "
        + ("needs" if rows else "is always possible."),
        *rows,
        held=equation(sp.Symbol("T_i", positive=True), corner.age),
        **corner._asdict(),
    )


def _recursion(formulas: Formulas, corner: Corner, number: int) -> Step:
    """(14) needs no derivative, so the recursion for θ holds on a corner too."""
    values = {name(AGE): formulas.at(name, corner.age) for name in (B, M)} | {THETA: _THETA}
    following = formulas.with_constants(closed_form.general_recursion()[1]).xreplace(values)
    levels = sp.Interval(1 / corner.after, sp.oo if corner.before == 0 else 1 / corner.before)
    return Step(
        f"recursion on corner {number}",
        "With time left over, that is {levels}, where $thetastar_i$ now stands for the right side "
        "of (17). The recursion then goes on with",
        equation(sp.Symbol("Tstar_i", positive=True), corner.age),
        equation(_NEXT, following),
        levels=sp.Contains(_THETA, levels, evaluate=False),
    )


def _plan(problem: Problem, k: int, heading: str | None) -> Iterator[Step]:
    """The best plan of up to k intervals on a grid, once it has climbed onto a corner."""
    try:
        start = dynamic_programme(_within_reach(problem, k), _GRID_STEPS, max_intervals=k).plan
        found = nearest_stationary(problem, start, SHOWN_DIGITS) if len(start) == k else None
    except (InputError, NotEstablishedError):  # then nothing is claimed
        return
    if found and len(found.plan) == k and any(edge is not None for edge in found.edges):
        yield Step(
            "corner plan",
            "With these numbers, this plan on a corner is a local maximum. Another length may "
            "do better:",
            *map(equation, [*intervals(k), tails(k)[0]], [*found.plan, found.value]),
            heading=heading,
        )


def _within_reach(problem: Problem, k: int) -> Problem:
    """Without the time that k units cannot use, which would only make the grid coarse."""
    ages = float(problem.horizon) / 2.0 ** np.arange(200)
    survival, _, _ = Doubles(problem.lifetime).table(ages)
    reach = k * ages[survival < _NEGLIGIBLE_SURVIVAL].min(initial=np.inf)
    return problem.with_horizon(reach) if reach < problem.horizon else problem
