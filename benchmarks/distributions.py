"""Solves every continuous SciPy distribution on [0, ∞), and checks each answer independently.

    python benchmarks/distributions.py [NAME ...]

Each distribution has SciPy's own example parameters. With m its median, the problem is a = 1,
b = m/5 and c = m/2, once with the horizon 3m and once with none. Where the support starts after 0,
b is raised by that much, or the endless profit would be unbounded.

The reference takes nothing from symreplan, and nothing from SciPy's distribution but its density:
F, B and M are QUADPACK's integrals of that. An answer is right if
- its value is that of its plan by (14), to the digits that it claims;
- one Newton step on the stationarity conditions (15) moves no interval within those digits;
- no plan on a grid earns more.
"Unbounded" is right if x²f(x) does not fall. The exit status is 1 for a wrong answer or a crash.
"""

import argparse
import sys
import time
import warnings
from collections import Counter
from itertools import pairwise

import numpy as np
from scipy import integrate, stats
from scipy.stats._distr_params import distcont

from symreplan import InputError, NotEstablishedError, Problem, solve

MOST_DIGITS = 12  # all that a reference in doubles can confirm; the families have more
GRID_STEPS = 150
GRID_ERROR = 1e-9  # of the reference's values on the grid, relatively
STEP = 1e-6  # of the differences in Newton's method, relatively
OCTAVES = 120  # of the tail, past which a finite mean gains nothing in these examples
ON_EDGE = 1e-12  # an age this close to an end of the support, relatively, is on it


def examples():
    """SciPy's example of each distribution that has no negative values."""
    laws = (getattr(stats, name)(*shapes) for name, shapes in distcont)
    return [law for law in laws if law.support()[0] >= 0]


def problems(law):
    """(a, b, c, t) with a finite and an endless horizon."""
    median, low = float(f"{law.median():.3g}"), float(law.support()[0])
    return [(1, low + median / 5, median / 2, horizon) for horizon in (3 * median, np.inf)]


class Reference:
    """A problem's profit and slopes, from the density alone."""

    def __init__(self, law, a, b, c, t):
        self.law, self.a, self.b, self.c, self.t = law, a, b, c, t
        self.low, self.high = map(float, law.support())
        self.median = float(law.median())
        self.cuts = [self.low + (self.median - self.low) * 2.0**k for k in range(-2, OCTAVES)]
        if law.dist.name == "ksone":  # QUADPACK has to be told that this density jumps at 1/n
            self.cuts = sorted([*self.cuts, 1 / law.args[0]])
        self.known = {}

    def height(self, age, power):
        """x^power f(x). A node may round onto an end of the support, where f can be infinite."""
        return age**power * self.law.pdf(age) if self.low < age < self.high else 0

    def between(self, start, end, power=0):
        """The integral of x^power f(x)."""
        start, end = (min(max(age, self.low), self.high) for age in (start, end))
        total = 0
        for x, y in pairwise([start, *(cut for cut in self.cuts if start < cut < end), end]):
            if (x, y, power) not in self.known:
                found = integrate.quad(self.height, x, y, (power,), epsabs=0, epsrel=1e-13)
                self.known[x, y, power] = found[0]
            total += self.known[x, y, power]
            if self.known[x, y, power] < 1e-20 * total:  # the tail has died away
                break
        return total

    def row(self, age):
        """B, F and M."""
        if age >= self.high:
            return 0, 1, self.between(0, age, 1)
        F = self.between(0, age)
        B = 1 - F if F < 0.99 else self.between(age, np.inf)
        return B, F, age * B + self.between(0, age, 1)

    def hazard(self, age):
        return self.law.pdf(age) / self.row(age)[0]

    def tails(self, plan, repeats):
        """k(T_i … T_k) of (14) for each i, and then b."""
        values = [self.b]
        for B, F, M in map(self.row, plan[::-1]):
            if repeats:
                return [(self.a * M - self.c * F - self.b * B) / F] * 2
            values.append(self.a * M - self.c * F + B * (values[-1] - self.b))
        return values[::-1]

    def conditions(self, plan, free, repeats, binds):
        """What (15) makes 0: each slope, or their differences and the time that is left."""
        tails = self.tails(plan, repeats)
        slopes = [self.a - self.hazard(plan[i]) * (self.c - self.b + tails[i + 1]) for i in free]
        if not binds:
            return np.array(slopes)
        reached = np.cumprod([self.row(age)[0] for age in plan])[free]
        return np.append(np.diff(reached * slopes), plan.sum() - self.t)

    def plan_error(self, plan, repeats, binds):
        """The largest relative move of an interval in one step of Newton's method."""
        inside = (plan > self.low * (1 + ON_EDGE)) & (plan < self.high * (1 - ON_EDGE))
        free = np.flatnonzero(inside)
        if not len(free):
            return 0
        here = self.conditions(plan, free, repeats, binds)
        nudged = plan * (1 - STEP * np.eye(len(plan))[free])
        slopes = [(here - self.conditions(ages, free, repeats, binds)) / STEP for ages in nudged]
        return np.abs(np.linalg.solve(np.transpose(slopes), here)).max()

    def best_on_grid(self):
        """(12′), or without a horizon the best of k₀ and k̄/F."""
        ages = np.linspace(0, self.t if self.t < np.inf else 4 * self.median, GRID_STEPS + 1)
        F, first = (np.cumsum([self.between(*span, n) for span in pairwise(ages)]) for n in (0, 1))
        B = 1 - F
        k0 = self.a * (ages[1:] * B + first) - self.c * F
        k_bar = k0 - self.b * B
        if self.t == np.inf:
            never = self.a * self.row(np.inf)[2] - self.c
            return max(0, never, k0.max(), (k_bar[F > 0] / F[F > 0]).max())
        k = np.zeros(GRID_STEPS + 1)
        for j in range(1, GRID_STEPS + 1):
            k[j] = max(0, k0[:j].max(), (k_bar[:j] + B[:j] * k[j - 1 :: -1]).max())
        return k[-1]

    def has_infinite_mean(self):
        near, far = (age**2 * self.law.pdf(age) for age in (1e20, 1e40))
        return far >= near * (1 - GRID_ERROR) > 0


def fault(solution, reference):
    """What is wrong with a solution, if anything."""
    plan, value = np.array(solution.numeric_plan, dtype=float), float(solution.numeric_value)
    allowed = 10.0 ** -min(solution.digits, MOST_DIGITS)
    true = reference.tails(plan, solution.repeats)[0] if len(plan) else 0
    if not abs(value - true) <= allowed * abs(true):
        return f"the value is {value!r}, but the plan earns {true!r}"
    error = reference.plan_error(plan, solution.repeats, solution.horizon_binds)
    if not error <= allowed:
        return f"an interval is off by {error:.1e}, with {solution.digits} digits claimed"
    if not (best := reference.best_on_grid()) <= value * (1 + GRID_ERROR):
        return f"the value is {value!r}, but a plan on the grid earns {best!r}"
    return None


def judge(law, constants):
    """The verdict (right, unbounded, refused or WRONG), and a remark."""
    with warnings.catch_warnings(action="ignore"):
        reference = Reference(law, *constants)
    try:
        solution = solve(Problem(law, *constants))
    except (InputError, NotEstablishedError) as reason:
        if "please report" in str(reason):
            return "WRONG", str(reason)
        if "mean life is infinite" not in str(reason):
            return "refused", str(reason)
        with warnings.catch_warnings(action="ignore"):
            return "unbounded" if reference.has_infinite_mean() else "WRONG", "an infinite mean"
    with warnings.catch_warnings(action="ignore"):
        wrong = fault(solution, reference)
    return ("WRONG", wrong) if wrong else ("right", f"{solution.digits} digits")


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("names", nargs="*", help="only these distributions")
    names = parser.parse_args().names
    counts = Counter()
    for law in examples():
        if names and law.dist.name not in names:
            continue
        for constants in problems(law):
            horizon = "endless" if constants[-1] == np.inf else "finite"
            start = time.perf_counter()
            try:
                verdict, remark = judge(law, constants)
            except Exception as crash:
                verdict, remark = "WRONG", repr(crash)
            counts[horizon, verdict] += 1
            seconds = time.perf_counter() - start
            print(
                f"{law.dist.name:18} {horizon:8} {seconds:5.1f} s  {verdict}: {remark}", flush=True
            )
    for (horizon, verdict), count in sorted(counts.items()):
        print(f"{horizon}, {verdict}: {count}")
    return int(any(verdict == "WRONG" for _, verdict in counts))


if __name__ == "__main__":
    sys.exit(main())
