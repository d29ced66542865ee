"""`uncertainty`: the spread of the answer over the lifetimes that the records leave plausible."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from symreplan.certificates.certificate import Certificate
from symreplan.errors import InputError, NotEstablishedError
from symreplan.fitting.bounds import Bounds
from symreplan.fitting.curves import Curve
from symreplan.fitting.estimates import Fit
from symreplan.fitting.region import plausible_curves
from symreplan.progress import advance
from symreplan.ranges.costs import HorizonCosts, first_wait, long_run_answer
from symreplan.ranges.profits import Profits
from symreplan.ranges.result import Optimal, Uncertainty
from symreplan.ranges.units import TIE, Answer
from symreplan.renewal.results import HorizonPolicy, LongRunPolicy
from symreplan.solution import Solution

# The steps of all the grids together take about half a second. One grid has at least and at most:
_ALL_STEPS, _FEWEST_STEPS, _MOST_STEPS = 20_000, 600, 2000
# For the fitted lifetime, the rough methods must give the result's value to this share of it.
_AGREEMENT = 0.005


def uncertainty(result: Optimal | Certificate, fit: Fit) -> Uncertainty:
    """How far a result can be trusted, given that its lifetime is a `fit` to records.

    The result is one of `solve`, `certify`, `age_replacement` or `minimal_repair`. This gives 95%
    ranges for the best `first_interval` and for its `value`, and the `loss` that following the
    fitted plan may bring against the best one. Nothing is drawn at random.

    >>> from symreplan import age_replacement, fit
    >>> fitted = fit([620, 700, 810, 900, 950, 1040, 1130, 1200, 1310, 1500], family="weibull")
    >>> policy = age_replacement(fitted.lifetime, 1, 5, digits=3)
    >>> policy.age, [round(end, -1) for end in uncertainty(policy, fitted).first_interval]
    (613., [460.0, 770.0])
    """
    result = _checked(result, fit)
    curves = [Curve(fit.lifetime.name, fit.parameters), *plausible_curves(fit)]
    answer = _method(result, int(np.clip(_ALL_STEPS / len(curves), _FEWEST_STEPS, _MOST_STEPS)))
    answers = []
    for done, curve in enumerate(curves):
        advance("trying other lifetimes", done, len(curves))
        with np.errstate(all="ignore"):
            answers.append(answer(curve))
    first, value = _headline(result)
    _require_sound(answers, value, result.digits)
    firsts = [max(each.first + side * each.blur, 0) for each in answers for side in (-1, 1)]
    ages = [each.age for each in answers if each.age is not None]
    # The fitted plan is the best for the fitted lifetime, so any gap there is the grid's.
    gaps = [abs(each.best - each.followed) if each.best != each.followed else 0 for each in answers]
    loss = float(max(gaps) + gaps[0])
    return Uncertainty(
        first_interval=_hull([first, *firsts]),
        value=_hull([value, *(each.best for each in answers)]),
        loss=loss if loss > TIE * value else 0.0,
        age=_hull([float(result.age), *ages]) if isinstance(result, LongRunPolicy) else None,
        families=tuple(dict.fromkeys(curve.family for curve in curves)),
        warnings=fit.warnings,
        result=result,
    )


def _checked(result: object, fit: object) -> Optimal:
    result = result.solution if isinstance(result, Certificate) else result
    if not (isinstance(result, Optimal) and isinstance(fit, Fit)):
        raise InputError(
            "uncertainty takes a result of solve, certify, age_replacement or minimal_repair, and "
            f"then a Fit; but it got a {type(result).__name__} and a {type(fit).__name__}"
        )
    if result.problem.lifetime != fit.lifetime:
        raise InputError(
            f"the result is for {result.problem.lifetime}, but the fit is {fit.lifetime}. Solve "
            "with the fit's own lifetime"
        )
    return result


def _method(result: Optimal, steps: int) -> Callable[[Curve], Answer]:
    if isinstance(result, Solution):
        return Profits(result, steps)
    if isinstance(result, HorizonPolicy):
        return HorizonCosts(result, steps // 2)  # each of its steps costs twice as much
    return partial(long_run_answer, result)


def _headline(result: Optimal) -> tuple[float, float]:
    """Its first interval and its value."""
    if isinstance(result, Solution):
        return float(next(iter(result.numeric_plan), 0)), float(result.numeric_value)
    value = result.cost if isinstance(result, HorizonPolicy) else result.numeric_cost_rate
    return first_wait(result), float(value)


def _require_sound(answers: Sequence[Answer], value: float, digits: int) -> None:
    """The first answer is for the fitted lifetime, whose true optimum is known."""
    remedy = "Use sweep to see what the parameters do to the plan"
    if np.isnan([(each.first, each.best, each.followed) for each in answers]).any():
        raise NotEstablishedError(
            "the records leave lifetimes plausible that are too extreme to compute with. Add "
            'records, or give a known shape with --family "weibull(shape=2)"'
        )
    tolerance = max(_AGREEMENT, 10.0 ** (1 - digits))
    for rough in (answers[0].best, answers[0].followed):
        if rough != value and not abs(rough - value) <= tolerance * abs(value):
            raise NotEstablishedError(
                f"the quick method for the ranges gives {rough:.4g} where the result is "
                f"{value:.4g}, so it is too coarse for this problem. {remedy}"
            )


def _hull(values: Sequence[float]) -> Bounds:
    return Bounds(float(min(values)), float(max(values)))
