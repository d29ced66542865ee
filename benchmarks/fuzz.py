"""Feeds random text to `as_lifetime`, which must give a lifetime or raise `InputError`.

    python benchmarks/fuzz.py [SECONDS] [--first SEED] [--cap SECONDS] [--memory MEGABYTES]

Input n comes from seed n: a formula, a family or a mixture from the grammar, the same with a few
characters changed, or junk. The inputs are read in a child process with a limit on its memory,
which is ended and replaced when one takes too long; a signal could not interrupt a long
operation on integers. The exit status is 1 on any other outcome. It needs Linux for the limit.
"""

import argparse
import multiprocessing
import random
import resource
import sys
import time
import traceback
import warnings
from collections import Counter

from symreplan import InputError, as_lifetime

FAMILIES = {
    "uniform": "low high",
    "exponential": "scale",
    "weibull": "shape scale",
    "rayleigh": "scale",
    "gamma": "shape rate",
    "erlang": "shape scale",
    "lognormal": "mu sigma",
    "loglogistic": "shape scale",
    "gompertz": "shape scale",
    "lomax": "shape scale",
    "power": "shape scale",
    "triangular": "low mode high",
    "truncnormal": "mu sigma",
}
FUNCTIONS = "exp ln log log10 sqrt abs erf erfc sin cos tan asin acos atan sinh cosh tanh"
EXTREMES = (
    "0 -1 1e-300 1e300 1e-30 1e30 1e999 9999 10001 0.99999999999999999999 1234.567890123456 "
    "inf nan 9^9^9 1/0 0^0 sqrt(-1) ln(0) exp(1000) (pi-pi) 1/3 pi e sqrt(2)"
)
SCRAPS = [
    *"()()[]{},;:=<>+-*/^.!|&%'\"\\_ \t\n\0xXtTeh019−×²√∞≤μ٣\u200b\ud800",
    *["**", "<=", "==", " if ", " else ", " for ", " otherwise", " and ", " or ", " not "],
    *["Piecewise(", "True", "max(", "exp(", "h(x) =", "weibull(", "shape=", "lambda", "1e", "0x1"],
]


def number(rng):
    if rng.random() < 0.15:
        return rng.choice(EXTREMES.split())
    return rng.choice([str(rng.randint(1, 15)), f"{10 ** rng.uniform(-2, 2):.3g}"])


def condition(rng, depth):
    forms = [
        lambda: f"x {rng.choice(['<', '<=', '>', '>='])} {number(rng)}",
        lambda: f"{number(rng)} <= x < {number(rng)}",
        lambda: f"{expression(rng, depth)} {rng.choice('<>')} {expression(rng, depth)}",
    ]
    return rng.choice(forms)()


def expression(rng, depth):
    if depth <= 0 or rng.random() < 0.15:
        return "x" if rng.random() < 0.6 else number(rng)

    def part():
        return expression(rng, depth - 1)

    forms = [
        lambda: f"{part()} + {part()}",
        lambda: f"({part()} {rng.choice('+-*/')} {part()})",
        lambda: f"{number(rng)}*{part()}",
        lambda: f"({part()})^{number(rng)}",
        lambda: f"({part()})^({part()})",
        lambda: f"exp(-{part()})",
        lambda: f"{rng.choice(FUNCTIONS.split())}({part()})",
        lambda: f"{rng.choice(FUNCTIONS.split())}({part()})",
        lambda: f"{rng.choice(['min', 'max'])}({part()}, {part()})",
        lambda: f"({part()} if {condition(rng, depth - 1)} else {part()})",
    ]
    return rng.choice(forms)()


def formula(rng):
    """Most forms are often lifetimes, so that the reading goes on past the parser."""
    body, other = expression(rng, rng.randint(1, 4)), expression(rng, 1)
    forms = [
        f"{rng.choice('hhhFBSRf')}(x) = {body}",
        f"h(x) = {body}",
        f"h(x) = abs({body})",
        f"h(x) = {number(rng)} + ({body})^2",
        f"B(x) = exp(-x*({body}))",
        f"F(x) = x*({body})",
        f"f(x) = {body} for {condition(rng, 1)}; {other} otherwise",
        f"h(x) = Piecewise(({body}, {condition(rng, 1)}), ({other}, True))",
    ]
    return rng.choice(forms)


def family(rng):
    name = rng.choice(list(FAMILIES))
    keys = FAMILIES[name].split() + ["loc"] * (rng.random() < 0.2)
    return f"{name}({', '.join(f'{key}={number(rng)}' for key in keys)})"


def mixture(rng):
    count = rng.randint(2, 5)
    weights = [f"1/{count}" if rng.random() < 0.95 else number(rng) for _ in range(count)]
    return " + ".join(f"{weight}*{family(rng)}" for weight in weights)


def mutated(rng, text):
    for _ in range(rng.randint(1, 3)):
        start = rng.randint(0, len(text))
        end = start + rng.choice([0, 1, 1, 2, 8])
        repeated = text[start:end] * rng.choice([2, 30, 3000])
        text = text[:start] + rng.choice(["", rng.choice(SCRAPS), repeated]) + text[end:]
    return text


def junk(rng):
    depth = rng.choice([10, 45, 200, 5000])
    opening = rng.choice(["(", "-(", "exp(", "abs(", "sqrt(1+", "x^(", "1/(1+", "max(x,"])
    scraps = "".join(rng.choices(SCRAPS, k=rng.randint(0, 20)))
    return rng.choice([scraps, f"h(x) = {scraps}", f"h(x) = {opening * depth}x{')' * depth}"])


def random_text(seed):
    rng = random.Random(seed)
    if rng.random() < 0.1:
        return junk(rng)
    text = rng.choice([formula, formula, formula, formula, family, mixture])(rng)
    return mutated(rng, text) if rng.random() < 0.35 else text


def outcome(text):
    """One of the two right outcomes by name, or what else happened, warnings included."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            str(as_lifetime(text))
    except InputError:
        return "InputError"
    except Exception as error:
        origin = traceback.extract_tb(error.__traceback__)[-1]
        return f"{type(error).__name__}: {str(error)[:200]} at {origin.filename}:{origin.lineno}"
    return "lifetime"


def serve(connection, megabytes):
    resource.setrlimit(resource.RLIMIT_AS, (megabytes << 20, megabytes << 20))
    while True:
        connection.send(outcome(random_text(connection.recv())))


class Reader:
    """The child process that reads the inputs."""

    def __init__(self, megabytes):
        self.connection, theirs = multiprocessing.Pipe()
        self.process = multiprocessing.get_context("fork").Process(
            target=serve, args=(theirs, megabytes), daemon=True
        )
        self.process.start()
        theirs.close()

    def read(self, seed, cap):
        self.connection.send(seed)
        try:
            return self.connection.recv() if self.connection.poll(cap) else f"too slow: {cap:g} s"
        except EOFError:
            return "the process died"

    def close(self):
        self.process.kill()
        self.process.join()
        self.connection.close()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seconds", type=float, nargs="?", default=600)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--cap", type=float, default=20, help="seconds for an input")
    parser.add_argument("--memory", type=int, default=2000, help="megabytes of address space")
    options = parser.parse_args()
    as_lifetime("h(x) = x")  # so that no child spends its time on imports
    reader, counts, faults = Reader(options.memory), Counter(), 0
    seed, deadline = options.first, time.monotonic() + options.seconds
    while time.monotonic() < deadline:
        result = reader.read(seed, options.cap)
        counts[result.partition(":")[0]] += 1
        if result not in ("lifetime", "InputError"):
            faults += 1
            print(f"{seed} {random_text(seed)[:300]!a}\n    {result!a}", flush=True)
            reader.close()
            reader = Reader(options.memory)
        seed += 1
    reader.close()
    summary = ", ".join(f"{count} {kind}" for kind, count in counts.most_common())
    print(f"{counts.total()} inputs, {faults} faults: {summary}")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
