"""The cost rate when a failure is not the end, and the condition that its derivative gives.

A cycle begins with a new unit, and ends when that is replaced. With money discounted at the rate R,
let W(T) be what money at the age T is worth, times the chance that the cycle lasts so long. Then

    L(T) = ∫₀ᵀ W  is the length of a cycle,        N(T) = ∫₀ᵀ hW  the number of its failures,

and the cost rate is C(T) = (cN + bW)/L. Under age replacement a failure ends the cycle, so
W = 1 − RL − N. Under minimal repair it does not, and W = 1 − RL.
"""

from functools import cache
from typing import NamedTuple

import sympy as sp

from symreplan.expressions.special import AGE
from symreplan.symbolic.stationarity import b, c, equation
from symreplan.symbolic.unspecified import B, F, M, Named, h

T, R = sp.symbols("T R", positive=True)


class C(Named):
    """The cost rate."""

    notation = "C"


class H(Named):
    """The cumulative hazard −ln B."""

    notation = "H"


class W(Named):
    notation = "W"


class L(Named):
    notation = "L"

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return W(*self.args)


class N(Named):
    notation = "N"

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return h(*self.args) * W(*self.args)


class Derived(NamedTuple):
    """Both are in h(T), L(T) and N(T)."""

    cost_rate: sp.Expr
    condition: sp.Eq


@cache
def derived(repairs: bool) -> Derived:
    """C(T), and C′(T) = 0 with the costs on its right side."""
    worth = 1 - R * L(T) - (0 if repairs else N(T))
    cost_rate = (c * N(T) + b * worth) / L(T)
    slope = sp.expand(cost_rate.diff(T) * L(T) ** 2 / W(T))
    constant, varying = slope.as_independent(T, as_Add=True)
    factor, balance = sp.factor(varying).as_independent(T, as_Add=False)
    if balance.coeff(h(T)).could_extract_minus_sign():
        factor, balance = -factor, -balance
    return Derived(cost_rate, equation(balance, -constant / sp.expand(factor)))


class Statement(NamedTuple):
    """The derivation as a reader is shown it."""

    cost_rate: sp.Eq
    definitions: list[sp.Eq]
    condition: sp.Eq


@cache
def statement(repairs: bool, discounts: bool) -> Statement:
    """Without discounting L and N have names of their own: M and F, or T and H."""
    decay = sp.exp(-R * AGE) if discounts else sp.S.One
    worth = decay if repairs else decay * B(AGE)
    names = {L(T): T, N(T): H(T)} if repairs else {L(T): M(T), N(T): F(T)}
    if discounts:
        names = {}
        definitions = [
            equation(L(T), sp.Integral(worth, (AGE, 0, T))),
            equation(N(T), sp.Integral(worth * h(AGE), (AGE, 0, T))),
        ]
    elif repairs:
        definitions = [equation(H(T), -sp.log(B(T)))]
    else:
        definitions = [equation(M(T), sp.Integral(worth, (AGE, 0, T)))]
    cost_rate = (c * N(T) + b * worth.xreplace({AGE: T})) / L(T)
    balance, level = derived(repairs).condition.args
    return Statement(
        equation(C(T), cost_rate.xreplace(names)),
        definitions,
        equation(balance.xreplace(names), level),
    )
