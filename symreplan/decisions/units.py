"""What a lifetime gives to `Unit`: B, F and two partial moments, by quadrature or exactly."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np
import sympy as sp
from mpmath import mpf

from symreplan.arithmetic import doubles
from symreplan.arithmetic.digits import Rounded
from symreplan.decisions.outcome import Unit
from symreplan.errors import NotEstablishedError
from symreplan.expressions.special import AGE, Held, ImplicitRoot, integral_of
from symreplan.lifetimes.base import Lifetime
from symreplan.lifetimes.blackbox import BlackBox
from symreplan.lifetimes.evaluators import Precise
from symreplan.lifetimes.typed.calculus import antiderivative

NO_CLOSED_FORM = (sp.Integral, sp.hyper, sp.CRootOf, ImplicitRoot, Held)


class RoundedUnits:
    """Units in mpmath numbers of so many digits. Call it with an age."""

    def __init__(self, lifetime: Lifetime, digits: int) -> None:
        self.life = Precise(lifetime, digits)
        self._integral = cache(self._integrate)

    def __call__(self, T: mpf) -> Unit:
        # By parts, against whichever of F and B is the smaller at T, so that little cancels.
        B, F, M = self.life(T)[:3]
        if F < B:
            first, second = (T**n * F - n * self._up_to(T, "failure", n - 1) for n in (1, 2))
            return Unit(T, B, F, first, second)
        if self.life.ctx.inf == T and self._has_infinite_variance():
            return Unit(T, B, F, M, self.life.ctx.inf)
        if self.life.ctx.inf == T and isinstance(self.life.lifetime, BlackBox):
            return Unit(T, B, F, M, self.life.ctx.mpf(self.life.lifetime.mean_square()))
        S = T if B else 0
        return Unit(T, B, F, M - S * B, 2 * self._up_to(T, "survival", 1) - S**2 * B)

    def _up_to(self, T: mpf, name: str, power: int) -> mpf:
        """The integral of x^power times F or B, from 0 to T."""
        pieces = enumerate(pairwise(self.life.edges))
        return sum(self._integral(name, power, i)(min(T, end)) for i, (x, end) in pieces if x < T)

    def _integrate(self, name: str, power: int, piece: int) -> Callable[[mpf], mpf]:
        ctx, lifetime = self.life.ctx, self.life.lifetime
        start, end = self.life.edges[piece : piece + 2]
        if isinstance(lifetime, BlackBox):
            function = np.errstate(all="ignore")(lambda x: x**power * lifetime.function(name)(x))
            table = doubles.antiderivative(function, float(start), float(end))
            return lambda x: ctx.mpf(float(table(np.array(float(x)))))
        integrand = AGE**power * lifetime.filled(getattr(lifetime.template[piece], name))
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
        far = life.ctx.mpf(10) ** 300
        (B, _), (later, _) = life.chances(far), life.chances(2 * far)
        return 4 * later > B * (1 - 1e-12)


def exact_units(lifetime: Lifetime) -> Callable[[sp.Expr], Unit] | None:
    """Units in closed form, if xB has an antiderivative. An age must be finite."""
    if any(p.survival.has(*NO_CLOSED_FORM) or p.area.has(sp.Integral) for p in lifetime.pieces):
        return None
    squares: list[sp.Expr] = [antiderivative(AGE * piece.survival) for piece in lifetime.pieces]

    @cache
    def unit(T: sp.Expr) -> Unit:
        S = min(T, lifetime.edges[-1])
        B, M = lifetime.survival(S), lifetime.area(S)
        pieces = zip(squares, pairwise(lifetime.edges), strict=True)
        rises = (G.subs(AGE, min(S, end)) - G.subs(AGE, x) for G, (x, end) in pieces if x < S)
        return Unit(T, B, 1 - B, M - S * B, 2 * sp.Add(*rises) - S**2 * B)

    return None if None in squares else unit
