"""The logarithms of a family's f, B and F in doubles, built from the family's own definition.

They keep their digits in both tails, long after the chances themselves have underflowed.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache

import numpy as np
import sympy as sp
from scipy import special

from symreplan.arithmetic.doubles import DOUBLES, Array
from symreplan.arithmetic.program import Function, Program, compiled
from symreplan.expressions.special import Erfc, GammaDensity, GammaP, GammaQ
from symreplan.lifetimes.families import FAMILIES

#: A chance whose logarithm is below this is about to underflow.
LEAST_LOG = -600
# Above this P, 1 − P has lost two digits.
_NEARLY_ALL = 0.99
# So far out in a tail, a continued fraction of this depth has converged.
_DEPTH = 30
# Ages are sought between exp(∓ this), which is all that doubles hold; halving ends at rounding.
_LOG_REACH, _HALVINGS = 700.0, 64


def _log_gamma_q(s: float, z: Array) -> Array:
    P = special.gammainc(s, z)
    result = np.log1p(-P)
    result[P > _NEARLY_ALL] = np.log(special.gammaincc(s, z[P > _NEARLY_ALL]))
    far = (result < LEAST_LOG) & (z < np.inf)
    if far.any():  # Legendre's continued fraction
        fraction = z = z[far]
        for n in range(_DEPTH, 0, -1):
            fraction = z + 2 * n - 1 - s - n * (n - s) / fraction
        result[far] = s * np.log(z) - z - special.gammaln(s) - np.log(fraction)
    return result


def _log_gamma_p(s: float, z: Array) -> Array:
    result = np.log(special.gammainc(s, z))
    far = result < LEAST_LOG
    z = z[far]
    series = special.hyp1f1(1, s + 1, z)
    result[far] = s * np.log(z) - z - special.gammaln(s + 1) + np.log(series)
    return result


def _log_failure(log_H: Array) -> Array:
    """log(1 − exp(−H))."""
    return np.where(log_H < LEAST_LOG, log_H, np.log(-np.expm1(-np.exp(log_H))))


_TABLE = {
    **DOUBLES,
    "loggamma": special.gammaln,
    "log_1_plus_exp": lambda u: np.logaddexp(0, u),
    "log_failure": _log_failure,
    "log_GammaP": _log_gamma_p,
    "log_GammaQ": _log_gamma_q,
    "log_Erfc": lambda w: np.log(2) + special.log_ndtr(-np.sqrt(2) * w),
}


def _logarithm(formula: sp.Expr) -> sp.Expr:
    """The logarithm of a product factor by factor, so that a far tail does not underflow."""
    formula = formula.replace(GammaDensity, lambda *both: GammaDensity(*both).standard())
    total = sp.S.Zero
    for factor in sp.Mul.make_args(formula):
        base, power = factor.as_base_exp()
        odds, survival = base - 1, 1 - base
        if isinstance(base, Erfc | GammaP | GammaQ):
            total += power * sp.Function(f"log_{base.func}")(*base.args)
        elif base.is_Add and odds.is_Pow:
            total += power * sp.Function("log_1_plus_exp")(odds.exp * sp.log(odds.base))
        elif base.is_Add and isinstance(survival, sp.exp):
            total += power * sp.Function("log_failure")(_logarithm(-survival.exp))
        else:
            total += power * (sp.loggamma(*base.args) if base.func == sp.gamma else sp.log(base))
    return total


@cache
def _symbol(name: str) -> sp.Symbol:
    return sp.Symbol(name)


@cache
def _program(family: str, function: str) -> Program:
    names = [name for name in FAMILIES[family].parameter_names() if name != "loc"]
    (piece,) = FAMILIES[family].define(*map(_symbol, names)).pieces
    formula = piece.hazard * piece.survival if function == "density" else getattr(piece, function)
    return compiled(_logarithm(formula))


@dataclass(frozen=True)
class Curve:
    """A family with doubles for its parameters, which may be past the limits of a `Lifetime`."""

    family: str
    values: Mapping[str, float]
    _bound: dict[str, Function] = field(default_factory=dict, repr=False, compare=False)

    def _logarithm(self, function: str, ages: Array) -> Array:
        if not len(ages):
            return ages
        with np.errstate(all="ignore"):
            if function not in self._bound:
                values = {_symbol(name): np.float64(v) for name, v in self.values.items()}
                self._bound[function] = _program(self.family, function).bind(_TABLE, values)
            return self._bound[function](ages)[0]

    def log_density(self, ages: Array) -> Array:
        return self._logarithm("density", ages)

    def log_failure(self, ages: Array) -> Array:
        return self._logarithm("failure", ages)

    def wear(self, ages: Array) -> Array:
        """H = −log B, the integral of the hazard."""
        return -self._logarithm("survival", ages)

    def ages_at(self, wear: Array) -> Array:
        """The ages at which H has these values."""
        logs, step = np.zeros(len(wear)), _LOG_REACH
        for _ in range(_HALVINGS):
            step /= 2
            logs += np.where(self.wear(np.exp(logs)) < wear, step, -step)
        return np.exp(logs)
