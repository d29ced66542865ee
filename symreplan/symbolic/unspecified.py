"""An unspecified distribution: the paper's functions by name, knowing only their calculus."""

from typing import ClassVar

import sympy as sp
from sympy.printing.printer import Printer

from symreplan.expressions.special import AGE
from symreplan.lifetimes.base import Lifetime, Piece


class Named(sp.Function):
    """A function of the paper that stays under its own name. `notation` is that name in LaTeX."""

    notation: ClassVar[str]
    at_zero: ClassVar[sp.Expr | None] = None
    is_real = True

    @classmethod
    def eval(cls, *ages: sp.Expr) -> sp.Expr | None:
        return cls.at_zero if ages == (0,) else None

    def _eval_evalf(self, prec: int) -> None:
        return None

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        ages = list(map(printer._print, self.args))
        ages = ages if len(ages) < 4 else [ages[0], r"\dots", ages[-1]]
        text = ", ".join(ages)
        text = self.notation + (rf"\!\left({text}\right)" if r"\frac" in text else f"({text})")
        return text if exp is None else f"{text}^{{{exp}}}"


class f(Named):
    """The density F′."""

    notation = "F'"


class h(Named):
    """The hazard F′/B."""

    notation = "h"


class h_before(Named):
    """The hazard just before an age."""

    notation = "h_-"


class h_after(Named):
    """The hazard just after an age."""

    notation = "h_+"


class F(Named):
    """The distribution function."""

    notation, at_zero = "F", sp.S.Zero

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return f(*self.args)


class B(Named):
    """The survival function 1 − F of (6)."""

    notation, at_zero = "B", sp.S.One

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return -f(*self.args)


class M(Named):
    """The integral of B from 0."""

    notation, at_zero = "M", sp.S.Zero

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return B(*self.args)


class profit(Named):
    """The paper's k: the expected profit of a plan, or the best one within a horizon."""

    notation = "k"


class dk0(Named):
    """The derivative of k₀."""

    notation = "k_0'"


class dkbar(Named):
    """The derivative of k̄."""

    notation = r"\bar{k}'"


class k0(Named):
    """k₀ of (3)."""

    notation = "k_0"

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return dk0(*self.args)


class kbar(Named):
    """k̄ of (6)."""

    notation = r"\bar{k}"

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return dkbar(*self.args)


class big_O(Named):
    """O(…), for the rest of a series. SymPy's own would swallow the terms beside it."""

    notation = "O"


class Maximum(sp.Function):
    """Maximum(g, T, low, high), the largest g for T from low to high. It is only ever shown."""


class Unspecified(Lifetime):
    """Any differentiable F, for derivations that hold whatever the lifetime is.

    In results B is 1 − F, f is F′, h is F′/B, and M is the integral of B from 0.

    >>> from symreplan import Problem, expected_profit
    >>> expected_profit(Problem(Unspecified(), "a", "b", "c", "t"), ["T"])
    a*M(T) - c*F(T)
    """

    def __init__(self) -> None:
        piece = Piece(sp.S.Zero, sp.oo, B(AGE), F(AGE), f(AGE) / B(AGE), M(AGE))
        self._freeze(template=(piece,), values={})

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return {sp.Symbol("F")}

    def mean_template(self) -> sp.Expr:
        return M(sp.oo)

    def __str__(self) -> str:
        return "unspecified"

    def __repr__(self) -> str:
        return "Unspecified()"


def by_parts(expression: sp.Expr) -> sp.Expr:
    """The expression with each ∫ g dF from 0 to T, for a linear g, integrated by parts.

    With dF = −dB, the integral is g(0) − g(T) B(T) + g′ M(T).
    """

    def integrated(integral: sp.Integral) -> sp.Expr:
        ((x, low, T),) = integral.limits
        g = integral.function / f(x)
        if low != 0 or g.diff(x).has(x):
            return integral
        return g.subs(x, 0) - g.subs(x, T) * B(T) + g.diff(x) * M(T)

    return expression.replace(lambda part: isinstance(part, sp.Integral), integrated)


def in_survival(expression: sp.Expr) -> sp.Expr:
    """The expression in B, F′ and M alone, so that equal expressions can be seen to be equal."""
    return expression.replace(F, lambda T: 1 - B(T)).replace(h, lambda T: f(T) / B(T))
