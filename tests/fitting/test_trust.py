"""Bounds, given parameters, and the warning that a fit does not follow its records."""

import csv
import json
import pickle

import numpy as np
import pytest
from fit_coverage import DESIGNS, LAWS, TRUTH, censored, inspected, is_warned, rounded
from places import ROOT
from scipy import stats

from symreplan import InputError, fit, to_latex, to_markdown

LIVES = TRUTH.rvs(25, random_state=1)
Z = stats.norm.ppf(0.975)


def test_the_bounds_of_a_lognormal_sample_have_a_closed_form():
    result, n = fit(LIVES, family="lognormal"), len(LIVES)
    mu, sigma, tenth = np.log(LIVES).mean(), np.log(LIVES).std(), stats.norm.ppf(0.1)
    sides = Z * np.array([-1, 1])
    assert result.bounds["mu"] == pytest.approx(mu + sides * sigma / n**0.5, rel=1e-7)
    assert result.bounds["sigma"] == pytest.approx(sigma * np.exp(sides / (2 * n) ** 0.5), rel=1e-7)
    error = sigma * np.sqrt((1 + tenth**2 / 2) / n)
    assert result.b10 == pytest.approx(np.exp(mu + tenth * sigma), rel=1e-8)
    assert result.b10_bounds == pytest.approx(result.b10 * np.exp(sides * error), rel=1e-7)


def test_the_weibull_b10_bounds_allow_for_the_correlation():
    result = fit(LIVES, family="weibull")
    shape, scale = result.parameters.values()
    z = shape * np.log(LIVES / scale)
    # The information of the location and the scale of log life, which is Gumbel's.
    cross = (z * np.exp(z)).sum()
    information = shape**2 * np.array([[len(z), cross], [cross, len(z) + (z**2 * np.exp(z)).sum()]])
    slopes = np.array([1, np.log(-np.log(0.9))])
    error = np.sqrt(slopes @ np.linalg.inv(information) @ slopes)
    expected = stats.weibull_min(shape, scale=scale).ppf(0.1) * np.exp([-Z * error, Z * error])
    assert result.b10_bounds == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("shape", [0.5, 2, 900])
def test_a_given_weibull_shape(shape):
    result, top = fit(LIVES, family=f"Weibull(shape={shape})"), LIVES.max()
    scale = top * np.mean((LIVES / top) ** shape) ** (1 / shape)
    assert result.parameters == pytest.approx({"shape": shape, "scale": scale}, rel=1e-8)
    assert result.standard_errors == pytest.approx({"shape": 0, "scale": scale / shape / 5}, 1e-4)
    assert (result.fixed, result.bounds["shape"]) == (("shape",), (shape, shape))
    assert result.aic == 2 - 2 * result.log_likelihood


def test_a_given_shape_needs_only_one_failure():
    result = fit([3, 4], event=[0, 1], family="weibull(shape=2)")
    assert result.parameters["scale"] == pytest.approx(5)


def test_a_given_rate_or_median():
    shape, _, _ = stats.gamma.fit(LIVES, floc=0, fscale=250)
    gamma = fit(LIVES, family="gamma(rate=0.004)")
    assert gamma.parameters == pytest.approx({"shape": shape, "scale": 250}, rel=1e-5)
    sigma = np.sqrt(np.mean(np.log(LIVES / 700) ** 2))
    assert fit(LIVES, family="lognormal(scale=700)").parameters["sigma"] == pytest.approx(sigma)


@pytest.mark.parametrize(
    ("family", "message"),
    [
        ("weibull(shape=2, scale=3)", "nothing is left to fit"),
        ("weibull(shape=k)", "give a number for shape"),
        ("weibull(shape=-2)", "greater than 0"),
        ("weibull(shap=2)", "Did you mean 'shape'"),
        ("weibull(beta=2)", "different libraries"),
        ("weibull(2)", "name each parameter"),
        ("weibull(loc=5)", "Subtract loc"),
        ("weibull(shape=2) + gamma", r"\+"),
        ("uniform(high=2)", "Choose from"),
    ],
)
def test_bad_families(family, message):
    with pytest.raises(InputError, match=message):
        fit(LIVES, family=family)


def test_every_format_has_the_bounds_and_the_warnings(run, tmp_path):
    path = tmp_path / "few.csv"
    path.write_text("hours\n3\n4\n12\n")
    result = fit(path, family="weibull(shape=2)")
    # The scale is the root mean square, and its logarithm has the error 1/(2√3).
    expected = 13 / 3**0.5 * np.exp(np.array([-Z, Z]) / 12**0.5)
    for text in (str(result), to_latex(result), to_markdown(result)):
        assert all(f"{end:.4g}" in text for end in [*expected, *result.b10_bounds])
        assert "Three failures say little" in text and "fixed" in text
    command = ("fit", path, "--family", "weibull(shape=2)", "--format")
    found = json.loads(run(*command, "json").out)
    assert list(map(float, found["bounds"]["scale"])) == pytest.approx(expected)
    (row,) = csv.DictReader(run(*command, "csv").out.splitlines())
    assert [row["scale_lower"], row["scale_upper"]] == found["bounds"]["scale"]
    assert [row["b10_lower"], row["b10_upper"]] == found["b10_bounds"]
    assert [row["warnings"]] == found["warnings"]


def test_a_fit_that_was_stored_without_bounds_has_them():
    stored = pickle.loads((ROOT / "tests/released/v1/fit.pickle").read_bytes())
    fresh = fit(ROOT / "examples/pumps.csv", family="weibull")
    assert stored.bounds["shape"] == pytest.approx(fresh.bounds["shape"])
    assert stored.b10 is None and "95% bounds" in str(stored)


@pytest.mark.parametrize("design", DESIGNS)
def test_no_warning_on_samples_of_the_family_itself(design):
    generator = np.random.default_rng(7)
    for family, size in (("weibull", 40), ("exponential", 20_000)):
        records = design(LAWS[family].rvs(size, random_state=generator), generator)
        assert is_warned(records, family) is False


@pytest.mark.parametrize("design", [censored, rounded, inspected])
def test_two_populations_and_units_that_never_fail_are_warned_of(design):
    generator = np.random.default_rng(7)
    lives, is_weak = TRUTH.rvs(400, random_state=generator), np.arange(400) % 3 == 0
    assert is_warned(design(np.where(is_weak, lives / 8, 1.3 * lives), generator), "weibull")
    assert is_warned(design(np.where(is_weak, lives / 3, 1e6), generator), "weibull")


def test_units_that_fail_in_batches_are_no_second_population():
    counts = np.random.default_rng(0).integers(5, 15, len(LIVES))
    assert is_warned({"source": LIVES, "count": counts}, "weibull") is False


def test_the_warning_names_the_ages_without_failures():
    lives = np.append(np.linspace(80, 200, 14), np.linspace(1000, 2400, 24))
    (warning,) = fit(lives, family="exponential").warnings
    start, end = map(float, warning.partition("the ages ")[2].partition(",")[0].split(" and "))
    assert 200 <= start < 300 and 850 < end <= 1000


def test_a_slight_flaw_is_not_plain_however_many_records_show_it():
    lives = stats.weibull_min(1.03).rvs(100_000, random_state=0)
    assert fit(lives, family="weibull").bounds["shape"].lower > 1.02
    assert not is_warned({"source": lives}, "exponential")
