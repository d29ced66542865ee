"""Age replacement and minimal repair over their whole ranges, against methods of their own.

    python benchmarks/renewal.py [COUNT] [--first SEED] [--horizon]

Scales run from 1e-9 to 1e12, shapes from 0.2 to 200, and c/b up to 1e6. The references take their
lives from SciPy and mpmath, at the scale 1, and share no code with symreplan.

Without a horizon, quadrature at 45 digits must give the claimed cost rate to 28, the derivative
must change its sign within 1e-28 of the claimed age, and none of 100,000 ages may be cheaper. With
a horizon, a plain programme on three grids must agree within its own error. The exit status is 1 if a
result is wrong. A refusal is counted, and is no error.
"""

import argparse
import sys
import time
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import mpmath
import numpy as np
from scipy import stats

from symreplan import InputError, NotEstablishedError, age_replacement, minimal_repair

mp = mpmath.mp.clone()
mp.dps = 45
LAST_DIGITS = mp.mpf("1e-28")
SCANNED_AGES, SCAN_ERROR = 100_000, 1e-4  # the trapezoidal rule's, at the shape 200
PROGRAMME_STEPS = 701, 1499, 3001  # not nested, lest two share their best age and agree by that
# Quadrature is cut where these shares of units have failed, and where they are left.
SHARES = np.array([1e-40, 1e-24, 1e-14, 1e-8, 1e-4, 0.01, 0.1, 0.5])


class Life(NamedTuple):
    """A life of the scale 1: its text with a gap for the scale, SciPy's, and B and f in mpmath."""

    text: str
    law: object
    survival: Callable
    density: Callable


def weibull(shape):
    m = mp.mpf(shape)
    return Life(
        f"weibull(shape={shape}, scale={{}})",
        stats.weibull_min(float(m)),
        lambda x: mp.exp(-(x**m)),
        lambda x: m * x ** (m - 1) * mp.exp(-(x**m)),
    )


def gamma(shape):
    m = mp.mpf(shape)

    def survival(x):
        if x < m:
            return 1 - mp.gammainc(m, 0, x, regularized=True)
        return mp.gammainc(m, x, regularized=True)

    return Life(
        f"gamma(shape={shape}, scale={{}})",
        stats.gamma(float(m)),
        survival,
        lambda x: x ** (m - 1) * mp.exp(-x) / mp.gamma(m),
    )


def lognormal(shape):
    """Its sigma is one over the shape."""
    m = mp.mpf(shape)
    return Life(
        f"lognormal(mu=ln({{}}), sigma=1/{shape})",
        stats.lognorm(1 / float(m)),
        lambda x: mp.ncdf(-m * mp.ln(x)),
        lambda x: mp.npdf(m * mp.ln(x)) * m / x,
    )


def loglogistic(shape):
    m = mp.mpf(shape)
    return Life(
        f"loglogistic(shape={shape}, scale={{}})",
        stats.fisk(float(m)),
        lambda x: 1 / (1 + x**m),
        lambda x: m * x ** (m - 1) / (1 + x**m) ** 2,
    )


class Case(NamedTuple):
    """b is 1. The discount rate and the horizon are for the scale 1."""

    life: Life
    scale: str
    c: str
    rate: str = "0"
    repairs: bool = False
    horizon: str | None = None

    def solved(self):
        lifetime, rate = self.life.text.format(self.scale), f"{self.rate}/{self.scale}"
        if self.repairs:
            return minimal_repair(lifetime, 1, self.c, discount_rate=rate)
        horizon = f"{self.horizon}*{self.scale}" if self.horizon else "inf"
        return age_replacement(lifetime, 1, self.c, discount_rate=rate, horizon=horizon)

    def __str__(self):
        return f"{self.life.text.format(self.scale)} {self[2:]}"


def random_case(seed, has_horizon):
    rng = np.random.default_rng(seed)

    def between(low, high):
        return f"{np.exp(rng.uniform(np.log(low), np.log(high))):.3g}"

    life = [weibull, gamma, lognormal, loglogistic][rng.integers(4)](between(0.2, 200))
    median, repairs = life.law.median(), not has_horizon and rng.random() < 0.4
    c = between(0.01 if repairs else 0.8, 1e6 if rng.random() < 0.5 else 30)
    rate = between(0.001 / median, 3 / median) if rng.random() < 0.35 else "0"
    horizon = between(0.3 * median, 10 * median) if has_horizon else None
    return Case(life, between(1e-9, 1e12), c, rate, repairs, horizon)


def totals(case, age):
    """The discounted length of a cycle, and its discounted number of failures."""
    life, rate = case.life, mp.mpf(case.rate)
    if case.repairs and not rate:
        return age, -mp.ln(life.survival(age))
    age = min(age, 150 / rate + life.law.median()) if rate else age
    cuts = {
        *life.law.ppf(SHARES),
        *life.law.isf(SHARES),
        *(2.0 ** np.arange(-4, 7) / (float(rate) or 1)),
    }

    def integral(function):
        """Over the logarithm of the age, in which no density is infinite."""
        ends = sorted({mp.ln(cut) for cut in cuts if 0 < cut < age} | {min(mp.ln(age), 2000)})
        ends = [ends[0] - 2**power for power in range(9, -1, -3)] + ends
        return mp.quad(lambda u: function(mp.exp(u)) * mp.exp(u - rate * mp.exp(u)), ends)

    if case.repairs:
        return -mp.expm1(-rate * age) / rate, integral(lambda x: life.density(x) / life.survival(x))
    return integral(life.survival), integral(life.density) if rate else 1 - life.survival(age)


def scanned_rate(case):
    """The least cost rate on a geometric grid, by the trapezoidal rule."""
    law, c, rate = case.life.law, float(case.c), float(case.rate)
    ages = np.geomspace(law.ppf(1e-12), law.isf(1e-12), SCANNED_AGES)
    decay = np.exp(-rate * ages)
    worth = decay if case.repairs else decay * law.sf(ages)
    failed = -law.logsf(ages) if case.repairs else law.cdf(ages)
    first = -np.expm1(-rate * ages[0]) / rate if rate else ages[0]
    length = first + np.cumsum(np.diff(ages) * (worth[1:] + worth[:-1]) / 2)
    failures = failed[0] + np.cumsum(np.diff(failed) * (decay[1:] + decay[:-1]) / 2)
    return ((c * failures + worth[1:]) / length).min()


def long_run_fault(case, policy):
    """What is wrong with the policy, or None."""
    life, c, rate, scale = case.life, mp.mpf(case.c), mp.mpf(case.rate), mp.mpf(case.scale)
    age = mp.inf if policy.reason else mp.mpf(policy.numeric_age) / scale
    claim = mp.mpf(policy.numeric_cost_rate) * scale
    if claim > scanned_rate(case) * (1 + SCAN_ERROR):
        return "another age is cheaper"
    if age == mp.inf and not rate:
        if case.repairs:
            limit = c * life.text.startswith(("gamma", "weibull(shape=1,"))
            return None if abs(claim - limit) <= LAST_DIGITS * limit else "not the limit"
        mean = mp.inf if np.isnan(life.law.mean()) else life.law.mean()
        return None if abs(claim - c / mean) <= 1e-12 * claim else "not c over the mean"
    length, failures = totals(case, age)
    extra = c if case.repairs else c - 1
    if abs((1 + extra * failures) / length - rate - claim) > LAST_DIGITS * claim:
        return "the age has another cost rate"
    if age == mp.inf:
        return None
    before, after = (
        life.density(x) / life.survival(x) * length - failures
        for x in (age * (1 - LAST_DIGITS), age * (1 + LAST_DIGITS))
    )
    return None if before <= 1 / extra <= after else "the age is not stationary"


def programme(law, b, c, rate, horizon, steps, start=0):
    """The least cost when each failure is moved to the middle of its step, and the first age."""
    times = np.linspace(0, horizon, steps + 1)

    def tables(start):
        B = law.sf(start + times) / law.sf(start)
        chances = -np.diff(B) if start else np.diff(law.cdf(times))
        return chances * np.exp(-rate * (times[1:] + times[:-1]) / 2), B * np.exp(-rate * times)

    def choices(chances, worth, later):
        """The cost of each planned age. `later` has the costs from the whole time left to 0."""
        failing = np.cumsum(chances[: len(later) - 1] * (c + (later[:-1] + later[1:]) / 2))
        replacing = worth[: len(later)] * (b + later)
        return np.append(0, failing) + np.append(replacing[:-1], 0)

    chances, worth = tables(0)
    costs = np.zeros(steps + 1)
    for k in range(1, steps + 1):  # the unknown cost is left at 0, and then divided out
        costs[k] = choices(chances, worth, costs[k::-1])[1:].min() / (1 - chances[0] / 2)
    first = choices(*tables(start), costs[::-1])
    return first.min(), start + times[first.argmin()]


def horizon_fault(case, policy):
    problem = case.life.law, 1, float(case.c), float(case.rate), float(case.horizon)
    coarse, medium, fine = (programme(*problem, steps)[0] for steps in PROGRAMME_STEPS)
    error = 3 * max(abs(fine - medium), abs(medium - coarse) / 2) + fine * 10.0 ** (
        1 - policy.digits
    )
    return None if abs(float(policy.cost) - fine) <= error else f"the programme gives {fine}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=200)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--horizon", action="store_true")
    options = parser.parse_args()
    outcomes, seconds = Counter(), []
    for seed in range(options.first, options.first + options.count):
        case, started = random_case(seed, options.horizon), time.process_time()
        try:
            policy = case.solved()
        except (InputError, NotEstablishedError) as error:
            outcomes["refused"] += 1
            print(seed, case, "refused:", error, flush=True)
            continue
        seconds.append(time.process_time() - started)
        fault = (horizon_fault if options.horizon else long_run_fault)(case, policy)
        outcomes["wrong" if fault else f"right with {policy.digits} digits"] += 1
        if fault or policy.digits < 6 or seconds[-1] > 3:
            print(seed, case, fault, f"{policy.digits} digits, {seconds[-1]:.1f} s", flush=True)
    print(", ".join(f"{count} {outcome}" for outcome, count in sorted(outcomes.items())))
    print(f"processor time: median {np.median(seconds):.2f} s, longest {max(seconds):.1f} s")
    return int(outcomes["wrong"] > 0)


if __name__ == "__main__":
    with np.errstate(all="ignore"):  # SciPy overflows at the shape 200
        sys.exit(main())
