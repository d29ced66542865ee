"""The best age for a lone interval, within a bracket: to stop at, or to repeat for ever."""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

from symreplan.arithmetic.bracket import bracketed_root
from symreplan.arithmetic.real import Real
from symreplan.roots.numeric_model import NumericModel

Slope = Callable[[NumericModel, Real], Real]


class Bracket(NamedTuple):
    """Two ages with a local maximum between them. A `high` of ∞ stands for the end of the range."""

    low: Real
    high: float


def run_slope(model: NumericModel, age: Real) -> Real:
    """k₀′/B, from (3)."""
    return model.a - model.c * model.life.hazard(age) if model.c else model.a


def repeat_slope(model: NumericModel, age: Real) -> Real:
    """(k̄/F)′ times a positive factor. k̄/F is the value of repeating one interval for ever."""
    _, F, M, h, _ = model.row(age)
    return F - h * (M - model.b / model.a) if F else model.number(1)


def peak_age(model: NumericModel, slope: Slope, bracket: Bracket) -> Real:
    """The local maximum in a bracket: a root of the slope, an edge, or the end of the range."""
    low, high = map(model.number, bracket)
    top = min(model.t, model.edges[-1])
    edges = [edge for edge in model.edges if low < edge < min(high, top)]
    for edge in [*edges, top] if high >= top else edges:
        if edge == math.inf:
            return edge
        before, after = edge * (1 - model.nudge), edge * (1 + model.nudge)
        if slope(model, before) <= 0:
            high = before
            break
        if edge == top or slope(model, after) <= 0:  # also if h is out of reach before the top
            return edge
        low = after
    function = cache(lambda age: slope(model, age))
    if not function(low) > 0 > function(high):  # a slope of zero, but for rounding
        return high if function(high) >= 0 else low
    return bracketed_root(function, low, high, model.nudge)
