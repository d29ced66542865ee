"""The minimum of a smooth function of one or two variables, which may also have none.

A `rough` version of the function is cheap, and leads to the minimum of the `full` one.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import optimize

from symreplan.arithmetic.doubles import Array

_STEP = 2e-3  # of a difference, in units over which the function changes by about 1
_MOST_TRIALS = 500  # of a search, which needs about 150 unless it is on a plateau
Objective = Callable[[Array], float]


def search(objective: Objective, simplex: Array) -> Array:
    """Nelder and Mead's search, to near a minimum."""
    for _ in range(2):  # a fresh simplex frees one that has collapsed in a narrow valley
        options = {
            "initial_simplex": simplex,
            "xatol": 1e-6,
            "fatol": 1e-10,
            "maxfev": _MOST_TRIALS,
        }
        point = optimize.minimize(objective, simplex[0], method="Nelder-Mead", options=options).x
        simplex = np.vstack([point, point + 0.05 * np.eye(len(point))])
    return point


def _slopes(function: Callable[[Array], float | Array], point: Array, axes: Array) -> Array:
    """Derivatives along the columns of `axes`, by differences of the fourth order."""

    def rise(step: Array) -> float | Array:
        return function(point + step) - function(point - step)

    return np.array([(8 * rise(step) - rise(2 * step)) / (12 * _STEP) for step in _STEP * axes.T])


def polish(rough: Objective, full: Objective, point: Array) -> tuple[Array, Array] | None:
    """Newton's method from near a minimum. Also returns the inverse of the Hessian."""
    axes, lowest = np.eye(len(point)), rough(point)
    for axis in axes:  # however narrow the peak is, the differences must stay on it
        while axis.max() > 1e-15 and not rough(point + axis) + rough(point - axis) < 2 * lowest + 1:
            axis /= 4
    for attempt in range(10):
        hessian = _slopes(partial(_slopes, rough, axes=axes), point, axes)
        if not np.isfinite(hessian).all():
            return None
        # The next axes are the principal ones, each as long as curvature 1 makes it, up to 1.
        curvatures, directions = np.linalg.eigh(hessian)
        axes = axes @ directions
        shrink = np.maximum(np.abs(curvatures), (axes**2).sum(axis=0))
        axes, curvatures = axes / np.sqrt(shrink), curvatures / shrink
        if attempt < 2:
            continue
        # On a plateau that runs off for ever, the curvature is next to none, or only rounding.
        rises = np.array([rough(point + step) + rough(point - step) for step in 0.05 * axes.T])
        if (curvatures < 1e-8).any() or (rises - 2 * rough(point) < 0.05**2 * curvatures / 2).any():
            return None
        # The full sums are dear, and differ so little that a plainer difference does for the rest.
        rest = [
            [full(near) - rough(near) for near in (point + h, point - h)] for h in _STEP * axes.T
        ]
        steps = (
            _slopes(rough, point, axes) + np.subtract(*np.transpose(rest)) / (2 * _STEP)
        ) / curvatures
        point = point - axes @ steps
        if np.abs(steps).max() < 1e-4:  # what is left is about its square
            return point, axes / curvatures @ axes.T
    return None
