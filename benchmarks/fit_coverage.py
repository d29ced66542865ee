"""How often the bounds and ranges hold the truth, and how often a fit is said not to follow.

Run: python benchmarks/fit_coverage.py ranges|alarms [SAMPLES]. All records are simulated. The truth
for the ranges is the solver's optimum for the true Weibull life, and a plan's true worth comes from
SciPy. The exit status is 1 if a rate is off its target by more than chance explains.
"""

import sys
from collections import Counter

import numpy as np
from scipy import special, stats

from symreplan import (
    NotEstablishedError,
    Problem,
    Weibull,
    age_replacement,
    fit,
    minimal_repair,
    solve,
    uncertainty,
)

SHAPE, SCALE = 2.5, 1000
TRUTH = stats.weibull_min(SHAPE, scale=SCALE)
A, B, C, HORIZON = 10, 500, 4000, 5000
LAWS = {
    "weibull": TRUTH,
    "lognormal": stats.lognorm(0.5, scale=850),
    "gamma": stats.gamma(4, scale=220),
    "loglogistic": stats.fisk(3.5, scale=850),
    "exponential": stats.expon(scale=1200),
    "gompertz": stats.gompertz(0.05, scale=320),
}
CHANCE = 0.001  # a count that is rarer than this under its target is a miss


def complete(lives, generator):
    return {"source": lives}


def censored(lives, generator):
    watched = generator.uniform(300, 1800, len(lives))
    return {"source": np.minimum(lives, watched), "event": lives < watched}


def young(lives, generator):
    return {"source": np.minimum(lives, 400), "event": lives < 400}


def late_entry(lives, generator):
    entry = generator.uniform(0, 1000, len(lives))
    lives, entry = lives[lives > entry], entry[lives > entry]
    return {"source": np.minimum(lives, entry + 600), "event": lives < entry + 600, "entry": entry}


def rounded(lives, generator):
    ages, counts = np.unique(100 * np.ceil(np.minimum(lives, 1550) / 100), return_counts=True)
    return {"source": np.minimum(ages, 1500), "event": ages <= 1500, "count": counts}


def inspected(lives, generator):
    found = 300 * np.ceil(lives / 300)
    time, lower = np.minimum([found, found - 300], 1500)
    return {"source": time, "event": found <= 1500, "lower": lower}


def looked_at_once(lives, generator):
    ages = generator.uniform(100, 2000, len(lives))
    return {"source": ages, "event": lives < ages, "lower": 0 * ages}


DESIGNS = (complete, censored, young, late_entry, rounded, inspected, looked_at_once)


def chances(ages):
    """The true B, F and M."""
    ages = np.asarray(ages, dtype=float)
    area = TRUTH.mean() * special.gammainc(1 / SHAPE, (ages / SCALE) ** SHAPE)
    return TRUTH.sf(ages), TRUTH.cdf(ages), area


def planning(**options):
    def answer(lifetime):
        solution = solve(Problem(lifetime, A, B, C, HORIZON, **options), digits=5)
        if not solution.plan:
            return solution, 0, 0
        surviving, failed, area = chances(solution.numeric_plan)
        reached = np.append(1, np.cumprod(surviving[:-1]))
        worth = reached @ (A * area - C * failed) - B * reached[1:].sum()
        return solution, float(solution.plan[0]), worth

    return answer


def replacing(lifetime):
    policy = age_replacement(lifetime, B, C, digits=5)
    surviving, failed, area = chances(float(policy.age))
    return policy, float(policy.age), (C * failed + B * surviving) / area


def repairing(lifetime):
    policy = minimal_repair(lifetime, B, C, digits=5)
    age = float(policy.age)
    return policy, age, B / age + C * (age / SCALE) ** (SHAPE - 1) / SCALE


CASES = [
    ("solve", planning(), "weibull", complete, 12),
    ("solve", planning(), None, censored, 60),
    ("solve --spares 8 --step 50", planning(spares=8, step=50), "weibull", inspected, 60),
    ("age-replacement", replacing, "weibull", complete, 5),
    ("age-replacement", replacing, "weibull", young, 150),
    ("minimal-repair", repairing, "weibull", late_entry, 80),
]


def held(answer, truth, records, family):
    """Whether each bound and range holds the truth."""
    first, value = truth
    fitted = fit(**records, family=family)
    result, _, worth = answer(fitted.lifetime)
    ranges = uncertainty(result, fitted)
    weibull = next(each for each in fitted.ranking if each.lifetime.name == "weibull")
    pairs = {
        "shape": (weibull.bounds["shape"], SHAPE),
        "B10": (weibull.b10_bounds, TRUTH.ppf(0.1)),
        "first": (ranges.first_interval, first),
        "value": (ranges.value, value),
        "loss": ((0, ranges.loss), abs(worth - value)),
    }
    return [name for name, ((low, high), true) in pairs.items() if low <= true <= high]


def ranges(samples: int) -> bool:
    is_met = True
    for seed, (label, answer, family, design, size) in enumerate(CASES):
        generator, counts = np.random.default_rng(seed), Counter()
        _, *truth = answer(Weibull(shape=SHAPE, scale=SCALE))
        for _ in range(samples):
            records = design(TRUTH.rvs(size, random_state=generator), generator)
            try:
                counts.update(["given", *held(answer, truth, records, family)])
            except NotEstablishedError:
                continue
        given = counts.pop("given")
        shares = ", ".join(f"{name} {counts[name] / given:.1%}" for name in sorted(counts))
        print(f"{label}; {family or 'by AIC'}; {size} {design.__name__}; {given} given: {shares}")
        least = min(counts[name] for name in ("first", "value", "loss"))
        is_met &= stats.binom.cdf(least, given, 0.95) > CHANCE
    return is_met


def is_warned(records, family=None):
    """None if there is no fit."""
    try:
        warnings = fit(**records, family=family).warnings
    except NotEstablishedError:
        return None
    return any("does not follow the records" in warning for warning in warnings)


def alarms(samples: int) -> bool:
    """The families take turns. A tenth as many samples are huge."""
    generator, is_met = np.random.default_rng(0), True
    for design in DESIGNS:
        cells = []
        for size, repeats in ((15, samples), (200, samples), (50_000, samples // 10)):
            verdicts = Counter()
            for i in range(repeats):
                family, law = list(LAWS.items())[i % len(LAWS)]
                records = design(law.rvs(size, random_state=generator), generator)
                verdicts[is_warned(records, family)] += 1
            fitted = verdicts[True] + verdicts[False]
            cells.append(f"{size:,} units: {verdicts[True]} of {fitted}")
            is_met &= stats.binom.sf(verdicts[True] - 1, fitted, 0.01) > CHANCE
        print(f"{design.__name__:15}", "; ".join(cells))
    flawed = {
        "a third die young": lambda lives: np.where(np.arange(len(lives)) % 3, lives, lives / 12),
        "most never fail": lambda lives: np.where(np.arange(len(lives)) % 8, 1e9, lives / 8),
    }
    for (label, change), size in zip(flawed.items(), (40, 160), strict=True):
        for design in (censored, rounded):
            lives = (change(TRUTH.rvs(size, random_state=generator)) for _ in range(samples // 3))
            found = sum(bool(is_warned(design(each, generator))) for each in lives)
            print(f"{label}; {size} {design.__name__}: {found} of {samples // 3}")
    return is_met


if __name__ == "__main__":
    task = {"ranges": ranges, "alarms": alarms}[sys.argv[1]]
    sys.exit(0 if task(int(sys.argv[2]) if sys.argv[2:] else 60) else 1)
