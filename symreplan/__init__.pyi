from symreplan.certificates.certificate import Certificate, certify
from symreplan.decisions import (
    Evaluation,
    Sensitivity,
    Simulation,
    Sweep,
    evaluate,
    sensitivity,
    simulate,
    sweep,
)
from symreplan.derivation.outline import derive
from symreplan.derivation.steps import Derivation, Step
from symreplan.errors import InputError, NotEstablishedError, RecordsWarning
from symreplan.fitting.estimates import Fit, fit
from symreplan.horizons import Thresholds, ValueFunction, thresholds, value_function
from symreplan.lifetimes.base import Lifetime
from symreplan.lifetimes.discrete import Discrete
from symreplan.lifetimes.families import (
    Erlang,
    Exponential,
    Gamma,
    Gompertz,
    LogLogistic,
    LogNormal,
    Lomax,
    PowerFunction,
    Rayleigh,
    Triangular,
    TruncatedNormal,
    Uniform,
    Weibull,
)
from symreplan.lifetimes.formula import Formula
from symreplan.lifetimes.mixture import Mixture
from symreplan.lifetimes.recognition import as_lifetime
from symreplan.numeric.programme import GridSolution, dynamic_programme, exact_dynamic_programme
from symreplan.paper.results import Verification
from symreplan.paper.verification import verify_paper
from symreplan.problem import Problem
from symreplan.ranges.spread import uncertainty
from symreplan.renewal.policies import age_replacement, minimal_repair
from symreplan.renewal.results import HorizonPolicy, LongRunPolicy
from symreplan.report.export import to_json, to_latex, to_markdown
from symreplan.report.plots.horizons import plot_value_function
from symreplan.report.plots.outcomes import plot_outcomes
from symreplan.report.plots.policies import plot_policy
from symreplan.report.plots.records import plot_fit
from symreplan.report.plots.sweeps import plot_sweep
from symreplan.report.plots.timeline import plot_intervals, plot_plan
from symreplan.solution import Solution
from symreplan.solver import solve
from symreplan.symbolic.model import expected_profit
from symreplan.symbolic.stationarity import stationarity_system
from symreplan.symbolic.unspecified import Unspecified

__version__: str
__all__ = [
    "Certificate",
    "Derivation",
    "Discrete",
    "Erlang",
    "Evaluation",
    "Exponential",
    "Fit",
    "Formula",
    "Gamma",
    "Gompertz",
    "GridSolution",
    "HorizonPolicy",
    "InputError",
    "Lifetime",
    "LogLogistic",
    "LogNormal",
    "Lomax",
    "LongRunPolicy",
    "Mixture",
    "NotEstablishedError",
    "PowerFunction",
    "Problem",
    "Rayleigh",
    "RecordsWarning",
    "Sensitivity",
    "Simulation",
    "Solution",
    "Step",
    "Sweep",
    "Thresholds",
    "Triangular",
    "TruncatedNormal",
    "Uniform",
    "Unspecified",
    "ValueFunction",
    "Verification",
    "Weibull",
    "age_replacement",
    "as_lifetime",
    "certify",
    "derive",
    "dynamic_programme",
    "evaluate",
    "exact_dynamic_programme",
    "expected_profit",
    "fit",
    "minimal_repair",
    "plot_fit",
    "plot_intervals",
    "plot_outcomes",
    "plot_plan",
    "plot_policy",
    "plot_sweep",
    "plot_value_function",
    "sensitivity",
    "simulate",
    "solve",
    "stationarity_system",
    "sweep",
    "thresholds",
    "to_json",
    "to_latex",
    "to_markdown",
    "uncertainty",
    "value_function",
    "verify_paper",
]
