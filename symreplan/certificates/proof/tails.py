"""Enclosures of the tails T_i … T_k of stationary plans, and the step from one to a longer one."""

from typing import NamedTuple

from flint import arb

from symreplan.arithmetic.balls import NONNEGATIVE, ONE, UNKNOWN, ZERO, Range, above
from symreplan.certificates.proof.ball_model import BallModel
from symreplan.certificates.proof.life import Stretch
from symreplan.certificates.proof.linear import ANYWHERE, Linear


class Tail(NamedTuple):
    """The length S, the value K and the marginal value of time μ of some tails."""

    length: Linear
    value: Linear
    marginal: Linear
    #: ℓ = (a − μ)/(c − b + K), the hazard at the end of the interval before; (17) has μ = 0.
    level: Linear
    #: Each of the tails has K ≤ intercept + rate × S, and the rate is not negative.
    intercept: arb
    rate: arb
    #: k̄/F of the first interval.
    merit: Range
    #: How many intervals each of the tails has.
    size: int


def nothing(model: BallModel) -> Tail:
    """With K = b, one step back from here gives k₀."""
    zero = Linear(ZERO)
    return Tail(zero, Linear(model.b), zero, Linear(UNKNOWN), model.b, ZERO, NONNEGATIVE, 0)


def survival(stretch: Stretch, weight: Linear) -> Linear:
    """B at the age that lies at this weight between the stretch's two ends."""
    return weight * (stretch.right.survival - stretch.left.survival) + stretch.corners[0].survival


def prepend(
    model: BallModel, stretch: Stretch, weight: Linear, tail: Tail, marginal: Linear | None = None
) -> Tail:
    """The tail with one more interval in front. Only the last interval comes with its own μ."""
    a, b, c = model.a, model.b, model.c
    left, right, first = stretch.left, stretch.right, stretch.corners[0]
    # Across the stretch, gains in M and losses in B nearly cancel. They are combined before the
    # weight's own uncertainty multiplies them.
    dB, dM, gain = right.survival - left.survival, right.area - left.area, tail.value - b
    across = (gain + c) * dB + a * dM
    value = gain * first.survival + model.one_run(first) + weight * across  # (14)
    length = tail.length + left.age + weight * (right.age - left.age)
    marginal = marginal or survival(stretch, weight) * tail.marginal

    # The new level is also ℓ + (a F − ℓ (a M − b))/(c − b + K), which forgets errors sooner.
    per_stake, near = (value + (c - b)).inv(), tail.level.centre.mid()
    earned = a * first.area - b
    excess = weight * (-a * (dB + near * dM)) + (a * (1 - first.survival) - near * earned)
    carried = (weight * (-a * dM) - earned) * per_stake + ONE
    levels = (-marginal + a) * per_stake, (tail.level - near) * carried + excess * per_stake + near

    rate, lengths = max(marginal.centre.mid(), ZERO), tail.length.ball()
    intercepts = (
        model.one_run(corner)
        + corner.survival * (tail.intercept - b)
        + (corner.survival * tail.rate - rate) * lengths
        - rate * corner.age
        for corner in stretch.corners
    )
    level, intercept = min(levels, key=Linear.doubt), max(map(above, intercepts))
    merit = Range.of(*map(model.renewed, stretch.corners))
    return Tail(length, value, marginal, level, intercept, rate, merit, tail.size + 1)


def levels(model: BallModel, tail: Tail) -> Range:
    """Every value of the level, even where c − b + K may be nearly 0."""
    rate = Range.of(model.a - tail.marginal.ball()) & NONNEGATIVE
    stake = Range.of(model.c - model.b + tail.value.ball()) & NONNEGATIVE
    return Range.of(tail.level.ball()) & rate * stake.inv()


def weight_at_level(model: BallModel, stretch: Stretch, level: Linear) -> Linear:
    """Where in the stretch h is at the level, by the mean value theorem if h′ is not 0 there."""
    low, high = stretch.left.age, stretch.right.age
    if abs(slope := model.life.slope(low, high)) > 0:
        weight = (level - stretch.left.hazard) * (1 / (slope * (high - low)))
        return min(ANYWHERE, weight, key=Linear.doubt)
    return ANYWHERE
