"""Looks for a missed optimum where it is most likely: next to a change in the plan's shape.

    python benchmarks/ties.py [COUNT] [--first SEED]

Each lifetime has several waves of failures. The horizons at which the solver's plan changes its
shape are found by halving. By Lemma 2, the optimal value is continuous there, so a jump shows that
the solver kept the worse shape too long. The exit status is 1 if there is one.
"""

import argparse
import sys
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from symreplan import Problem
from symreplan.roots.precisions import Precisions
from symreplan.roots.search import local_optima
from symreplan.roots.survey import AgeSurvey

DIGITS = 10
HORIZONS, HALVINGS = 8, 20  # which leaves about 1e-7 of the horizon between the two sides
ROUNDING = 1e-11


class Answer(NamedTuple):
    horizon: float
    shape: tuple[int, ...]
    value: float


def random_waves(rng):
    ages = [rng.uniform(0.5, 1.4), 1, rng.uniform(1.4, 2.4)]
    kind = rng.random()
    if kind < 0.2:
        first, second, third = sorted(ages)
        low, high = rng.uniform(0, 0.1, 2), rng.uniform(0.3, 3, 2)
        ends = first, first + 0.04, second + 0.4, third + 0.5
        levels = low[0], round(high[0], 2), low[1], round(high[1], 2)
        cases = (f"{h:.3f} if x < {end:.3f} else " for h, end in zip(levels, ends, strict=True))
        return f"h(x) = {''.join(cases)}10"
    light = rng.integers(1, 90, 2)
    parts = []
    for weight, age in zip([*light, 1000 - light.sum()], ages, strict=True):
        steepness = rng.integers(10, 60)
        smooth = f"weibull(shape={steepness}, scale={age:.2f})"
        cornered = f"uniform(low={age * (1 - 3 / steepness):.3f}, high={age:.3f})"
        parts.append(f"{weight / 1000}*{cornered if kind < 0.5 and rng.random() < 0.6 else smooth}")
    return " + ".join(parts)


def random_problem(seed):
    rng = np.random.default_rng(seed)
    costs = f"{rng.uniform(0.05, 0.5):.2f}", f"{max(rng.uniform(-0.2, 2), 0):.1f}"
    return Problem(random_waves(rng), 1, *costs, f"{rng.uniform(2.5, 10):.1f}")


def changes(problem):
    """The answers on both sides of each change of shape that is seen."""
    precisions = Precisions(problem, DIGITS)
    turns = AgeSurvey(precisions.rough, precisions.fine).turns

    def answer(horizon):
        plan, _ = local_optima(Precisions(problem.with_horizon(horizon), DIGITS))
        ages = np.array(plan.ages, dtype=float)
        shape = tuple(turns.searchsorted(ages * (1 - ROUNDING)).tolist())
        return Answer(horizon, shape, float(plan.valued.value))

    horizons = float(problem.horizon) * np.linspace(0.5, 1, HORIZONS)
    for before, after in pairwise(map(answer, horizons.tolist())):
        if before.shape == after.shape:
            continue
        for _ in range(HALVINGS):
            middle = answer((before.horizon + after.horizon) / 2)
            before, after = (middle, after) if middle.shape == before.shape else (before, middle)
        yield before, after


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=100)
    parser.add_argument("--first", type=int, default=0)
    options = parser.parse_args()
    seen = jumps = 0
    for seed in range(options.first, options.first + options.count):
        for before, after in changes(random_problem(seed)):
            seen += 1
            most = after.horizon - before.horizon  # a is 1
            if not -ROUNDING <= after.value - before.value <= most + ROUNDING:
                jumps += 1
                print(seed, before, after, flush=True)
    print(f"{seen} changes of shape, {jumps} jumps")
    return int(jumps > 0)


if __name__ == "__main__":
    sys.exit(main())
