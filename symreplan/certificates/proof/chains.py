"""The chain of a last interval ε: (17) followed backwards from it in balls, within a band.

The state is the stake z = c − b + K of a tail and its level ℓ = (a − μ)/z, which is h at the end
of the interval before it. Plain balls would forget that errors in that interval nearly cancel in
both, so each step is written around a guess at it.
"""

from collections.abc import Iterator
from typing import NamedTuple

from flint import arb

from symreplan.arithmetic.balls import UNKNOWN, ZERO, Range, above, below
from symreplan.certificates.proof.ball_model import BallModel
from symreplan.certificates.proof.life import Life, Point

_MOST_SECANT_STEPS = 60  # most steps along a chain take four


class Link(NamedTuple):
    """A tail of the chain from `last`: its length S, its value K and its μ."""

    last: arb
    length: arb
    value: arb
    marginal: arb
    #: Guesses at the derivatives of S and μ in ε, on which no bound rests.
    d_length: arb
    d_marginal: arb


def chain(model: BallModel, last: arb, ages: Range) -> Iterator[Link]:
    """The tails, shortest first and without end. h must rise on the ages, which hold `last`."""
    a, b, c, life = model.a, model.b, model.c, model.life
    guess, slope = Point(life, last), life.slope(last, last)
    level, stake, marginal, length = guess.hazard, c, a - c * guess.hazard, ZERO
    d_level, d_length = slope, ZERO
    while True:
        guess, slope = _near_level(life, level, guess, slope, ages)
        shift, slope = _shift_to_level(life, level, guess, slope)
        # From the guess to the true age, h stays between its two ends. B follows from that.
        h_between = guess.hazard.union(level)
        B_between = guess.survival * (-h_between * shift.union(ZERO)).exp()
        B = guess.survival * (-h_between * shift).exp()
        # By the mean value theorem: aF − near (aM − b), and aM − b + Bz, which is (14).
        near, earned = level.mid(), a * guess.area - b
        psi = a * (1 - guess.survival) - near * earned + a * B_between * (h_between - near) * shift
        new_stake = earned + guess.survival * stake + B_between * (a - h_between * stake) * shift
        carried, stake = B * stake / new_stake, new_stake
        level = near + (level - near) * carried + psi / stake  # (17)
        marginal, length = B * marginal, length + guess.age + shift

        d_length = (d_length + d_level / slope).mid()
        d_stake = marginal * d_length
        d_level = (d_level * carried - psi * d_stake / (stake * stake)).mid()
        d_marginal = -(d_level * stake + level * d_stake).mid()
        yield Link(last, length, stake + b - c, marginal, d_length, d_marginal)


def _near_level(life: Life, level: arb, at: Point, slope: arb, ages: Range) -> tuple[Point, arb]:
    """One of the ages at which h is nearly at the level, by the secant rule; and about h′ there."""
    # Half the digits will do, as the error of a step is of second order in that of its guess.
    close = (at.age - ages.low) * life.resolution.sqrt() / 256
    for _ in range(_MOST_SECANT_STEPS):
        step = ((level - at.hazard) / slope).mid()
        if not abs(step) > close:
            break
        halfway_down = above((at.age + ages.low) / 2)
        before, at = at, Point(life, min(max((at.age + step).mid(), halfway_down), ages.high))
        slope = ((at.hazard - before.hazard) / (at.age - before.age)).mid()
    return at, slope


def _shift_to_level(life: Life, level: arb, at: Point, slope: arb) -> tuple[arb, arb]:
    """How far from the point h is at the level, by interval Newton, or NaN; and h′ on the way."""
    reach = above(4 * abs((level - at.hazard) / slope))
    slope = life.slope(below(at.age - reach), above(at.age + reach))
    shift = (level - at.hazard) / slope
    return (shift if slope > 0 and abs(shift) <= reach else UNKNOWN), slope
