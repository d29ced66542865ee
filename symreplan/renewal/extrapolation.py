"""A number from ever finer grids, with only the digits that they confirm.

An error of second order in the step is removed by Richardson's rule, from each two grids in a row.
The last result is then taken to be off by as much as it differs from the one before. Where a corner
or an infinite density lowers the order, results jump about and two of them may agree by chance. So
the difference before that counts too, less what an error of second order would have shrunk by.
"""

import math
from collections.abc import Sequence
from decimal import ROUND_HALF_EVEN, Context
from typing import NamedTuple

import numpy as np
import sympy as sp

#: Three results need so many grids.
FEWEST_GRIDS = 4
# An error of the order 1.2, which a shape of 0.2 gives, is about one difference; this leaves room.
_SAFETY = 2


class Estimate(NamedTuple):
    value: float
    error: float

    def digits(self, most: int) -> int:
        """So many that the error is at most half a unit in the last one."""
        if not self.error:
            return most
        if not self.error < abs(self.value) < np.inf:
            return 0
        leading = math.floor(math.log10(abs(self.value)))
        return min(max(leading + 1 - math.ceil(math.log10(2 * self.error)), 0), most)

    def rounded(self, most: int) -> sp.Expr | None:
        """A Float of those digits, or None if there are none."""
        digits = self.digits(most)
        return in_digits(self.value, digits) if digits else None


def in_digits(value: float, digits: int, rounding: str = ROUND_HALF_EVEN) -> sp.Expr:
    if value in (0, np.inf):
        return sp.oo if value else sp.S.Zero
    # The last bits are dropped first, so that a directed rounding leaves 1.9999999999999998 at 2.
    return sp.Float(str(Context(digits, rounding).create_decimal(f"{value:.12g}")), digits)


def extrapolated(steps: Sequence[float], values: Sequence[float], blur: float = 0) -> Estimate:
    """From the last grids. `blur` is an error that no comparison of them would show."""
    step, value = np.array(steps[-FEWEST_GRIDS:]), np.array(values[-FEWEST_GRIDS:])
    if np.isinf(value).any():
        return Estimate(values[-1], 0.0 if np.isinf(value[-2:]).all() else np.inf)
    shrinking = (step[:-1] / step[1:]) ** 2
    first, second, last = value[1:] + np.diff(value) / (shrinking - 1)
    error = _SAFETY * max(abs(last - second), abs(second - first) / shrinking[-1])
    if blur:  # a value that was held to the grid has no order to extrapolate by
        return Estimate(values[-1], float(blur + abs(value[-1] - value[-2])))
    return Estimate(float(last), float(error))
