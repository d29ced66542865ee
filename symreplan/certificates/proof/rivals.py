"""Condition 4 of Theorem 4: the tails of a known plan, which no tail of an optimal one is under."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import cached_property
from itertools import chain
from operator import attrgetter

from flint import arb

from symreplan.arithmetic.balls import ZERO, Range, above, below
from symreplan.certificates.proof.ball_model import BallModel
from symreplan.certificates.proof.life import Point, Stretch
from symreplan.certificates.proof.tails import Tail


class Rival:
    """An interval, and then a plan no longer than `later` whose replacement adds the gain."""

    def __init__(self, model: BallModel, first: Point, later: arb, gain: arb) -> None:
        self._model, self._first, self._later, self._gain = model, first, later, gain
        self.length, self.value = above(later + first.age), model.followed(first, gain)

    def cut_off(self, time: arb) -> arb:
        """What it earns in that time. By the paper's Lemma 2, it loses at most a per unit."""
        return self.value - self._model.a * (self.length - time).max(ZERO)

    def shortened(self, time: arb) -> arb:
        """What it earns with a shorter first interval, in a time from `later` to its length."""
        none, whole = self._ends
        return none + (whole - none) * ((time - self._later) / self._first.age).min(1)

    @cached_property
    def _ends(self) -> tuple[arb, arb]:
        """By Lemma A, the value is above the line between these. That line does not fall."""
        life, first = self._model.life, self._first
        stretch = Stretch(Point(life, ZERO), first, life.hazard(ZERO, first.age))
        none, whole = (below(self._model.followed(at, self._gain)) for at in stretch.corners)
        return min(none, whole), whole


class Rivals:
    """The tails of any plan, cut to fit the horizon."""

    def __init__(self, model: BallModel, plan: Sequence[arb]) -> None:
        self._model = model
        points, left = [], model.t
        for interval in plan:
            if (age := min(below(interval), below(left))) > 0 and age.is_finite():
                points.append(Point(model.life, age))
                left -= age
        self._tails, length, gain = list[Rival](), ZERO, ZERO
        for point in reversed(points):
            self._tails.append(rival := Rival(model, point, length, gain))
            length, gain = rival.length, rival.value - model.b

    def beat(self, tail: Tail, lengths: Range) -> bool:
        """Whether at each of the lengths some rival earns more than the tail."""
        # With a limit on spares, only a rival that needs no more of them can take the tail's place.
        rivals = self._tails[: tail.size] if self._model.spares is not None else self._tails
        first = bisect_right(rivals, lengths.low, key=attrgetter("length"))
        last = bisect_left(rivals, lengths.high, lo=first, key=attrgetter("length"))
        # The two ends first, for that is where a tail most often holds its own.
        for index in chain([last], range(first, last)):
            if not _beaten_before(rivals, index, tail, lengths):
                return False
            self._model.life.meter.work += 1
        return True


def _beaten_before(rivals: Sequence[Rival], index: int, tail: Tail, lengths: Range) -> bool:
    """At those of the lengths that lie between this rival's and the one's before."""
    start, stop, earnings = lengths.low, lengths.high, []
    if index > 0:
        start = max(start, rivals[index - 1].length)
        earnings += [rivals[index - 1].cut_off]
    if index < len(rivals):
        stop = min(stop, rivals[index].length)
        earnings += [rivals[index].cut_off, rivals[index].shortened]
    # Each is concave in the time, so the two ends will do.
    ends = [(time, tail.intercept + tail.rate * time) for time in (start, stop)]
    return any(all(earned(time) > most for time, most in ends) for earned in earnings)
