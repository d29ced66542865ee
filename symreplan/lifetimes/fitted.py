"""Another library's fitted model as one of our lifetimes, held against its own B."""

import numpy as np
import sympy as sp

from symreplan.arithmetic.doubles import Array
from symreplan.errors import InputError
from symreplan.expressions.quantities import as_quantity
from symreplan.expressions.special import AGE
from symreplan.lifetimes.base import Lifetime
from symreplan.lifetimes.evaluators import Doubles
from symreplan.lifetimes.families import Gamma
from symreplan.lifetimes.family import Family
from symreplan.lifetimes.fitters import READERS, Reading, UnknownModelError
from symreplan.lifetimes.formula import Formula
from symreplan.lifetimes.mixture import Mixture

# B is compared where each population's F has these values.
_LEVELS = np.array([0.001, 0.02, 0.2, 0.5, 0.8, 0.98, 0.999])
# Far above the rounding of another library's doubles, and far below what would change a plan.
_TOLERANCE = 1e-8
# Ages are sought between exp(∓ this), about 1e∓100; halving ends at rounding.
_LOG_REACH, _HALVINGS = 230.0, 60
# What another library may raise when it is not fitted, or no longer has what is asked of it.
_SURPRISES = (AttributeError, TypeError, ValueError, LookupError, ArithmeticError)
_BY_HAND = (
    'Give the lifetime yourself, as a family such as "weibull(shape=2, scale=1000)" or as a '
    'formula such as "B(x) = exp(-x^2)"'
)


def library_of(model: object) -> str | None:
    """The library that the object comes from, if it is one whose models are read."""
    packages = (str(kind.__module__).partition(".")[0] for kind in type(model).__mro__)
    return next((package for package in packages if package in READERS), None)


def from_fitted(model: object, library: str) -> Lifetime:
    what = f"the {type(model).__name__} of {library}"
    try:
        reading = READERS[library](model)
        parts = _exact_shares(reading)
        ages = np.unique([_landmarks(family) for _, family in parts])
        theirs = np.asarray(reading.survival(ages), dtype=float).reshape(ages.shape)
        lifetime: Lifetime = parts[0][1] if len(parts) == 1 else Mixture(parts)
        if reading.immune:
            lifetime = _with_immune_units(lifetime, as_quantity(reading.immune, "the cured share"))
    except UnknownModelError:
        raise InputError(
            f"{what} is no single fitted lifetime of a family that is known here. A regression "
            "has a lifetime for each value of its covariates, and a step curve has no hazard. "
            f"{_BY_HAND}; or fit a Weibull, lognormal, log-logistic or exponential life"
        ) from None
    except InputError as error:
        raise InputError(f"{what} cannot be used: {error}") from None
    except _SURPRISES as error:
        raise InputError(
            f"{what} could not be read ({str(error)[:100]}). Fit it first. If it is fitted, this "
            f"version of {library} is not understood. {_BY_HAND}"
        ) from None
    _require_agreement(what, lifetime, ages, theirs)
    return lifetime


def _exact_shares(reading: Reading) -> list[tuple[sp.Expr, Family]]:
    """The largest share takes up the rounding, so that all add up to 1."""
    shares = [as_quantity(float(share), "a share") for share, _ in reading.parts]
    shares[shares.index(max(shares))] += 1 - sum(shares)
    return [(share, family) for share, (_, family) in zip(shares, reading.parts, strict=True)]


def _landmarks(family: Family) -> Array:
    life, logs, step = Doubles(family), np.zeros(len(_LEVELS)), _LOG_REACH
    for _ in range(_HALVINGS):
        step /= 2
        logs += np.where(life.chances(np.exp(logs))[1] < _LEVELS, step, -step)
    return np.exp(logs)


def _with_immune_units(mortal: Lifetime, immune: sp.Expr) -> Lifetime:
    """Only a hazard can state a life that some units never end."""
    if isinstance(mortal, Gamma):
        raise InputError(
            "a gamma life that some units never end has no formula here. Fit that model with a "
            "Weibull, lognormal or log-logistic life"
        )
    x = sp.Symbol("x", positive=True)
    piece = mortal.template[-1].map(lambda formula: mortal.filled(formula).xreplace({AGE: x}))
    left = (1 - immune) * piece.survival
    hazard = piece.hazard * left / (immune + left)
    start = mortal.edges[-2]
    return Formula(hazard=sp.Piecewise((0, x <= start), (hazard, True)) if start else hazard)


def _require_agreement(what: str, lifetime: Lifetime, ages: Array, theirs: Array) -> None:
    ours, _ = Doubles(lifetime).chances(ages)
    errors = np.nan_to_num(np.abs(ours - theirs), nan=np.inf)
    worst = errors.argmax()
    if errors[worst] > _TOLERANCE:
        raise InputError(
            f"{what} reads as {lifetime}, but at the age {ages[worst]:.6g} its own survival "
            f"function gives {theirs[worst]:.9g} and not {ours[worst]:.9g}. Its parameters mean "
            f"something else in this version, or it is another model. {_BY_HAND}"
        )
