"""Distributions of SciPy and SymPy, as our families where there is one."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import sympy as sp

from symreplan.errors import InputError
from symreplan.expressions.quantities import as_quantity
from symreplan.lifetimes import families as ours
from symreplan.lifetimes import laws
from symreplan.lifetimes.base import Lifetime
from symreplan.lifetimes.blackbox import BlackBox
from symreplan.lifetimes.fitted import from_fitted, library_of
from symreplan.lifetimes.formula import Formula, named_formula

_LIST_THE_AGES = "Give its ages and their chances, as in Discrete({2: 0.1, 3: 0.9})"
# A support that starts this share of the scale below 0 may be meant to start at 0.
_ROUNDED_START = 1e-9
# Each takes SciPy's loc, scale and shapes, and gives None where the family does not reach.
_SCIPY: dict[str, Callable[..., Lifetime | None]] = {
    "uniform": lambda loc, scale: ours.Uniform(low=loc, high=loc + scale),
    "expon": lambda loc, scale: ours.Exponential(scale=scale, loc=loc),
    "weibull_min": lambda loc, scale, c: ours.Weibull(shape=c, scale=scale, loc=loc),
    "rayleigh": lambda loc, scale: ours.Rayleigh(scale=scale, loc=loc),
    "gamma": lambda loc, scale, a: ours.Gamma(shape=a, scale=scale, loc=loc),
    "erlang": lambda loc, scale, a: ours.Gamma(shape=a, scale=scale, loc=loc),
    "chi2": lambda loc, scale, df: ours.Gamma(shape=df / 2, scale=2 * scale, loc=loc),
    "lognorm": lambda loc, scale, s: ours.LogNormal(sigma=s, scale=scale, loc=loc),
    "fisk": lambda loc, scale, c: ours.LogLogistic(shape=c, scale=scale, loc=loc),
    "gompertz": lambda loc, scale, c: ours.Gompertz(shape=c, scale=scale, loc=loc),
    "lomax": lambda loc, scale, c: ours.Lomax(shape=c, scale=scale, loc=loc),
    "pareto": lambda loc, scale, b: ours.Lomax(shape=b, scale=scale, loc=loc + scale),
    "powerlaw": lambda loc, scale, a: ours.PowerFunction(shape=a, scale=scale, loc=loc),
    "halfnorm": lambda loc, scale: ours.TruncatedNormal(mu=0, sigma=scale, loc=loc),
    "triang": lambda loc, scale, c: ours.Triangular(
        low=loc, mode=loc + c * scale, high=loc + scale
    ),
    "truncnorm": lambda loc, scale, a, b: _truncated_normal(loc, scale, a) if b == sp.oo else None,
}
# Each takes the arguments of the SymPy distribution, in its order.
_SYMPY: dict[str, Callable[..., Lifetime]] = {
    "Uniform": lambda left, right: ours.Uniform(low=left, high=right),
    "Exponential": lambda rate: ours.Exponential(rate=rate),
    "Weibull": lambda alpha, beta: ours.Weibull(shape=beta, scale=alpha),
    "Rayleigh": lambda sigma: ours.Rayleigh(scale=sigma),
    "Gamma": lambda k, theta: ours.Gamma(shape=k, scale=theta),
    "ChiSquared": lambda k: ours.Gamma(shape=k / 2, scale=2),
    "LogNormal": lambda mean, std: ours.LogNormal(mu=mean, sigma=std),
    "LogLogistic": lambda alpha, beta: ours.LogLogistic(shape=beta, scale=alpha),
    "Gompertz": lambda b, eta: ours.Gompertz(shape=eta, scale=1 / b),
    "Lomax": lambda alpha, lamda: ours.Lomax(shape=alpha, scale=lamda),
    "Pareto": lambda xm, alpha: ours.Lomax(shape=alpha, scale=xm, loc=xm),
    "PowerFunction": lambda alpha, a, b: ours.PowerFunction(shape=alpha, scale=b - a, loc=a),
    "Triangular": lambda a, b, c: ours.Triangular(low=a, mode=c, high=b),
}


def _truncated_normal(loc: sp.Expr, scale: sp.Expr, a: sp.Expr) -> Lifetime:
    start = loc + a * scale
    start = 0 if abs(start) < 1e-15 * abs(loc) else start  # a = −loc/scale, rounded to a double
    return ours.TruncatedNormal(mu=loc - start, sigma=scale, loc=start)


def from_library(source: Any) -> Lifetime:
    """A lifetime from an object of another library."""
    if library := library_of(source):
        return from_fitted(source, library)
    if isinstance(source, sp.Eq) and isinstance(source.lhs, sp.Function):
        return named_formula(type(source.lhs).__name__, source.rhs)
    if isinstance(source, sp.Expr) and hasattr(source, "pspace"):
        return _from_sympy_stats(source)
    if isinstance(source, sp.Basic):
        raise InputError(
            "a bare expression does not say which function it is. Write Formula(failure=…), or "
            "survival=, density= or hazard=; or give a single sympy.stats variable"
        )
    if laws.is_classic(source):
        return _from_classic_scipy(source)
    if laws.is_newer(source):
        return _from_newer_scipy(source)
    if hasattr(source, "pmf"):
        raise InputError(f"this SciPy distribution is discrete. {_LIST_THE_AGES}")
    if hasattr(source, "freeze") and hasattr(source, "pdf") and not source.shapes:
        return _from_classic_scipy(source.freeze())
    raise InputError(
        f"a {type(source).__name__} is not a lifetime. Give a family such as Weibull(shape=2, "
        "scale=1), text, a continuous scipy.stats distribution with its parameters, or a fitted "
        "model of lifelines, reliability, SurPyval or ReLife"
    )


def _require_single(numbers: Iterable[float]) -> None:
    if any(np.ndim(number) for number in numbers):
        raise InputError("the SciPy distribution has arrays as parameters; give one distribution")


def _from_classic_scipy(law: laws.Distribution) -> Lifetime:
    given = laws.parameters(law)
    _require_single(given.values())
    name = laws.stock_name(law)
    if name == "studentized_range":
        raise InputError(
            "SciPy finds each value of studentized_range by a double quadrature, and a solution "
            "needs about 100,000 values. Give a family that is close to it, or a histogram"
        )
    if name in _SCIPY and law.support()[0] > -_ROUNDED_START * given["scale"]:
        exact = {
            key: as_quantity(value, key, infinite_allowed=True) for key, value in given.items()
        }
        if lifetime := _SCIPY[name](**exact):
            return lifetime
    return BlackBox(law)


def _from_newer_scipy(law: laws.Distribution) -> Lifetime:
    from scipy import stats

    if any(kind.__name__ == "DiscreteDistribution" for kind in type(law).__mro__):
        raise InputError(f"{law} is discrete. {_LIST_THE_AGES}")
    low, high = law.support()
    _require_single([low, high])
    if type(law) is getattr(stats, "Uniform", None) and low >= 0:
        return ours.Uniform(low=float(low), high=float(high))
    return BlackBox(law)


def _from_sympy_stats(variable: sp.Expr) -> Lifetime:
    from sympy.stats.crv import ConditionalContinuousDomain, SingleContinuousPSpace
    from sympy.stats.drv import DiscretePSpace
    from sympy.stats.frv import FinitePSpace

    space = variable.pspace
    if isinstance(space, DiscretePSpace | FinitePSpace):
        raise InputError(f"this sympy.stats variable is discrete. {_LIST_THE_AGES}")
    if isinstance(space, SingleContinuousPSpace):
        law = space.distribution
        if family := _SYMPY.get(type(law).__name__.removesuffix("Distribution")):
            return family(*(as_quantity(argument, "a parameter") for argument in law.args))
        return _from_density(law.pdf, law.set)
    domain = space.args[0] if space.args else None
    if isinstance(domain, ConditionalContinuousDomain) and len(domain.symbols) == 1:
        return _from_density(sp.Lambda(variable.symbol, space.pdf.doit()), domain.set)
    raise InputError(
        "this sympy.stats variable is multivariate, or depends on another one. Give a single "
        "continuous variable, or its density as Formula(density=…)"
    )


def _from_density(density: Callable[[sp.Expr], sp.Expr], ages: sp.Set) -> Lifetime:
    """The formula of a density that holds on the set of `ages`, and is 0 elsewhere."""
    spans = ages.args if isinstance(ages, sp.Union) else [ages]
    if not all(isinstance(span, sp.Interval) for span in spans):
        raise InputError(
            f"this sympy.stats variable takes its values in {ages}. A lifetime needs intervals "
            "of ages, with numbers for their ends"
        )
    if any(span.inf.is_extended_negative for span in spans):
        raise InputError("this sympy.stats variable can be negative; a lifetime cannot")
    x = sp.Symbol("x", real=True)
    pieces = [(density(x), sp.And(x > span.inf, x < span.sup)) for span in spans]
    return Formula(density=sp.Piecewise(*pieces, (0, True)))
