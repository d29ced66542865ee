"""Wald's 95% bounds, on the log scale for whatever is positive."""

from statistics import NormalDist
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from symreplan.arithmetic.doubles import Array
from symreplan.fitting.candidates import Candidate

if TYPE_CHECKING:
    from symreplan.fitting.likelihood import Likelihood, Peak

CONFIDENCE = 0.95
_Z = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
_WEAR_AT_B10 = np.array([-np.log(0.9)])
# Of a central difference, in a parameter's logarithm: near the cube root of rounding.
_STEP = 1e-5


class Bounds(NamedTuple):
    lower: float
    upper: float


def wald(value: float, error: float, is_positive: bool = True) -> Bounds:
    """From an estimate and its standard error."""
    if not is_positive:
        return Bounds(value - _Z * error, value + _Z * error)
    with np.errstate(over="ignore"):
        factor = float(np.exp(_Z * error / value))
    return Bounds(value / factor, value * factor)


def b10_life(likelihood: "Likelihood", candidate: Candidate, peak: "Peak") -> tuple[float, float]:
    """The age by which a tenth of the units fail, and its standard error by the delta method."""

    def age(point: Array) -> float:
        return float(likelihood.curve(candidate, point).ages_at(_WEAR_AT_B10)[0])

    steps = _STEP * np.eye(len(peak.point))
    rises = np.array([np.log(age(peak.point + step) / age(peak.point - step)) for step in steps])
    slopes, value = rises / (2 * _STEP), age(peak.point)
    return value, value * float(np.sqrt(slopes @ peak.covariance @ slopes))
