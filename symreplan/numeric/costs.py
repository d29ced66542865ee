"""The money of a model in which work goes on after a failure."""

from typing import NamedTuple


class Costs(NamedTuple):
    """b for a planned replacement, c for a failure, and the `rate` at which money is discounted."""

    b: float
    c: float
    rate: float
