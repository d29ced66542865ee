"""The paper's equations for discounting and for a used first unit, by substitution.

Discounting is the hazard h + δ with the profit rate a + cδ; `discounting` shows why. A used first
unit has B(S + T)/B(S) for its B.
"""

from typing import NamedTuple

import sympy as sp

from symreplan.errors import NotEstablishedError
from symreplan.expressions.special import AGE
from symreplan.symbolic.stationarity import a, c, equation, unfold
from symreplan.symbolic.unspecified import B, F, M, f, h, in_survival, k0


class Variation(NamedTuple):
    """δ, and the age S of the unit whose interval is `first`."""

    rate: sp.Expr
    age: sp.Expr
    first: sp.Expr | None

    def _start(self, T: sp.Expr) -> sp.Expr:
        return self.age if self.first == T else sp.S.Zero

    def of(self, general: sp.Expr) -> sp.Expr:
        """An expression of the paper's model, for this variation of it."""
        general = unfold(general).replace(f, lambda T: h(T) * B(T))
        changes = {a: a + c * self.rate}
        for T in {call.args[0] for call in general.atoms(B, F, M, h)}:
            S = self._start(T)
            survival = sp.exp(-self.rate * T) * B(S + T) / B(S)
            area = sp.Integral(sp.exp(-self.rate * AGE) * B(S + AGE), (AGE, 0, T)) / B(S)
            if S != 0 or self.rate != 0:
                changes |= {B(T): survival, F(T): 1 - survival, M(T): area}
            changes[h(T)] = h(S + T) + self.rate
        return general.xreplace(changes)

    def of_equation(self, general: sp.Eq) -> sp.Eq:
        """One for a hazard is solved for the true hazard."""
        left, right = self.of(general.lhs), self.of(general.rhs)
        if not isinstance(general.lhs, h):
            return equation(left, right.replace(_has_cancelling_terms, sp.expand_mul))
        above, below = sp.fraction(sp.together(right))
        return equation(left - self.rate, sp.expand_mul(above - self.rate * below) / below)


def _has_cancelling_terms(part: sp.Basic) -> bool:
    """Whether it is a + cδ − c(h + δ)."""
    return part.is_Add and part.has(h) and part.has(a) and not part.has(B, M, sp.Integral)


def discounting(rate: sp.Expr, T: sp.Symbol) -> list[sp.Eq]:
    """The present value of one unit, by its payments and then as (3), once the two are equal."""
    worth = sp.exp(-rate * AGE)
    payments = sp.Integral(worth * (a * B(AGE) - c * f(AGE)), (AGE, 0, T))
    reduced = Variation(rate, sp.S.Zero, None).of(k0(T))
    gap = payments - reduced
    at_start = gap.replace(lambda part: isinstance(part, sp.Integral), lambda _: 0).subs(T, 0)
    if at_start != 0 or sp.expand(in_survival(gap.diff(T))) != 0:
        raise NotEstablishedError("discounting does not reduce to the paper's model")
    return [equation(k0(T), payments), equation(k0(T), reduced)]
