"""Maximum likelihood, against SciPy, against mpmath, and on inputs that trouble fitters."""

import json
import pickle

import mpmath
import numpy as np
import pytest
from scipy import optimize, stats

from symreplan import InputError, NotEstablishedError, as_lifetime, fit

# Our parameters as a frozen SciPy distribution, and back from what SciPy's fit returns.
SCIPY = {
    "weibull": (stats.weibull_min, lambda k, _, s: {"shape": k, "scale": s}),
    "gamma": (stats.gamma, lambda k, _, s: {"shape": k, "scale": s}),
    "loglogistic": (stats.fisk, lambda k, _, s: {"shape": k, "scale": s}),
    "lognormal": (stats.lognorm, lambda sigma, _, s: {"mu": np.log(s), "sigma": sigma}),
    "exponential": (stats.expon, lambda _, s: {"scale": s}),
}
FEW = {"source": [120, 340, 610, 700], "event": [1, 1, 1, 0], "count": [1, 1, 1, 2000]}


def frozen(family, parameters):
    if family == "lognormal":
        return stats.lognorm(parameters["sigma"], scale=np.exp(parameters["mu"]))
    shape = [parameters["shape"]] if "shape" in parameters else []
    return SCIPY[family][0](*shape, scale=parameters["scale"])


def simulated(family, size, seed=0):
    generator = np.random.default_rng(seed)
    law = frozen(
        family,
        {"mu": 3, "sigma": 0.7, "scale": 20} | ({"shape": 2.2} if family != "exponential" else {}),
    )
    lives = law.rvs(size, random_state=generator)
    watched = generator.uniform(0, 3 * law.median(), size)
    return np.minimum(lives, watched), lives < watched


def tight(function, start, args=(), disp=0):
    return optimize.fmin(function, start, args, xtol=1e-9, ftol=1e-12, disp=0, maxfun=5000)


@pytest.mark.parametrize("family", SCIPY)
def test_each_family_matches_scipys_censored_fit(family):
    times, failed = simulated(family, 300)
    law, named = SCIPY[family]
    data = stats.CensoredData.right_censored(times, ~failed)
    expected = named(*law.fit(data, floc=0, optimizer=tight))
    assert fit(times, event=failed, family=family).parameters == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("family", SCIPY)
def test_late_entry_and_standard_errors_match_a_likelihood_written_with_scipy(family):
    times, failed = simulated(family, 400, seed=1)
    entry = np.random.default_rng(2).uniform(0, 12, len(times))
    seen = entry < times
    times, failed, entry = times[seen], failed[seen], entry[seen]
    result = fit(times, event=failed, entry=entry, family=family)

    def log_likelihood(point):
        law = frozen(family, dict(zip(result.parameters, point, strict=True)))
        return np.where(failed, law.logpdf(times), law.logsf(times)).sum() - law.logsf(entry).sum()

    point = np.array(list(result.parameters.values()))
    assert result.log_likelihood == pytest.approx(log_likelihood(point), rel=1e-10)
    assert tight(lambda p: -log_likelihood(p), 1.1 * point) == pytest.approx(point, rel=1e-6)
    steps = np.diag(1e-4 * point)
    hessian = [
        [
            sum(i * j * log_likelihood(point + i * u + j * v) for i in (1, -1) for j in (1, -1))
            / (4 * u.sum() * v.sum())
            for u in steps
        ]
        for v in steps
    ]
    errors = np.sqrt(np.diag(np.linalg.inv(-np.array(hessian))))
    assert list(result.standard_errors.values()) == pytest.approx(errors, rel=1e-4)


def weibull_by_its_score(times, failed, counts):
    """The one equation that the Weibull shape solves, at 40 digits."""
    with mpmath.workdps(40):
        rows = [
            (mpmath.mpf(t) / max(times), f, n)
            for t, f, n in zip(times, failed, counts, strict=True)
        ]
        failures = sum(f * n for _, f, n in rows)
        mean_log = sum(f * n * mpmath.log(t) for t, f, n in rows) / failures

        def score(k):
            tilted = sum(n * t**k * mpmath.log(t) for t, _, n in rows)
            return 1 / k + mean_log - tilted / sum(n * t**k for t, _, n in rows)

        k = mpmath.exp(
            mpmath.findroot(lambda u: score(mpmath.exp(u)), (-6, 16), solver="bisect", tol=1e-30)
        )
        scale = max(times) * (sum(n * t**k for t, _, n in rows) / failures) ** (1 / k)
        return {"shape": float(k), "scale": float(scale)}


@pytest.mark.parametrize(
    ("times", "failed", "counts"),
    [
        ([120, 340, 610, 700], [1, 1, 1, 0], [1, 1, 1, 2000]),
        ([120, 340, 610, 700], [1, 1, 1, 0], [1, 1, 1, 10**9]),
        ([900, 901], [1, 0], [1, 1]),
        ([1000, 1000.02, 1000.04], [1, 1, 1], [1, 1, 1]),
        ([1e-6, 1, 1e6], [1, 1, 1], [1, 1, 1]),
        ([5, 6, 7, 1e5], [1, 1, 1, 0], [10**5, 10**5, 10**5, 1]),
    ],
)
def test_hard_weibull_fits_solve_the_score_equation(times, failed, counts):
    result = fit(times, event=failed, count=counts, family="weibull")
    assert result.parameters == pytest.approx(weibull_by_its_score(times, failed, counts), rel=1e-7)


def test_three_failures_among_thousands_come_with_a_warning():
    result = fit(**FEW, family="weibull")
    assert result.parameters == pytest.approx(
        {"shape": 1.14401505888, "scale": 205962.254671}, rel=1e-8
    )
    assert "Three failures say little" in result.warnings[0]
    assert "extrapolation" in result.warnings[1]


@pytest.mark.parametrize("unit", [1e6, 1e-6])
def test_another_unit_moves_only_the_scale(unit):
    base, moved = fit(**FEW), fit(**FEW | {"source": unit * np.array(FEW["source"])})
    assert len(base.ranking) == len(moved.ranking) == 5
    for one, other in zip(base.ranking, moved.ranking, strict=True):
        change = {"scale": lambda v: v * unit, "mu": lambda v: v + np.log(unit)}
        expected = {k: change.get(k, float)(v) for k, v in one.parameters.items()}
        assert other.parameters == pytest.approx(expected, rel=1e-7)


def test_tied_times_are_counts():
    counts = [40, 300, 7, 90]
    times, failed = [10, 20, 30, 30], [1, 1, 1, 0]
    tied = fit(np.repeat(times, counts), event=np.repeat(failed, counts))
    assert str(tied.lifetime) == str(fit(times, event=failed, count=counts).lifetime)


def test_many_distinct_times_are_fitted_in_full_and_not_only_in_groups():
    times = np.random.default_rng(3).lognormal(2, 1.5, 50_000)
    result = fit(times, family="lognormal")
    assert result.parameters == pytest.approx(
        {"mu": np.log(times).mean(), "sigma": np.log(times).std()}, rel=1e-9
    )


@pytest.mark.parametrize("family", ["lognormal", "gamma"])
def test_a_survivor_so_far_out_that_its_chance_underflows(family):
    result = fit([9, 10, 11, 3000], event=[1, 1, 1, 0], count=[10**6] * 3 + [1], family=family)
    law = frozen(family, result.parameters)
    assert law.sf(3000) == 0
    tail = law.logsf(3000)
    if family == "gamma":
        shape, scale = result.parameters.values()
        tail = float(mpmath.log(mpmath.gammainc(shape, 3000 / scale, regularized=True)))
    assert result.log_likelihood == pytest.approx(
        1e6 * law.logpdf([9, 10, 11]).sum() + tail, rel=1e-10
    )


@pytest.mark.parametrize("family", [None, "weibull", "gamma", "lognormal", "loglogistic"])
def test_a_lone_last_failure_has_no_maximum(family):
    with pytest.raises(NotEstablishedError, match="no maximum"):
        fit([900, 300, 500, 800], event=[1, 0, 0, 0], family=family)


def test_a_lone_last_failure_still_has_a_constant_hazard():
    assert fit([900, 300, 500, 800], event=[1, 0, 0, 0], family="exponential").parameters == {
        "scale": 2500
    }


def test_a_likelihood_that_rises_to_a_limit_has_no_maximum():
    # After entry the hazard falls faster than 1/age, which the families near only in a limit.
    records = {"event": [1, 1, 1, 0], "count": [5, 5, 5, 20], "entry": [100] * 4}
    with pytest.raises(NotEstablishedError, match="no maximum"):
        fit([101, 102, 104, 5000], **records, family="weibull")
    result = fit([101, 102, 104, 5000], **records)
    assert [estimate.lifetime.name for estimate in result.ranking] == ["exponential"]
    assert sum("no maximum" in warning for warning in result.warnings) == 4


@pytest.mark.parametrize(
    ("family", "times", "entry", "failed"),
    [
        ("loglogistic", [0.96, 0.99, 1.0, 1.01, 1.03], [0.95, 0.9, 0.98, 0.97, 0.99], [1] * 5),
        ("loglogistic", [0.041, 53150], [0.017, 52330], [1, 0]),
        ("lognormal", [0.28475, 0.20917, 0.18571], [0.17907, 0.18672, 0.18315], [1] * 3),
        ("weibull", [706.38, 723.09, 726.14], [703.95, 714.68, 715.9], [1] * 3),
    ],
)
def test_a_faint_peak_beside_a_plateau_is_found(family, times, entry, failed):
    result = fit(times, entry=entry, event=failed, family=family)

    def log_likelihood(first, second):
        law = {
            "loglogistic": lambda: stats.logistic(np.log(second), 1 / first),
            "lognormal": lambda: stats.norm(first, second),
            "weibull": lambda: stats.gumbel_l(np.log(second), 1 / first),
        }[family]()
        logs = np.log(times)
        seen = np.where(failed, law.logpdf(logs) - logs, law.logsf(logs))
        return (seen - law.logsf(np.log(entry))).sum()

    point = list(result.parameters.values())
    assert tight(lambda p: -log_likelihood(*p), point) == pytest.approx(point, rel=1e-3)
    assert result.log_likelihood == pytest.approx(log_likelihood(*point))


def test_a_peak_past_the_limits_of_a_family_is_named():
    with pytest.raises(NotEstablishedError, match=r"shape 1\.39e\+07.*past the limits"):
        fit([1000, 1000.0001, 1000.0002], family="weibull")


def test_no_failures():
    with pytest.raises(NotEstablishedError, match="no failures at all"):
        fit([1, 2, 3], censored=[True] * 3)


def test_the_ranking_is_by_aic_and_finds_the_true_family():
    times, failed = simulated("lognormal", 3000)
    result = fit(times, event=failed)
    assert result.lifetime.name == "lognormal"
    assert [each.aic for each in result.ranking] == sorted(each.aic for each in result.ranking)
    assert result.aic == 4 - 2 * result.log_likelihood
    assert pickle.loads(pickle.dumps(result)) == result


def test_kaplan_meier_matches_scipy():
    times, failed = simulated("weibull", 200)
    times = np.ceil(times)
    ages, surviving = fit(times, event=failed, family="exponential").records.kaplan_meier()
    expected = stats.ecdf(stats.CensoredData.right_censored(times, ~failed)).sf.evaluate(ages)
    assert surviving == pytest.approx(expected)


def test_kaplan_meier_counts_a_unit_only_from_its_entry():
    result = fit([2, 4, 5, 6], event=[1, 1, 0, 0], entry=[0, 0, 3, 4], family="exponential")
    assert result.records.kaplan_meier()[1] == pytest.approx([1 / 2, 1 / 4])


def test_a_dictionary_of_columns_is_read_like_a_file():
    table = {
        "Pump": "abcd",
        "Hours": FEW["source"],
        "Censored": [False] * 3 + [True],
        "n": FEW["count"],
    }
    assert fit(table).lifetime == fit(**FEW).lifetime


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"source": [1, -2, 3]}, r"time\[1\] = -2 is negative"),
        ({"source": [1, None, 3]}, r"time\[1\] = None is not a number"),
        ({"source": [1, np.nan]}, "not a number"),
        ({"source": [0, 1, 2]}, "failure at age 0"),
        ({"source": []}, "no records"),
        ({"source": 3}, "flat sequence"),
        ({"source": [[1, 2], [3]]}, "flat sequence"),
        ({"source": [1, 2], "event": [1]}, "1 values for 2 times"),
        ({"source": [1, 2], "event": [1, 2]}, "not a status"),
        ({"source": [1, 2], "event": [1, 1], "censored": [0, 0]}, "once"),
        ({"source": [1, 2], "count": [1, 0.5]}, "whole number"),
        ({"source": [1, 2], "entry": [0, 3]}, "after the time"),
        ({"source": [1, 2], "family": "weibul"}, "Did you mean 'weibull'"),
    ],
)
def test_bad_arrays(arguments, message):
    with pytest.raises(InputError, match=message):
        fit(**arguments)


def test_the_command_gives_a_lifetime_that_solve_takes(run, tmp_path):
    path = tmp_path / "few.csv"
    path.write_text("time,event,count\n120,1,1\n340,1,1\n610,1,1\n700,0,2000\n")
    done = run("fit", str(path), "--family", "Weibull", "--format", "json")
    found = json.loads(done.out)
    assert as_lifetime(found["lifetime"]) == fit(**FEW, family="weibull").lifetime
    assert (found["failures"], found["survivors"], found["columns"]["event"]) == (3, 2000, "event")
    assert "Three failures" in done.err
    assert (
        f'symreplan solve "{found["lifetime"]}"' in run("fit", str(path), "--family", "weibull").out
    )


def test_the_command_prints_no_parameters_without_a_maximum(run, tmp_path):
    path = tmp_path / "lone.csv"
    path.write_text("time,status\n900,F\n300,S\n500,S\n800,S\n")
    done = run("fit", str(path))
    assert (done.status, done.out) == (1, "")
    assert "Weibull likelihood has no maximum" in done.err


def test_the_command_does_not_write_over_the_records(run, tmp_path):
    path = tmp_path / "records.csv"
    path.write_text("1\n2\n")
    assert run("fit", str(path), "-o", str(path)).status == 2
    assert path.read_text() == "1\n2\n"
