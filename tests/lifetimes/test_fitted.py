"""Stand-ins for other libraries' models, whose survival functions are SciPy's."""

import math
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from symreplan import InputError, Problem, Weibull, as_lifetime

LAW = stats.weibull_min(2.5, scale=1000)


def stand_in(library, kind, /, **attributes):
    model = type(kind, (), {"__module__": f"{library}.models"})()
    vars(model).update(attributes)
    return model


def lifelines(survival, **changes):
    values = {"lambda_": 1000, "rho_": 2.5, "survival_function_at_times": survival}
    return stand_in("lifelines", "WeibullFitter", **values | changes)


def reliability(survival):
    law = SimpleNamespace(name="Weibull", alpha=1000, beta=2.5, gamma=0)
    law.SF = lambda ages, show_plot: survival(ages)
    return stand_in("reliability", "Fit_Weibull_2P", distribution=law)


def surpyval(survival, **changes):
    values = {"params": [1000, 2.5], "gamma": 0, "lfp_p": 1, "f0": 0, "sf": survival}
    law = SimpleNamespace(name="Weibull")
    return stand_in("surpyval", "Parametric", dist=law, **values | changes)


def relife(survival):
    return stand_in("relife", "Weibull", get_params=lambda: [2.5, 0.001], sf=survival)


LIBRARIES = [lifelines, reliability, surpyval, relife]
CHANGED = {
    "swapped": stats.weibull_min(1000, scale=2.5).sf,
    "a rate for the scale": stats.weibull_min(2.5, scale=0.001).sf,
    "a slight shift": stats.weibull_min(2.5, 0.01, 1000).sf,
    "a few immune units": lambda ages: 1e-5 + (1 - 1e-5) * LAW.sf(ages),
    "another tail": lambda ages: LAW.sf(np.minimum(ages, 2000)),
    "no values": lambda ages: np.nan * ages,
}


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_problem_takes_the_model(library):
    assert Problem(library(LAW.sf), 1, 1, 1, 1).lifetime == Weibull(shape=2.5, scale=1000)


@pytest.mark.parametrize("change", CHANGED)
@pytest.mark.parametrize("library", LIBRARIES)
def test_a_changed_convention_is_an_error(library, change):
    with np.errstate(over="ignore"), pytest.raises(InputError, match="its own survival function"):
        as_lifetime(library(CHANGED[change]))


def test_a_shift_and_immune_units_are_kept():
    def survival(ages):
        return 0.25 + 0.75 * LAW.sf(ages - 200)

    lifetime = as_lifetime(surpyval(survival, gamma=200, lfp_p=0.75))
    assert float(lifetime.survival(1111)) == pytest.approx(survival(1111), rel=1e-12)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (stand_in("lifelines", "WeibullAFTFitter"), "covariates.*Give the lifetime yourself"),
        (stand_in("lifelines", "WeibullFitter"), "Fit it first"),
        (lifelines(lambda ages: 0.5), "not understood"),
        (lifelines(LAW.sf, rho_=-1), "shape must be greater than 0"),
        (surpyval(LAW.sf, f0=0.1), "10% of its units have failed at age 0"),
        (surpyval(LAW.sf, gamma=-3), "negative lives"),
    ],
)
def test_what_is_no_lifetime_is_refused(model, message):
    with pytest.raises(InputError, match=message):
        as_lifetime(model)


def test_no_library_is_imported():
    names = "{'lifelines', 'reliability', 'surpyval', 'relife'}"
    program = f"import sys, symreplan.lifetimes.fitted; sys.exit(bool({names} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_the_message_for_an_intercept_gives_survregs_conversion():
    with pytest.raises(InputError, match="survreg") as caught:
        as_lifetime("weibull(intercept=7, scale=0.4)")
    advice = str(caught.value).partition("write ")[2]
    lifetime = as_lifetime(advice.replace("Scale", "0.4").replace("Intercept", "7"))
    expected = stats.gumbel_l(7, 0.4).sf(math.log(900))  # survreg's model of log life
    assert float(lifetime.survival(900)) == pytest.approx(expected, rel=1e-12)
