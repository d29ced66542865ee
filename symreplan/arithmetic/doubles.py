"""The arithmetic of NumPy arrays of doubles. SciPy is imported only when a formula needs it."""

import operator
from collections.abc import Callable
from fractions import Fraction
from functools import cache, lru_cache
from importlib import import_module
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray

from symreplan.arithmetic import balls
from symreplan.arithmetic.bracket import bracketed_root
from symreplan.arithmetic.program import ALL_AGES, Span, Table, compiled
from symreplan.arithmetic.tabulated import tabulated

Array = NDArray[Any]
EPSILON = float(np.finfo(float).eps)
_MOST_PANELS = 40_000
_NUMBER_BITS = 256  # a constant may cancel by 60 digits, and still fill a double


def _scipy(name: str) -> Callable[..., Array]:
    function = cache(lambda: getattr(import_module("scipy.special"), name))
    return lambda *arguments: function()(*arguments)


_gamma, _log_gamma, _gamma_p = _scipy("gamma"), _scipy("gammaln"), _scipy("gammainc")


def _rational(p: int, q: int) -> np.float64:
    try:
        return np.float64(Fraction(p, q))
    except OverflowError:
        return np.float64(np.inf if p > 0 else -np.inf)


@lru_cache(maxsize=4096)
def _number(expression: sp.Expr) -> np.float64:
    """Step by step in doubles, a constant such as ln(erf 4) would lose its digits."""
    with balls.precision(_NUMBER_BITS):
        return np.float64(float(balls.constant(expression)))


def _decay_integral(p: Array, z: Array) -> Array:
    # By parts, so that it is still z where z^p underflows.
    return z * np.exp(-(z**p)) + _gamma(1 + 1 / p) * _gamma_p(1 + 1 / p, z**p)


@cache
def _gauss_rule() -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(10)
    return (nodes + 1) / 2, weights / 2


def _gauss(integrand: Callable[[Array], Array], start: Array, stop: Array) -> Array:
    nodes, weights = _gauss_rule()
    ages = start[..., None] + (stop - start)[..., None] * nodes
    heights = np.nan_to_num(np.broadcast_to(integrand(ages), ages.shape), posinf=0, neginf=0)
    return np.abs(stop - start) * (heights * weights).sum(axis=-1)


@cache
def _offsets(per_octave: int) -> Array:
    return 2.0 ** (np.arange(-340 * per_octave, 340 * per_octave) / per_octave)


def lattice(low: float, high: float, per_octave: int, nearest: float = 0) -> Array:
    """Ages from low to high that crowd geometrically towards both, so no scale is assumed."""
    offsets = _offsets(per_octave)
    offsets = offsets[offsets.searchsorted(nearest) : offsets.searchsorted((high - low) / 2)]
    if high == np.inf:
        return np.unique(np.concatenate([[low], low + offsets]))
    return np.unique(np.concatenate([[low, (low + high) / 2, high], low + offsets, high - offsets]))


def antiderivative(
    integrand: Callable[[Array], Array], anchor: float, far: float
) -> Callable[[Array], Array]:
    """x ↦ the integral between anchor and x, from a table of adaptive Gauss panels."""
    upwards = anchor < far
    order = slice(None, None, 1 if upwards else -1)
    edges = lattice(min(anchor, far), max(anchor, far), 4)
    start, stop = edges[:-1], edges[1:]
    areas, unsure = _gauss(integrand, start, stop), np.arange(len(start))
    while len(unsure) and len(start) < _MOST_PANELS:
        middle = (start[unsure] + stop[unsure]) / 2
        left, right = (
            _gauss(integrand, start[unsure], middle),
            _gauss(integrand, middle, stop[unsure]),
        )
        totals = np.cumsum(np.abs(areas)[order])[order][unsure]
        rough = np.abs(left + right - areas[unsure]) > 16 * EPSILON * totals + 1e-290
        rough &= stop[unsure] - start[unsure] > 1e-13 * middle
        split = unsure[rough]
        areas[split] = left[rough]
        areas = np.insert(areas, split + 1, right[rough])
        edges = np.insert(edges, split + 1, middle[rough])
        start, stop = edges[:-1], edges[1:]
        moved = split + np.arange(len(split))
        unsure = np.sort(np.concatenate([moved, moved + 1]))
    totals = np.concatenate([[0], np.cumsum(areas[order], dtype=np.longdouble)])[order].astype(
        float
    )

    def integral(x: Array) -> Array:
        x = np.clip(x, edges[0], edges[-1])
        known = np.searchsorted(edges, x, "right") - 1 if upwards else np.searchsorted(edges, x)
        known = np.minimum(known, len(edges) - 1)
        return totals[known] + _gauss(integrand, np.asarray(edges[known]), np.asarray(x))

    return integral


DOUBLES: Table = {
    "rational": _rational,
    "number": _number,
    "add": operator.add,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "pow": np.power,
    "ipow": np.power,
    "Pi": lambda: np.float64(np.pi),
    "Exp1": lambda: np.float64(np.e),
    "Infinity": lambda: np.float64(np.inf),
    **{name: getattr(np, name) for name in ("sqrt", "exp", "expm1", "log", "log1p")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{"a" + name: getattr(np, "arc" + name) for name in ("sin", "cos", "tan")},
    **{name: _scipy(name) for name in ("erf", "erfc", "gamma")},
    "Erfc": _scipy("erfc"),
    "Magnitude": np.abs,
    "GammaP": _gamma_p,
    "GammaQ": _scipy("gammaincc"),
    "GammaDensity": lambda s, z: np.exp((s - 1) * np.log(z) - z - _log_gamma(s)),
    "DecayIntegral": _decay_integral,
    "root": lambda f, low, high: bracketed_root(f, low, high, 2 * EPSILON),
    "integral": tabulated,
}


def sample(expression: sp.Expr, ages: ArrayLike, span: Span = ALL_AGES) -> Array:
    """The values of an expression in AGE. Where it has none, they are NaN."""
    ages = np.asarray(ages, dtype=float)
    with np.errstate(all="ignore"):
        return np.broadcast_to(compiled(expression).bind(DOUBLES, {}, span)(ages)[0], ages.shape)
