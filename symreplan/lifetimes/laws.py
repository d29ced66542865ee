"""SciPy's two kinds of distribution behind one face.

The classic kind is frozen from `rv_continuous`, and has `dist` and `sf`. The newer kind, from SciPy
1.15 on, has `ccdf` instead. It is known by its methods, so that an older SciPy needs no guard.
"""

import re
import threading
import warnings
from collections.abc import Callable, Hashable
from typing import Protocol

import numpy as np

from symreplan.arithmetic.doubles import Array

OfAges = Callable[[Array], Array]
# The warning filters belong to the whole process, so only one thread may swap them at a time.
_FILTERS = threading.RLock()


class Distribution(Protocol):
    """What the two kinds have in common."""

    def support(self) -> tuple[float, float]: ...
    def median(self) -> float: ...
    def pdf(self, x: Array, /) -> Array: ...
    def cdf(self, x: Array, /) -> Array: ...


def is_classic(source: object) -> bool:
    return hasattr(getattr(source, "dist", None), "pdf")


def is_newer(source: object) -> bool:
    methods = ("support", "pdf", "ccdf", "icdf")
    return not isinstance(source, type) and all(hasattr(source, name) for name in methods)


def quiet(distribution: Distribution, method: str) -> OfAges:
    """A method for arrays of ages. It gives NaN, and no warning, where SciPy has no value.

    A survey asks at ages from 1e-102 to 1e102, which few of SciPy's formulas were written for.
    """
    function = getattr(distribution, method)

    def values(ages: Array) -> Array:
        if not ages.size:
            return np.empty(ages.shape)
        try:
            with _FILTERS, warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                return np.array(function(ages), dtype=float)
        except ArithmeticError:  # one age spoils the whole array
            if ages.size == 1:
                return np.full(ages.shape, np.nan)
            halves = np.array_split(ages.ravel(), 2)
            return np.concatenate([values(half) for half in halves]).reshape(ages.shape)

    return values


def parameters(frozen: Distribution) -> dict[str, float]:
    """The shapes, loc and scale of a classic distribution, by name."""
    state = vars(frozen)
    names = [*(state["dist"].shapes or "").replace(",", " ").split(), "loc", "scale"]
    return {"loc": 0, "scale": 1, **dict(zip(names, state["args"], strict=False)), **state["kwds"]}


def stock_name(distribution: Distribution) -> str | None:
    """The name of a classic distribution, if it is SciPy's own: any subclass can carry a name."""
    from scipy import stats

    family = getattr(distribution, "dist", None)
    name = getattr(family, "name", "")
    return name if name and type(family) is type(getattr(stats, name, None)) else None


def has_density(distribution: Distribution) -> bool:
    """Whether the density is a formula of its own, and not SciPy's difference quotient of F."""
    from scipy import stats

    family = getattr(distribution, "dist", None)
    return family is None or type(family)._pdf is not stats.rv_continuous._pdf


def corners(distribution: Distribution) -> list[float]:
    """The ages at which the density is known to jump: a histogram's bins, a mixture's parts."""
    if hasattr(distribution, "corners"):
        return distribution.corners
    if parts := getattr(distribution, "components", None):
        return [float(end) for part in parts for end in part.support()]
    # SciPy has no public way to list the bins.
    bins = getattr(getattr(distribution, "dist", None), "_hbins", None)
    if bins is None:
        return []
    given = parameters(distribution)
    return [float(given["loc"] + given["scale"] * edge) for edge in bins[1:-1]]


def identity(distribution: Distribution) -> Hashable:
    """Equal only for equal distributions.

    No sample of values can show that, so it is SciPy's class with all that defines the member.
    Anyone else's class may hold state of any kind, and its objects equal only themselves.
    """
    from scipy import stats

    state = vars(distribution)
    if is_classic(distribution):
        family = state["dist"]
        member: tuple[object, ...] = type(family), family.a, family.b
        member += (_numbers(parameters(distribution)),)
        if type(family) is stats.rv_histogram:
            return member, tuple(family._hbins), tuple(family._hpdf)
        return member if stock_name(distribution) else id(distribution)
    if not type(distribution).__module__.startswith("scipy."):
        return id(distribution)
    if "_components" in state:
        return tuple(state["_weights"]), tuple(map(identity, state["_components"]))
    if "_parameters" not in state:
        return id(distribution)
    # A transformed distribution holds the one that it came from, and perhaps a function.
    origin = identity(state["_dist"]) if "_dist" in state else None
    return type(distribution), _numbers(state["_parameters"]), origin, state.get("_g")


def _numbers(given: dict[str, float]) -> frozenset[tuple[str, float]]:
    return frozenset((name, float(value)) for name, value in given.items())


def describe(distribution: Distribution) -> str:
    if not is_classic(distribution):
        # A mixture prints on several lines, each ending in a comma.
        return re.sub(r"(?<=[(\[]) |, (?=[)\]])", "", " ".join(str(distribution).split()))
    state = vars(distribution)
    family = state["dist"]
    name = "rv_histogram" if hasattr(family, "_hbins") else family.name
    arguments = [*map(str, state["args"]), *(f"{key}={v}" for key, v in state["kwds"].items())]
    return f"scipy.stats.{name}({', '.join(arguments)})"
