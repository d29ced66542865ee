"""No horizon: k(∞) = max{k₁(∞), sup k̄(T)/F(T)}, one run or one interval repeated for ever.

On a calendar, the best multiple of the step lies next to a local maximum. For a discrete life the
local maxima are the atoms.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import sympy as sp

from symreplan.arithmetic.precise import constant
from symreplan.arithmetic.real import Real
from symreplan.errors import NotEstablishedError
from symreplan.expressions.quantities import plain
from symreplan.lifetimes.evaluators import mean_life
from symreplan.problem import Problem
from symreplan.progress import advance
from symreplan.roots.numeric_model import NumericModel
from symreplan.roots.peaks import Bracket, peak_age, repeat_slope, run_slope
from symreplan.roots.precisions import Precisions
from symreplan.roots.survey import AgeSurvey
from symreplan.timetable import has_timetable

_LEAST_FAILURE = 1e-280  # below it F is about to underflow, and k̄/F to overflow
_TIE = 1000  # values tie within so many times the error that their ages leave in them
_FEW_PEAKS = 3  # so many are all climbed: that takes some ten rows each, and bounds take two
# The hazard just after a failure-free period is read at these relative gaps, with digits to spare.
_GAPS, _GAPS_IN_DOUBLES, _LIMIT_DIGITS = (1e-20, 1e-40), (1e-6, 1e-12), 120
_STILL_FALLING = 1e-3  # one that falls by this share between the two tends to 0


class Endless(NamedTuple):
    """One interval, perhaps of length 0 or ∞, and the value of the plan that it begins."""

    #: From when the unit was new.
    age: Real
    value: Real
    repeats: bool
    bracket: Bracket | None
    #: From now on; and that exactly, if it was chosen on a calendar or among atoms.
    duration: Real = 0
    chosen: sp.Expr | None = None


def valued(model: NumericModel, found: Endless, later: Real = 0) -> Endless:
    """The interval in this model's digits. `later` is what a replacement adds: K − b."""
    age, duration = model.start, model.number(0)
    if found.chosen is not None:
        duration = constant(found.chosen, model.life.ctx)
        age = constant(_origin(model) + found.chosen, model.life.ctx)
    elif found.bracket:
        slope = repeat_slope if found.repeats else run_slope
        age = model.number(peak_age(model.staking(model.c + later), slope, found.bracket))
        duration = age - model.start
    B, F, M, _, _ = model.row(age)
    value = model.a * M - model.c * F + B * later  # (14)
    if found.repeats:
        value = (value - model.b * B) / F if F else model.number(0)
    return found._replace(age=age, value=value, duration=duration)


def _origin(model: NumericModel) -> sp.Expr:
    return model.problem.age if model.start else sp.S.Zero


def _options(
    model: NumericModel, brackets: list[Bracket], repeats: bool, later: Real = 0
) -> Iterator[Endless]:
    """The intervals at which the value can be greatest, the shortest first."""
    lifetime, step = model.life.lifetime, model.problem.step
    blank = Endless(0, 0, repeats, None)
    if step is None and len(brackets) > _FEW_PEAKS:
        brackets = _promising(model, brackets, repeats, later)
    peaks = (valued(model, blank._replace(bracket=bracket), later) for bracket in brackets)
    if lifetime.jumps:
        durations = [edge - _origin(model) for edge in lifetime.edges[model.first_piece :]]
    elif step is not None:
        durations = [sp.Float(peak.duration, model.life.ctx.dps) for peak in peaks]
    else:
        yield from peaks
        return
    if step is not None:
        durations = sorted({each for T in durations for each in _multiples_beside(T, step)})
    for duration in durations:
        if duration != 0 or model.start:
            yield valued(model, blank._replace(chosen=duration), later)


def _promising(
    model: NumericModel, brackets: list[Bracket], repeats: bool, later: Real
) -> list[Bracket]:
    """Of many peaks, as a periodic hazard has, those that may win. Their ends show that."""
    bounds = []
    for i, bracket in enumerate(brackets):
        advance("comparing the peaks", i, len(brackets))
        bounds.append(_bounds(model, bracket, repeats, later))
    best, best_so_far, kept = max(least for least, _ in bounds), -math.inf, []
    for bracket, (least, most) in zip(brackets, bounds, strict=True):
        beats_the_earlier = most == math.inf or _exceeds(model, most, best_so_far)
        if beats_the_earlier and not _exceeds(model, best, most):
            kept.append(bracket)
            best_so_far = max(best_so_far, least)
    return kept


def _bounds(model: NumericModel, bracket: Bracket, repeats: bool, later: Real) -> tuple[Real, Real]:
    """Of the value at a peak: that at the low end, and one from B, F and M being monotone."""
    if bracket.high == math.inf:
        return -math.inf, math.inf
    low, high = (model.row(model.number(age)) for age in bracket)
    if repeats and not low.failure:
        return -math.inf, math.inf
    added = -model.b if repeats else later
    least = model.a * low.area - model.c * low.failure + added * low.survival
    most = model.a * high.area - model.c * low.failure
    most += max(added * low.survival, added * high.survival)
    if repeats:
        return least / low.failure, max(most / low.failure, most / high.failure)
    return least, most


def _multiples_beside(duration: sp.Expr, step: sp.Expr) -> list[sp.Expr]:
    if duration == sp.oo:
        return [duration]
    count = int(duration / step)
    return [count * step, (count + 1) * step]


def is_better(model: NumericModel, one: Endless, other: Endless) -> bool:
    return _exceeds(model, one.value, other.value)


def _exceeds(model: NumericModel, value: Real, other: Real) -> bool:
    return value - other > _TIE * model.tolerance**2 * abs(value)


def _best(model: NumericModel, options: Iterable[Endless]) -> Endless:
    """A tie goes to the earlier option."""
    winner, *others = options
    for option in others:
        if is_better(model, option, winner):
            winner = option
    return winner


def best_stop(model: NumericModel, survey: AgeSurvey | None, later: Real = 0) -> Endless:
    """The best interval for one unit, after which a replacement adds `later`."""
    brackets = survey.peaks_of(model.staking(model.c + later)) if survey else []
    options = list(_options(model, brackets, False, later))
    nothing = valued(model, Endless(0, 0, False, None), later)
    return _best(model, options if later and options else [nothing, *options])


def best_endless(precisions: Precisions, survey: AgeSurvey | None) -> tuple[Endless, Endless]:
    """For new units, the best plan and the best single run, both confirmed.

    A tie goes to the single run, and with a limit on spares there is nothing else.
    """
    problem, model = precisions.problem, precisions.fine
    _require_finite_mean(model)
    plan = run = best_stop(model, survey)
    if problem.spares is None:
        free = _require_bounded(problem, model)
        _require_within_doubles(precisions, free)
        brackets = survey.repeat_peaks if survey else []
        if problem.step is None:
            brackets = [bracket for bracket in brackets if bracket.low > float(free)]
        plan = _best(model, [run, *_options(model, brackets, True)])
        if free * problem.profit_rate == problem.replacement_cost and not has_timetable(problem):
            _require_attained(precisions, plan.value)
    confirmed = (
        precisions.confirm(
            found,
            lambda old, digits: valued(precisions.at(digits), old),
            lambda found: (found.age, found.value),
        )
        for found in (plan, run)
    )
    return next(confirmed), next(confirmed)


def _require_bounded(problem: Problem, model: NumericModel) -> sp.Expr:
    """The longest interval without any risk, once it is clear that it does not earn for ever."""
    lifetime, pieces = problem.lifetime, range(len(model.edges) - 1)
    if lifetime.jumps:
        free = lifetime.edges[1] if lifetime.template[0].failure == 0 else sp.S.Zero
    else:
        free = lifetime.edges[next((i for i in pieces if not model.is_flat(i)), 0)]
    if problem.step is not None:
        free = sp.floor(free / problem.step) * problem.step
    if problem.profit_rate * free > problem.replacement_cost:
        raise NotEstablishedError(
            f"the profit is unbounded: no unit fails before age {plain(free)}, and by then it has "
            "earned more than a replacement costs, so replacing at that age gains for ever. "
            "Give a finite horizon"
        )
    return free


def _require_finite_mean(model: NumericModel) -> None:
    if mean_life(model.life.lifetime, model.life.ctx) == float("inf"):
        raise NotEstablishedError(
            "the profit is unbounded: the mean life is infinite, so one unit left running earns "
            "without limit. Give a finite horizon"
        )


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
