"""k(t) as an exact Piecewise, where every stretch of it has a closed form.

That is so for a uniform lifetime while a plan that fills the horizon has at most two free
intervals. With three, the last is already a root of a quintic.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import sympy as sp
from sympy.printing.printer import Printer

from symreplan.horizons.changes import HORIZON, Horizons
from symreplan.symbolic.algebraic import Surd

_MOST_HALVINGS = 30
_DIGITS_IN_CODE = 50  # of a horizon at which two pieces meet, so the value has as many
_BESIDE = sp.Rational(1, 10**10)


class _NoClosedForm(Exception):
    pass


class _Root(sp.CRootOf):
    """A root of a polynomial that `lambdify` can write, as a decimal. It equals SymPy's own."""

    def _pythoncode(self, printer: Printer) -> str:
        return printer._print(self.evalf(_DIGITS_IN_CODE))

    _numpycode = _mpmathcode = _pythoncode

    def __eq__(self, other: object) -> bool:
        return isinstance(other, sp.CRootOf) and (self.poly, self.index) == (
            other.poly,
            other.index,
        )

    def __hash__(self) -> int:
        return hash(sp.CRootOf._new(self.poly, self.index))


def _for_code(root: sp.Expr) -> sp.Expr:
    """SymPy may give a root as a multiple of one with smaller coefficients."""
    multiple, rest = root.as_coeff_Mul()
    return multiple * _Root(rest.poly, rest.index) if isinstance(rest, sp.CRootOf) else root


def piecewise(family: Horizons, horizons: Sequence[sp.Expr]) -> sp.Expr | None:
    """k on the range of these rising horizons, or None."""

    def formula(t: sp.Expr) -> Surd:
        if (found := family.formula(family.at(t))) is None:
            raise _NoClosedForm
        return found

    def ends(low: sp.Expr, high: sp.Expr, halvings: int) -> Iterator[tuple[sp.Expr, sp.Expr]]:
        """Each formula that ends between low and high, with the horizon at which it does."""
        if (left := formula(low)) == (right := formula(high)):
            return
        if not halvings:
            raise _NoClosedForm
        # k is continuous, so one formula gives way to the next where the two are equal.
        meeting = sp.numer(sp.together(sp.expand(left.meets(right)))).subs(HORIZON, sp.Symbol("x"))
        for root in sp.Poly(meeting, sp.Symbol("x")).sqf_part().real_roots():
            before, after = (sp.Rational(str(root.evalf(20))) * (1 + s * _BESIDE) for s in (-1, 1))
            if (
                low <= after
                and before <= high
                and (formula(before), formula(after)) == (left, right)
            ):
                yield left.expression(), _for_code(root)
                return
        yield from ends(low, (low + high) / 2, halvings - 1)
        yield from ends((low + high) / 2, high, halvings - 1)

    top = horizons[-1]
    inner = [*horizons[:-1], top * (1 - 2 * _BESIDE)]
    try:
        last = formula(inner[-1]).expression()
        found = [end for pair in pairwise(inner) for end in ends(*pair, _MOST_HALVINGS)]
    except _NoClosedForm:
        return None
    return sp.Piecewise(
        *((k, sp.Le(HORIZON, end)) for k, end in [*found, (last, top)]), evaluate=False
    )
