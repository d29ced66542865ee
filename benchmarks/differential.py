"""Holds `solve` against a fine dynamic programme and multi-start SLSQP on random problems.

    python benchmarks/differential.py [COUNT] [--first SEED] [--jobs N] [--only plain|varied]

Each seed gives a problem of the paper's model, and one with spares, a used unit, discounting, a
calendar or a discrete life, which is held against `cash_flows`. So a fault can be replayed alone.
The exit status is 1 if any method finds a better plan, or if `solve` crashes or refuses. A problem
that is past a stated limit is listed, and counted apart.
"""

import argparse
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from cash_flows import CashFlows
from scipy.optimize import minimize

from symreplan import NotEstablishedError, Problem, as_lifetime, dynamic_programme, solve
from symreplan.lifetimes.evaluators import Doubles

MOST_INTERVALS_FOR_SLSQP = 40


def log_uniform(rng, low, high):
    return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.4g}")


def random_family(rng, unit):
    def size(low=0.5, high=2):
        return f"{unit * log_uniform(rng, low, high):.4g}"

    def shape(low, usual, high):
        return log_uniform(rng, *((low, high) if rng.random() < 0.4 else (1, usual)))

    start = float(size(0.05, 1)) if rng.random() < 0.25 else 0
    loc = f", loc={start}" if start else ""
    high = float(f"{start + float(size()):.5g}")
    mode = f"{start + (high - start) * rng.uniform(0.01, 0.99):.6g}"
    stages = shape(0.3, 10, 1000)
    families = [
        f"uniform(low={start}, high={high})",
        f"exponential(scale={size()}{loc})",
        f"weibull(shape={shape(0.2, 6, 200)}, scale={size()}{loc})",
        f"weibull(shape={1 + log_uniform(rng, 1e-3, 0.5):.5g}, scale={size()}{loc})",
        f"rayleigh(scale={size()}{loc})",
        f"gamma(shape={stages}, scale={float(size()) / stages:.4g}{loc})",
        f"lognormal(mu={np.log(float(size())):.4f}, sigma={log_uniform(rng, 0.03, 2)}{loc})",
        f"loglogistic(shape={shape(0.5, 8, 50)}, scale={size()}{loc})",
        f"gompertz(shape={log_uniform(rng, 1e-4, 3)}, scale={size(0.2, 1)}{loc})",
        f"lomax(shape={log_uniform(rng, 0.3, 10)}, scale={size()}{loc})",
        f"power(shape={shape(0.3, 5, 30)}, scale={size()}{loc})",
        f"triangular(low={start}, mode={mode}, high={high})",
        f"truncnormal(mu={rng.choice(['', '', '', '-'])}{size(0.2, 1.5)}, "
        f"sigma={size(0.05, 1)}{loc})",
    ]
    return families[rng.integers(len(families))]


def random_steps(rng, unit):
    """A hazard that jumps up and down, with stretches where it is 0."""
    ends = np.cumsum([log_uniform(rng, 0.1, 0.8) for _ in range(rng.integers(1, 5))]) * unit
    levels = [log_uniform(rng, 0.02, 5) * (rng.random() > 0.2) / unit for _ in ends]
    cases = (f"{level:.4g} if x < {end:.4g} else " for level, end in zip(levels, ends, strict=True))
    return f"h(x) = {''.join(cases)}{log_uniform(rng, 0.3, 10) / unit:.4g}"


def random_problem(seed):
    """The arguments of a Problem, as text."""
    rng = np.random.default_rng(seed)
    unit = 10.0 ** rng.integers(-9, 13) if rng.random() < 0.5 else 1.0
    kind = rng.random()
    if kind < 0.62:
        lifetime = random_family(rng, unit)
    elif kind < 0.92:
        cuts = np.sort(rng.choice(np.arange(1, 100), rng.integers(1, 4), replace=False))
        weights = np.diff([0, *cuts, 100]) / 100
        parts = (f"{w}*{random_family(rng, unit * log_uniform(rng, 0.2, 3))}" for w in weights)
        lifetime = " + ".join(parts)
    else:
        lifetime = random_steps(rng, unit)
    a = log_uniform(rng, 1e-3, 1e4)
    b = a * unit * log_uniform(rng, *((1e-3, 0.6) if rng.random() < 0.85 else (1e-6, 1e-3)))
    ratio = log_uniform(rng, *((0.1, 30) if b > 1e-3 * a * unit else (30, 1e6)))
    t = unit * log_uniform(rng, *((0.3, 10) if rng.random() < 0.85 else (10, 60)))
    return lifetime, *(f"{v:.4g}" for v in (a, b, b * ratio * (rng.random() > 0.1), t))


def random_variation(seed):
    """The arguments and the options of a Problem, as text."""
    lifetime, a, b, c, t = random_problem(seed)
    rng, options = np.random.default_rng([seed, 1]), {}
    life = Doubles(as_lifetime(lifetime))
    ages = float(t) * 2.0 ** np.linspace(-30, 10, 2000)
    B, _ = life.chances(ages)

    def age_at(share):
        return ages[max((share < B).sum() - 1, 0)]

    if rng.random() < 0.2:
        atoms = sorted(
            {f"{age_at(0.5) * rng.uniform(0.2, 2):.2g}" for _ in range(rng.integers(1, 6))}
        )
        cuts = np.sort(rng.choice(np.arange(1, 100), len(atoms) - 1, replace=False))
        chances = zip(atoms, np.diff([0, *cuts, 100]) / 100, strict=True)
        lifetime = f"discrete({', '.join(f'{age}: {chance}' for age, chance in chances)})"
        B, _ = Doubles(as_lifetime(lifetime)).chances(ages)
    while not options and (rng.random() < 0.7 or not lifetime.startswith("discrete")):
        if rng.random() < 0.45:
            options["spares"] = int(rng.choice([0, 1, 2, 3, 5, 8, 20]))
            b = b if rng.random() < 0.75 else "0"
        if rng.random() < 0.45:
            share = rng.uniform(0.05, 1) if rng.random() < 0.75 else log_uniform(rng, 1e-30, 0.05)
            options["age"] = f"{0.999 * age_at(share):.4g}"
        if rng.random() < 0.35:
            options["discount_rate"] = f"{log_uniform(rng, 1e-3, 10) / float(t):.3g}"
        if rng.random() < 0.3:
            options["step"] = f"{float(t) / log_uniform(rng, 2, 400):.2g}"
    return (lifetime, a, b, c, t if rng.random() < 0.8 else "inf"), options


def varied_fault(seed):
    """Like `fault`, for the problem with options."""
    arguments, options = random_variation(seed)
    began = time.perf_counter()
    try:
        solution = solve(problem := Problem(*arguments, **options))
    except Exception as error:
        is_true = isinstance(error, NotEstablishedError) and is_unbounded(problem)
        return None if is_true else f"{type(error).__name__}: {error}", time.perf_counter() - began
    seconds = time.perf_counter() - began
    return varied_verdict(solution), seconds


def is_unbounded(problem):
    a, b, _, t = map(float, problem.constants)
    if t < np.inf or problem.discount_rate:
        return False
    step = float(problem.step or 0)
    paid_off = (np.floor(b / a / step) + 1) * step if step else b / a
    is_safe = problem.spares is None and problem.lifetime.failure(paid_off) == 0
    return is_safe or problem.lifetime.mean.is_infinite


def varied_verdict(solution):
    problem, flows = solution.problem, CashFlows(solution.problem)
    _, b, c, t = map(float, problem.constants)
    plan, value = np.array(solution.numeric_plan, dtype=float), float(solution.numeric_value)
    rounding = 1e-7 * (value + b) + 1e-9 * c
    if plan.sum() > t * (1 + 1e-12) or (options_broken(problem, plan)):
        return "the plan is not allowed"
    # A tail that is heavy, or a risk too small for 1 − B, is beyond sums in doubles.
    risk = 1 - flows.new.worth(plan[-1:])[1].sum() if solution.repeats else 1
    if flows.new.nodes[-1] > 1e100 or risk < 1e-6:
        return None
    if abs((own := flows.value(plan, solution.repeats)) - value) > rounding:
        return f"the plan is worth {own!r}, not {value!r}"
    if t == np.inf:
        rival = flows.best_without_a_horizon()
    else:
        spans = [t] if problem.step or not plan.any() else {t, min(t, 1.3 * plan.sum())}
        starts = [flows.best_on_grid(span) for span in spans]
        if problem.step is None and not problem.lifetime.jumps:
            starts += [climbed(flows, start) for start in starts if len(start) <= 12]
        rival = max(map(flows.value, starts))
    return (
        f"the cash flows find {rival!r}, more than {value!r}" if rival > value + rounding else None
    )


def options_broken(problem, plan):
    if problem.spares is not None and len(plan) > problem.spares + 1:
        return True
    clock = plan[np.isfinite(plan)].cumsum()
    steps = clock[clock < float(problem.horizon) * (1 - 1e-12)] / float(problem.step or np.inf)
    return not np.allclose(steps, steps.round(), rtol=1e-12, atol=1e-9)


def climbed(flows, start):
    """The feasible plan that SLSQP reaches from a start."""
    scale, size = start.sum() or flows.t, abs(flows.value(start)) or 1
    fits = {"type": "ineq", "fun": lambda x: flows.t / scale - x.sum()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        x = minimize(
            lambda x: -flows.value(scale * x.clip(0)) / size, start / scale, method="SLSQP",
            bounds=[(0, None)] * len(start), constraints=fits, options={"maxiter": 15, "ftol": 0},
        ).x.clip(0) * scale  # fmt: skip
    return x * min(1, flows.t / (x.sum() or 1))


def profit(life, a, b, c, plans):
    """The paper's (2), for each row of `plans`."""
    B, F, M = (column.reshape(plans.shape) for column in life.table(plans.ravel()))
    survived = np.cumprod(B, axis=1)
    reached = np.column_stack([np.ones(len(plans)), survived[:, :-1]])
    S, i = np.cumsum(plans, axis=1), np.arange(plans.shape[1])
    failing = (a * (S - plans) - i * b - c) * F + a * (M - plans * B)
    return (reached * failing).sum(axis=1) + (a * S[:, -1] - i[-1] * b) * survived[:, -1]


def slsqp(life, a, b, c, t, start):
    """The value of the feasible plan that SLSQP reaches from a start, in units of t."""
    k = len(start)

    def loss(x):
        values = -profit(life, a, b, c, t * np.vstack([x, x + 1e-8 * np.eye(k)]).clip(0)) / (a * t)
        return values[0], (values[1:] - values[0]) / 1e-8

    fits = {"type": "ineq", "fun": lambda x: 1 - x.sum(), "jac": lambda x: -np.ones(k)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        x = minimize(
            loss, start, jac=True, method="SLSQP", bounds=[(0, 1)] * k, constraints=fits,
            options={"ftol": 1e-13, "maxiter": 40},
        ).x.clip(0)  # fmt: skip
    return profit(life, a, b, c, t * x[None] / max(1, x.sum()))[0]


def fault(seed):
    """What is wrong with the answer to this problem, or None; and the seconds that it took."""
    arguments = random_problem(seed)
    began = time.perf_counter()
    try:
        solution = solve(problem := Problem(*arguments))
    except Exception as error:
        return f"{type(error).__name__}: {error}", time.perf_counter() - began
    seconds = time.perf_counter() - began
    a, b, c, t = map(float, problem.constants)
    life, rng = Doubles(as_lifetime(arguments[0])), np.random.default_rng(seed)
    plan, value = np.array(solution.numeric_plan, dtype=float), float(solution.numeric_value)
    rounding = 1e-11 * (value + b) + 1e-15 * c * (len(plan) + 1)
    if plan.sum() > t * (1 + 1e-12):
        return "the plan overruns the horizon", seconds
    if len(plan) and abs(profit(life, a, b, c, plan[None])[0] - value) > 100 * rounding:
        return "the value is not that of the plan", seconds
    grid = dynamic_programme(problem, int(np.clip(200 * len(plan), 30_011, 300_007)))
    rivals = {"the programme": grid.value}
    k = max(len(plan), 1)
    if k <= MOST_INTERVALS_FOR_SLSQP:
        starts = [np.full(n, 1 / n) for n in (k - 1, k, k + 1) if n]
        starts += [rng.dirichlet(np.full(rng.integers(1, k + 3), 2)) for _ in range(2)]
        starts += [np.array(grid.plan) / t] * (0 < len(grid.plan) <= MOST_INTERVALS_FOR_SLSQP)
        rivals["SLSQP"] = max(slsqp(life, a, b, c, t, start) for start in starts)
    for name, rival in rivals.items():
        if rival > value + rounding:
            return f"{name} finds {rival!r}, more than {value!r}", seconds
    return None, seconds


KINDS = {"plain": (random_problem, fault), "varied": (random_variation, varied_fault)}


def run(kind, seeds, jobs):
    """Print what goes wrong or is slow, and return the number of faults."""
    draw, check = KINDS[kind]
    faults, beyond, times = 0, 0, []
    with ProcessPoolExecutor(jobs) as pool:
        for seed, (reason, seconds) in zip(seeds, pool.map(check, seeds), strict=True):
            times.append(seconds)
            beyond += (too_long := "past the limit" in (reason or ""))
            faults += reason is not None and not too_long
            if reason or seconds > 10:
                print(seed, draw(seed), reason or f"{seconds:.0f} s", flush=True)
    print(
        f"{len(times)} {kind} problems, {faults} faults, {beyond} past a limit; "
        f"solve took {np.median(times):.2f} s at the median and {max(times):.1f} s at most"
    )
    return faults


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=2000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--only", choices=KINDS)
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.count)
    kinds = [options.only] if options.only else KINDS
    return int(sum(run(kind, seeds, options.jobs) for kind in kinds) > 0)


if __name__ == "__main__":
    sys.exit(main())
