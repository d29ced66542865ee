"""What every lifetime is: smooth pieces, each with its formulas.

The notation is the paper's. F is the distribution function and B = 1 − F the survival function;
h = F′/B is the hazard, and M(x) is the integral of B from 0 to x.
"""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, fields
from typing import NamedTuple, NoReturn

import sympy as sp

from symreplan.arithmetic.digits import EnclosedIntegral
from symreplan.arithmetic.program import Span
from symreplan.expressions.quantities import Quantity, as_quantity, require
from symreplan.expressions.special import AGE, GammaQ, hold, integral_of, standard
from symreplan.threads import cached_property, exclusive


@dataclass(frozen=True)
class Piece:
    """B, F, h and M as expressions in AGE, for start < AGE ≤ end.

    `inverse_hazard`, an expression in LEVEL, is the age at which h has that level, if a family
    states it.
    """

    start: sp.Expr
    end: sp.Expr
    survival: sp.Expr
    failure: sp.Expr
    hazard: sp.Expr
    area: sp.Expr
    inverse_hazard: sp.Expr | None = field(default=None, compare=False)

    @classmethod
    def failure_free(cls, end: sp.Expr) -> "Piece":
        return cls(sp.S.Zero, end, sp.S.One, sp.S.Zero, sp.S.Zero, AGE)

    def map(self, change: Callable[[sp.Expr], sp.Expr]) -> "Piece":
        parts = (getattr(self, each.name) for each in fields(self))
        return Piece(*(part if part is None else change(sp.S(part)) for part in parts))


class Doubt(NamedTuple):
    """A fact about a typed formula that was only sampled, between two ages.

    Both are infinite if it concerns only the limit of great ages.
    """

    fact: str
    start: float
    end: float

    def __str__(self) -> str:
        start, end = f"{self.start:.6g}", f"{self.end:.6g}"
        if self.start == math.inf:
            return f"{self.fact} (in the far tail)"
        if self.end == math.inf:
            return f"{self.fact} (from age {start} on)"
        ages = f"at age {start}" if start == end else f"from age {start} to {end}"
        return f"{self.fact} ({ages})"


class Lifetime:
    """The distribution of a unit's time to failure. Immutable.

    `survival`, `failure`, `hazard` and `area` give B, F, h and M at an age or a symbol.

    >>> from symreplan import Weibull
    >>> Weibull(shape=2, scale=1).hazard(3)
    6
    """

    #: The pieces in order of age, up to the end of the support, with placeholders for the
    #: parameters: that way a family is compiled once. Empty if there are no formulas.
    template: tuple[Piece, ...]
    #: The value of each placeholder.
    values: Mapping[sp.Symbol, sp.Expr]
    #: Whether the formulas may lose digits to cancellation where F or B is small.
    cancels: bool = False
    #: Whether a user typed them, so that they may have a narrow feature anywhere.
    is_typed: bool = False
    #: Whether F jumps at the edges, the last one too. A piece includes its end.
    jumps: bool = False

    def __init_subclass__(cls) -> None:
        """Every lifetime is built under the lock, since SymPy evaluates its parameters."""
        if "__init__" in vars(cls):
            cls.__init__ = exclusive()(cls.__init__)  # type: ignore[method-assign]

    def _freeze(self, **attributes: object) -> None:
        self.__dict__.update(attributes)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a lifetime is immutable; make a new one")

    def _identity(self) -> Hashable:
        return self.template, tuple(self.values.items())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Lifetime) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    @cached_property
    def _exponents(self) -> set[sp.Symbol]:
        """The placeholders whose values SymPy would expand at any cost."""
        powers = (part for p in self.template for part in p.survival.atoms(sp.Pow, GammaQ))
        return set().union(*((p.exp if p.is_Pow else p.args[0]).free_symbols for p in powers))

    def filled(self, formula: sp.Expr) -> sp.Expr:
        """A formula of the template with the parameters filled in."""
        filling = {s: hold(v) if s in self._exponents else v for s, v in self.values.items()}
        return sp.S(formula.xreplace(filling))

    def _fill(self, expression: sp.Expr) -> sp.Expr:
        return standard(self.filled(expression)).replace(sp.Integral, EnclosedIntegral)

    def span(self, index: int) -> Span:
        """The ends of a piece."""
        return Span(*self.edges[index : index + 2])

    def area_by_integral(self, index: int) -> sp.Expr:
        """M on a piece as the integral of B, whatever closed form it has."""
        survivals = [self.filled(piece.survival) for piece in self.template[: index + 1]]
        stops = [*self.edges[1 : index + 1], AGE]
        return sp.Add(*map(integral_of, survivals, self.edges, stops))

    def doubts(self, horizon: sp.Expr = sp.oo) -> tuple[Doubt, ...]:
        """What was only sampled, among the ages that a unit can reach within the horizon."""
        return ()

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The parameters that were left as symbols."""
        return set().union(*(value.free_symbols for value in self.values.values()))

    def substituted(self, changes: Mapping[sp.Symbol, sp.Expr]) -> "Lifetime":
        """The lifetime with numbers, or other symbols, in place of some of its symbols."""
        return self

    @cached_property
    def pieces(self) -> tuple[Piece, ...]:
        """The pieces with the parameters filled in, in SymPy's own functions."""
        return tuple(piece.map(self._fill) for piece in self.template)

    @cached_property
    def edges(self) -> tuple[sp.Expr, ...]:
        """Zero, the ages at which the formulas change, and the end of the support (maybe ∞)."""
        return (sp.S.Zero, *(sp.S(piece.end.xreplace(self.values)) for piece in self.template))

    @property
    @exclusive()
    def mean(self) -> sp.Expr:
        """M(∞), the mean life."""
        return self._fill(self.mean_template())

    def mean_template(self) -> sp.Expr:
        """The mean life in terms of the placeholders."""
        raise NotImplementedError

    @exclusive()
    def _at(self, name: str, age: Quantity, at_zero: sp.Expr | None, beyond: sp.Expr) -> sp.Expr:
        # A SymPy expression may be in x, which is the natural way to ask for the formula.
        age = age if isinstance(age, sp.Expr) else as_quantity(age, "the age")
        if require(age, "the age", zero_allowed=True) == 0 and at_zero is not None:
            return at_zero
        branches = [(getattr(piece, name), piece.end >= AGE) for piece in self.pieces]
        if self.edges[-1] != sp.oo:
            branches.append((beyond, True))
        for formula, condition in branches:
            if (holds := sp.S(condition).subs(AGE, age)) == sp.true:
                return formula.subs(AGE, age)
            if holds != sp.false:
                break
        return sp.Piecewise(*branches).subs(AGE, age)

    def survival(self, age: Quantity) -> sp.Expr:
        """B, the chance that a unit outlives the age."""
        return self._at("survival", age, sp.S.One, sp.S.Zero)

    def failure(self, age: Quantity) -> sp.Expr:
        """F, the chance that a unit fails before the age."""
        return self._at("failure", age, sp.S.Zero, sp.S.One)

    def hazard(self, age: Quantity) -> sp.Expr:
        """h, the failure rate at the age; at a jump, the rate just before it."""
        return self._at("hazard", age, None, sp.oo)

    def area(self, age: Quantity) -> sp.Expr:
        """M, the mean time that a unit works before the age."""
        return self._at("area", age, sp.S.Zero, self.mean if self.edges[-1] != sp.oo else sp.nan)
