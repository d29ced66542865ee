"""Failures that were found later, against SciPy and mpmath."""

import mpmath
import numpy as np
import pytest
from scipy import optimize, stats

from symreplan import NotEstablishedError, fit
from symreplan.fitting.curves import Curve
from symreplan.fitting.records import Records
from symreplan.fitting.terms import terms_of

LAWS = {
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "loglogistic": lambda shape, scale: stats.fisk(shape, scale=scale),
    "gompertz": lambda shape, scale: stats.gompertz(shape, scale=scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "exponential": lambda scale: stats.expon(scale=scale),
}
SURVIVAL = {
    "weibull": lambda x, shape, scale: mpmath.exp(-((x / scale) ** shape)),
    "gamma": lambda x, shape, scale: mpmath.gammainc(shape, x / scale, regularized=True),
    "loglogistic": lambda x, shape, scale: 1 / (1 + (x / scale) ** shape),
    "gompertz": lambda x, shape, scale: mpmath.exp(-shape * mpmath.expm1(x / scale)),
    "lognormal": lambda x, mu, sigma: mpmath.ncdf((mu - mpmath.log(x)) / sigma) if x else 1,
}


def records_of(time, lower, event=True, count=1.0, entry=0.0):
    time, lower, event, count, entry = np.broadcast_arrays(time, lower, event, count, entry)
    return Records(time, event == 1, count, entry, lower=np.where(event, lower, time))


def simulated(size):
    """Seen, found later and still running; some entered late."""
    generator = np.random.default_rng(0)
    lives = 1000 * generator.weibull(2.5, size)
    entry = generator.choice([0, 0, 250], size)
    lives, entry = lives[lives > entry], entry[lives > entry]
    slack = generator.uniform(0, 400, (2, len(lives))) * (generator.random(len(lives)) < 0.8)
    # Inspections must not depend on the life, but a likelihood can be compared without that.
    failed = generator.random(len(lives)) < 0.8
    time = np.where(failed, lives + slack[0], lives)
    lower = np.where(failed, np.maximum(lives - slack[1], entry), time)
    return {"source": time, "lower": lower, "event": failed, "entry": entry}


def assert_is_the_peak(result, records, tolerance):
    """Newton's step on SciPy's likelihood is nil, and its curvature gives the same errors."""
    time, lower, failed, entry = records.values()

    def log_likelihood(point):
        law = LAWS[result.lifetime.name](*point)
        chances = np.where(
            failed & (lower == time), law.pdf(time), law.sf(lower) - failed * law.sf(time)
        )
        return np.log(chances / law.sf(entry)).sum()

    def slopes(function, point):
        return np.array(
            [(function(point + h) - function(point - h)) / (2 * h.sum()) for h in steps]
        )

    point = np.array(list(result.parameters.values()))
    steps = np.diag(1e-4 * point)
    covariance = np.linalg.inv(-slopes(lambda near: slopes(log_likelihood, near), point))
    assert result.log_likelihood == pytest.approx(log_likelihood(point), rel=1e-10)
    assert covariance @ slopes(log_likelihood, point) / point == pytest.approx(0, abs=1e-6)
    errors = list(result.standard_errors.values())
    assert errors == pytest.approx(np.sqrt(covariance.diagonal()), rel=tolerance)


@pytest.mark.parametrize("family", LAWS)
def test_every_kind_of_record_at_once(family):
    records = simulated(80)
    assert_is_the_peak(fit(**records, family=family), records, 1e-4)


def test_many_intervals_are_fitted_in_full_and_not_only_in_groups():
    records = simulated(6000)
    assert_is_the_peak(fit(**records, family="weibull"), records, 1e-3)


def test_scipys_own_fit_of_intervals():
    data = stats.CensoredData(
        left=[6] * 9, right=[12] * 5, interval=[[6, 12]] * 20 + [[12, 18]] * 8
    )

    def tight(function, start, args=(), disp=0):
        return optimize.fmin(function, start, args, xtol=1e-7, disp=0)

    shape, _, scale = stats.weibull_min.fit(data, 2, scale=10, floc=0, optimizer=tight)
    result = fit(
        [6, 12, 12, 18],
        lower=[0, 12, 6, 12],
        event=[1, 0, 1, 1],
        count=[9, 5, 20, 8],
        family="weibull",
    )
    assert result.parameters == pytest.approx({"shape": shape, "scale": scale}, rel=1e-6)


@pytest.mark.parametrize(
    ("family", "values", "ages"),
    [
        ("weibull", {"shape": 200, "scale": 1}, [0.02, 0.99, 1.04]),
        ("gamma", {"shape": 400, "scale": 1}, [20, 390, 2000]),
        ("loglogistic", {"shape": 200, "scale": 1}, [0.02, 1, 50]),
        ("lognormal", {"mu": 0, "sigma": 0.05}, [0.13, 1, 8]),
        ("gompertz", {"shape": 0.01, "scale": 1}, [1e-9, 4, 12]),
    ],
)
def test_narrow_intervals_and_far_tails_keep_their_digits(family, values, ages):
    for end in ages:
        for share in (1e-14, 1e-7, 1e-4, 0.1, 1):
            start = end * (1 - share)
            terms = terms_of(records_of([end], [start]), 1.0)
            with mpmath.workdps(420 if end == ages[0] else 40):
                exact = [mpmath.mpf(value) for value in values.values()]
                before, after = (SURVIVAL[family](mpmath.mpf(x), *exact) for x in (start, end))
                expected = float(mpmath.log(before - after))
            found = terms.log_likelihood(Curve(family, values))
            assert found == pytest.approx(expected, rel=1e-11, abs=1e-11)


@pytest.mark.parametrize(
    ("records", "message"),
    [
        ({"source": [5, 8, 9], "lower": [0, 0, 0], "family": "exponential"}, "first looked at"),
        ({"source": [5, 8, 3], "lower": [2, 4, 3], "event": [1, 1, 0]}, "may be at age 5"),
        ({"source": [5, 10], "lower": [0, 5], "count": [9, 9]}, "may be at age 5"),
        ({"source": [5, 5], "lower": [0, 5], "event": [1, 0]}, "may be at age 5"),
        (  # fewer of the older units had failed
            {
                "source": [5, 5, 9, 9],
                "lower": [0] * 4,
                "event": [1, 0, 1, 0],
                "count": [6, 4, 3, 7],
                "family": "weibull",
            },
            "levels off",
        ),
    ],
)
def test_inspections_without_a_maximum(records, message):
    with pytest.raises(NotEstablishedError, match=message):
        fit(**records)


def test_few_and_late_inspections_come_with_warnings():
    counted = {"lower": [0, 5, 10], "event": [1, 1, 0], "count": [70, 25, 5]}
    late, few = fit([5, 10, 10], **counted, family="weibull").warnings
    assert "begin at age 5, by which 70%" in late
    assert "cannot tell one family from another" in few


def test_turnbulls_estimate_is_the_isotonic_share_when_each_unit_is_seen_once():
    given = {"time": np.repeat([1, 2, 3, 4], 2), "lower": [0] * 8, "event": [1, 0] * 4}
    ages, surviving = records_of(**given, count=[1, 9, 5, 5, 3, 7, 8, 2]).kaplan_meier()
    assert list(ages) == [1, 2, 3, 4]
    assert surviving == pytest.approx([0.9, 0.6, 0.6, 0.2], abs=1e-6)


def test_turnbulls_estimate_is_the_life_table_with_late_entry():
    given = {"time": [1, 2, 2, 2, 2], "lower": [0, 1, 2, 1, 2], "event": [1, 1, 0, 1, 0]}
    records = records_of(**given, entry=[0, 0, 0, 1, 1], count=[2, 3, 5, 9, 3])
    assert records.kaplan_meier()[1] == pytest.approx([0.8, 0.8 * 8 / 20])


def test_the_plot_shows_points_and_no_steps():
    pytest.importorskip("matplotlib")
    from symreplan.report.plots.figures import figure_of

    result = fit([1, 2, 3], lower=[0, 1, 2], count=[2, 5, 3], family="weibull")
    points = figure_of(result).axes[0].lines[0]
    assert (points.get_label(), points.get_linestyle()) == ("Turnbull", "None")
    assert points.get_ydata() == pytest.approx([0.8, 0.3, 0], abs=1e-8)
