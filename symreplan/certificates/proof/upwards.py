"""IEEE doubles that stay upper bounds."""

import math

import numpy as np
from flint import arb

from symreplan.arithmetic.balls import above
from symreplan.arithmetic.doubles import Array

#: A factor with more to spare than it and one further product can lose by rounding.
INFLATED = 1 + 2.0**-50


def double_above(number: arb) -> float:
    return math.nextafter(float(above(number)), math.inf)


def stepped_up(sums: Array) -> Array:
    """Above the exact results of the sums that were rounded to these."""
    return np.nextafter(sums, np.inf)
