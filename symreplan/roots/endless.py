"""No horizon: k(∞) = max{k₁(∞), sup k̄(T)/F(T)}, one run or one interval repeated for ever."""

from typing import NamedTuple

import sympy as sp

from symreplan.arithmetic.real import Real
from symreplan.errors import NotEstablishedError
from symreplan.expressions.quantities import plain
from symreplan.lifetimes.evaluators import mean_life
from symreplan.roots.numeric_model import NumericModel
from symreplan.roots.peaks import Bracket, peak_age, repeat_slope, run_slope
from symreplan.roots.precisions import Precisions
from symreplan.roots.survey import AgeSurvey

_LEAST_FAILURE = 1e-280  # below it F is about to underflow, and k̄/F to overflow
_TIE = 1000  # values tie within so many times the error that their ages leave in them
# The hazard just after a failure-free period is read at these relative gaps, with digits to spare.
_GAPS, _GAPS_IN_DOUBLES, _LIMIT_DIGITS = (1e-20, 1e-40), (1e-6, 1e-12), 120
_STILL_FALLING = 1e-3  # one that falls by this share between the two tends to 0


class Endless(NamedTuple):
    """One interval, perhaps of length 0 or ∞, and whether it repeats."""

    age: Real
    value: Real
    repeats: bool
    bracket: Bracket | None


def _worth(model: NumericModel, age: Real, repeats: bool) -> Real:
    B, F, M, _, _ = model.life(age)
    k0 = model.a * M - model.c * F
    return (k0 - model.b * B) / F if repeats else k0


def _peak(model: NumericModel, bracket: Bracket | None, repeats: bool) -> Endless:
    age = peak_age(model, repeat_slope if repeats else run_slope, bracket) if bracket else 0
    return Endless(model.number(age), _worth(model, age, repeats), repeats, bracket)


def best_endless(precisions: Precisions, survey: AgeSurvey) -> tuple[Endless, Endless]:
    """The best plan and the best single run, both confirmed. A tie goes to the single run."""
    model = precisions.fine
    free = _require_bounded(precisions)
    _require_within_doubles(precisions, free)

    def best(options: list[Endless]) -> Endless:
        winner = options[0]
        for option in options[1:]:
            if option.value - winner.value > _TIE * model.tolerance**2 * abs(option.value):
                winner = option
        return winner

    run = best([_peak(model, bracket, False) for bracket in (None, *survey.run_peaks)])
    repeating = [bracket for bracket in survey.repeat_peaks if bracket.low > float(free)]
    plan = best([run, *(_peak(model, bracket, True) for bracket in repeating)])
    if free * precisions.problem.profit_rate == precisions.problem.replacement_cost:
        _require_attained(precisions, plan.value)
    confirmed = (
        precisions.confirm(
            found,
            lambda old, digits: _peak(precisions.at(digits), old.bracket, old.repeats),
            lambda found: (found.age, found.value),
        )
        for found in (plan, run)
    )
    return next(confirmed), next(confirmed)


def _require_bounded(precisions: Precisions) -> sp.Expr:
    """The length of the failure-free period, once it is clear that the profit has a bound."""
    problem, model = precisions.problem, precisions.fine
    pieces = range(len(model.edges) - 1)
    free = problem.lifetime.edges[next((i for i in pieces if not model.is_flat(i)), 0)]
    if problem.profit_rate * free > problem.replacement_cost:
        raise NotEstablishedError(
            f"the profit is unbounded: no unit fails before age {plain(free)}, and by then it has "
            "earned more than a replacement costs, so replacing at that age gains for ever. "
            "Give a finite horizon"
        )
    if mean_life(problem.lifetime, model.life.ctx) == float("inf"):
        raise NotEstablishedError(
            "the profit is unbounded: the mean life is infinite, so one unit left running earns "
            "without limit. Give a finite horizon"
        )
    return free


def _require_within_doubles(precisions: Precisions, free: sp.Expr) -> None:
    """k̄/F peaks just past the age b/a if F is tiny there, and a black box has F in doubles only."""
    problem, model = precisions.problem, precisions.rough
    paid_off = model.b / model.a
    if problem.lifetime.template or problem.profit_rate * free == problem.replacement_cost:
        return
    if not model.life.table([paid_off])[1][0] >= _LEAST_FAILURE:
        raise NotEstablishedError(
            f"a unit has paid for its replacement at the age {paid_off:.6g}, and its chance of "
            f"failing by then is too small for SciPy's doubles. The profit of replacing for ever "
            "is divided by that chance, so it is huge, but cannot be computed. Give a finite "
            "horizon, use a family, or type its formula"
        )


def _require_attained(precisions: Precisions, best: Real) -> None:
    """A failure-free period that earns exactly b makes k̄/F tend to a/h + b − c just after it."""
    model = precisions.at(_LIMIT_DIGITS)
    gaps = _GAPS if precisions.problem.lifetime.template else _GAPS_IN_DOUBLES
    near, nearer = (model.life.hazard(model.b / model.a * (1 + model.number(g))) for g in gaps)
    if nearer < near * (1 - _STILL_FALLING):
        raise NotEstablishedError(
            "the profit is unbounded: the failure-free period earns exactly what a replacement "
            "costs, and just after it the hazard is as small as one likes. Give a finite horizon"
        )
    limit = model.a / nearer + model.b - model.c
    if limit > best + abs(best) * _TIE * min(gaps):
        raise NotEstablishedError(
            f"no plan is optimal: replacing ever sooner after the failure-free period brings the "
            f"profit ever closer to {float(limit):.10g}, but never to it. Give a finite horizon"
        )
