"""A lifetime's B, h and M as a proof may use them.

B is what defines the lifetime. Its stated h and M are used only where B′ = −hB and M′ = B are shown
as identities. Otherwise h is derived from B, and M is the integral of B in balls. With
discounting or for a used unit, B and h are made from those that were shown for the original.
"""

from functools import lru_cache, partial
from itertools import permutations
from typing import NamedTuple

import sympy as sp
from flint import arb, ctx

from symreplan.arithmetic.balls import INFINITY, NONNEGATIVE, ZERO, Range
from symreplan.arithmetic.germs import End
from symreplan.arithmetic.integrals import ball_function, integral, panel_bits
from symreplan.expressions.building import at_age
from symreplan.expressions.identities import is_zero
from symreplan.expressions.special import AGE
from symreplan.lifetimes.base import Lifetime, Piece
from symreplan.lifetimes.changed import Change
from symreplan.lifetimes.typed.regions import is_smooth


class Shown(NamedTuple):
    survival: sp.Expr
    hazard: sp.Expr
    #: An antiderivative of B, whose constant is not to be relied on; None if there is none.
    area: sp.Expr | None


@lru_cache(maxsize=256)
def shown(lifetime: Lifetime, index: int) -> Shown:
    piece = lifetime.template[index]
    if isinstance(lifetime, Change):
        B, h = _changed(lifetime, index - len(lifetime.template))
    else:
        B, h = _as_given(piece)
    M = piece.area
    is_closed = not M.has(sp.Integral) and is_zero(M.diff(AGE) - B)
    usable = is_closed and is_smooth(lifetime.filled(M), lifetime.span(index))
    return Shown(B, h, M if usable else None)


def _as_given(piece: Piece) -> tuple[sp.Expr, sp.Expr]:
    B, h = piece.survival, piece.hazard
    if _runs_onwards(piece):
        B, h = 1 - piece.failure, piece.failure.diff(AGE) / (1 - piece.failure)
    if not is_zero(B.diff(AGE) + h * B):
        h = -B.diff(AGE) / B
    return B, h.replace(lambda part: part.is_Mul, _cancelled)


def _changed(change: Change, from_the_end: int) -> tuple[sp.Expr, sp.Expr]:
    """exp(−δ(x − S)) B(x)/B(S) and h + δ, on a piece past S."""
    base = change.base
    B, h, _ = shown(base, len(base.template) + from_the_end)
    worth = sp.exp(-change.rate * (AGE - change.age), evaluate=False) if change.rate else 1
    return base.filled(B) / _reached(change) * worth, base.filled(h) + change.rate


def _reached(change: Change) -> sp.Expr:
    """B(S)."""
    base, age = change.base, change.age
    if age == 0:
        return sp.S.One
    index = next(i for i, end in enumerate(base.edges[1:]) if age <= end)
    return at_age(base.filled(shown(base, index).survival), age)


def area_after(lifetime: Lifetime, age: arb) -> Range:
    """The integral of B from an age of the last piece on. The age is at least 4."""
    if isinstance(lifetime, Change):
        assert lifetime.rate == 0
        reached = ball_function(_reached(lifetime))(ZERO)
        return area_after(lifetime.base, age) * (1 / reached)
    last = len(lifetime.template) - 1
    end = End(sp.oo, -1, 1 / age, partial(integral, panel_bits(ctx.prec)), lifetime.span(last))
    germ = end.integral(lifetime.filled(lifetime.template[last].survival))
    return Range(ZERO, INFINITY) if germ is None else end.at(germ, 1 / age) & NONNEGATIVE


def _runs_onwards(piece: Piece) -> bool:
    """Whether B is the integral of a density from the age on. 1 − F needs no look at later ages."""
    return any(part.limits[0][1] == AGE for part in piece.survival.atoms(sp.Integral))


def _cancelled(product: sp.Expr) -> sp.Expr:
    """(k u)ᵖ/u as k (k u)ᵖ⁻¹, which can be bounded where u is 0."""
    for power, divisor in permutations(product.args, 2):
        if power.is_Pow and divisor.is_Pow and divisor.exp == -1 and divisor.has(AGE):
            k, u = power.base.as_independent(AGE, as_Add=False)
            if u == divisor.base:
                rest = (factor for factor in product.args if factor not in (power, divisor))
                return sp.Mul(k, power.base ** (power.exp - 1), *rest)
    return product
