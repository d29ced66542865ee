"""What lifelines, `reliability`, SurPyval and ReLife call their families and parameters.

The libraries are never imported: an object is known by the module and the name of its class.
Nothing here is trusted before `fitted.py` has held it against the object's own survival function.
"""

from collections.abc import Callable, Mapping, Sequence
from operator import attrgetter, methodcaller
from typing import NamedTuple, TypeAlias

from numpy.typing import ArrayLike

from symreplan.arithmetic.doubles import Array
from symreplan.errors import InputError
from symreplan.lifetimes import families as ours
from symreplan.lifetimes.family import Family

Builder: TypeAlias = Callable[..., Family]


class Reading(NamedTuple):
    """The populations of a model with their shares, and the model's own B.

    A share of the units, `immune`, never fails; the populations divide the rest among them.
    """

    parts: Sequence[tuple[float, Family]]
    survival: Callable[[Array], ArrayLike]
    immune: float = 0.0


class UnknownModelError(Exception):
    """The object is none of the models that are listed here."""


def _weibull(scale: float, shape: float) -> Family:
    return ours.Weibull(shape=shape, scale=scale)


def _log_logistic(scale: float, shape: float) -> Family:
    return ours.LogLogistic(shape=shape, scale=scale)


def _log_normal(mu: float, sigma: float) -> Family:
    return ours.LogNormal(mu=mu, sigma=sigma)


def _gamma_by_rate(shape: float, rate: float) -> Family:
    return ours.Gamma(shape=shape, scale=1 / rate)


def _exponential_by_rate(rate: float) -> Family:
    return ours.Exponential(scale=1 / rate)


# The attributes that hold the parameters, and what takes them in that order.
_LIFELINES: dict[str, tuple[str, Builder]] = {
    "WeibullFitter": ("lambda_ rho_", _weibull),
    "LogLogisticFitter": ("alpha_ beta_", _log_logistic),
    "LogNormalFitter": ("mu_ sigma_", _log_normal),
    "ExponentialFitter": ("lambda_", lambda scale: ours.Exponential(scale=scale)),
}
_RELIABILITY: dict[str, tuple[str, Builder]] = {
    "Weibull": ("alpha beta", _weibull),
    "Loglogistic": ("alpha beta", _log_logistic),
    "Lognormal": ("mu sigma", _log_normal),
    "Gamma": ("alpha beta", lambda scale, shape: ours.Gamma(shape=shape, scale=scale)),
    "Exponential": ("Lambda", _exponential_by_rate),
}
# These two libraries list the parameters themselves.
_SURPYVAL: dict[str, Builder] = {
    "Weibull": _weibull,
    "LogLogistic": _log_logistic,
    "LogNormal": _log_normal,
    "Galton": _log_normal,
    "Gamma": _gamma_by_rate,
    "Exponential": _exponential_by_rate,
    "Gompertz": lambda growth, rate: ours.Gompertz(shape=rate / growth, scale=1 / growth),
    "Rayleigh": lambda sigma: ours.Rayleigh(scale=sigma),
    "Uniform": lambda low, high: ours.Uniform(low=low, high=high),
}
_RELIFE: dict[str, Builder] = {
    "Weibull": lambda shape, rate: _weibull(1 / rate, shape),
    "LogLogistic": lambda shape, rate: _log_logistic(1 / rate, shape),
    "Gamma": _gamma_by_rate,
    "Exponential": _exponential_by_rate,
    "Gompertz": lambda shape, rate: ours.Gompertz(shape=shape, scale=1 / rate),
}


def _numbers(model: object, names: str) -> list[float]:
    return [float(getattr(model, name)) for name in names.split()]


def _class_among(model: object, known: Mapping[str, object]) -> str:
    """The name of its class, or of the one that it extends."""
    return _among([kind.__name__ for kind in type(model).__mro__], known)


def _among(names: Sequence[object], known: Mapping[str, object]) -> str:
    for name in names:
        if isinstance(name, str) and name in known:
            return name
    raise UnknownModelError


def _shifted(family: Family, shift: float) -> Family:
    if shift < 0:
        raise InputError(f"its shift of {shift:g} gives negative lives. Fit it without a shift")
    return family.with_parameters(loc=shift) if shift else family


def _require_none_dead_when_new(share: float) -> None:
    if share:
        raise InputError(
            f"{100 * share:.3g}% of its units have failed at age 0, which the model excludes. Fit "
            "the units that worked, and add what the others cost to the replacement cost"
        )


def _lifelines(model: object) -> Reading:
    is_cure = type(model).__name__ == "MixtureCureFitter"
    base = attrgetter("_base_fitter")(model) if is_cure else model
    names, build = _LIFELINES[_class_among(base, _LIFELINES)]
    family = build(*_numbers(model, names))
    (immune,) = _numbers(model, "cured_fraction_") if is_cure else (0.0,)
    return Reading([(1, family)], attrgetter("survival_function_at_times")(model), immune)


def _reliability_family(law: object) -> Family:
    names, build = _RELIABILITY[_among([getattr(law, "name", None)], _RELIABILITY)]
    return _shifted(build(*_numbers(law, names)), *_numbers(law, "gamma"))


def _reliability(model: object) -> Reading:
    law = getattr(model, "best_distribution", getattr(model, "distribution", model))
    name = getattr(law, "name", None)

    def survival(ages: Array) -> ArrayLike:
        return methodcaller("SF", ages, show_plot=False)(law)

    if name == "Mixture":
        shares, laws = attrgetter("proportions", "distributions")(law)
        return Reading(list(zip(shares, map(_reliability_family, laws), strict=True)), survival)
    # Only the fitter shows the Weibull life within such a model.
    if name == "DSZI" and type(model).__name__.startswith("Fit_Weibull"):
        mortal, dead = _numbers(law, "DS ZI")
        _require_none_dead_when_new(dead)
        return Reading([(1, _weibull(*_numbers(model, "alpha beta")))], survival, 1 - mortal)
    return Reading([(1, _reliability_family(law))], survival)


def _surpyval(model: object) -> Reading:
    kind = _class_among(model, dict.fromkeys(["Parametric", "MixtureModel"]))
    name, parameters, survival = attrgetter("dist.name", "params", "sf")(model)
    build = _SURPYVAL[_among([name], _SURPYVAL)]
    if kind == "MixtureModel":
        families = [build(*map(float, row)) for row in parameters]
        return Reading(list(zip(attrgetter("w")(model), families, strict=True)), survival)
    shift, mortal, dead = _numbers(model, "gamma lfp_p f0")
    _require_none_dead_when_new(dead)
    return Reading([(1, _shifted(build(*map(float, parameters)), shift))], survival, 1 - mortal)


def _relife(model: object) -> Reading:
    build = _RELIFE[_class_among(model, _RELIFE)]
    parameters = map(float, methodcaller("get_params")(model))
    return Reading([(1, build(*parameters))], attrgetter("sf")(model))


#: By the name under which each library is imported.
READERS: dict[str, Callable[[object], Reading]] = {
    "lifelines": _lifelines,
    "reliability": _reliability,
    "surpyval": _surpyval,
    "relife": _relife,
}
