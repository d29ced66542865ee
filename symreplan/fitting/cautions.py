"""What to read before trusting a fit."""

from collections.abc import Iterator, Mapping

import numpy as np

from symreplan.fitting.curves import Curve
from symreplan.fitting.misfit import Misfit, misfit
from symreplan.fitting.records import Records

_FEW_FAILURES = 10  # below this, Wald's bounds hold the truth clearly less often than they claim
_FEW = ("One failure says", *(f"{n} failures say" for n in ("Two", "Three", "Four", "Five")))
_MOST_UNSEEN = 0.5  # of all lives; if more end outside the records, the median is extrapolated
_NEXT_TO_NONE = 0.01  # of the fitted rate of failure


def cautions(records: Records, family: str, parameters: Mapping[str, float]) -> Iterator[str]:
    curve = Curve(family, parameters)

    def failed_by(age: float) -> float:
        return float(-np.expm1(-curve.wear(np.array([age]))[0]))

    n = records.failures
    if n < _FEW_FAILURES:
        yield (
            f"{_FEW[n - 1] if n <= len(_FEW) else f'{n} failures say'} little: the parameters and "
            "their standard errors are rough, and so is any plan made from them."
        )
    last = records.time.max()
    if 1 - failed_by(last) > _MOST_UNSEEN:
        yield (
            f"The records end at age {last:g}, by which only {100 * failed_by(last):.2g}% of units "
            "fail. Beyond that age the lifetime is an extrapolation."
        )
    if records.lower is not None:
        ages = np.union1d(records.lower, records.time)
        ages = ages[ages > 0]
        if failed_by(ages[0]) > _MOST_UNSEEN:
            yield (
                f"The records begin at age {ages[0]:g}, by which {100 * failed_by(ages[0]):.0f}% "
                "of units have failed. Before that age the lifetime is an extrapolation."
            )
        if len(ages) <= len(parameters):
            yield (
                f"Units were looked at only at age {' and '.join(f'{age:g}' for age in ages)}, so "
                "the records cannot tell one family from another. The family is an assumption."
            )
    departure = misfit(records, curve)
    if departure:
        yield _does_not_follow(family, departure)


def _does_not_follow(family: str, departure: Misfit) -> str:
    start, end, ratio = departure
    seen = f"units fail at {_short(ratio, 2)} times the rate that it gives"
    if ratio < _NEXT_TO_NONE:
        seen = "it expects failures, and they show next to none"
    return (
        f"The {family} fit does not follow the records: between the ages {_short(start, 3)} and "
        f"{_short(end, 3)}, {seen}. There may be two populations, or units that never fail. Its "
        "bounds, and any plan made from it, cannot be trusted. Look at its plot, and fit each "
        "population alone or try another family."
    )


def _short(value: float, digits: int) -> str:
    """So many digits, without an exponent for mere thousands."""
    return f"{float(f'{value:.{digits}g}'):g}"
