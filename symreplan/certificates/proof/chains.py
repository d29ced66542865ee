"""Theorem 8: three passes along a long plan bound all plans whose last interval is in the band.

A chain follows (17) backwards from a last interval ε. Its tails of j intervals, as ε runs through
the band, trace a concave curve k_j(s). And k_j(t) first rises with j and then falls, so a size j
that beats both its neighbours beats all others.
"""

from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

from flint import arb

from symreplan import progress
from symreplan.arithmetic.balls import UNKNOWN, ZERO, Range, above, below
from symreplan.certificates.proof.ball_model import BallModel
from symreplan.certificates.proof.band import band_around
from symreplan.certificates.proof.life import Life, Point

_FEWEST_INTERVALS = 16  # Theorem 4 alone is as quick for a shorter plan
_MOST_PASSES = 12  # a good hint needs three
_MOST_SECANT_STEPS = 30
_PAST_THE_PEAK = 2  # so many tails show that a chain's estimates have begun to fall


class Settled(NamedTuple):
    """No optimal plan with its last interval among `lasts` earns more than `bound`."""

    lasts: Range
    bound: arb


class Link(NamedTuple):
    """The tail of some size in the chain from `last`, as a point of k_j."""

    last: arb
    #: t − S, K and μ. The last is the slope of k_j.
    slack: arb
    value: arb
    marginal: arb
    #: The derivatives of S and μ in ε, which serve only to choose the next chain.
    d_length: arb
    d_marginal: arb

    def ceiling(self) -> arb:
        """k_j(t) is under the tangent."""
        return above(self.value + self.marginal * self.slack)

    def floor(self, a: arb) -> arb:
        """The slope of k_j is between 0 and a."""
        return below(self.value + a * self.slack.min(ZERO))

    def estimate(self) -> arb:
        bend = self.d_marginal / self.d_length * self.slack / 2
        return (self.value + (self.marginal + bend) * self.slack).mid()

    def filling(self) -> arb:
        """Newton's step to the ε at which S = t. As S rises faster than ε, see `fills_within`."""
        return (self.last + self.slack / self.d_length).mid()

    def fills_within(self, band: Range) -> bool:
        """Whether S = t for some ε of the band. S rises at least as fast as ε."""
        return band.low < self.last + self.slack < band.high


def settle(model: BallModel, plan: Sequence[arb], searched: Range, goal: arb) -> Settled | None:
    """A sharp bound for the band around the plan's last interval, if one is found."""
    if len(plan) < _FEWEST_INTERVALS or not model.b > 0:
        return None
    last = min(below(plan[-1]), searched.high)
    if not (band := band_around(model, last, searched)):
        return None
    #: For each size, the tail that is closest to filling the horizon.
    nearest: dict[int, Link] = {}
    for _ in range(_MOST_PASSES):
        links = _up_to_the_peak(model, last, len(plan))
        if len(links) < _FEWEST_INTERVALS // 2:
            return None
        for size, link in enumerate(links, 1):
            if size not in nearest or abs(link.slack) < abs(nearest[size].slack):
                nearest[size] = link
        size = max(nearest, key=lambda size: nearest[size].estimate())
        best, floor = nearest[size], nearest[size].floor(model.a)
        sizes = [size - 1] if size - 1 == model.spares else [size - 1, size + 1]
        if not all(other in nearest for other in sizes):
            return None
        unbeaten = [nearest[other] for other in sizes if not nearest[other].ceiling() < floor]
        is_sharp = best.ceiling() <= max(goal, above(floor * (1 + model.tolerance)))
        if is_sharp and not unbeaten and best.fills_within(band):
            return Settled(band, best.ceiling())
        vaguest = best
        if is_sharp and unbeaten:
            vaguest = unbeaten[0]
            if best.ceiling() - floor > vaguest.ceiling() - vaguest.estimate():
                vaguest = best
        last = min(max(vaguest.filling(), band.low), band.high)
    return None


def _up_to_the_peak(model: BallModel, last: arb, expected: int) -> list[Link]:
    """The chain, until it is past the horizon and the best size. Empty if it is far too long."""
    links, falling = list[Link](), 0
    for link in chain(model, last):
        if len(links) > 2 * expected or not link.estimate().is_finite():
            break
        if links and link.slack < 0:
            falling += link.estimate() < links[-1].estimate()
        links.append(link)
        progress.advance("proving", min(len(links), expected), expected)
        if falling == _PAST_THE_PEAK or len(links) - 1 == model.spares:
            return links
    return []


def chain(model: BallModel, last: arb) -> Iterator[Link]:
    """The tails of the chain from an exact ε in the band, shortest first, enclosed in balls.

    The stake is z = c − b + K, and the level ℓ is h at the end of the next interval.
    """
    a, b, c, life = model.a, model.b, model.c, model.life
    level = life.hazard(last, last).ball()
    stake, marginal, slack = c, a - c * level, model.t
    age, slope = last, life.slope(last, last)
    d_level, d_length, hazard = slope, ZERO, level
    for _ in count():
        age, hazard = _guess(life, level, age, hazard, slope)
        shift, slope = _shift_to_level(life, level, age, hazard, slope)
        # From the guess to the true age, h stays between its two ends and B follows from it.
        B, M, between = life.survival(age), life.area(age), hazard.union(level)
        survival = B * (-between * shift.union(ZERO)).exp()
        near, earned = level.mid(), a * M - b
        # These two are nearly flat in the age, so each is taken by the mean value theorem.
        psi = a * (1 - B) - near * earned + a * survival * (between - near) * shift
        later, stake = stake, earned + B * stake + survival * (a - between * stake) * shift  # (14)
        survival = B * (-between * shift).exp()
        carried = survival * later / stake
        level = near + (level - near) * carried + psi / stake  # (17)
        marginal, slack = marginal * survival, slack - age - shift
        d_length = (d_length + d_level / slope).mid()
        d_stake = marginal * d_length
        d_level = (d_level * carried - psi * d_stake / (stake * stake)).mid()
        yield Link(last, slack, stake + b - c, marginal, d_length, -d_level * stake - near * d_stake)


def _guess(life: Life, level: arb, age: arb, hazard: arb, slope: arb) -> tuple[arb, arb]:
    """An age at which h is about at the level, by the secant rule from another; and h there."""
    close = age * life.resolution.sqrt() / 256
    for _ in range(_MOST_SECANT_STEPS):
        step = ((level - hazard) / slope).mid()
        if not abs(step) > close:
            break
        age, before = (age + step).mid(), hazard
        hazard = Point(life, age).hazard
        slope = ((hazard - before) / step).mid()
    return age, hazard


def _shift_to_level(life: Life, level: arb, age: arb, hazard: arb, slope: arb) -> tuple[arb, arb]:
    """How far from the age h is at the level, by interval Newton, or NaN; and h′ on the way."""
    reach = above(4 * abs((level - hazard) / slope))
    slope = life.slope(below(age - reach), above(age + reach))
    shift = (level - hazard) / slope
    return (shift if abs(shift) <= reach else UNKNOWN), slope
