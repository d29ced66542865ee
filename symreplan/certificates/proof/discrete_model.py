"""A discrete life in balls, straight from its atoms: B(x) = P(X ≥ x)."""

from bisect import bisect_left
from itertools import accumulate

import sympy as sp
from flint import arb

from symreplan.arithmetic.balls import ZERO, constant
from symreplan.certificates.proof.costs import Corner, Costs
from symreplan.lifetimes.changed import original
from symreplan.lifetimes.discrete import Discrete
from symreplan.problem import Problem


class DiscreteModel(Costs):
    """A unit that has reached the age. The problem is undiscounted, and `rate` is its former δ."""

    def __init__(self, problem: Problem, tolerance: arb, rate: sp.Expr, age: sp.Expr) -> None:
        super().__init__(problem, tolerance)
        life = original(problem.lifetime)
        assert isinstance(life, Discrete)
        chances = {atom - age: chance for atom, chance in life.chances.items() if atom >= age}
        #: The times from now at which the unit may fail.
        self.atoms = list(chances)
        #: b/a exactly, since a failure-free interval may earn just what it costs.
        self.paid_off = problem.replacement_cost / problem.profit_rate
        self._rate, self._balls = constant(rate), [constant(atom) for atom in self.atoms]
        masses = list(accumulate(reversed(chances.values()), initial=sp.S.Zero))[::-1]
        # Stretch i ends with atom i, and the last one never does.
        self._starts = [ZERO, *self._balls]
        self._heights = [constant(mass / masses[0]) for mass in masses]
        parts = (self._area_within(i, end) for i, end in enumerate(self._balls))
        self._areas = list(accumulate(parts, initial=ZERO))

    def _area_within(self, stretch: int, age: arb) -> arb:
        """The integral of B from the start of a stretch to an age in it."""
        start, rate = self._starts[stretch], self._rate
        if rate.is_zero():
            return self._heights[stretch] * (age - start)
        share = -(-rate * (age - start)).expm1()
        return self._heights[stretch] * (-rate * start).exp() * share / rate

    def at(self, age: sp.Expr) -> Corner:
        ball = constant(age)
        stretch = bisect_left(self._balls, True, key=lambda atom: not atom < ball)
        while stretch < len(self.atoms) and not ball < self._balls[stretch]:
            if age <= self.atoms[stretch]:  # balls cannot tell an atom from the age just after it
                break
            stretch += 1
        if stretch == len(self.atoms):
            return Corner(ball, ZERO, self._areas[-1])
        survival = self._heights[stretch] * (-self._rate * ball).exp()
        return Corner(ball, survival, self._areas[stretch] + self._area_within(stretch, ball))
