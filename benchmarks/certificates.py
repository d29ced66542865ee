"""Time, peak memory and gap of `solve --certify` on the reference cases; then a soundness run.

    python benchmarks/certificates.py [COUNT] [--first SEED] [--only plain|varied]

Each reference figure is for a whole process. The soundness run takes COUNT of the random problems
of differential.py, and spoils the hint for every other one. It then takes COUNT with spares, a used
unit, discounting, a calendar or a discrete life, and spoils the hint for every fourth. The exit
status is 1 if a target is missed, or if any method finds a plan that is worth more than the upper
bound.
"""

import argparse
import json
import sys
import time
from collections import Counter
from decimal import Decimal
from pathlib import Path

import numpy as np
import sympy as sp
from cash_flows import CashFlows
from differential import random_problem, random_variation
from measure import process

from symreplan import InputError, NotEstablishedError, Problem, certify, dynamic_programme, solve

CASES = json.loads((Path(__file__).parents[1] / "tests" / "cases.json").read_text())
GAPS = {"core": Decimal("1e-25"), "wide": Decimal("1e-3")}
MOST_SECONDS, MOST_MEGABYTES = 30, 1000
QUICK = {"the paper's example": 5, "a pump in hours, 25 intervals": 5}


def reference_case_holds(case: dict) -> bool:
    words = [word for key in "abct" for word in (f"-{key}", case[key])]
    command = ["-m", "symreplan", "solve", case["lifetime"], *words]
    seconds, megabytes, output, _ = process(*command, "--certify", "--format", "json")
    proved = json.loads(output)["certificate"]
    lower, upper, gap = (Decimal(proved[key]) for key in ("lower", "upper", "gap"))
    holds = (
        lower <= Decimal(case["value"]) <= upper
        and gap <= GAPS[case["group"]]
        and seconds < QUICK.get(case["shows"], MOST_SECONDS)
        and megabytes < MOST_MEGABYTES
    )
    figures = f"{seconds:5.1f} s {megabytes:4.0f} MB  gap {proved['gap']:8}{proved['argument']:15}"
    print(f"{'ok    ' if holds else 'MISSED'} {figures}{case['shows']}", flush=True)
    return holds


def verdict(seed: int) -> str:
    problem, rng = Problem(*random_problem(seed)), np.random.default_rng(seed)
    try:
        solution = solve(problem, 40)
    except (InputError, NotEstablishedError):
        return "not solved"
    plan = [float(age) for age in solution.numeric_plan]
    spoilt = [plan[1:], [age * (1 + 1e-6 * rng.normal()) for age in plan], []][seed % 3]
    certificate = certify(problem, hint=spoilt if seed % 2 else None)
    lower, upper = sp.Rational(certificate.lower), sp.Rational(certificate.upper)
    value = sp.Rational(solution.numeric_value)
    on_grid = dynamic_programme(problem, 4000).value if problem.horizon < sp.oo else 0
    slack = value / 10**39
    if not lower - slack <= value <= upper + slack or on_grid > upper * (1 + 1e-12):
        print(f"UNSOUND seed {seed}: {problem!r}", flush=True)
        return "unsound"
    excess = float((upper - value) / value) if value else float(upper / problem.replacement_cost)
    if excess > 1e-25:
        print(
            f"seed {seed}: {excess:.1e} by {certificate.argument}, {len(plan)} intervals",
            flush=True,
        )
    return next(f"within {limit:g}" for limit in (1e-25, 1e-3, np.inf) if excess <= limit)


def varied_verdict(seed: int) -> str:
    arguments, options = random_variation(seed)
    try:
        solution = solve(problem := Problem(*arguments, **options), 40)
    except (InputError, NotEstablishedError):
        return "not solved"
    began = time.process_time()
    try:
        certificate = certify(problem, hint=solution.plan[:-1] if seed % 4 == 3 else None)
    except NotEstablishedError as error:
        print(f"seed {seed}: {error}", flush=True)
        return "unsound" if "outside the proved bounds" in str(error) else "refused"
    seconds = time.process_time() - began
    lower, upper = sp.Rational(certificate.lower), sp.Rational(certificate.upper)
    value = sp.Rational(solution.numeric_value)
    slack = value / 10**39
    if not lower - slack <= value <= upper + slack or beaten_by_cash_flows(problem, float(upper)):
        print(f"UNSOUND seed {seed}: {problem!r}", flush=True)
        return "unsound"
    # A spoilt hint is meant to lower the lower bound, so only the upper one is judged then.
    gap = float((upper - (lower if certificate.hint is None else value)) / (upper or 1))
    if gap > 1e-25 or seconds > MOST_SECONDS / 3:
        figures = f"{gap:.1e} by {certificate.argument} in {seconds:.0f} s"
        print(f"seed {seed}: {figures}, {len(solution.plan)} intervals", flush=True)
    return next(f"within {limit:g}" for limit in (1e-25, 1e-3, np.inf) if gap <= limit)


def beaten_by_cash_flows(problem: Problem, upper: float) -> bool:
    """Whether a programme that uses none of the reductions finds more, beyond its own error."""
    _, b, c, t = map(float, problem.constants)
    if t == np.inf:
        return False
    with np.errstate(all="ignore"):
        flows = CashFlows(problem)
        return flows.value(flows.best_on_grid(t)) > upper + 1e-7 * (upper + b) + 1e-9 * c


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=100)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--only", choices=["plain", "varied"])
    arguments = parser.parse_args()
    seeds, faults = range(arguments.first, arguments.first + arguments.count), 0
    if arguments.only != "varied":
        faults += sum(not reference_case_holds(case) for case in CASES)
        verdicts = Counter(map(verdict, seeds))
        print("Upper bounds on random problems:", dict(verdicts))
        faults += verdicts["unsound"]
    if arguments.only != "plain":
        verdicts = Counter(map(varied_verdict, seeds))
        print("Bounds on random problems with options:", dict(verdicts))
        faults += verdicts["unsound"]
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
