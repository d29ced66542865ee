"""Where the balance hL − N − b/e of `cycles` passes 0, as far as a survey in doubles can tell.

This only gives Newton's method its start. Where it is wrong or silent, bisection takes over.
"""

from typing import NamedTuple

import numpy as np

from symreplan.arithmetic.doubles import Array
from symreplan.numeric.costs import Costs
from symreplan.roots.peaks import Bracket
from symreplan.roots.survey import AgeSurvey


class Estimate(NamedTuple):
    """A step of the survey, and an age within it."""

    bracket: Bracket
    age: float


class Balances:
    """The balance and its slope h′L at the ages of a survey."""

    def __init__(self, survey: AgeSurvey, costs: Costs, repairs: bool) -> None:
        self._ages, (B, F, M, h, h_slope) = survey.ages, survey.rows
        b, c, rate = costs
        with np.errstate(all="ignore"):
            L, N = (self._ages, np.where(F < B, -np.log1p(-F), -np.log(B))) if repairs else (M, F)
            if rate:
                L, N = (_discounted(total, self._ages, rate) for total in (L, N))
            self._balances = h * L - N - np.divide(b, c if repairs else c - b)
            self._slopes = h_slope * L

    def root(self, start: int, stop: int) -> Estimate | None:
        """Between two ages of the survey, if the balance passes 0 there."""
        after = start + int((self._balances[start : stop + 1] > 0).argmax())
        if after == start:
            return None
        step = slice(after - 1, after + 1)
        (low, high), (below, above) = self._ages[step], self._balances[step]
        with np.errstate(all="ignore"):
            # Hermite's cubic for the age as a function of the balance.
            share = below / (below - above)
            first, last = (above - below) / self._slopes[step] / (high - low) - 1
            share += share * (1 - share) * ((1 - share) * first - share * last)
        return Estimate(Bracket(low, high), low + share * (high - low)) if 0 < share < 1 else None


def _discounted(totals: Array, ages: Array, rate: float) -> Array:
    """The rise in each step is discounted from the middle of that step."""
    middles = ages - np.diff(ages, prepend=0) / 2
    return np.cumsum(np.diff(totals, prepend=0) * np.exp(-rate * middles))
