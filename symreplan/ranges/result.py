"""What `uncertainty` returns."""

from dataclasses import dataclass, field
from typing import TypeAlias

from symreplan.display import Displayed
from symreplan.fitting.bounds import Bounds
from symreplan.renewal.results import HorizonPolicy, LongRunPolicy
from symreplan.solution import Solution

Optimal: TypeAlias = Solution | LongRunPolicy | HorizonPolicy


@dataclass(frozen=True)
class Uncertainty(Displayed):
    """95% ranges for the optimum under the true lifetime. An end may be ∞, which is "never"."""

    #: Counted from now, as in a plan.
    first_interval: Bounds
    #: The expected profit, the cost rate or the expected cost, whichever the result has.
    value: Bounds
    #: The most by which the fitted plan may be worse than the best one, in the unit of the value.
    loss: float
    #: The age at which later units are replaced, for a policy without a horizon.
    age: Bounds | None
    #: Those that the records leave plausible.
    families: tuple[str, ...]
    warnings: tuple[str, ...]
    result: Optimal = field(repr=False)
