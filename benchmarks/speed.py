"""symreplan beside its peers, as ratios within one run.

    pip install ".[benchmark]" && python benchmarks/speed.py [ROW ...]

Every repeat solves a new problem (b grows by 0.1%), and the time includes building it and the
cross-check. Each row compares the two answers. The exit status is 1 if a target is missed.
"""

import json
import statistics
import sys

import mpmath
import numpy as np
import peers
import sympy as sp
from measure import Measured, calls, process
from sympy.core.cache import clear_cache

from symreplan import Gamma, Problem, Weibull, dynamic_programme, solve
from symreplan.symbolic.closed_form import recursion
from symreplan.symbolic.formulas import Formulas

PUMP = peers.weibull(2.5, 1000)


def pump_costs(n):
    return 10, 500 + n / 2, 4000, 5000


def pump(n):
    return Problem(Weibull(shape=2.5, scale=1000), *pump_costs(n))


def against_slsqp(problem, life):
    ours, peer = calls(
        lambda n: solve(problem(n)),
        lambda n: peers.slsqp(life, *map(float, problem(n).constants)),
        repeats=9,
    )
    np.testing.assert_allclose(peer.result[0], float(ours.result.value), rtol=1e-11)
    np.testing.assert_allclose(peer.result[1], np.array(ours.result.plan, float), rtol=1e-4)
    return ours, peer


def pump_30():
    return against_slsqp(pump, PUMP)


def gamma_30():
    def problem(n):
        return Problem(Gamma(shape=3, scale=1), 1, (1000 + n) / 5000, 2, 14.5)

    ours, peer = against_slsqp(problem, peers.gamma(3, 1))
    assert 24 <= len(ours.result.plan) <= 26
    return ours, peer


def pump_1000():
    starts = [np.array(solve(pump(n)).plan, float) for n in range(4)]  # a gift to the peer
    ours, peer = calls(
        lambda n: solve(pump(n), 1000),
        lambda n: peers.findroot(2.5, 1000, *pump_costs(n), starts[n], 1000),
        repeats=2,
    )
    with mpmath.workdps(1020):
        for mine, theirs in zip(ours.result.plan, peer.result, strict=True):
            assert abs(mpmath.mpf(mine) / theirs - 1) < mpmath.mpf(10) ** -999
    return ours, peer


def against_programme(peer_programme, points, repeats):
    ours, peer = calls(
        lambda n: dynamic_programme(pump(n), points - 1).value,
        lambda n: peer_programme(PUMP, *pump_costs(n), points - 1),
        repeats=repeats,
    )
    np.testing.assert_allclose(ours.result, peer.result, rtol=1e-11)
    return ours, peer


def against_sympy(divided):
    def closed_form(_):
        clear_cache()
        return list(recursion(Formulas(Problem("uniform(low=0, high=1)", *"abct"))).explicit(4))

    def blind(_):
        clear_cache()
        return peers.sympy_solve(4, divided)

    ours, peer = calls(closed_form, blind, repeats=5 if divided else 1)
    plan = [interval for _, interval in reversed(ours.result)]
    assert any(
        all(x is not None and sp.cancel(x - y) == 0 for x, y in zip(found, plan, strict=True))
        for found in peer.result
    )
    return ours, peer


def long_plan():
    # These horizons give 10,000 and 1,000 intervals.
    ours, peer = calls(
        lambda n: solve(pump(0).with_horizon(849_900 + n)),
        lambda n: solve(pump(0).with_horizon(98_000 + n)),
        repeats=3,
    )
    assert abs(len(ours.result.plan) / 10_000 - 1) < 0.01 > abs(len(peer.result.plan) / 1000 - 1)
    assert ours.megabytes <= 15 * peer.megabytes
    return ours, peer


def command():
    words = ["solve", "uniform(low=0, high=1)", "-a", "1", "-b", "0.12", "-c", "0.5", "-t", "1"]
    runs = [
        (process("-m", "symreplan", *words, "--format", "json"), process("-c", "import sympy"))
        for _ in range(11)
    ]
    assert json.loads(runs[0][0].result)["exact"]["value"] == "10201/80000"
    return [
        Measured(statistics.median(run.seconds for run in side), side[0].megabytes, None)
        for side in zip(*runs, strict=True)
    ]


# The target is the least value of the peer's time over ours. The row on (16) is for comparison:
# dividing B out by hand is the first step of what the closed form does.
ROWS = {
    "pump": ("The pump, 30 digits", "SLSQP", 20, pump_30),
    "gamma": ("Gamma, 24 intervals, 30 digits", "SLSQP", 3, gamma_30),
    "digits": ("The pump, 1,000 digits", "`mpmath.findroot`", 10, pump_1000),
    "grid": (
        "Programme, 2,000 points",
        "`DiscreteDP`",
        100,
        lambda: against_programme(peers.discrete_dp, 2000, 5),
    ),
    "fine-grid": (
        "Programme, 100,000 points",
        "NumPy loop",
        10,
        lambda: against_programme(peers.numpy_loop, 100_000, 2),
    ),
    "closed-form": (
        "Uniform closed form, k = 4",
        "`sympy.solve` on (15)",
        100,
        lambda: against_sympy(False),
    ),
    "closed-form-16": (
        "Uniform closed form, k = 4",
        "`sympy.solve` on (16)",
        None,
        lambda: against_sympy(True),
    ),
    "long": ("10,000 intervals", "our own 1,000", 1 / 15, long_plan),
    "command": ("The whole `solve` command", "`import sympy`", 1 / 2.5, command),
}


def accuracy():
    """The classical age-replacement optimum, for planned cost 1 and failure cost 5."""
    # At the optimal cost rate a, the endless plan breaks even: it is worth 5 − c. Find that a.
    a = sp.Rational(1, 300)
    for _ in range(6):
        solution = solve(Problem(Weibull(shape=2.5, scale=1000), a, 1, 2, "inf"))
        age = sp.Rational(str(solution.plan[0]))
        life = solution.problem.lifetime
        a = sp.Rational(
            str(((life.survival(age) + 5 * life.failure(age)) / life.area(age)).evalf(30))
        )
    ages = {
        "symreplan": solution.plan[0],
        "RePyability": peers.repyability_age(2.5, 1000, 1, 5),
        "ReLife": peers.relife_age(2.5, 1000, 1, 5),
    }
    with mpmath.workdps(50):

        def condition(T):  # h M − F = 1/(5 − 1)
            z = (T / 1000) ** 2.5
            return z / T * 1000 * mpmath.gammainc(mpmath.mpf(2) / 5, 0, z) + mpmath.expm1(-z) - 0.25

        truth = mpmath.findroot(condition, (400, 600), solver="illinois")
        print("\n| Age replacement by | Optimal age | Relative error |\n|---|---|---|")
        for name, age in ages.items():
            print(f"| {name} | {age} | {mpmath.nstr(abs(mpmath.mpf(age) / truth - 1), 1)} |")


def in_words(ratio):
    return f"{ratio:,.0f}× as fast" if ratio > 1 else f"{1 / ratio:.1f}× as long"


def main():
    chosen, missed = sys.argv[1:] or [*ROWS, "accuracy"], False
    if unknown := set(chosen) - {*ROWS, "accuracy"}:
        sys.exit(f"no row {unknown.pop()!r}; choose from {', '.join(ROWS)}, accuracy")
    print("| Work | Peer | Ours | Peer's | Ratio | Target | Met | Memory, ours and peer's |")
    print("|---|---|---|---|---|---|---|---|")
    for work, name, target, row in (ROWS[key] for key in chosen if key in ROWS):
        ours, peer = row()
        ratio = peer.seconds / ours.seconds
        met = target is None or ratio >= target
        missed |= not met
        goal = f"{in_words(target)} | {'yes' if met else 'no'}" if target else "none | "
        print(
            f"| {work} | {name} | {ours.seconds:.2g} s | {peer.seconds:.2g} s | "
            f"{in_words(ratio)} | {goal} | {ours.megabytes:.1f} and {peer.megabytes:.1f} MB |",
            flush=True,
        )
    if "accuracy" in chosen:
        accuracy()
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
