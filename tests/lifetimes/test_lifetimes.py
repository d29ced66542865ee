"""Every family against its own definition and against SciPy."""

import json

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy import stats

from symreplan import Gamma, InputError, Mixture, Uniform, Weibull, as_lifetime
from symreplan.arithmetic.precise import table
from symreplan.arithmetic.program import compiled
from symreplan.expressions.special import AGE, LEVEL
from symreplan.lifetimes.evaluators import Doubles, Precise, mean_life
from symreplan.lifetimes.families import FAMILIES

TWINS = {
    "uniform(low=0.5, high=3)": stats.uniform(0.5, 2.5),
    "exponential(rate=4, loc=1)": stats.expon(1, 0.25),
    "weibull(shape=0.2, scale=2)": stats.weibull_min(0.2, 0, 2),
    "weibull(shape=1, scale=2)": stats.weibull_min(1, 0, 2),
    "weibull(shape=3.7, scale=2, loc=0.25)": stats.weibull_min(3.7, 0.25, 2),
    "weibull(shape=200, scale=1e12)": stats.weibull_min(200, 0, 1e12),
    "rayleigh(scale=1e-9)": stats.rayleigh(0, 1e-9),
    "gamma(shape=0.4, scale=3)": stats.gamma(0.4, 0, 3),
    "gamma(shape=1000, scale=0.01)": stats.gamma(1000, 0, 0.01),
    "erlang(shape=3, rate=2)": stats.erlang(3, 0, 0.5),
    "lognormal(mu=-1, sigma=0.6, loc=2)": stats.lognorm(0.6, 2, np.exp(-1)),
    "loglogistic(shape=2.5, scale=3)": stats.fisk(2.5, 0, 3),
    "loglogistic(shape=0.5, scale=3)": stats.fisk(0.5, 0, 3),
    "gompertz(shape=0.03, scale=7)": stats.gompertz(0.03, 0, 7),
    "lomax(shape=2.2, scale=5)": stats.lomax(2.2, 0, 5),
    "lomax(shape=1, scale=5)": stats.lomax(1, 0, 5),
    "power(shape=2.5, scale=4, loc=1)": stats.powerlaw(2.5, 1, 4),
    "triangular(low=1, mode=2, high=5)": stats.triang(0.25, 1, 4),
    "triangular(low=0, mode=0, high=5)": stats.triang(0, 0, 5),
    "triangular(low=0, mode=5, high=5)": stats.triang(1, 0, 5),
    "truncnormal(mu=2, sigma=0.5)": stats.truncnorm(-4, np.inf, 2, 0.5),
    "truncnormal(mu=-2, sigma=1)": stats.truncnorm(2, np.inf, -2, 1),
}


def test_every_family_has_a_twin():
    assert {text.partition("(")[0] for text in TWINS} == set(FAMILIES)


@pytest.mark.parametrize(("text", "twin"), TWINS.items(), ids=list(TWINS))
def test_family(text, twin):
    lifetime = as_lifetime(text)
    ages = twin.ppf([1e-4, 0.1, 0.5, 0.9, 1 - 1e-4])
    rows = Doubles(lifetime).rows(ages)
    np.testing.assert_allclose(rows.survival, twin.sf(ages), rtol=1e-10)
    np.testing.assert_allclose(rows.failure, twin.cdf(ages), rtol=1e-10)
    np.testing.assert_allclose(rows.hazard, twin.pdf(ages) / twin.sf(ages), rtol=1e-10)

    life = Precise(lifetime, 90)
    ctx = life.ctx
    mean = twin.mean()
    assert float(mean_life(lifetime, ctx)) == pytest.approx(mean if mean > 0 else np.inf, rel=1e-10)
    for i, age in enumerate(map(ctx.mpf, ages)):
        step = age * ctx.mpf(10) ** -30
        B, F, M, h, slope = life(age)
        dB, _, dM, dh, _ = (
            (y - x) / (2 * step) for x, y in zip(life(age - step), life(age + step), strict=True)
        )
        for got, want in [(dM, B), (-dB / B, h), (dh + h / age, slope + h / age), (B + F, 1)]:
            assert abs(got - want) <= 1e-40 * abs(want) + 1e-45 * (want == 0) / age
        assert rows.area[i] == pytest.approx(float(M), rel=1e-12)
        piece = lifetime.pieces[np.searchsorted(life.edges, age) - 1]
        assert abs(ctx.mpf(piece.area.evalf(30, subs={AGE: sp.Float(age, 60)})) / M - 1) < 1e-25
        if piece.inverse_hazard is not None:
            inverse = compiled(piece.inverse_hazard.subs(LEVEL, AGE)).bind(table(ctx), {})
            assert abs(inverse(h)[0] / age - 1) < 1e-60
    for edge in life.edges[:-1]:  # M starts at 0 and does not jump
        assert (
            abs(life(edge + ages[0] * 1e-9).area - life(edge).area) < 2e-9 * ages[0] + 1e-15 * edge
        )
    assert as_lifetime(str(lifetime)) == lifetime
    np.testing.assert_allclose(Doubles(as_lifetime(twin)).table(ages)[0], twin.sf(ages), rtol=1e-10)


def test_scipys_twins_become_families():
    known = {twin.dist.name for twin in TWINS.values() if as_lifetime(twin).template}
    assert known >= {
        *("uniform", "expon", "weibull_min", "rayleigh", "gamma", "erlang", "lognorm", "fisk"),
        *("gompertz", "lomax", "powerlaw", "triang", "truncnorm"),
    }


@pytest.mark.parametrize("shape", ["0.3", "7", "1000"])
@pytest.mark.parametrize("ratio", [1e-3, 0.9, 1.3, 3, 400])
def test_the_incomplete_gamma_function_keeps_its_digits_in_both_tails(shape, ratio):
    age = float(shape) * ratio
    B, F = Precise(Gamma(shape=shape, scale=1), 50)(age)[:2]
    with mpmath.workdps(80):
        order = mpmath.mpf(shape)
        assert abs(B / mpmath.gammainc(order, age, regularized=True) - 1) < 1e-43
        assert abs(F / mpmath.gammainc(order, 0, age, regularized=True) - 1) < 1e-43


def test_the_hazard_is_right_where_doubles_underflow():
    assert Doubles(Gamma(shape=2, scale=1)).hazard(1e4) == pytest.approx(1e4 / (1 + 1e4), rel=1e-14)
    mixed = as_lifetime("0.5*exponential(scale=1) + 0.5*exponential(scale=2)")
    assert Doubles(mixed).hazard(1e5) == pytest.approx(0.5, rel=1e-14)


def test_a_mixture_is_the_weighted_sum_of_its_parts():
    parts = [(0.25, Uniform(low=1, high=2)), (0.75, Weibull(shape=2.5, scale=3, loc=0.5))]
    mixture, ages = Mixture(parts), np.linspace(0, 6, 25)
    assert mixture.edges == (0, sp.S.Half, 1, 2, sp.oo)
    wanted = sum(weight * np.array(Doubles(part).table(ages)) for weight, part in parts)
    np.testing.assert_allclose(Doubles(mixture).table(ages), wanted, rtol=1e-14)
    assert as_lifetime(str(mixture)) == mixture


def test_an_age_is_read_like_any_other_number():
    assert Uniform(high=1).survival(0.12) == Uniform(high=1).survival("0,12") == sp.Rational(22, 25)
    with pytest.raises(InputError):
        Uniform(high=1).survival("print(1)")


def test_loc_moves_a_range():
    assert Uniform(high=2, loc=1) == Uniform(low=1, high=3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Gamma(alpha=2, beta=3), r"Write gamma\(shape=…, scale=…\)"),
        (lambda: Weibull(2, 1), "name each parameter"),
        (lambda: Weibull(shape=2), "needs scale"),
        (lambda: Gamma(shape=2, scale=1, rate=1), "not both"),
        (lambda: Uniform(low=2, high=2), "high must be greater"),
        (lambda: Uniform(low=-1, high=2), "low must be 0 or more"),
        (lambda: as_lifetime("triangular(low=0, mode=3, high=2)"), "between low and high"),
        (lambda: as_lifetime("erlang(shape=2.5, scale=1)"), "use gamma"),
        (lambda: as_lifetime("lognormal(mu=500, sigma=1)"), "change the unit"),
        (lambda: as_lifetime("weibull(shape=1e9, scale=1)"), "limit"),
        (
            lambda: Mixture([(0.5, Uniform(high=1)), (0.4, Uniform(high=2))]),
            "add up to 1, not to 0.9",
        ),
        (lambda: Mixture(3), "pairs"),
    ],
)
def test_impossible_parameters_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_the_command_lists_every_family(run):
    assert all(f"\n{name}(" in "\n" + run("families").out for name in FAMILIES)
    listed = json.loads(run("families", "--format", "json").out)["families"]
    weibull = next(entry for entry in listed if entry["name"] == "weibull")
    assert weibull["parameters"] == ["shape", "scale"]
    assert weibull["pieces"][0]["survival"] == "exp(-(x/scale)**shape)"
