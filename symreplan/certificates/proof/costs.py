"""What the proofs for a continuous and for a discrete life have in common."""

from typing import NamedTuple, Protocol

import sympy as sp
from flint import arb

from symreplan.arithmetic.balls import ZERO, above, constant
from symreplan.problem import Problem

# Past this many spares the limit is dropped, which can only raise an upper bound.
_MOST_COUNTED = 1000


class Figures(Protocol):
    """B and M at some age."""

    @property
    def survival(self) -> arb: ...

    @property
    def area(self) -> arb: ...


class Corner(NamedTuple):
    age: arb
    survival: arb
    area: arb


class Costs:
    """a, b, c and t in balls, for one kind of unit and without discounting.

    `tolerance` is the relative gap at which to stop. Ages count from when the unit starts to work
    for us, also if it is a used one.
    """

    def __init__(self, problem: Problem, tolerance: arb) -> None:
        self.a, self.b, self.c, self.t = map(constant, problem.constants)
        self.tolerance = tolerance
        #: The limit that upper bounds observe: none, if a reduced plan cannot reach it.
        self.spares = problem.spares
        if self.spares is not None and self.b > 0:
            is_ample = self.spares > _MOST_COUNTED or self.spares * self.b > self.a * self.t
            self.spares = None if is_ample else self.spares

    def at(self, age: sp.Expr) -> Corner:
        """B and M at an exact age, which may be infinite."""
        raise NotImplementedError

    def one_run(self, at: Figures) -> arb:
        """k₀ of (3)."""
        return self.a * at.area - self.c * (1 - at.survival)

    def followed(self, at: Figures, gain: arb) -> arb:
        """(14), where the replacement at this age adds the gain K − b."""
        return self.one_run(at) + at.survival * gain

    def renewed(self, at: Figures) -> arb:
        """k̄/F: the value of replacing at this age for ever."""
        return (self.one_run(at) - self.b * at.survival) / (1 - at.survival)

    def gain(self, bound: arb) -> arb:
        """The most that a replacement adds, given a bound on the plan after it."""
        return max(above(bound - self.b), ZERO)
