"""symreplan beside its peers, and whole commands beside the pump's, as ratios within one run.

    pip install ".[benchmark]" && python benchmarks/speed.py [ROW ...]

Every repeat beside a peer solves a new problem (b grows by 0.1%), and the time includes building it
and every check. Each such row compares the two answers. The exit status is 1 if a target is missed.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # more threads would slow SciPy, and flatter us

import sys

import commands
import mpmath
import numpy as np
import peers
import sympy as sp
from measure import calls
from sympy.core.cache import clear_cache

from symreplan import Gamma, Problem, Weibull, age_replacement, dynamic_programme, solve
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


def renewal():
    def ours(n):
        return age_replacement(Weibull(shape=2.5, scale=1000 + n), 1 + n / 1000, 5)

    def by(peer):
        return lambda n: peer(2.5, 1000 + n, 1 + n / 1000, 5)

    mine, *theirs = calls(ours, by(peers.repyability_age), by(peers.relife_age))
    for peer in theirs:
        np.testing.assert_allclose(peer.result, float(mine.result.age), rtol=1e-5)
    return mine, min(theirs, key=lambda peer: peer.seconds)


def programme():
    steps = 1999
    ours, peer = calls(
        lambda n: dynamic_programme(pump(n), steps).value,
        lambda n: peers.discrete_dp(PUMP, *pump_costs(n), steps),
    )
    np.testing.assert_allclose(ours.result, peer.result, rtol=1e-11)
    return ours, peer


def against_sympy():
    def closed_form(_):
        clear_cache()
        return list(recursion(Formulas(Problem("uniform(low=0, high=1)", *"abct"))).explicit(4))

    def blind(_):
        clear_cache()
        return peers.sympy_solve(4)

    ours, peer = calls(closed_form, blind)
    plan = [interval for _, interval in reversed(ours.result)]
    assert any(
        all(x is not None and sp.cancel(x - y) == 0 for x, y in zip(found, plan, strict=True))
        for found in peer.result
    )
    return ours, peer


# The target is the least value of the peer's time over ours.
ROWS = {
    "pump": ("The pump, 30 digits", "SLSQP", 30, pump_30),
    "gamma": ("Gamma, 24 intervals, 30 digits", "SLSQP", 3, gamma_30),
    "renewal": (
        "`age_replacement`, 30 digits",
        "The faster of RePyability and ReLife",
        10,
        renewal,
    ),
    "grid": ("Programme, 2,000 points", "`DiscreteDP`", 100, programme),
    "closed-form": ("Uniform closed form, k = 4", "`sympy.solve` on (16)", None, against_sympy),
}


def accuracy():
    """The classical age-replacement optimum, for planned cost 1 and failure cost 5."""
    ages = {
        "symreplan": age_replacement(Weibull(shape=2.5, scale=1000), 1, 5).age,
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
    return f"{ratio:,.{int(ratio < 10)}f}× as fast" if ratio > 1 else f"{1 / ratio:.1f}× as long"


def table(keys):
    """Print the rows, and return whether all targets are met."""
    print("| Work | Peer | Ours | Peer's | Ratio | Memory, ours and peer's | Target | Met |")
    print("|---|---|---|---|---|---|---|---|")
    all_met = True
    for work, name, target, row in map(ROWS.get, keys):
        ours, peer = row()
        ratio = peer.seconds / ours.seconds
        met = target is None or ratio >= target
        all_met &= met
        goal = f"{in_words(target)} | {'yes' if met else 'no'}" if target else "none | "
        print(
            f"| {work} | {name} | {ours.seconds:.2g} s | {peer.seconds:.2g} s | "
            f"{in_words(ratio)} | {ours.megabytes:.1f} and {peer.megabytes:.1f} MB | {goal} |",
            flush=True,
        )
    return all_met


def main():
    known = [*ROWS, "accuracy", *commands.KEYS]
    chosen, all_met = sys.argv[1:] or known, True
    if unknown := set(chosen) - set(known):
        sys.exit(f"no row {unknown.pop()!r}; choose from {', '.join(known)}")
    if keys := [key for key in chosen if key in ROWS]:
        all_met &= table(keys)
    if "accuracy" in chosen:
        accuracy()
    if keys := [key for key in chosen if key in commands.KEYS]:
        all_met &= commands.table(keys)
    return int(not all_met)


if __name__ == "__main__":
    sys.exit(main())
