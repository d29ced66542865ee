"""A problem as the proofs see it: without discounting, and with a model of each kind of unit."""

from typing import Generic, NamedTuple, TypeVar

import sympy as sp
from flint import arb, ctx

from symreplan.arithmetic.balls import ONE, above, precision
from symreplan.certificates.proof.ball_model import BallModel
from symreplan.certificates.proof.costs import Costs
from symreplan.certificates.proof.discrete_model import DiscreteModel
from symreplan.certificates.proof.life import Point
from symreplan.problem import Problem, first_unit, undiscounted

Model = TypeVar("Model", bound=Costs, covariant=True)

_EXPECTED_LOSS = 24  # bits, which the guard digits cover
# A formula that has cancelled to nothing at so many times the precision is left as it is.
_MOST_BITS_FACTOR = 16


class Units(NamedTuple, Generic[Model]):
    """The unit in place is `new` itself, unless it has an age."""

    new: Model
    first: Model

    @property
    def has_used(self) -> bool:
        return self.first is not self.new

    @property
    def kinds(self) -> list[Model]:
        return [self.new, self.first] if self.has_used else [self.new]


def continuous_units(problem: Problem, tolerance: arb) -> Units[BallModel]:
    reduced = undiscounted(problem)
    new = BallModel(reduced, tolerance)
    return Units(new, new.with_lifetime(first_unit(reduced)) if problem.age else new)


def discrete_units(problem: Problem, tolerance: arb) -> Units[DiscreteModel]:
    reduced, rate = undiscounted(problem), problem.discount_rate
    new = DiscreteModel(reduced, tolerance, rate, sp.S.Zero)
    return Units(new, DiscreteModel(reduced, tolerance, rate, problem.age) if problem.age else new)


def bits_needed(problem: Problem, wanted: int) -> int:
    """A precision that leaves so many bits, though a quotient by B(S) or by δ may cancel."""
    if problem.lifetime.jumps or not (problem.age or problem.discount_rate):
        return wanted
    bits = wanted
    while bits < _MOST_BITS_FACTOR * wanted:
        with precision(bits):
            lost = max(map(_bits_lost, continuous_units(problem, ONE).kinds))
        if bits - lost >= wanted - _EXPECTED_LOSS:
            break
        bits = wanted + lost
    return bits


def _bits_lost(model: BallModel) -> int:
    """In B and M at a typical age."""
    typical = Point(model.life, model.age_of_survival(ONE / 2))
    span = typical.age.max(model.life.unit)
    error = above(typical.survival.rad() + typical.area.rad() / span)
    if not error < 1 / 4:
        return ctx.prec
    return max(ctx.prec + int(float(error.log_base(2))), 0) if error > 0 else 0
