"""Theorem 8: a few chains bound all the plans whose last interval is in a band.

As ε runs through the band, the tails of j intervals trace a concave curve k_j(s) with the slope μ.
And k_j(t) first rises with j and then falls, so a size that beats its two neighbours beats all.
"""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from flint import arb

from symreplan import progress
from symreplan.arithmetic.balls import ZERO, Range, above, below
from symreplan.certificates.proof.ball_model import BallModel
from symreplan.certificates.proof.band import Band, band_around
from symreplan.certificates.proof.chains import Link, chain

_FEWEST_INTERVALS = 16  # with fewer, Theorem 4 is quick, and the neighbours may lie off the band
_MOST_CHAINS = 12  # a good hint needs two or three
_PAST_THE_PEAK = 2  # so many falls, past the horizon, end a chain


class Settled(NamedTuple):
    """No optimal plan with its last interval among `lasts` earns more than `bound`."""

    lasts: Range
    bound: arb


class Reading(NamedTuple):
    """What a tail of j intervals tells of k_j(t)."""

    floor: arb
    ceiling: arb
    #: Whether there surely is an ε of the band at which S = t. If not, the floor means nothing.
    exists: bool
    #: |t − S|, and guesses at k_j(t) and at that ε.
    distance: arb
    estimate: arb
    filling: arb

    @staticmethod
    def of(link: Link, model: BallModel, band: Band) -> "Reading":
        slack = model.t - link.length
        newton = link.last + slack / link.d_length
        # μ is a product of chances, so the estimate lets it fall exponentially in the length.
        rate = link.d_marginal / (link.marginal * link.d_length)
        return Reading(
            floor=below(link.value + model.a * slack.min(ZERO)),  # the slope is from 0 to a
            ceiling=above(link.value + link.marginal * slack),
            exists=band.lasts.low < link.last + slack < band.lasts.high,  # S rises faster than ε
            distance=abs(slack).mid(),
            estimate=(link.value + link.marginal * (rate * slack).expm1() / rate).mid(),
            filling=min(max(newton.mid(), band.lasts.low), band.lasts.high),
        )


def settle(model: BallModel, plan: Sequence[arb], searched: Range, goal: arb) -> Settled | None:
    """A sharp bound for a band around the plan's last interval, if one is found."""
    if len(plan) < _FEWEST_INTERVALS or not model.b > 0:
        return None
    last = min(below(plan[-1]), searched.high)
    if not (band := band_around(model, last, searched)):
        return None
    nearest: dict[int, Reading] = {}
    for _ in range(_MOST_CHAINS):
        if not (readings := _up_to_the_peak(model, band, last, len(plan))):
            return None
        for size, reading in enumerate(readings, 1):
            if size not in nearest or reading.distance < nearest[size].distance:
                nearest[size] = reading
        size = max(nearest, key=lambda size: nearest[size].estimate)
        sizes = [size - 1] if size - 1 == model.spares else [size - 1, size + 1]
        if not all(other in nearest for other in sizes):
            return None
        best = nearest[size]
        unbeaten = [nearest[other] for other in sizes if not nearest[other].ceiling < best.floor]
        is_sharp = best.ceiling <= max(goal, above(best.floor * (1 + model.tolerance)))
        if best.exists and is_sharp and not unbeaten:
            return Settled(band.lasts, best.ceiling)
        last = _vaguest(best, unbeaten).filling if is_sharp else best.filling
    return None


def _vaguest(best: Reading, unbeaten: list[Reading]) -> Reading:
    """The size whose bound is furthest from what it may be refined to."""
    doubts = [(best.ceiling - best.floor, best)]
    doubts += [(other.ceiling - other.estimate, other) for other in unbeaten]
    return max(doubts, key=lambda pair: pair[0].mid())[1]


def _up_to_the_peak(model: BallModel, band: Band, last: arb, expected: int) -> list[Reading]:
    """Each size along a chain, until past the horizon and the best one. Empty if that fails."""
    readings, falls = list[Reading](), 0
    for link in islice(chain(model, last, band.ages), 2 * expected):
        if not link.length < 2 * model.t:
            break
        reading = Reading.of(link, model, band)
        if readings and link.length > model.t:
            falls += reading.estimate < readings[-1].estimate
        readings.append(reading)
        progress.advance("proving", min(len(readings), expected), expected)
        if falls == _PAST_THE_PEAK or len(readings) - 1 == model.spares:
            return readings
    return []
