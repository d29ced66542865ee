"""The limit of the hazard at great ages. Never replacing under minimal repair costs c times it."""

import sympy as sp

from symreplan.expressions.rewriting import shortest
from symreplan.lifetimes.base import Lifetime
from symreplan.lifetimes.families import Gamma, LogNormal, TruncatedNormal
from symreplan.lifetimes.mixture import Mixture
from symreplan.lifetimes.typed import ends


def final_hazard(lifetime: Lifetime) -> sp.Expr | None:
    """It may be ∞. None if it is not established."""
    if lifetime.edges[-1] != sp.oo:
        return sp.oo
    if isinstance(lifetime, Mixture):  # the part with the least hazard outlives the others
        limits = [final_hazard(part) for _, part in lifetime.components]
        return None if None in limits else sp.Min(*limits)
    # These three hazards are quotients of special functions, which `ends` cannot follow.
    if isinstance(lifetime, Gamma):
        return 1 / lifetime.parameters["scale"]
    if isinstance(lifetime, LogNormal):
        return sp.S.Zero
    if isinstance(lifetime, TruncatedNormal):
        return sp.oo
    if not lifetime.template:
        return None
    last = len(lifetime.template) - 1
    hazard, span = lifetime.filled(lifetime.template[last].hazard), lifetime.span(last)
    limit = ends.limit(hazard, sp.oo, -1, span)
    return ends.limit(shortest(hazard), sp.oo, -1, span) if limit is None else limit
