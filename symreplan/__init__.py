"""Derive, solve and prove optimal preventive replacement plans.

>>> from symreplan import Problem, Uniform, solve
>>> solution = solve(Problem(Uniform(low=0, high=1), 1, 0.12, 0.5, horizon=1))
>>> solution.plan, solution.value
((99/200, 1/2), 10201/80000)

The names in `__all__` are the whole public interface. Each is imported when it is first used, so
that a command loads only what it needs; `__init__.pyi` lists them for type checkers. Each function
is handed out under the lock of `threads`.
"""

from importlib import import_module
from types import FunctionType
from typing import Any

from symreplan.threads import exclusive

__version__ = "0.1.0"

_HOMES = {
    "errors": "InputError NotEstablishedError RecordsWarning",
    "lifetimes.base": "Lifetime",
    "lifetimes.families": "Uniform Exponential Weibull Rayleigh Gamma Erlang LogNormal LogLogistic"
    " Gompertz Lomax PowerFunction Triangular TruncatedNormal",
    "lifetimes.mixture": "Mixture",
    "lifetimes.discrete": "Discrete",
    "lifetimes.formula": "Formula",
    "lifetimes.recognition": "as_lifetime",
    "problem": "Problem",
    "solution": "Solution",
    "solver": "solve",
    "numeric.programme": "dynamic_programme exact_dynamic_programme GridSolution",
    "symbolic.model": "expected_profit",
    "symbolic.stationarity": "stationarity_system",
    "symbolic.unspecified": "Unspecified",
    "derivation.outline": "derive",
    "derivation.steps": "Derivation Step",
    "horizons": "value_function ValueFunction thresholds Thresholds",
    "paper.verification": "verify_paper",
    "paper.results": "Verification",
    "certificates.certificate": "certify Certificate",
    "decisions": "evaluate Evaluation simulate Simulation sensitivity Sensitivity sweep Sweep",
    "fitting.estimates": "fit Fit",
    "renewal.policies": "age_replacement minimal_repair",
    "renewal.results": "LongRunPolicy HorizonPolicy",
    "ranges.spread": "uncertainty",
    "report.export": "to_json to_latex to_markdown",
    "report.plots.timeline": "plot_plan plot_intervals",
    "report.plots.horizons": "plot_value_function",
    "report.plots.outcomes": "plot_outcomes",
    "report.plots.sweeps": "plot_sweep",
    "report.plots.records": "plot_fit",
    "report.plots.policies": "plot_policy",
}
_HOME = {name: home for home, names in _HOMES.items() for name in names.split()}
__all__ = list(_HOME)
# These wait for other threads, so they take the lock themselves, and only between the waits.
_WAITING = ("sweep",)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module 'symreplan' has no attribute {name!r}")
    with exclusive():
        found = getattr(import_module(f"symreplan.{_HOME[name]}"), name)
    if isinstance(found, FunctionType) and name not in _WAITING:
        found = exclusive()(found)
        found.__module__ = __name__  # where pickle finds it, for a pool of processes
    return globals().setdefault(name, found)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
