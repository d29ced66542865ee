"""The cost rate of repairing one unit for ever, which the hazard at great ages decides.

It is c times the limit of the hazard, or with discounting cR N(∞). Where neither can be computed,
it is enough to know that it is above the rate of a rival period.
"""

from typing import NamedTuple

import sympy as sp
from mpmath import mpf

from symreplan.arithmetic.precise import constant
from symreplan.errors import NotEstablishedError
from symreplan.renewal.cycles import Cycle
from symreplan.renewal.limits import final_hazard
from symreplan.renewal.repairs import Repairs

# The hazard of the oldest units is known in doubles only, so it must be higher by this share.
_CLEARLY = 1e-9


class Never(NamedTuple):
    """The cost rate of never replacing; None if it is only known to be above its rival's."""

    cost_rate: mpf | None
    #: If that holds only while the hazard stays high past an age, that age.
    assumed_from: float | None = None


class Oldest(NamedTuple):
    """The last age at which the hazard is known, its value there, and whether it is falling."""

    age: float
    hazard: float
    falls: bool


def repairing_for_ever(cycle: Cycle, rival: mpf, oldest: Oldest, forgotten: float) -> Never:
    """Discounting leaves no trace of the ages past `forgotten`, unless the hazard outgrows it."""
    lifetime, has_rival = cycle.problem.lifetime, rival < cycle.ctx.inf
    limit = final_hazard(lifetime)
    if limit == sp.oo and (has_rival or not cycle.rate or lifetime.edges[-1] != sp.oo):
        return Never(None)
    if limit is not None and not cycle.rate:
        return Never(cycle.c * constant(limit, cycle.ctx))
    if cycle.rate and (never := _discounted(cycle, rival, min(oldest.age, forgotten))):
        return never
    # While the hazard is above this level, keeping a unit costs more than the rival does.
    level = (rival + cycle.b * cycle.rate) / cycle.c
    if not oldest.falls and oldest.hazard > level * (1 + _CLEARLY):
        return Never(None, assumed_from=oldest.age)
    raise NotEstablishedError(
        "the cost of never replacing is set by the hazard at great ages, which could not be "
        f"established for {lifetime}. Use a family, type a hazard h(x) with a plain limit, or "
        "give a higher discount rate"
    )


def _discounted(cycle: Cycle, rival: mpf, last: float) -> Never | None:
    """From the ages up to the `last`, if those settle it."""
    ctx, rate, age = cycle.ctx, cycle.rate, cycle.ctx.mpf(last)
    # N is at least exp(−Rx) H(x) for any x, which often spares the integral.
    soon = min(1 / rate, age)
    if rival < cycle.c * rate * ctx.exp(-rate * soon) * Repairs(cycle.model.life)(soon) < ctx.inf:
        return Never(None)
    _, failures, hazard = cycle.totals(age)
    still_to_come = (cycle.b * rate / cycle.c + hazard) * ctx.exp(-rate * age) / rate
    if still_to_come <= cycle.model.nudge * (cycle.b / cycle.c + failures):
        return Never(cycle.cost_rate(age))
    return Never(None) if rival < cycle.c * rate * failures < ctx.inf else None
