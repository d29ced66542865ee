"""What a lifetime gives to `Unit`: B, F and two partial moments, by quadrature or exactly."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np
import sympy as sp
from mpmath import mpf

from symreplan.arithmetic import doubles
from symreplan.arithmetic.digits import Rounded
from symreplan.arithmetic.precise import constant
from symreplan.decisions.outcome import Unit
from symreplan.errors import NotEstablishedError
from symreplan.expressions.special import AGE, Held, ImplicitRoot, integral_of
from symreplan.lifetimes.base import Lifetime
from symreplan.lifetimes.blackbox import BlackBox
from symreplan.lifetimes.changed import used
from symreplan.lifetimes.evaluators import Precise
from symreplan.lifetimes.typed.calculus import antiderivative

NO_CLOSED_FORM = (sp.Integral, sp.hyper, sp.CRootOf, ImplicitRoot, Held)
_FAR = 1e300  # an age at which a tail shows its limit
_ROUNDINGS = 10**6  # in units of ε: what the sums of a long plan can gather


class RoundedUnits:
    """Units of one age in mpmath numbers of so many digits. Call it with an exact interval."""

    def __init__(self, lifetime: Lifetime, digits: int, age: sp.Expr, rate: sp.Expr) -> None:
        self.life = Precise(used(lifetime, age), digits)
        self._age, self._start = age, constant(age, self.life.ctx)
        self._rate = constant(rate, self.life.ctx)
        worth = sp.exp(-rate * (AGE - age), evaluate=False) if rate else sp.S.One
        z = (1 - worth) / rate if rate else AGE - age
        #: The derivatives of z and of z².
        self._weights = {1: worth, 2: 2 * z * worth}
        self._integral = cache(self._integrate)

    def __call__(self, interval: sp.Expr) -> Unit:
        ctx, rate = self.life.ctx, self._rate
        T, age = constant(interval, ctx), constant(self._age + interval, ctx)
        z, discount = (-ctx.expm1(-rate * T) / rate, ctx.exp(-rate * T)) if rate else (T, 1)
        B, F, M = self.life(age)[:3]
        # By parts, against whichever of F and B is the smaller at T, so that little cancels.
        if F < B:
            first, second = (z**n * F - self._up_to(age, "failure", n) for n in (1, 2))
        elif ctx.inf == T and not rate:
            first, second = M - self._start, self._mean_square(M)
        else:
            self._require_an_end(T)
            whole = self._up_to(age, "survival", 1) if rate else M - self._start
            first, second = whole - z * B, self._up_to(age, "survival", 2) - z**2 * B
        return Unit(z, B, F, first, second, discount, self._failure)

    def _failure(self, z: mpf) -> mpf:
        ctx, rate = self.life.ctx, self._rate
        age = self._start + (-ctx.log1p(-rate * z) / rate if rate else z)
        if self.life.lifetime.jumps:  # breaking even at an atom is no loss, however it is rounded
            age *= 1 - _ROUNDINGS * ctx.eps
        return self.life(age).failure

    def _mean_square(self, mean: mpf) -> mpf:
        """Of the whole life that is left."""
        ctx, lifetime = self.life.ctx, self.life.lifetime
        if self._has_infinite_variance():
            return ctx.inf
        if isinstance(lifetime, BlackBox):
            return ctx.mpf(lifetime.mean_square()) - self._start * (2 * mean - self._start)
        return self._up_to(ctx.inf, "survival", 2)

    def _require_an_end(self, T: mpf) -> None:
        life = self.life
        if life.edges[-1] == T == life.ctx.inf and life(life.ctx.mpf(_FAR)).survival > life.epsilon:
            raise NotEstablishedError(
                f"some units of {life.lifetime} outlive any age, so the chance that one which is "
                "left to run will ever fail could not be established. Give a finite horizon"
            )

    def _up_to(self, age: mpf, name: str, power: int) -> mpf:
        """The integral of F or B against a power of z, from now to the age."""
        pieces = enumerate(pairwise(self.life.edges))
        reached = ((i, min(age, end)) for i, (x, end) in pieces if x < age and self._start < end)
        return sum(self._integral(name, power, i)(end) for i, end in reached)

    def _integrate(self, name: str, power: int, piece: int) -> Callable[[mpf], mpf]:
        ctx, lifetime, weight = self.life.ctx, self.life.lifetime, self._weights[power]
        start, end = self.life.edges[piece : piece + 2]
        if isinstance(lifetime, BlackBox):
            chance = np.errstate(all="ignore")(lifetime.function(name))
            table = doubles.antiderivative(
                lambda x: doubles.sample(weight, x) * chance(x), float(start), float(end)
            )
            return lambda x: ctx.mpf(float(table(np.array(float(x)))))
        integrand = weight * lifetime.filled(getattr(lifetime.template[piece], name))
        span = lifetime.span(piece)
        so_far = Rounded(integral_of(integrand, span.start, AGE), ctx, span)
        whole = Rounded(integral_of(integrand, *span), ctx, span)

        def integral(x: mpf) -> mpf:
            if ctx.isnan(value := whole() if x == end else so_far(x)):
                raise NotEstablishedError(
                    f"the moments of {lifetime} up to age {ctx.nstr(x, 6)} could not be "
                    "established: it is too rough, or its tail too heavy. Use shorter intervals"
                )
            return value

        return integral

    def _has_infinite_variance(self) -> bool:
        """Whether B falls no faster than 1/x² in the end."""
        life = self.life
        if isinstance(life.lifetime, BlackBox):
            return life.lifetime.moment(2).value == np.inf
        if life.edges[-1] < life.ctx.inf:
            return False
        far = life.ctx.mpf(_FAR)
        (B, _), (later, _) = life.chances(far), life.chances(2 * far)
        return 4 * later > B * (1 - 1e-12)


def exact_units(lifetime: Lifetime, age: sp.Expr) -> Callable[[sp.Expr], Unit] | None:
    """Units of one age in closed form, if xB has an antiderivative. An interval must be finite."""
    life = used(lifetime, age)
    if any(p.survival.has(*NO_CLOSED_FORM) or p.area.has(sp.Integral) for p in life.pieces):
        return None
    squares: list[sp.Expr] = [antiderivative(AGE * piece.survival) for piece in life.pieces]

    @cache
    def unit(T: sp.Expr) -> Unit:
        end = min(age + T, life.edges[-1])
        B, M = life.survival(age + T), life.area(end)
        pieces = zip(squares, pairwise(life.edges), strict=True)
        rises = (G.subs(AGE, min(end, y)) - G.subs(AGE, x) for G, (x, y) in pieces if x < end)
        # The moments of the age at the failure, and then those of the time from now.
        first, second = M - end * B, 2 * sp.Add(*rises) - end**2 * B
        first, second = first - age * (1 - B), second - age * (2 * first - age * (1 - B))
        return Unit(T, B, 1 - B, first, second, 1, lambda x: life.failure(age + x))

    return None if None in squares else unit
