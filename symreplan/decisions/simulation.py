"""The profit of a plan, drawn at random: a check of the model that shares none of its integrals."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy as sp

from symreplan.decisions.plans import Plan, given_plan, optimal_plan
from symreplan.display import Displayed
from symreplan.errors import InputError, NotEstablishedError
from symreplan.expressions.quantities import Quantity, whole_number
from symreplan.numeric.simulation import Sampler
from symreplan.problem import Problem, require_numbers
from symreplan.progress import advance
from symreplan.solver import optimum_alone

#: Runs are drawn so many at a time, and the quantiles are those of the first batch.
BATCH = 1_000_000
_MOST_RUNS = 10**10


@dataclass(frozen=True)
class Simulation(Displayed):
    """The `mean`, its `standard_error`, and other statistics of the profit in so many `runs`.

    >>> from symreplan import Problem
    >>> runs = simulate(Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1), seed=1)
    >>> abs(runs.mean - 0.1275125) < 4 * runs.standard_error, round(runs.quantile(0.9), 3)
    (True, 0.875)
    """

    problem: Problem
    plan: tuple[sp.Expr, ...]
    repeats: bool
    runs: int
    seed: int
    mean: float
    standard_error: float
    variance: float
    failure_probability: float
    loss_probability: float
    _quantiles: tuple[float, ...] = field(repr=False)

    def quantile(self, share: float) -> float:
        """The profit that this share of the runs do not exceed, in steps of 0.001."""
        if not 0 <= share <= 1:
            raise InputError(f"a quantile is for a share from 0 to 1, not for {share}")
        return self._quantiles[round(share * (len(self._quantiles) - 1))]


def simulate(
    problem: Problem,
    plan: Iterable[Quantity] | None = None,
    *,
    every: Quantity | None = None,
    runs: int = 1_000_000,
    seed: int = 0,
) -> Simulation:
    """Draw Y from (1), for a plan as `evaluate` takes it. The same seed gives the same result.

    >>> from symreplan import Problem
    >>> simulate(Problem("uniform(low=2, high=3)", 1, 0.5, 4, 6), every=2, runs=100).mean
    5.0
    """
    require_numbers(problem)
    runs = whole_number(runs, "the number of runs", 2, _MOST_RUNS)
    seed = whole_number(seed, "the seed", 0, 2**64 - 1)
    if (given := given_plan(problem, plan, every)) is None:
        solution = optimum_alone(problem)
        given, shown = optimal_plan(solution), solution.plan
    else:
        shown = given.intervals
    return Simulation(problem, shown, given.repeats, runs, seed, *_draw(problem, given, runs, seed))


def resimulated(result: Any, runs: int) -> Simulation:
    """A simulation of the plan in a solution or an evaluation, which needs no checking."""
    drawn = _draw(result.problem, Plan(result.plan, result.repeats), runs, 0)
    return Simulation(result.problem, result.plan, result.repeats, runs, 0, *drawn)


def _draw(problem: Problem, plan: Plan, runs: int, seed: int) -> tuple[Any, ...]:
    sampler = Sampler(problem, [float(T) for T in plan.intervals], plan.repeats)
    generator = np.random.default_rng(seed)
    ends_in_loss = plan.ends_in_loss(problem)
    total = squares = failures = losses = 0
    for done in range(0, runs, BATCH):
        advance("simulating", done, runs)
        with np.errstate(all="ignore"):
            Y, failed = sampler.draw(generator, min(BATCH, runs - done))
            if not done:
                quantiles = np.quantile(Y, np.linspace(0, 1, 1001), method="inverted_cdf")
            deviations = (
                Y - quantiles[500]
            )  # from the median, so that the variance keeps its digits
            total, squares = total + deviations.sum(), squares + (deviations**2).sum()
        failures += int(failed.sum())
        losses += int(np.where(failed | (ends_in_loss is None), Y < 0, bool(ends_in_loss)).sum())
    if not np.isfinite(squares):
        raise NotEstablishedError("the profits are too large for a simulation; use evaluate")
    variance = float(squares - total * (total / runs)) / (runs - 1)
    mean, error = float(quantiles[500] + total / runs), (variance / runs) ** 0.5
    return mean, error, variance, failures / runs, losses / runs, tuple(quantiles.tolist())
