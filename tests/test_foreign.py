import numpy as np
import pytest
import sympy as sp
import sympy.stats as symbolic
from scipy import stats

from symreplan import InputError, Problem, as_lifetime, solve, to_json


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
        (stats.poisson(2), "not a lifetime"),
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
