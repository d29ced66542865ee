"""A SciPy distribution that is none of our families: numbers in double precision, no formulas."""

from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
import sympy as sp

from symreplan.arithmetic.doubles import Array, antiderivative
from symreplan.errors import InputError
from symreplan.lifetimes.base import Lifetime


class BlackBox(Lifetime):
    """A frozen continuous `scipy.stats` distribution on ages from 0 up."""

    distribution: Any

    def __init__(self, distribution: Any) -> None:
        low, high = (float(end) for end in distribution.support())
        self._freeze(distribution=distribution, template=(), values={})
        if not low < high:
            raise InputError(f"{self} has impossible parameters; check them in SciPy's manual")
        if low < 0:
            raise InputError(f"{self} gives negative lives. Truncate it at 0, or shift it by loc")
        # A histogram's hazard jumps at every bin, and SciPy has no public way to list them.
        family = distribution.dist
        bins = getattr(family, "_hbins", np.array([]))
        inner = (
            low + (bins[1:-1] - family.a) * (high - low) / (family.b - family.a)
            if len(bins)
            else []
        )
        ages = dict.fromkeys([0.0, low, *map(float, inner), high])
        self._freeze(edges=tuple(sp.oo if a == np.inf else sp.Rational(repr(a)) for a in ages))

    def function(self, name: str) -> Callable[[Array], Array]:
        """The survival, failure, hazard or slope (of the hazard) as a function of ages."""
        law = self.distribution
        return {"survival": law.sf, "failure": law.cdf, "hazard": self._hazard}.get(
            name, self._slope
        )

    def _hazard(self, ages: Array) -> Array:
        return self.distribution.pdf(ages) / self.distribution.sf(ages)

    def _slope(self, ages: Array) -> Array:
        # It only steers Newton's method, so a difference that stays inside the piece will do.
        edges = np.array(self.edges, dtype=float)
        step = np.minimum(1e-6 * ages, np.abs(ages[:, None] - edges).min(axis=1) / 2)
        return (self._hazard(ages + step) - self._hazard(ages - step)) / (2 * step)

    def inconsistency(self, ages: Array) -> float:
        """How far SciPy's density is from integrating to its own F, relative to F."""
        law, low = self.distribution, float(self.distribution.support()[0])
        with np.errstate(all="ignore"):
            F = law.cdf(ages)
            middle = (low + ages.min()) / 2
            if not (ages > low).any() or not low < middle:
                return 0.0
            rise = antiderivative(law.pdf, middle, float(ages.max()))(ages)
            return float(np.nanmax(np.abs(law.cdf(middle) + rise - F) / np.maximum(F, 1e-300)))

    @property
    def pieces(self) -> NoReturn:
        raise InputError(f"{self} has no formulas. Use a family, or type its F(x)")

    @property
    def mean(self) -> sp.Expr:
        mean = float(self.distribution.mean())
        return sp.Float(mean) if np.isfinite(mean) else sp.oo

    def _identity(self) -> Any:
        return str(self), self.edges, float(self.distribution.median())

    def __repr__(self) -> str:
        law = self.distribution
        arguments = [*map(str, law.args), *(f"{name}={v}" for name, v in law.kwds.items())]
        return f"scipy.stats.{law.dist.name}({', '.join(arguments)})"
