"""`fit`: each family at the maximum of its likelihood, ranked by AIC."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from warnings import warn

from numpy.typing import ArrayLike

from symreplan.display import Displayed
from symreplan.errors import InputError, NotEstablishedError, RecordsWarning
from symreplan.fitting.bounds import Bounds, b10_life, wald
from symreplan.fitting.candidates import Candidate, candidates
from symreplan.fitting.records import Records
from symreplan.fitting.request import request
from symreplan.fitting.sources import read_records
from symreplan.lifetimes.families import FAMILIES
from symreplan.lifetimes.family import Family
from symreplan.progress import advance

_CALLER = 3  # in the stack of `fit`, past the wrapper that holds the lock


@dataclass(frozen=True)
class Estimate:
    """One family at the maximum of its likelihood. A `fixed` parameter has no error."""

    lifetime: Family
    log_likelihood: float
    _errors: tuple[tuple[str, float], ...] = field(repr=False)
    # A fit that was stored without these reads their defaults.
    fixed: tuple[str, ...] = field(default=(), repr=False, kw_only=True)
    #: The age by which a tenth of the units fail.
    b10: float | None = field(default=None, repr=False, kw_only=True)
    b10_bounds: Bounds | None = field(default=None, repr=False, kw_only=True)

    @property
    def parameters(self) -> dict[str, float]:
        return {name: float(self.lifetime.parameters[name]) for name, _ in self._errors}

    @property
    def standard_errors(self) -> dict[str, float]:
        return dict(self._errors)

    @property
    def bounds(self) -> dict[str, Bounds]:
        """Wald's 95% bounds, on the log scale for all but mu."""
        values = self.parameters
        return {name: wald(values[name], error, name != "mu") for name, error in self._errors}

    @property
    def aic(self) -> float:
        return 2 * (len(self._errors) - len(self.fixed)) - 2 * self.log_likelihood


@dataclass(frozen=True)
class Fit(Estimate, Displayed):
    """The best `lifetime` for some records, with its `parameters`, their `bounds` and `b10`.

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
    tried = candidates(family)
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
    return _fitted(records, tried)


def _fitted(records: Records, tried: list[Candidate]) -> Fit:
    from symreplan.fitting.cautions import cautions  # SciPy loads slowly; bad files fail first

    _require_a_maximum(records, tried[0])
    found, missing = _estimates(records, tried)
    if not found:
        raise NotEstablishedError(f"{'; '.join(missing)}. Try another family, or add records")
    ranking = tuple(sorted(found, key=lambda estimate: estimate.aic))
    best = ranking[0]
    warnings = (
        *records.doubts,
        *cautions(records, best.lifetime.name, best.parameters),
        *(f"A family is left out: {reason}." for reason in missing),
    )
    return Fit(
        **vars(best),
        ranking=ranking,
        failures=records.failures,
        survivors=records.survivors,
        warnings=warnings,
        records=records,
    )


def _require_a_maximum(records: Records, candidate: Candidate) -> None:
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
    if (records.earliest == records.entry).all() and (records.entry < records.time).all():
        raise NotEstablishedError(
            "every unit had failed when it was first looked at, so the likelihood has no maximum: "
            "an ever shorter life fits ever better. Add the units that were found working, or the "
            "last age at which each one worked"
        )
    worked, failed = records.earliest.max(), records.time[records.failed].min()
    if len(candidate.free) > 1 and worked <= failed:
        what = f"every failure is at age {failed:g} and no unit outlived it"
        if records.lower is not None:
            what = f"every failure may be at age {failed:g} and no unit is known to outlive it"
        raise NotEstablishedError(
            f"the {candidate.family.replace('weibull', 'Weibull')} likelihood has no maximum: "
            f"{what}, so nothing shows how widely lives spread. Wait for a failure at another "
            'age, give a known shape with --family "weibull(shape=2)", or assume a constant hazard '
            "with --family exponential"
        )


def _estimates(records: Records, tried: list[Candidate]) -> tuple[list[Estimate], list[str]]:
    """The families that could be fitted, and the reason for each that could not."""
    from symreplan.fitting.likelihood import Likelihood

    likelihood, found, missing = Likelihood(records), [], []
    for done, candidate in enumerate(tried):
        advance("fitting families", done, len(tried))
        name, peak = candidate.family, likelihood.maximum(candidate)
        if peak is None:
            missing.append(f"no maximum was found for {name}, whose likelihood levels off")
            continue
        values = likelihood.curve(candidate, peak.point).values
        rounded = {key: f"{value:.10g}" for key, value in values.items()}
        try:
            lifetime = FAMILIES[name](**{**rounded, **candidate.fixed})
        except InputError:
            listed = ", ".join(f"{key} {value:.3g}" for key, value in values.items())
            missing.append(f"the {name} fit ({listed}) is past the limits of the parameters")
            continue
        errors = dict.fromkeys(values, 0.0)
        for key, variance in zip(candidate.free, peak.covariance.diagonal(), strict=True):
            errors[key] = float(variance**0.5 * (1 if key == "mu" else values[key]))
        b10, b10_error = b10_life(likelihood, candidate, peak)
        estimate = Estimate(
            lifetime,
            peak.log_likelihood,
            tuple(errors.items()),
            fixed=tuple(candidate.fixed),
            b10=b10,
            b10_bounds=wald(b10, b10_error),
        )
        found.append(estimate)
    return found, missing
