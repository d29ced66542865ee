"""Whole commands, in "pumps": the processor time of the README's pump command in the same run."""

import re
import statistics
from typing import NamedTuple

import differential
from measure import process
from typed_cases import CASES

PUMP = "weibull(shape=2.5, scale=1000)"
#: The slowest problem of `differential.py`.
SLOWEST_SEED = 1379
RUNS = 5


class Command(NamedTuple):
    work: str
    words: list[str]
    #: What its output must say, so that a row cannot pass by doing less.
    says: str
    most_pumps: float
    most_megabytes: float = float("inf")


def problem(lifetime, a, b, c, t):
    return [lifetime, "-a", str(a), "-b", str(b), "-c", str(c), "-t", str(t)]


def solve(*arguments, more=()):
    return ["solve", *problem(*arguments), *more]


UNIT = solve(PUMP, 10, 500, 4000, 5000)
MIXTURE = f"0.3*weibull(shape=3, scale=500) + 0.7*{PUMP}"
SHARP = r"relative gap of\s[\d.]+e-(29|30)"
COMMANDS = {
    "digits": Command(
        "A gamma life of shape 2.7, 27 intervals, 1,000 digits",
        solve("gamma(shape=2.7, scale=1)", 1, 0.2, 2, 14.5, more=["--digits", "1000"]),
        r"\d{999}",
        2.5,
    ),
    "mixture": Command(
        "A mixture of two Weibulls, 1,200 intervals",
        solve(MIXTURE, 10, 5, 4000, 19_800),
        r"\(1,2\d\d intervals",
        2.5,
    ),
    "sweep": Command(
        "A sweep of the pump's b, 200 points",
        [
            "sweep",
            *problem(PUMP, 10, 500, 4000, 5000),
            "--vary",
            "b=302:700:200",
            "--format",
            "csv",
        ],
        r"(.*\n){200}",
        4,
    ),
    "certify": Command(
        "`--certify`, log-logistic, 553 intervals",
        solve("loglogistic(shape=1.5, scale=1)", 1, 0.01, 0.5, 20, more=["--certify"]),
        SHARP,
        4,
    ),
    "long": Command(
        "The pump with b = 5 and t = 100,000: 10,821 intervals",
        solve(PUMP, 10, 5, 4000, 100_000),
        r"\(10,821 intervals",
        4,
    ),
    "long-gamma": Command(
        "A gamma like it, 10,000 intervals",
        solve("gamma(shape=2.5, scale=400)", 10, 5, 4000, 70_200),
        r"\(10,\d\d\d intervals",
        4,
    ),
    "long-certify": Command(
        "`--certify`, those 10,821 intervals of the pump",
        solve(PUMP, 10, 5, 4000, 100_000, more=["--certify"]),
        SHARP,
        30,
    ),
    "longest": Command(
        "The same with t = 450,000: 86,373 intervals",
        solve(PUMP, 10, 5, 4000, 450_000),
        r"\(86,373 intervals",
        25,
        most_megabytes=600,
    ),
    "slowest": Command(
        "The slowest problem of the differential run: a mixture of three, 87,697 intervals",
        solve(*differential.random_problem(SLOWEST_SEED)),
        r"\(87,697 intervals",
        60,
    ),
}


def run(words):
    return process("-m", "symreplan", *words)


def slowest_formula():
    """The row of whichever typed formula takes longest in a first run of each."""
    words = max((solve(*case) for case in CASES), key=lambda words: run(words).processor_seconds)
    work = f"The slowest of {len(CASES)} typed formulas with up to 100 intervals"
    return Command(work, words, "Expected profit", 2.5)


class Timed(NamedTuple):
    seconds: float
    pumps: float
    megabytes: float


def timed(commands):
    """The pump's medians and each command's. They run in rounds, so that a drift hits all alike."""
    run(UNIT)  # Python compiles the package
    pump, runs = [], [[] for _ in commands]
    for _ in range(RUNS):
        for place, (command, done) in enumerate(zip(commands, runs, strict=True)):
            if place % 3 == 0:
                pump.append(run(UNIT))
            done.append(run(command.words))
            if not re.search(command.says, done[-1].result):
                raise SystemExit(f"{command.work}: the output does not match {command.says}")
    unit = statistics.median(each.processor_seconds for each in pump)

    def medians(done):
        seconds = statistics.median(each.processor_seconds for each in done)
        return Timed(seconds, seconds / unit, statistics.median(each.megabytes for each in done))

    return medians(pump), [medians(done) for done in runs]


def table(keys):
    """Print the rows, and return whether all targets are met."""
    commands = [slowest_formula() if key == "typed" else COMMANDS[key] for key in keys]
    pump, rows = timed(commands)
    print("\n| Command | Time | Pumps | Memory | Target | Met |\n|---|---|---|---|---|---|")
    print(f"| The pump | {pump.seconds:.2g} s | 1 | {pump.megabytes:.0f} MB | | |")
    all_met = True
    for command, row in zip(commands, rows, strict=True):
        met = row.pumps <= command.most_pumps and row.megabytes <= command.most_megabytes
        all_met &= met
        print(
            f"| {command.work} | {row.seconds:.2g} s | {row.pumps:.1f} | {row.megabytes:.0f} MB | "
            f"{command.most_pumps} | {'yes' if met else 'no'} |"
        )
    return all_met


KEYS = ["typed", *COMMANDS]
