"""Records what a release prints and stores, for `tests/test_released.py` to hold later ones to.

Run it once for a new stored format, with that release installed and the lowest versions of its
dependencies, so that every later version can open the pickles:

    python tests/released/record.py tests/released/v1
"""

import contextlib
import io
import json
import pickle
import shlex
import sys
from pathlib import Path

import numpy as np
import sympy as sp
from scipy import stats

import symreplan as sr
from symreplan.cli import main

PAPER = '"uniform(low=0, high=1)" -a 1 -b 0.12 -c 0.5 -t 1'
WEAR = '"weibull(shape=2.5, scale=1000)" -a 10 -b 500 -c 4000 -t 900'
COMMANDS = [
    f"solve {PAPER}",
    f"solve {WEAR} --certify --digits 15",
    'solve "h(x) = 0.1 if x < 1 else 2x" -a 1 -b 0.3 -c 0.5 -t inf',
    "solve --data examples/pumps.csv -a 10 -b 500 -c 4000 -t 900 --digits 8",
    f"evaluate {WEAR} --every 400",
    f"simulate {PAPER} --runs 1000",
    f"sweep {PAPER} --vary b=0.1,0.2",
    'derive "uniform(low=0, high=s)" -k 2',
    "fit examples/pumps.csv",
    "verify-paper",
    "families",
]


def printed(command):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert main([*shlex.split(command), "--format", "json"]) == 0
    return json.loads(out.getvalue())


def problems():
    age = sp.Symbol("t")
    lifetimes = {
        "family": "gamma(shape=2.5, rate=3, loc=0.01)",
        "mixture": "0.2*weibull(shape=3, scale=0.3) + 0.8*lognormal(mu=0, sigma=0.4)",
        "hazard": "h(x) = 0.1 if x < 0.5 else 2.5x^1.7",
        "hazard_without_an_integral": "h(x) = x + x^2*exp(-x^3)/(1 + x)",
        "density": "f(x) = 6x(1 - x)",
        "failure_with_an_implicit_end": "F(x) = x*e^x/2 + x^3",
        "survival_from_sympy": sr.Formula(survival=sp.exp(-((age / (1 / 3 + 1)) ** 2))),
        "scipy": stats.invgauss(0.2),
        "histogram": stats.rv_histogram((np.array([1, 6, 1]), np.arange(4) / 4), density=False),
    }
    return {name: sr.Problem(given, 1, 0.05, 0.3, 1) for name, given in lifetimes.items()}


def results():
    paper = sr.Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1)
    wear = sr.Problem("weibull(shape=2.5, scale=1000)", 10, 500, 4000, 900)
    a, b, c, t, m, s = sp.symbols("a b c t m s", positive=True)
    found = {f"solution_{name}": sr.solve(problem, 15) for name, problem in problems().items()}
    return found | {
        "solution_exact": sr.solve(paper),
        "solution_endless": sr.solve(wear.with_horizon("inf")),
        "certificate": sr.certify(wear, 15),
        "grid": sr.dynamic_programme(paper, 20),
        "grid_exact": sr.exact_dynamic_programme(paper, 20),
        "value_function": sr.value_function(paper),
        "value_function_numeric": sr.value_function(wear, 10),
        "thresholds": sr.thresholds(paper),
        "derivation": sr.derive(sr.Problem(sr.Weibull(shape=m, scale=s), a, b, c, t)),
        "derivation_unspecified": sr.derive(sr.Problem(sr.Unspecified(), a, b, c, t)),
        "verification": sr.verify_paper(),
        "fit": sr.fit("examples/pumps.csv", family="weibull"),
        "evaluation": sr.evaluate(wear, every=400),
        "simulation": sr.simulate(paper, runs=100),
        "sensitivity": sr.sensitivity(paper),
        "sweep": sr.sweep(paper, "failure_cost", [0.4, 0.5]),
    }


def record(folder):
    folder.mkdir(exist_ok=True)
    shown = {}
    for name, result in results().items():
        # Shown first, so that whatever a result remembers is in its pickle.
        shown[name] = None if name.startswith("grid") else sr.to_json(result)
        str(result)
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(result))
    spike = sr.Problem("h(x) = max(0.3, 50 - 1e8 (x - e/2)^2)", 1, 5, 0, 3)
    (folder / "problem_with_a_missed_spike.pickle").write_bytes(pickle.dumps(spike))
    commands = {command: printed(command) for command in COMMANDS}
    for name, content in (("results", shown), ("commands", commands)):
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
