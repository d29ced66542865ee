"""The lifetimes that the records leave plausible: those whose likelihood is near the highest.

The least and the most of any quantity over that region are its profile-likelihood bounds. The
region spans every family that was tried, so it also holds the doubt about the family. Its edge is
traced in slices, one for each of several shapes, since with few failures it is bent and no ellipse.
"""

from collections.abc import Callable
from functools import cache
from typing import TypeAlias

import numpy as np
from scipy import optimize, special

from symreplan.arithmetic.doubles import Array
from symreplan.fitting.bounds import CONFIDENCE
from symreplan.fitting.candidates import Candidate
from symreplan.fitting.curves import Curve
from symreplan.fitting.estimates import Estimate, Fit
from symreplan.fitting.likelihood import Likelihood
from symreplan.fitting.minimum import Objective

OfOne: TypeAlias = Callable[[float], float]
# Where the slices lie between the peak and either end. On an ellipse they give 16 even points,
# which reach 98% of the way in every direction. Eight, which reach 92%, do for a family that is
# allowed less than this deviance, since it adds little to the region.
_SLICES, _FEW_SLICES = np.sin(np.pi / 8 * np.arange(1, 4)), np.sin([np.pi / 4])
_LITTLE_DEVIANCE = 2
# An edge that is further off than so many first steps is taken there: the family is at its limit.
_REACH = 64
# A first step is a standard error, but no more than this in a parameter's logarithm.
_LONGEST_STEP = 0.5
_PRECISION = 1e-4  # of an edge or a slope, in first steps
_IMPOSSIBLE = 1e30  # stands for an infinite deviance, with which SciPy's searches cannot compute


def plausible_curves(fit: Fit) -> list[Curve]:
    """The peak and the edge of the region, for each family that reaches into it."""
    likelihood = Likelihood(fit.records)
    highest = max(each.log_likelihood for each in fit.ranking)
    curves = []
    for estimate in fit.ranking:
        allowed = _allowed_deviance(fit.failures) - 2 * (highest - estimate.log_likelihood)
        if allowed > 0:
            with np.errstate(all="ignore"):
                curves += _curves(likelihood, estimate, allowed)
    return curves


def _allowed_deviance(failures: int) -> float:
    """Exact for the mean of a normal sample of this size; it falls to χ²'s 3.84 as that grows."""
    size = max(failures, 2)
    student = special.stdtrit(size - 1, (1 + CONFIDENCE) / 2)
    return size * np.log1p(student**2 / (size - 1))


def _curves(likelihood: Likelihood, estimate: Estimate, allowed: float) -> list[Curve]:
    values, errors = estimate.parameters, estimate.standard_errors
    fixed = {name: estimate.lifetime.parameters[name] for name in estimate.fixed}
    candidate = Candidate(estimate.lifetime.name, fixed)
    peak = likelihood.point(candidate, values)
    steps = [errors[name] / (1 if name == "mu" else values[name]) for name in candidate.free]
    axes = np.diag(np.minimum(steps, _LONGEST_STEP))
    if candidate.family == "lognormal":  # its shape, sigma, comes last
        axes = axes[::-1]
    objective = likelihood.objective(candidate, likelihood.grouped)
    deviance = _centred(lambda move: 2 * likelihood.failures * objective(peak + move @ axes), axes)
    slices = _FEW_SLICES if allowed < _LITTLE_DEVIANCE else _SLICES
    moves = _outline(lambda move: deviance(move) - allowed, len(axes), slices)
    return [likelihood.curve(candidate, peak + move @ axes) for move in moves]


def _centred(function: Objective, axes: Array) -> Objective:
    """With no value and no slope at 0. Grouping many ages leaves it a slight slope."""
    nudges = _PRECISION * np.eye(len(axes))
    slopes = np.array([function(nudge) - function(-nudge) for nudge in nudges]) / (2 * _PRECISION)
    least = function(np.zeros(len(axes)))
    return lambda move: min(function(move) - least - slopes @ move, _IMPOSSIBLE)


def _outline(excess: Objective, size: int, slices: Array) -> Array:
    """0, and points around it at which the excess reaches 0."""
    if size == 1:
        ends = [_edge(lambda move: excess(np.array([move])), 0, side) for side in (-1, 1)]
        return np.array([0, *ends])[:, None]
    valley = {0.0: 0.0}

    def along(shape: float) -> OfOne:
        return lambda scale: excess(np.array([shape, scale]))

    @cache
    def floor(shape: float) -> float:
        """The least excess of a slice. Its search starts from the nearest that is known."""
        start = valley[min(valley, key=lambda known: abs(known - shape))]
        origin = start - 1  # Brent's tolerance is relative, so his variable is kept near 1
        found = optimize.minimize_scalar(
            lambda move: along(shape)(origin + move), (1, 2), tol=_PRECISION
        )
        is_found = found.fun < _IMPOSSIBLE
        valley[shape] = origin + found.x if is_found else start
        return found.fun if is_found else _IMPOSSIBLE

    ends = [_edge(floor, 0, side) for side in (-1, 1)]
    points = [(0.0, 0.0), *((end, valley[end]) for end in ends if floor(end) < _IMPOSSIBLE)]
    for shape in [0.0, *np.outer(ends, slices).flat]:
        if floor(shape) < 0:
            points += [(shape, _edge(along(shape), valley[shape], side)) for side in (-1, 1)]
    return np.array(points)


def _edge(excess: OfOne, start: float, side: int) -> float:
    """Where the excess, which is negative at the start, reaches 0 on one side."""
    inside, distance = start, 1
    while excess(start + side * distance) < 0:
        inside = start + side * distance
        if distance >= _REACH:
            return inside
        distance *= 2
    return optimize.brentq(excess, inside, start + side * distance, xtol=_PRECISION)
