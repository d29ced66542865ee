"""The likelihood of records under a family, built from the family's own B and h, and its maximum.

log L = Σ log f(failure age) + Σ log B(survivor's age) − Σ log B(entry age), with f = hB.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import sympy as sp
from scipy import optimize, special

from symreplan.arithmetic.doubles import DOUBLES, Array
from symreplan.arithmetic.program import Program, compiled
from symreplan.expressions.special import Erfc, GammaDensity, GammaQ
from symreplan.fitting.records import Records, tally
from symreplan.lifetimes.families import FAMILIES

_GROUPS = 2000  # the search runs on about so many ages, and only its last steps on all
_STEP = 2e-3  # of a difference, in units over which log L per failure changes by about 1
Objective = Callable[[Array], float]


class Term(NamedTuple):
    """The distinct ages of one of the three sums, and how many units each stands for."""

    ages: Array
    counts: Array

    def grouped(self) -> "Term":
        """Neighbours merged into their mean, in groups that are small in number and in width."""
        if len(self.ages) <= _GROUPS:
            return self
        logs = np.log(self.ages)
        place = np.linspace(0, 1, len(logs)) + (logs - logs[0]) / (logs[-1] - logs[0] or 1)
        groups = np.unique((place * _GROUPS / 2).astype(int), return_inverse=True)[1]
        counts = np.bincount(groups, self.counts)
        return Term(np.exp(np.bincount(groups, self.counts * logs) / counts), counts)


class Maximum(NamedTuple):
    values: dict[str, float]
    standard_errors: dict[str, float]
    log_likelihood: float


def _log_gamma_q(s: float, z: Array) -> Array:
    P = special.gammainc(s, z)
    result = np.log1p(-P)
    result[P > 0.99] = np.log(special.gammaincc(s, z[P > 0.99]))
    if (far := result < -600).any():  # Q underflows; Legendre's continued fraction does not
        fraction = z = z[far]
        for n in range(30, 0, -1):
            fraction = z + 2 * n - 1 - s - n * (n - s) / fraction
        result[far] = s * np.log(z) - z - special.gammaln(s) - np.log(fraction)
    return result


_TABLE = {
    **DOUBLES,
    "loggamma": special.gammaln,
    "log_1_plus_exp": lambda u: np.logaddexp(0, u),
    "log_GammaQ": _log_gamma_q,
    "log_Erfc": lambda w: np.log(2) + special.log_ndtr(-np.sqrt(2) * w),
}


def _logarithm(formula: sp.Expr) -> sp.Expr:
    """The logarithm of a product factor by factor, so that a far tail does not underflow."""
    formula = formula.replace(GammaDensity, lambda *both: GammaDensity(*both).standard())
    total = sp.S.Zero
    for factor in sp.Mul.make_args(formula):
        base, power = factor.as_base_exp()
        if isinstance(base, Erfc | GammaQ):
            total += power * sp.Function(f"log_{base.func}")(*base.args)
        elif base.is_Add and (odds := base - 1).is_Pow:
            total += power * sp.Function("log_1_plus_exp")(odds.exp * sp.log(odds.base))
        else:
            total += power * (sp.loggamma(*base.args) if base.func == sp.gamma else sp.log(base))
    return total


@cache
def _programs(name: str) -> tuple[list[sp.Symbol], Program, Program]:
    """The family's parameters, and the programs of log f and log B."""
    family = FAMILIES[name]
    symbols = [sp.Symbol(each) for each in family.parameter_names() if each != "loc"]
    (piece,) = family.define(*symbols).pieces
    log_f, log_B = _logarithm(piece.hazard * piece.survival), _logarithm(piece.survival)
    return symbols, compiled(log_f), compiled(log_B)


class Likelihood:
    """The records' three sums, in a unit of time of their own so that no fit depends on theirs."""

    def __init__(self, records: Records) -> None:
        time, failed, count = records.time, records.failed, records.count
        self.failures = records.failures
        self.unit = float(np.exp(np.average(np.log(time[failed]), weights=count[failed])))
        parts = ((time, failed), (time, ~failed & (time > 0)), (records.entry, records.entry > 0))
        self._terms = [Term(*tally(ages[rows] / self.unit, count[rows])) for ages, rows in parts]
        self._grouped = [term.grouped() for term in self._terms]
        # The centre and the spread of log life: a constant hazard's, and the failures' own. Late
        # entry gives the likelihood plateaus, on which a search from just one would get lost.
        exposure = count @ (time - records.entry) / self.unit
        self._guesses = [(np.log(exposure / self.failures), 1.0)]
        if records.entry.any():
            spread = np.log(self._terms[0].ages).std() or np.log(time.max() / self.unit)
            self._guesses += [(0.0, abs(spread) * factor + 1e-9) for factor in (1, 4)]

    def _objective(self, family: str, terms: Sequence[Term]) -> Objective:
        """−log L per failure, as a function of mu and of the other parameters' logarithms."""
        symbols, log_f, log_B = _programs(family)

        def objective(point: Array) -> float:
            pairs = zip(symbols, point, strict=True)
            values = {symbol: u if symbol.name == "mu" else np.exp(u) for symbol, u in pairs}
            density, survival = log_f.bind(_TABLE, values), log_B.bind(_TABLE, values)
            failed, running, entered = (
                (term.counts * function(term.ages)[0]).sum()
                for term, function in zip(terms, (density, survival, survival), strict=True)
            )
            total = (entered - failed - running) / self.failures
            # Where the sums cancel to nothing but rounding, the search must not find a peak.
            return total if np.isfinite(total) and abs(entered) < 1e9 * self.failures else np.inf

        return objective

    def maximum(self, family: str) -> Maximum | None:
        """The peak of the likelihood, or None if it only rises towards a limit."""
        names = [symbol.name for symbol in _programs(family)[0]]
        rough, full = self._objective(family, self._grouped), self._objective(family, self._terms)
        with np.errstate(all="ignore"):
            ends = [_search(rough, _start(family, *guess)) for guess in self._guesses]
            peak = _polish(rough, full, min(ends, key=rough))
            if peak is None:
                return None
            point, inverse = peak
            log_likelihood = -self.failures * (full(point) + np.log(self.unit))
            # The inverse of the observed information, and then the delta method.
            errors = np.sqrt(inverse.diagonal() / self.failures)
            point = point + [np.log(self.unit) * (name in ("scale", "mu")) for name in names]
            logged = np.array([name != "mu" for name in names])
            values = np.where(logged, np.exp(point), point)
            errors = np.where(logged, errors * values, errors)
        named_values, named_errors = (
            dict(zip(names, v.tolist(), strict=True)) for v in (values, errors)
        )
        return Maximum(named_values, named_errors, float(log_likelihood))


def _start(family: str, centre: float, spread: float) -> Array:
    """A simplex of lifetimes whose logarithms have about this centre and spread."""
    corners = [(centre, np.log(spread)), (centre + spread / 2, np.log(spread))]
    corners.append((centre, np.log(spread) + 0.5))
    if family == "exponential":
        return np.array([[centre], [centre + 0.5]])
    forms = {"lognormal": [[1, 0], [0, 1]], "gamma": [[0, 1], [-2, 2]]}
    return np.array(corners) @ forms.get(family, [[0, 1], [-1, 0]])


def _search(objective: Objective, simplex: Array) -> Array:
    for _ in range(2):  # a fresh simplex frees one that has collapsed in a narrow valley
        options = {"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-10, "maxfev": 1500}
        point = optimize.minimize(objective, simplex[0], method="Nelder-Mead", options=options).x
        simplex = np.vstack([point, point + 0.05 * np.eye(len(point))])
    return point


def _slopes(function: Callable[[Array], float | Array], point: Array, axes: Array) -> Array:
    """Derivatives along the columns of `axes`, by differences of the fourth order."""

    def rise(step: Array) -> float | Array:
        return function(point + step) - function(point - step)

    return np.array([(8 * rise(step) - rise(2 * step)) / (12 * _STEP) for step in _STEP * axes.T])


def _polish(rough: Objective, full: Objective, point: Array) -> tuple[Array, Array] | None:
    """Newton's method from near a minimum. Also returns the inverse of the Hessian."""
    axes, lowest = np.eye(len(point)), rough(point)
    for axis in axes:  # however narrow the peak is, the differences must stay on it
        while axis.max() > 1e-15 and not rough(point + axis) + rough(point - axis) < 2 * lowest + 1:
            axis /= 4
    for attempt in range(10):
        hessian = _slopes(partial(_slopes, rough, axes=axes), point, axes)
        if not np.isfinite(hessian).all():
            return None
        # The next axes are the principal ones, each as long as curvature 1 makes it, up to 1.
        curvatures, directions = np.linalg.eigh(hessian)
        axes = axes @ directions
        shrink = np.maximum(np.abs(curvatures), (axes**2).sum(axis=0))
        axes, curvatures = axes / np.sqrt(shrink), curvatures / shrink
        if attempt < 2:
            continue
        # On a plateau that runs off for ever, the curvature is next to none, or only rounding.
        rises = np.array([rough(point + step) + rough(point - step) for step in 0.05 * axes.T])
        if (curvatures < 1e-8).any() or (rises - 2 * rough(point) < 0.05**2 * curvatures / 2).any():
            return None
        # The full sums are dear, and differ so little that a plainer difference does for the rest.
        rest = [
            [full(near) - rough(near) for near in (point + h, point - h)] for h in _STEP * axes.T
        ]
        steps = (
            _slopes(rough, point, axes) + np.subtract(*np.transpose(rest)) / (2 * _STEP)
        ) / curvatures
        point = point - axes @ steps
        if np.abs(steps).max() < 1e-4:  # what is left is about its square
            return point, axes / curvatures @ axes.T
    return None
