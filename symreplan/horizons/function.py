"""The value function k(t) of (4) over a range of horizons."""

from dataclasses import dataclass

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray

from symreplan.arithmetic.doubles import Array
from symreplan.display import Displayed
from symreplan.errors import InputError
from symreplan.expressions.quantities import Quantity, as_quantity, whole_number
from symreplan.horizons.changes import HORIZON, Horizons
from symreplan.horizons.pieces import piecewise
from symreplan.problem import Problem, refuse_options
from symreplan.progress import advance
from symreplan.solver import checked_digits, solve
from symreplan.threads import cached_property, exclusive

MOST_CHANGES, MOST_HORIZONS = 300, 10_000
_DOUBLE_DIGITS = 17


@dataclass(frozen=True)
class ValueFunction(Displayed):
    """k(t) for horizons from 0 to the problem's. Call it with a horizon.

    An array of horizons gives an array of floats.

    >>> k = value_function(Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1))
    >>> k(0.25), k.length(0.9), k.plan(1)
    (3/32, 2, (99/200, 1/2))
    """

    problem: Problem
    digits: int

    @property
    def variable(self) -> sp.Symbol:
        """The symbol t of `expression`."""
        return HORIZON

    @exclusive()
    def __call__(self, horizon: Quantity | ArrayLike) -> sp.Expr | Array:
        if isinstance(horizon, np.ndarray | list | tuple | range):
            return self._at_each(np.asarray(horizon, dtype=object))
        horizon = as_quantity(horizon, "the horizon t", infinite_allowed=True)
        if horizon.free_symbols and self.expression is not None:
            return self.expression.subs(HORIZON, horizon)
        return solve(self.problem.with_horizon(horizon), self.digits).value

    def _at_each(self, horizons: NDArray[np.object_]) -> Array:
        """Each point is solved and checked, since `expression` rests on samples."""
        whole_number(horizons.size, "the number of horizons", 0, MOST_HORIZONS)
        values = np.empty(horizons.shape)
        for done, (place, horizon) in enumerate(np.ndenumerate(horizons)):
            advance("solving", done, horizons.size)
            solution = solve(self.problem.with_horizon(horizon), min(self.digits, _DOUBLE_DIGITS))
            values[place] = float(solution.numeric_value)
        return values

    @exclusive()
    def plan(self, horizon: Quantity) -> tuple[sp.Expr, ...]:
        """The optimal plan for this horizon."""
        return solve(self.problem.with_horizon(horizon), self.digits).plan

    def length(self, horizon: Quantity) -> int:
        """The number of intervals of the optimal plan for this horizon."""
        return len(self.plan(horizon))

    @cached_property
    def changes(self) -> tuple[tuple[sp.Expr, int], ...]:
        """Each horizon at which the number of intervals changes, and the number from there on.

        The horizons are sampled at a third of the mean interval. A length that comes and goes
        again between two samples would be missed.
        """
        if self.problem.horizon == 0:
            return ()
        family = Horizons(self.problem, self.digits)
        horizons = _samples(family)
        first = family.at(horizons[0]).length
        return (*[(sp.S.Zero, first)] * (first > 0), *family.changes(horizons))

    @cached_property
    def expression(self) -> sp.Expr | None:
        """k as an exact Piecewise in `variable`, or None if a stretch of it has no closed form."""
        if self.problem.horizon == 0:
            return sp.S.Zero
        family = Horizons(self.problem, self.digits)
        if family.formula(family.at(self.problem.horizon)) is None:
            return None
        return piecewise(family, _samples(family))


def _samples(family: Horizons) -> list[sp.Expr]:
    a, b, _, t = family.problem.constants
    if (length := family.at(t).length) > MOST_CHANGES:
        raise InputError(
            f"the number of intervals changes about {length:,} times in this range, past the limit "
            f"of {MOST_CHANGES}; choose a shorter horizon"
        )
    count = 3 * length + 12
    even = [t * j / count for j in range(1, count + 1)]
    # A long horizon may hide a range of short ones in which replacing pays.
    shortest = min(b / a, even[0])
    early = [even[0] / 2**j for j in range(1, 200) if even[0] / 2**j > shortest]
    return [shortest / 10**12, shortest / 2, *early[::-1], *even]


def value_function(problem: Problem, digits: int = 30) -> ValueFunction:
    """k(t) for horizons from 0 to the problem's, with the optimal plan and its length.

    >>> k = value_function(Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 0.75))
    >>> k.expression
    Piecewise((-t*(t - 1)/2, t <= 1/2), (1/8, t <= 3/4))
    """
    refuse_options(problem, "value_function", instead="Sweep the horizon instead")
    if problem.horizon.free_symbols:
        raise InputError("the horizon is the end of the range; give it as a number")
    digits = checked_digits(problem, digits)
    if problem.horizon == sp.oo:
        raise InputError("the horizon is the end of the range, so it must be finite")
    return ValueFunction(problem, digits if problem.lifetime.template else min(digits, 6))
