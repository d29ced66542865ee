"""Theorem 6: (8) with the horizon left out, one unit at a time, from the last to the first.

That is sharp where the horizon is endless, or so long that it does not bind.
"""

from flint import arb

from symreplan import progress
from symreplan.arithmetic.balls import INFINITY, ZERO
from symreplan.certificates.proof.simple_bounds import Ages, Atoms

Choices = Ages | Atoms
# The errors of up to 1,000 stages add up, and a gain K − b may be a small part of K.
_FINER = 10**6


def in_stages(new: Choices, first: Choices, goal: arb, hopeless: arb = INFINITY) -> tuple[arb, str]:
    """A bound on k, and its argument. It gives up once the bound has passed `hopeless`."""
    model = new.model
    if model.spares is None and first is new:
        return new.best_renewal(goal, model.tolerance), "renewal"
    tolerance, gain = model.tolerance / _FINER, ZERO
    if model.spares is None:
        gain = model.gain(new.best_renewal(model.b, tolerance))
    spares = model.spares or 0
    for count in range(spares):
        progress.advance("proving for each spare", count, spares)
        more = model.gain(new.best_run(model.b, tolerance, gain))
        if more <= gain or gain > hopeless:
            break
        gain = more
    if gain > hopeless or not gain.is_finite():
        return INFINITY, "stages"
    return first.best_run(goal, tolerance, gain), "stages"
