"""Time, peak memory and gap of `solve --certify` on the reference cases; then a soundness run.

    python benchmarks/certificates.py [COUNT] [--first SEED]

Each reference figure is for a whole process. The soundness run takes COUNT of the random problems
of differential.py, and spoils the hint for every other one. The exit status is 1 if a target is
missed, or if any method finds a plan that is worth more than the upper bound.
"""

import argparse
import json
import sys
from collections import Counter
from decimal import Decimal
from pathlib import Path

import numpy as np
import sympy as sp
from differential import random_problem
from measure import process

from symreplan import InputError, NotEstablishedError, Problem, certify, dynamic_programme, solve

CASES = json.loads((Path(__file__).parents[1] / "tests" / "cases.json").read_text())
GAPS = {"core": Decimal("1e-25"), "wide": Decimal("1e-3")}
MOST_SECONDS, MOST_MEGABYTES = 30, 1000
QUICK = {"the paper's example": 5, "a pump in hours, 25 intervals": 5}


def reference_case_holds(case: dict) -> bool:
    words = [word for key in "abct" for word in (f"-{key}", case[key])]
    command = ["-m", "symreplan", "solve", case["lifetime"], *words]
    seconds, megabytes, output = process(*command, "--certify", "--format", "json")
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


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=100)
    parser.add_argument("--first", type=int, default=0)
    arguments = parser.parse_args()
    missed = sum(not reference_case_holds(case) for case in CASES)
    verdicts = Counter(map(verdict, range(arguments.first, arguments.first + arguments.count)))
    print("Upper bounds on random problems:", dict(verdicts))
    return int(bool(missed or verdicts["unsound"]))


if __name__ == "__main__":
    sys.exit(main())
