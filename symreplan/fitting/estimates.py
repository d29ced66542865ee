"""`fit`: each family at the maximum of its likelihood, ranked by AIC."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from warnings import warn

from numpy.typing import ArrayLike

from symreplan.display import Displayed
from symreplan.errors import InputError, NotEstablishedError, RecordsWarning, suggestion
from symreplan.fitting.records import Records
from symreplan.fitting.request import request
from symreplan.fitting.sources import read_records
from symreplan.lifetimes.evaluators import Doubles
from symreplan.lifetimes.families import FAMILIES
from symreplan.lifetimes.family import Family
from symreplan.progress import advance

_FITTED = ("weibull", "lognormal", "gamma", "loglogistic", "exponential")
_CALLER = 3  # in the stack of `fit`, past the wrapper that holds the lock
_FEW_FAILURES = 10
_FEW = ("One failure says", *(f"{n} failures say" for n in ("Two", "Three", "Four", "Five")))


@dataclass(frozen=True)
class Estimate:
    """One family at the maximum of its likelihood."""

    lifetime: Family
    log_likelihood: float
    _errors: tuple[tuple[str, float], ...] = field(repr=False)

    @property
    def parameters(self) -> dict[str, float]:
        return {name: float(self.lifetime.parameters[name]) for name, _ in self._errors}

    @property
    def standard_errors(self) -> dict[str, float]:
        return dict(self._errors)

    @property
    def aic(self) -> float:
        return 2 * len(self._errors) - 2 * self.log_likelihood


@dataclass(frozen=True)
class Fit(Estimate, Displayed):
    """The best `lifetime` for some records, with its `parameters` and their `standard_errors`.

    `ranking` holds the same for each family that was tried, lowest `aic` first. `warnings` are
    sentences to read before trusting the fit.

    >>> result = fit([120, 340, 610, 700], event=[1, 1, 1, 0], count=[1, 1, 1, 2000])
    >>> result.failures, result.survivors, result.lifetime.name
    (3, 2000, 'exponential')
    >>> result.warnings[0].partition(":")[0]
    'Three failures say little'
    """

    ranking: tuple[Estimate, ...] = field(repr=False)
    failures: int
    survivors: int
    warnings: tuple[str, ...]
    records: Records = field(repr=False, compare=False)


def fit(
    source: object,
    *,
    family: str | type[Family] | None = None,
    time: ArrayLike | None = None,
    event: ArrayLike | None = None,
    censored: ArrayLike | None = None,
    count: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    decimal: str | None = None,
    lower: ArrayLike | None = None,
    start: ArrayLike | None = None,
    survivors: ArrayLike | None = None,
    survivor_count: ArrayLike | None = None,
    failed: object = None,
    where: Mapping[str, object] | Sequence[str] | str | None = None,
    as_of: datetime.date | str | float | None = None,
    date_order: str | None = None,
    sheet: str | int | None = None,
) -> Fit:
    """Fit a family to failure records, or fit all five and choose by AIC.

    `source` is the path of a text file or a workbook, a data frame or a dictionary of columns. The
    keywords from `time` to `survivor_count` may then pick columns, by name or by number from 1. Or
    it is a sequence of ages, and they are sequences too; or it is SciPy's `CensoredData`.

    `event` is true for a failure and `censored` for a unit still running, unless `failed` gives the
    values that mean a failure. `count` is the number of such units, `entry` the age at which they
    came under observation, and `lower` the last at which a failed one was seen working. With
    `start`, times are dates or readings, and a unit without one still ran on the day `as_of`.
    `survivors` is a second list of ages, and `survivor_count` a second column of counts.

    `where` picks rows, as "component=seal" or {"component": "seal"}. `decimal` is "point" or
    "comma", and `date_order` "dmy", "mdy" or "ymd". A column that goes unused and could change the
    fit raises a `RecordsWarning`, and is in the result's `warnings`.

    >>> fit([120, 340, 610, 700], censored=[0, 0, 0, 1], family="exponential").lifetime
    Exponential(scale=590)
    """
    names = _FITTED if family is None else (_family_name(family),)
    roles = {"time": time, "event": event, "censored": censored, "count": count, "entry": entry}
    roles |= {"lower": lower, "start": start, "survivors": survivors}
    roles |= {"survivor_count": survivor_count}
    asked = request(
        roles,
        failed=failed,
        where=where,
        as_of=as_of,
        date_order=date_order,
        decimal=decimal,
        sheet=sheet,
    )
    records = read_records(source, asked)
    for doubt in records.doubts:
        warn(doubt, RecordsWarning, stacklevel=_CALLER)
    _require_a_maximum(records, names)
    found, missing = _estimates(records, names)
    if not found:
        raise NotEstablishedError(f"{'; '.join(missing)}. Try another family, or add records")
    ranking = tuple(sorted(found, key=lambda estimate: estimate.aic))
    best = ranking[0]
    warnings = (*records.doubts, *_cautions(records, best.lifetime, missing))
    counts = records.failures, records.survivors
    return Fit(
        best.lifetime, best.log_likelihood, best._errors, ranking, *counts, warnings, records
    )


def _family_name(family: str | type[Family]) -> str:
    name = "".join(filter(str.isalnum, str(getattr(family, "name", family)))).lower()
    if name not in _FITTED:
        others = f"Choose from {', '.join(_FITTED)}"
        advice = others if name in FAMILIES else suggestion(name, _FITTED)
        raise InputError(f"cannot fit the family {name[:30]!r}. {advice}")
    return name


def _require_a_maximum(records: Records, names: tuple[str, ...]) -> None:
    if not records.failures:
        raise NotEstablishedError(
            f"the records hold no failures at all, only {records.survivors:,} still running, so no "
            "lifetime can be fitted. Check the status column, or state a lifetime from other "
            "knowledge"
        )
    if (records.time == records.entry).all():
        raise NotEstablishedError(
            "every unit enters at the age at which it leaves, so the likelihood has no maximum. "
            "Check the entry ages"
        )
    last = records.time.max()
    if names != ("exponential",) and records.time[records.failed].min() == last:
        raise NotEstablishedError(
            f"the {names[0].replace('weibull', 'Weibull')} likelihood has no maximum: every "
            f"failure is at age {last:g} and no unit outlived it, so an ever narrower lifetime "
            "fits ever better. Wait for a failure at another age, or assume a constant hazard "
            "with --family exponential"
        )


def _estimates(records: Records, names: tuple[str, ...]) -> tuple[list[Estimate], list[str]]:
    """The families that could be fitted, and the reason for each that could not."""
    from symreplan.fitting.likelihood import Likelihood  # SciPy loads slowly; bad files fail first

    likelihood, found, missing = Likelihood(records), [], []
    for done, name in enumerate(names):
        advance("fitting families", done, len(names))
        if not (peak := likelihood.maximum(name)):
            missing.append(f"no maximum was found for {name}, whose likelihood levels off")
            continue
        try:
            lifetime = FAMILIES[name](**{k: f"{v:.10g}" for k, v in peak.values.items()})
        except InputError:
            values = ", ".join(f"{k} {v:.3g}" for k, v in peak.values.items())
            missing.append(f"the {name} fit ({values}) is past the limits of the parameters")
        else:
            found.append(Estimate(lifetime, peak.log_likelihood, (*peak.standard_errors.items(),)))
    return found, missing


def _cautions(records: Records, lifetime: Family, missing: list[str]) -> list[str]:
    cautions = []
    if (n := records.failures) < _FEW_FAILURES:
        cautions.append(
            f"{_FEW[n - 1] if n <= len(_FEW) else f'{n} failures say'} little: the parameters and "
            "their standard errors are rough, and so is any plan made from them."
        )
    last = records.time.max()
    if (failed := Doubles(lifetime).table([last])[1][0]) < 0.5:
        cautions.append(
            f"The records end at age {last:g}, by which only {100 * failed:.2g}% of units fail. "
            "Beyond that age the lifetime is an extrapolation."
        )
    return cautions + [f"A family is left out: {reason}." for reason in missing]
