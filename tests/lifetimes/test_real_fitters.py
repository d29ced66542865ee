"""The fitted models of the real libraries, on simulated lives: pip install ".[fitters]"."""

import pickle

import numpy as np
import pytest

from symreplan import InputError, Mixture, Problem, as_lifetime, fit, solve

pytestmark = pytest.mark.filterwarnings("ignore")  # the libraries' own

GENERATOR = np.random.default_rng(0)
LIVES = 1000 * GENERATOR.weibull(2.5, 40)
TWO_KINDS = np.append(LIVES, 100 * GENERATOR.weibull(4, 20))
IMMUNE = np.full(30, 9000.0)
WITH_IMMUNE = np.append(LIVES, IMMUNE)
LOAD = GENERATOR.uniform(size=len(LIVES))
AGES = np.array([70.0, 450, 1300, 4000])
QUIET = {"show_probability_plot": False, "print_results": False}


def assert_same_survival(model, survival, ages=AGES):
    lifetime = as_lifetime(model)
    ours = [float(lifetime.survival(age)) for age in ages]
    assert ours == pytest.approx(np.ravel(survival), abs=1e-10)
    assert float(as_lifetime(str(lifetime)).survival(ages[1])) == pytest.approx(ours[1], abs=1e-12)
    return lifetime


def assert_our_fit(model, family, lives=LIVES):
    """Their optimisers stop sooner than ours."""
    lifetime, ours = as_lifetime(model), fit(lives, family=family)
    found = {name: float(lifetime.parameters[name]) for name in ours.parameters}
    assert lifetime.name == family
    assert found == pytest.approx(ours.parameters, rel=5e-3)


@pytest.mark.parametrize("name", ["Weibull", "LogNormal", "LogLogistic", "Exponential"])
def test_lifelines(name):
    model = getattr(pytest.importorskip("lifelines"), f"{name}Fitter")().fit(LIVES)
    assert_same_survival(model, model.survival_function_at_times(AGES))
    assert_our_fit(model, name.lower())


def test_lifelines_cure_model_is_solved():
    lifelines = pytest.importorskip("lifelines")
    model = lifelines.MixtureCureFitter(lifelines.WeibullFitter())
    model.fit(WITH_IMMUNE, WITH_IMMUNE < 9000)
    assert_same_survival(model, model.survival_function_at_times(AGES))
    problem = Problem(model, 10, 500, 4000, 1000)
    assert solve(pickle.loads(pickle.dumps(problem)), digits=6).value > 0


def test_lifelines_models_that_are_refused():
    lifelines, pandas = pytest.importorskip("lifelines"), pytest.importorskip("pandas")
    regression = lifelines.WeibullAFTFitter().fit(pandas.DataFrame({"T": LIVES, "z": LOAD}), "T")
    for model in (regression, lifelines.KaplanMeierFitter().fit(LIVES)):
        with pytest.raises(InputError, match="no single fitted lifetime"):
            as_lifetime(model)
    with pytest.raises(InputError, match="Fit it first"):
        as_lifetime(lifelines.WeibullFitter())


@pytest.mark.parametrize(
    "name", ["Weibull_2P", "Lognormal_2P", "Loglogistic_2P", "Gamma_2P", "Exponential_1P"]
)
def test_reliability(name):
    model = getattr(pytest.importorskip("reliability.Fitters"), f"Fit_{name}")(LIVES, **QUIET)
    assert_same_survival(model.distribution, model.distribution.SF(AGES, show_plot=False))
    assert_our_fit(model, name[:-3].lower())


def test_reliability_shifts_mixtures_and_immune_units():
    fitters = pytest.importorskip("reliability.Fitters")
    models = (
        fitters.Fit_Weibull_3P(LIVES**2 / 1000 + 300, optimizer="TNC", **QUIET),
        fitters.Fit_Weibull_Mixture(TWO_KINDS, optimizer="L-BFGS-B", **QUIET),
        fitters.Fit_Weibull_DS(LIVES, IMMUNE, optimizer="TNC", **QUIET),
    )
    shifted, mixed, immune = (
        assert_same_survival(each, each.distribution.SF(AGES, show_plot=False)) for each in models
    )
    assert shifted.parameters["loc"] > 0
    assert isinstance(mixed, Mixture)
    assert float(immune.survival(10**5)) == pytest.approx(3 / 7, rel=1e-3)


def test_reliability_models_that_are_refused():
    fitters = pytest.importorskip("reliability.Fitters")
    with pytest.raises(InputError, match="failed at age 0"):
        as_lifetime(fitters.Fit_Weibull_ZI(np.append(LIVES, [0, 0]), **QUIET))
    with pytest.raises(InputError, match="no single fitted lifetime"):
        as_lifetime(fitters.Fit_Normal_2P(LIVES, **QUIET))


@pytest.mark.parametrize(
    "name", ["Weibull", "LogNormal", "LogLogistic", "Gamma", "Exponential", "Gompertz"]
)
def test_surpyval(name):
    model = getattr(pytest.importorskip("surpyval"), name).fit(LIVES)
    assert_same_survival(model, model.sf(AGES))
    assert_our_fit(model, name.lower())


def test_surpyval_shifts_mixtures_and_immune_units():
    surpyval = pytest.importorskip("surpyval")
    mixed = surpyval.MixtureModel(surpyval.Weibull, 2)
    mixed.fit(TWO_KINDS)
    for model in (
        surpyval.Weibull.fit(LIVES + 300, offset=True),
        surpyval.LogNormal.fit(WITH_IMMUNE, (WITH_IMMUNE == 9000).astype(int), lfp=True),
        surpyval.Rayleigh.fit(LIVES),
        surpyval.Galton.from_params([6, 0.5]),
        surpyval.Uniform.from_params([100, 2000]),
        mixed,
    ):
        assert_same_survival(model, model.sf(AGES))


def test_surpyval_models_that_are_refused():
    surpyval = pytest.importorskip("surpyval")
    with pytest.raises(InputError, match="failed at age 0"):
        as_lifetime(surpyval.Weibull.fit(np.append(LIVES, [0, 0]), zi=True))
    with pytest.raises(InputError, match="negative lives"):
        as_lifetime(surpyval.Weibull.from_params([1000, 2], gamma=-50))
    for model in (surpyval.WeibullAFT.fit(x=LIVES, Z=LOAD[:, None]), surpyval.Weibull):
        with pytest.raises(InputError, match="no single fitted lifetime"):
            as_lifetime(model)


@pytest.mark.parametrize("name", ["Weibull", "LogLogistic", "Gamma", "Exponential", "Gompertz"])
def test_relife(name):
    lives = LIVES / 100  # on lives in the hundreds, its search stays where it starts
    model = getattr(pytest.importorskip("relife.lifetime_models"), name)().fit(lives)
    assert_same_survival(model, model.sf(AGES / 100), AGES / 100)
    assert_our_fit(model, name.lower(), lives)


def test_relife_models_that_are_refused():
    models = pytest.importorskip("relife.lifetime_models")
    with pytest.raises(InputError, match="no single fitted lifetime"):
        as_lifetime(models.ParametricProportionalHazard(models.Weibull(2, 0.001)))
    with pytest.raises(InputError, match="Fit it first"):
        as_lifetime(models.Weibull())
