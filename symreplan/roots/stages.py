"""No horizon, but a limit on spares or a used first unit: (8), one unit at a time.

Time is then no object, so a unit that is followed by a plan worth K earns

    k̄(T) + B(T) K = aM(T) − (c − b + K) F(T) + K − b.

That is k₀ with another cost of a failure, and has its maximum where k₀ would. If one spare pays,
K rises with each further one, and all are used.
"""

from typing import NamedTuple

from symreplan.arithmetic.real import Real
from symreplan.progress import advance
from symreplan.roots.endless import Endless, best_endless, best_stop, is_better, valued
from symreplan.roots.numeric_model import NumericModel
from symreplan.roots.precisions import Precisions
from symreplan.roots.survey import AgeSurvey


class Stages(NamedTuple):
    """The intervals of the best plan, each with the value from there on; and what it has beaten."""

    plan: list[Endless]
    #: The best single run of the unit in place.
    run: Endless
    #: The last interval of the best plan for new units, whether or not one is ever used.
    last_of_new: Endless


def best_stages(precisions: Precisions) -> Stages:
    """Confirmed to their digits. A tie goes to fewer intervals."""
    model, spares = precisions.fine, precisions.problem.spares
    survey = None if model.life.lifetime.jumps else AgeSurvey(precisions.rough, model)
    last, run = best_endless(precisions, survey)
    plan = [last]
    if spares is not None:
        plan = _with_spares(model, survey, last, spares - model.has_used_unit)
    if model.has_used_unit:
        first = survey and survey.first
        run = best_stop(model.first, first)
        pays = spares != 0 and plan[0].value > model.b
        replaced = best_stop(model.first, first, plan[0].value - model.b) if pays else run
        plan = [replaced, *plan] if is_better(model, replaced, run) else [run]
        (run,) = _confirmed(precisions, [run])
    elif len(plan) == 1:
        return Stages(plan, run, last)
    return Stages(_confirmed(precisions, plan), run, last)


def _with_spares(
    model: NumericModel, survey: AgeSurvey | None, last: Endless, spares: int
) -> list[Endless]:
    stages = [last]
    while len(stages) <= spares and last.value > model.b:
        advance("adding spares", len(stages), spares)
        earlier = best_stop(model, survey, stages[-1].value - model.b)
        if len(stages) == 1 and not is_better(model, earlier, last):
            break
        stages.append(earlier)
    return stages[::-1]


def _confirmed(precisions: Precisions, plan: list[Endless]) -> list[Endless]:
    def again(plan: list[Endless], digits: int) -> list[Endless]:
        model, stages = precisions.at(digits), list[Endless]()
        for i in reversed(range(len(plan))):
            advance("refining the digits", len(stages), len(plan))
            later = stages[-1].value - model.b if stages else 0
            stages.append(valued(model.unit(i), plan[i], later))
        return stages[::-1]

    def numbers(plan: list[Endless]) -> list[Real]:
        return [plan[0].value, *(stage.duration for stage in plan)]

    return precisions.confirm(plan, again, numbers)
