"""Distributions of SciPy and SymPy, as our families where there is one."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from symreplan.errors import InputError
from symreplan.expressions.quantities import as_quantity
from symreplan.lifetimes import families as ours
from symreplan.lifetimes.base import Lifetime
from symreplan.lifetimes.blackbox import BlackBox
from symreplan.lifetimes.formula import Formula, named_formula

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
    if isinstance(source, sp.Eq) and isinstance(source.lhs, sp.Function):
        return named_formula(type(source.lhs).__name__, source.rhs)
    if isinstance(source, sp.Expr) and hasattr(source, "pspace"):
        return _from_sympy_stats(source.pspace.distribution)
    if isinstance(source, sp.Basic):
        raise InputError(
            "a bare expression does not say which function it is. Write Formula(failure=…), or "
            "survival=, density= or hazard=; or give a single sympy.stats variable"
        )
    if hasattr(source, "dist") and hasattr(source.dist, "pdf"):
        return _from_scipy(source)
    if hasattr(source, "freeze") and hasattr(source, "pdf") and not source.shapes:
        return _from_scipy(source.freeze())
    raise InputError(
        f"a {type(source).__name__} is not a lifetime. Give a family such as Weibull(shape=2, "
        "scale=1), text, or a continuous scipy.stats distribution with its parameters"
    )


def _from_scipy(law: Any) -> Lifetime:
    from scipy import stats

    name = law.dist.name
    names = [*(law.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1, **dict(zip(names, law.args, strict=False)), **law.kwds}
    if any(
        getattr(value, "ndim", 0) or isinstance(value, list | tuple) for value in given.values()
    ):
        raise InputError("the SciPy distribution has arrays as parameters; give one distribution")
    # Anyone's subclass can carry one of SciPy's names.
    if (
        name in _SCIPY
        and type(law.dist) is type(getattr(stats, name))
        and law.support()[0] > -1e-9 * given["scale"]
    ):
        exact = {
            key: as_quantity(value, key, infinite_allowed=True) for key, value in given.items()
        }
        if lifetime := _SCIPY[name](**exact):
            return lifetime
    return BlackBox(law)


def _from_sympy_stats(law: Any) -> Lifetime:
    if family := _SYMPY.get(type(law).__name__.removesuffix("Distribution")):
        return family(*(as_quantity(argument, "a parameter") for argument in law.args))
    if not getattr(law, "is_Continuous", False) and not isinstance(law.set, sp.Interval):
        raise InputError("a lifetime must be continuous; this sympy.stats variable is discrete")
    if law.set.inf.is_negative or law.set.inf == -sp.oo:
        raise InputError("this sympy.stats variable can be negative; a lifetime cannot")
    x = sp.Symbol("x", real=True)
    inside = sp.And(x > law.set.inf, x < law.set.sup)
    return Formula(density=sp.Piecewise((law.pdf(x), inside), (0, True)))
