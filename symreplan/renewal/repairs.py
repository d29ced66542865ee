"""N, the expected number of minimal repairs up to an age: H = −ln B, or ∫ exp(−Rx) h discounted.

The proved panels of `arithmetic.integrals` cannot bound a hazard that is a quotient of special
functions at a bearable cost. So the integral is taken by Gauss's rule, over the logarithm of the
time since the piece began, in which no power is singular. Two rules in a row must agree. The same
rule must also give the known rise of H, so that no spike of the hazard can lie between its points.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from functools import cache, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import arb
from mpmath import MPContext, mpf

from symreplan.arithmetic.balls import as_mpf, precision
from symreplan.arithmetic.digits import Rounded
from symreplan.arithmetic.doubles import Array, antiderivative
from symreplan.errors import NotEstablishedError
from symreplan.expressions.special import AGE, integral_of
from symreplan.lifetimes.blackbox import BlackBox
from symreplan.lifetimes.evaluators import Precise
from symreplan.progress import advance

# Rules grow by half from so many points, up to as many as there are digits. Then a panel is halved.
_FEWEST_POINTS = 6
# A panel may lose so many times the rounding, as a steep hazard magnifies that of the age.
_ALLOWED_ERROR = 10**4
# The shape 200 takes some tens of panels, and an age next to the end of the support some hundreds.
_MOST_PANELS = 2000
_GUARD_BITS = 16  # of the points of a rule


class Repairs:
    """H of a life with formulas, at ages before the end of its support."""

    def __init__(self, life: Precise) -> None:
        self._life, self._ctx = life, life.ctx
        self._integral = cache(self._integrate)

    def __call__(self, age: mpf) -> mpf:
        life, ctx = self._life, self._ctx
        if not age:
            return ctx.zero
        index, template = bisect_left(life.edges, age, 1) - 1, life.lifetime.template
        # Such a B is not followed once it is negligible, though its logarithm is not.
        if template and template[index].survival.has(sp.Integral):
            earlier = self(life.edges[index])
            return earlier + self._integral(index)(min(age, life.edges[index + 1] * (1 - ctx.eps)))
        B, F = life.chances(age) if template else life(age)[:2]
        return -ctx.log1p(-F) if F < B else -ctx.ln(B)

    def _integrate(self, index: int) -> Rounded:
        lifetime = self._life.lifetime
        span, hazard = lifetime.span(index), lifetime.filled(lifetime.template[index].hazard)
        return Rounded(integral_of(hazard, span.start, AGE), self._ctx, span)


class _Node(NamedTuple):
    place: mpf
    weight: mpf


@lru_cache(maxsize=64)
def _rule(points: int, ctx: MPContext) -> list[_Node]:
    """Gauss's rule on [−1, 1]."""
    with precision(ctx.prec + _GUARD_BITS):
        roots = [arb.legendre_p_root(points, k, weight=True) for k in range(points)]
        return [_Node(as_mpf(place, ctx), as_mpf(weight, ctx)) for place, weight in roots]


class DiscountedRepairs:
    """N at the discount `rate`, to the precision of N + `floor`. Each result shortens the next."""

    def __init__(self, life: Precise, rate: mpf, floor: mpf) -> None:
        self._life, self._ctx, self._rate, self._floor = life, life.ctx, rate, floor
        self._H = cache(Repairs(life))
        self._ages, self._totals = [life.ctx.zero], [life.ctx.zero]
        self._panels = 0

    def __call__(self, age: mpf) -> mpf:
        known = bisect_right(self._ages, age) - 1
        if self._ages[known] == age:
            return self._totals[known]
        start = self._life.edges[bisect_left(self._life.edges, age) - 1]
        low = max(self._ages[known], start)
        before, self._panels = self(low), 0
        total = before + self._between(start, low, age, self._floor + before)
        place = bisect_right(self._ages, age)
        self._ages.insert(place, age)
        self._totals.insert(place, total)
        return total

    def _between(self, start: mpf, low: mpf, high: mpf, size: mpf) -> mpf:
        """From low to high in the piece that begins at `start`, to the precision of `size`.

        The rise of H is discounted from the end, and only the rest is left to the rule.
        """
        ctx, rise = self._ctx, self._H(high) - self._H(low)
        early, late = ctx.exp(-self._rate * low), ctx.exp(-self._rate * high)
        allowed = _ALLOWED_ERROR * ctx.eps * (size + late * self._H(high))
        if rise * (early - late) <= allowed:
            return rise * late
        self._count_panel(high)
        if low == start:  # so little time is discounted by less than rounding
            middle = max(start + ctx.eps * min(high - start, 1 / self._rate), start * (1 + ctx.eps))
        else:
            earlier, points = ctx.inf, _FEWEST_POINTS
            while points <= ctx.dps:
                plain, excess = self._by_rule(points, start, low, high)
                if abs(excess - earlier) + abs(plain - rise) * (early - late) <= allowed:
                    return rise * late + excess
                earlier, points = excess, points + points // 2
            middle = start + ctx.sqrt((low - start) * (high - start))
        first = self._between(start, low, middle, size)
        return first + self._between(start, middle, high, size + first)

    def _by_rule(self, points: int, start: mpf, low: mpf, high: mpf) -> tuple[mpf, mpf]:
        """The integrals of h, and of h times the excess of exp(−Rx) over its value at the end."""
        ctx, late = self._ctx, self._ctx.exp(-self._rate * high)
        centre = ctx.sqrt((low - start) * (high - start))
        half_width = ctx.log1p((high - low) / (low - start)) / 2
        plain = excess = ctx.zero
        for place, weight in _rule(points, ctx):
            since = centre * ctx.exp(half_width * place)
            term = weight * since * self._life.hazard(start + since)
            plain += term
            excess += term * (ctx.exp(-self._rate * (start + since)) - late)
        return half_width * plain, half_width * excess

    def _count_panel(self, age: mpf) -> None:
        advance("integrating the hazard")
        self._panels += 1
        if self._panels > _MOST_PANELS or self._ctx.isnan(self._H(age)):
            raise not_integrated(self._life, age)


def not_integrated(life: Precise, age: mpf) -> NotEstablishedError:
    return NotEstablishedError(
        f"the hazard of {life.lifetime} could not be integrated up to the age {float(age):.6g}. "
        "Use a family, or type its hazard h(x) in simple pieces"
    )


def discounted_in_doubles(lifetime: BlackBox, rate: float) -> Callable[[mpf], float]:
    """N of a black box. By parts, as h may be infinite at the start of a piece, and H is not."""
    survival, failure = lifetime.function("survival"), lifetime.function("failure")
    edges = [float(edge) for edge in lifetime.edges]

    def weighted(ages: Array) -> Array:
        B, F = survival(ages), failure(ages)
        return np.exp(-rate * ages) * np.where(F < B, -np.log1p(-F), -np.log(B))

    with np.errstate(all="ignore"):
        areas = [antiderivative(weighted, start, end) for start, end in pairwise(edges)]

    def repairs(age: mpf) -> float:
        ages = np.array([float(age)])
        with np.errstate(all="ignore"):
            return float((weighted(ages) + rate * sum(area(ages) for area in areas))[0])

    return repairs
