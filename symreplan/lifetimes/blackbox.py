"""A SciPy distribution that is none of our families: numbers in double precision, no formulas."""

from collections.abc import Hashable
from itertools import pairwise
from typing import NoReturn

import numpy as np
import sympy as sp

from symreplan.arithmetic.doubles import EPSILON, Array, antiderivative, lattice
from symreplan.errors import InputError, NotEstablishedError
from symreplan.lifetimes import laws
from symreplan.lifetimes.base import Lifetime
from symreplan.lifetimes.interpolant import Interpolant, is_subtracted
from symreplan.lifetimes.tail import Estimate, Tail
from symreplan.threads import cached_property

# A start such as loc + a·scale = 0 can round to below 0, by this share of the median and of F.
_ROUNDED_ZERO = 1e-12
_SLOPE_STEP = 1e-6  # near the cube root of ε, the best step for a central difference
_FINEST = 1e-12  # a black box is given up to 12 digits
# The bulk ends at so many medians, or where a tail's B is this small. Little is asked past it.
_BULK_MEDIANS, _BULK_SURVIVAL = 64, 1e-6
_REMEDY = "Give a finite horizon, use a family, or type its formula"


class BlackBox(Lifetime):
    """A continuous `scipy.stats` distribution on ages from 0 up."""

    distribution: laws.Distribution

    def __init__(self, distribution: laws.Distribution) -> None:
        low, high = (float(end) for end in distribution.support())
        self._freeze(distribution=distribution, template=(), values={})
        if not low < high:
            raise InputError(f"{self} has impossible parameters; check them in SciPy's manual")
        if low < 0 and not self._starts_at_zero(low):
            raise InputError(f"{self} gives negative lives. Truncate it at 0, or shift it by loc")
        ages = sorted({max(age, 0.0) for age in (0, low, *laws.corners(distribution), high)})
        self._freeze(edges=tuple(sp.oo if a == np.inf else sp.Rational(repr(a)) for a in ages))

    def __getstate__(self) -> dict[str, object]:
        """Without the tables, which are made again when they are needed."""
        return {name: vars(self)[name] for name in ("distribution", "template", "values", "edges")}

    def _starts_at_zero(self, low: float) -> bool:
        if low == -np.inf or -low > _ROUNDED_ZERO * self._median:
            return False
        return bool(self._stated("cdf")(np.zeros(1))[0] <= _ROUNDED_ZERO)

    def _stated(self, method: str) -> laws.OfAges:
        """SciPy's own `pdf`, `cdf` or `sf`."""
        if method == "sf" and not laws.is_classic(self.distribution):
            method = "ccdf"
        return laws.quiet(self.distribution, method)

    @cached_property
    def _low(self) -> float:
        return max(float(self.distribution.support()[0]), 0.0)

    @cached_property
    def _median(self) -> float:
        return float(self.distribution.median())

    @cached_property
    def _tail_start(self) -> float:
        return max(self._median, float(self.edges[-2]))

    @cached_property
    def _tail(self) -> Tail | None:
        if self.edges[-1] != sp.oo:
            return None
        if not self._low < self._tail_start < np.inf:
            raise NotEstablishedError(
                f"SciPy gives {self._median} as the median of {self}, so its values cannot be "
                "relied on. Use a family, or type its formula"
            )
        density = self._stated("pdf") if laws.has_density(self.distribution) else None
        return Tail(self._sf, density, self._low, self._tail_start)

    @cached_property
    def _young(self) -> float:
        """An age up to which B rounds to 1. Most ages of a survey are below it."""
        ages = lattice(self._low, self._median, 1)
        for some in np.array_split(ages[::-1], len(ages) // 8 + 1):
            negligible = self._stated("cdf")(some) < EPSILON / 4
            if negligible.any():
                return float(some[negligible.argmax()])
        return self._low

    @cached_property
    def _sf(self) -> laws.OfAges:
        """SciPy's `sf`, made quick over the ages that most units reach."""
        stated = self._stated("sf")
        end = min(float(self.edges[-1]), self._low + _BULK_MEDIANS * (self._median - self._low))
        knots = np.union1d(lattice(self._low, end, 1), np.array(self.edges[:-1], dtype=float))
        knots = knots[(knots >= self._young) & (knots <= end)]
        if self.edges[-1] == sp.oo:
            last = np.append(stated(knots) > _BULK_SURVIVAL, False).argmin()
            knots = knots[: last + 1]
        return Interpolant(stated, knots)

    def function(self, name: str) -> laws.OfAges:
        """The survival, failure, hazard or slope (of the hazard) as a function of ages."""
        functions = {"survival": self._survival, "failure": self._failure, "hazard": self._hazard}
        return functions.get(name, self._slope)

    def _survival(self, ages: Array) -> Array:
        B = np.ones(ages.shape)
        late = self._in_tail(ages)
        bulk = (ages > self._young) & ~late
        B[bulk] = self._sf(ages[bulk])
        if self._tail and late.any():
            B[late] = self._tail.survival(ages[late])
        return np.clip(B, 0, 1)

    def _failure(self, ages: Array) -> Array:
        F = np.empty(ages.shape)
        late = self._in_tail(ages)
        F[late] = 1 - self._survival(ages[late])
        F[~late] = self._stated("cdf")(ages[~late])
        F[np.isnan(F) & (ages <= self._young)] = 0  # a formula that overflows near the start
        return np.clip(F, 0, 1)

    def _in_tail(self, ages: Array) -> Array:
        return ages > (self._tail_start if self._tail else np.inf)

    def _hazard(self, ages: Array) -> Array:
        h = np.full(ages.shape, np.nan)
        known = ages <= (self._tail.far if self._tail else np.inf)
        h[known] = self._stated("pdf")(ages[known]) / self._survival(ages[known])
        return h

    def _slope(self, ages: Array) -> Array:
        # It only steers Newton's method, so a difference that stays inside the piece will do.
        edges = np.array(self.edges, dtype=float)
        step = np.minimum(_SLOPE_STEP * ages, np.abs(ages[:, None] - edges).min(axis=1) / 2)
        return (self._hazard(ages + step) - self._hazard(ages - step)) / (2 * step)

    def inconsistency(self, ages: Array) -> float:
        """How far SciPy's density is from integrating to F at the ages, relative to F."""
        ages = ages[ages > self._low]
        if not len(ages):
            return 0.0
        # Not from the very start, where the density may be infinite.
        anchor = np.array([(self._low + ages.min()) / 2])
        with np.errstate(all="ignore"):
            rise = antiderivative(self._stated("pdf"), anchor[0], ages.max())(ages)
            F = self._failure(ages)
            gaps = np.abs(self._failure(anchor) + rise - F) / np.maximum(F, np.finfo(float).tiny)
        return float(np.nan_to_num(gaps, nan=1).max())

    def hazard_error(self, ages: Array) -> float:
        """The relative error that h = f/B takes from B, where B may be no better than 1 − F."""
        B = self._survival(ages)
        if self._tail:
            errors = self._tail.error(ages)
        else:
            errors = EPSILON * is_subtracted(self._stated("sf")(ages))
        return float((errors / np.maximum(B, np.finfo(float).tiny)).max(initial=0))

    @property
    def pieces(self) -> NoReturn:
        raise InputError(f"{self} has no formulas. Use a family, or type its F(x)")

    @cached_property
    def _moments(self) -> dict[int, Estimate]:
        return {}

    def moment(self, order: int) -> Estimate:
        """The mean (1) or the mean square (2) of the life, from B. It may be ∞."""
        if order not in self._moments:
            self._moments[order] = self._integrate(order)
        return self._moments[order]

    def _integrate(self, order: int) -> Estimate:
        ends, rest = [float(edge) for edge in self.edges], Estimate(0.0, 0.0)
        if self._tail:
            judged = self._tail.rest(order)
            if judged is None:
                raise NotEstablishedError(
                    f"it cannot be told whether {self} has a finite "
                    f"{'mean' if order == 1 else 'variance'}: {self._tail.describe()}. {_REMEDY}"
                )
            ends[-1], rest = self._tail.far, judged
        if rest.value == np.inf:
            return rest

        def height(ages: Array) -> Array:
            return order * ages ** (order - 1) * self._survival(ages)

        with np.errstate(all="ignore"):
            areas = [antiderivative(height, x, y)(np.array([y]))[0] for x, y in pairwise(ends)]
        return Estimate(float(sum(areas) + rest.value), float(rest.error))

    def mean_square(self) -> float:
        """The second moment, once it is clear that it has all the digits that may be claimed."""
        value, error = self.moment(2)
        if error > _FINEST * value:
            raise NotEstablishedError(
                f"the tail of {self} leaves its variance uncertain, by {error:.1g} in a mean "
                f"square of {value:.6g}. {_REMEDY}"
            )
        return value

    @property
    def mean(self) -> sp.Expr:
        mean, error = self.moment(1)
        if mean == np.inf:
            return sp.oo
        digits = -np.log10(max(error / mean, _FINEST))
        return sp.Float(mean, max(int(digits), 1))

    def _identity(self) -> Hashable:
        return laws.identity(self.distribution)

    def __repr__(self) -> str:
        return laws.describe(self.distribution)
