import distributions
import numpy as np
import pytest
import sympy as sp
import sympy.stats as symbolic
from scipy import special, stats

from symreplan import (
    InputError,
    NotEstablishedError,
    Problem,
    as_lifetime,
    evaluate,
    solve,
    to_json,
)


@pytest.mark.parametrize(
    "variable",
    [
        symbolic.Uniform("X", 1, 3),
        symbolic.Exponential("X", 2),
        symbolic.Weibull("X", 2, 3),
        symbolic.Rayleigh("X", 2),
        symbolic.Gamma("X", 3, 0.5),
        symbolic.Erlang("X", 3, 2),
        symbolic.ChiSquared("X", 3),
        symbolic.LogNormal("X", 0.5, 2),
        symbolic.LogLogistic("X", 2, 3),
        symbolic.Gompertz("X", 2, 0.1),
        symbolic.Lomax("X", 3, 2),
        symbolic.Pareto("X", 1, 3),
        symbolic.PowerFunction("X", 2, 1, 3),
        symbolic.Triangular("X", 1, 4, 2),
        symbolic.Maxwell("X", 2),
        symbolic.QuadraticU("X", 1, 2),
    ],
    ids=lambda variable: str(variable.pspace.distribution),
)
def test_a_sympy_variable_keeps_its_density(variable):
    age, lifetime = sp.Rational(7, 4), as_lifetime(variable)
    density = lifetime.hazard(age) * lifetime.survival(age)
    assert float(density) == pytest.approx(float(symbolic.density(variable)(age)), rel=1e-12)


@pytest.mark.parametrize(
    "law",
    [
        stats.chi2(5, scale=2),
        stats.pareto(3, 1, 2),
        stats.halfnorm(1, 2),
        stats.truncnorm(-1 / 0.3, np.inf, 1, 0.3),
    ],
)
def test_scipy_distributions_that_are_ours_in_disguise(law):
    age = float(law.ppf(0.3))
    assert float(as_lifetime(law).failure(sp.Rational(age))) == pytest.approx(0.3, rel=1e-12)


@pytest.mark.parametrize("horizon", [3, "inf"])
@pytest.mark.parametrize(
    ("law", "same"),
    [
        (stats.exponweib(1, 2.5), "weibull(shape=2.5, scale=1)"),
        (stats.beta(2, 3), "f(x) = 12x(1-x)^2 if x < 1"),
        (stats.gengamma(3, 1, loc=0.01), "gamma(shape=3, scale=1, loc=0.01)"),
        (
            stats.rv_histogram(
                (np.array([1.0, 0, 19]), np.array([0, 0.3, 0.5, 1.5])), density=False
            ),
            "f(x) = 1/6 if x < 0.3 else 0 if x < 0.5 else 0.95 if x < 1.5",
        ),
    ],
)
def test_a_black_box_has_the_digits_that_it_claims(law, same, horizon):
    rough, fine = (solve(Problem(lifetime, 1, 0.05, 0.3, horizon)) for lifetime in (law, same))
    assert 8 <= rough.digits <= 12 and not rough.is_exact
    assert to_json(rough)["digits"] == rough.digits and "double precision" in " ".join(
        str(rough).split()
    )
    pairs = zip(
        [rough.numeric_value, *rough.numeric_plan],
        [fine.numeric_value, *fine.numeric_plan],
        strict=True,
    )
    assert all(abs(x - y) <= 10.0**-rough.digits * y for x, y in pairs)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (stats.norm(5, 1), "negative lives"),
        (stats.poisson(2), "is discrete"),
        (stats.weibull_min, "not a lifetime"),
        (stats.weibull_min(-1), "impossible parameters"),
        (stats.weibull_min([1, 2]), "arrays"),
        (symbolic.Normal("X", 5, 1), "negative"),
        (symbolic.Die("X"), "discrete"),
        (symbolic.Poisson("X", 2), "discrete"),
        (2 * symbolic.Exponential("X", 1), "single sympy.stats variable"),
        (None, "not a lifetime"),
    ],
)
def test_what_cannot_be_a_lifetime_is_refused(source, message):
    with pytest.raises(InputError, match=message):
        as_lifetime(source)


ENDLESS = (1, 0.05, 0.5, "inf")
newer_scipy = pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="SciPy before 1.15")


@pytest.mark.parametrize("law", [stats.invweibull(0.8), stats.halfcauchy(), stats.levy()])
def test_an_infinite_mean_is_judged_from_the_tail(law):
    with pytest.raises(NotEstablishedError, match="mean life is infinite"):
        solve(Problem(law, *ENDLESS))


def test_the_variance_is_judged_from_the_tail():
    heavy, light = (Problem(stats.invweibull(c), 1, 5, 0, "inf") for c in (1.5, 4))
    assert evaluate(heavy, [sp.oo]).variance == sp.oo
    assert float(evaluate(heavy, [sp.oo]).value) == pytest.approx(special.gamma(1 / 3), rel=1e-10)
    variance = special.gamma(1 / 2) - special.gamma(3 / 4) ** 2
    assert float(evaluate(light, [sp.oo]).variance) == pytest.approx(variance, rel=1e-10)


@pytest.mark.parametrize(
    ("law", "verdicts"),
    [
        (stats.mielke(10.4, 4.6), ["right", "right"]),
        (stats.gengamma(4.416, -3.119), ["right", "right"]),
        (stats.invweibull(10.58), ["right", "refused"]),
        (stats.kstwobign(), ["right", "right"]),
        (stats.beta(2.3, 0.63), ["right", "right"]),
        (stats.foldcauchy(4.7), ["right", "unbounded"]),
    ],
    ids=lambda given: getattr(getattr(given, "dist", None), "name", ""),
)
@pytest.mark.slow
def test_a_slice_of_scipys_distributions(law, verdicts):
    found = [distributions.judge(law, constants) for constants in distributions.problems(law)]
    assert [verdict for verdict, _ in found] == verdicts, found


@pytest.mark.parametrize(
    "law",
    [
        stats.gengamma(4.416, -3.119),
        stats.invweibull(10.58),
        stats.kstwobign(),
        stats.mielke(10.4, 4.6),
    ],
    ids=lambda law: law.dist.name,
)
def test_an_endless_answer_has_a_sharp_check_or_a_reason(law):
    try:
        check = solve(Problem(law, *ENDLESS)).cross_check
    except NotEstablishedError as reason:
        assert "please report" not in str(reason)
    else:
        assert check.tolerance < 1e-3 * check.value


def test_a_start_that_rounds_below_zero_is_zero():
    law = stats.truncnorm(-500 / 30, 500 / 30, loc=500, scale=30)
    rough, fine = (
        solve(Problem(lifetime, 1, 20, 200, 1200))
        for lifetime in (law, "truncnormal(mu=500, sigma=30)")
    )
    assert float(rough.value) == pytest.approx(float(fine.value), rel=10.0**-rough.digits)


def test_histograms_are_equal_only_if_their_counts_are():
    def histogram(*counts):
        return as_lifetime(stats.rv_histogram((np.array(counts), np.arange(4.0)), density=False))

    assert histogram(1, 6, 1) == histogram(1, 6, 1) != histogram(3, 2, 3)


@newer_scipy
@pytest.mark.parametrize(
    ("make", "same"),
    [
        (lambda: stats.Uniform(a=0, b=1), "uniform(low=0, high=1)"),
        (lambda: stats.truncate(stats.Normal(mu=1, sigma=0.3), 0), "truncnormal(mu=1, sigma=0.3)"),
        (lambda: stats.make_distribution(stats.gamma)(a=3), "gamma(shape=3, scale=1)"),
        (
            lambda: stats.Mixture(
                [stats.Uniform(a=0.0, b=1.0), stats.Uniform(a=0.5, b=2.0)], weights=[0.25, 0.75]
            ),
            "0.25*uniform(low=0, high=1) + 0.75*uniform(low=0.5, high=2)",
        ),
    ],
)
def test_scipys_newer_distributions(make, same):
    rough, fine = (solve(Problem(lifetime, 1, 0.05, 0.3, 3)) for lifetime in (make(), same))
    assert rough.digits >= 8
    assert float(rough.value) == pytest.approx(float(fine.value), rel=10.0**-rough.digits)


def test_a_conditioned_sympy_variable():
    X = symbolic.Exponential("X", 2)
    survival = as_lifetime(symbolic.given(X, X > 1)).survival(3)
    assert float(survival) == pytest.approx(np.exp(-4), rel=1e-14)


def test_a_multivariate_sympy_variable_is_refused():
    with pytest.raises(InputError, match="multivariate"):
        as_lifetime(symbolic.MultivariateNormal("X", [1, 2], [[1, 0], [0, 1]]))
