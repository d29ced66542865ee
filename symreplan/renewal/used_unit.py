"""When to replace a unit that is past the best age for a new one, or too old for that to tell.

Every later unit costs the optimal rate C. Keeping this one from the age S to T, and not replacing
it now, then gains

    (C + cR) (M(T) − S) − (c − b) F(T),

where M and F belong to the life that has reached S and has the hazard h + R. That is k₀ of (3) with
other constants, so the solver's survey finds its local maxima. They compete with "now" and "never".
"""

from typing import NamedTuple

import sympy as sp
from mpmath import mpf

from symreplan.arithmetic.precise import constant
from symreplan.lifetimes.changed import discounted, used
from symreplan.numeric.areas import Areas
from symreplan.numeric.rate_check import require_best_stop
from symreplan.problem import Problem
from symreplan.renewal.search import Optimum, Search
from symreplan.roots.peaks import peak_age, run_slope
from symreplan.roots.precisions import Precisions
from symreplan.roots.survey import AgeSurvey

# So that the step of the survey in which the best age lies counts, despite rounding.
_MARGIN = 1e-9


class Stop(NamedTuple):
    """An age, which may be ∞, and the gain over replacing now."""

    age: mpf
    gain: mpf


def later_age(search: Search, optimum: Optimum) -> mpf | None:
    """The age until which the unit is best kept; None if it is best replaced now."""
    problem, ctx = search.problem, optimum.age.context
    if optimum.age < ctx.inf and _only_wears_out(search, optimum):
        return None
    life = used(discounted(problem.lifetime, problem.discount_rate), problem.age)
    cycle = search.cycle(ctx.dps)
    # In units of c − b, so that the constants stay within a problem's range.
    level = (optimum.cost_rate + cycle.c * cycle.rate) / cycle.extra
    rate = sp.Rational(sp.Float(level, ctx.dps))
    stopping = Problem(life, rate, rate * problem.age, 1, sp.oo)
    precisions = Precisions(stopping, search.precisions.digits)
    brackets = AgeSurvey(precisions.rough, precisions.fine).run_peaks

    def best(digits: int) -> Stop:
        model = precisions.at(digits)
        start = constant(problem.age, model.life.ctx)
        ages = [peak_age(model, run_slope, bracket) for bracket in brackets]
        if optimum.age == ctx.inf:  # a peak that saves next to nothing must lose here too
            ages.append(model.life.ctx.inf)
        stops = [Stop(start, model.number(0))]
        for age in (age for age in ages if age > start * (1 + model.nudge)):
            _, F, M, _, _ = model.life(age)
            stops.append(Stop(age, model.a * (M - start) - F))
        most = max(stop.gain for stop in stops)
        return max(stop for stop in stops if stop.gain >= most * (1 - search.tie))

    stop = precisions.confirm(
        best(precisions.working), lambda _, digits: best(digits), lambda found: [found.age]
    )
    areas = Areas(precisions.rough.life, float("inf"))
    require_best_stop(areas, float(problem.age), float(level), float(stop.gain))
    return stop.age if stop.gain else None


def _only_wears_out(search: Search, optimum: Optimum) -> bool:
    """Whether the hazard never falls after the best age, where it has reached C's level.

    The survey of a new unit may pass over a narrow dip that few units reach, which only a typed
    formula can have.
    """
    later = search.survey.ages[1:] >= float(optimum.age) * (1 - _MARGIN)
    is_surveyed = float(search.problem.age) < search.survey.ages[-1]
    lifetime = search.problem.lifetime
    return is_surveyed and not lifetime.is_typed and bool((search.trend()[later] >= 0).all())
