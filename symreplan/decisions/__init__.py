"""From a plan to a decision: its risk, a simulation of it, and what moves the optimum."""

from symreplan.decisions.derivatives import Sensitivity, sensitivity
from symreplan.decisions.evaluation import Evaluation, evaluate
from symreplan.decisions.simulation import Simulation, simulate
from symreplan.decisions.sweeps import Sweep, sweep

__all__ = [
    "Evaluation",
    "Sensitivity",
    "Simulation",
    "Sweep",
    "evaluate",
    "sensitivity",
    "simulate",
    "sweep",
]
