"""Holds random typed formulas against an integration that knows where their features are.

    python benchmarks/formulas.py [COUNT] [--first SEED] [--cap SECONDS]

Draw n comes from seed n, so a fault can be replayed alone. Each formula is written twice, as text
for symreplan and as a NumPy function for the reference, which uses nothing of symreplan. The exit
status is 1 on a wrong value, a false bound or a traceback. Refusals, and draws that pass the cap
on time, are listed and counted apart.
"""

import argparse
import re
import signal
import sys
import time
import traceback
from collections import Counter
from collections.abc import Callable
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import sympy as sp
from numpy.polynomial import legendre
from scipy import special

from symreplan import (
    InputError,
    NotEstablishedError,
    Problem,
    certify,
    evaluate,
    expected_profit,
    solve,
)

# A double places an age within a spike of width 1e-7 to only nine digits.
Real = np.longdouble
# Ten times the reference's error, and the rounding of an age under the tallest spike.
TOLERANCE = 1e-10 + 1e8 * float(np.finfo(Real).eps)
# Every lifetime here has a hazard of 0.2 or more on average, so B(FAR) < 1e-20.
FAR = 240


class Term(NamedTuple):
    """A function of x, as text and in NumPy, and the ages at which it is narrow or not smooth."""

    text: str
    function: Callable
    features: tuple = ()


class Number(NamedTuple):
    text: str
    value: Real


class Draw(NamedTuple):
    """`letter`(x) = `term`, and the paper's b, c and t as text; a is 1."""

    letter: str
    term: Term
    b: str
    c: str
    t: str

    @property
    def arguments(self):
        return f"{self.letter}(x) = {self.term.text}", "1", self.b, self.c, self.t


# The generator


def pick(rng, options):
    return options[rng.integers(len(options))]


def decimal(value):
    text = f"{value:.3g}"
    return Number(text, Real(text))


def log_uniform(rng, low, high):
    return decimal(np.exp(rng.uniform(np.log(low), np.log(high))))


def place(rng):
    """An age between 0.3 and 2.5, irrational half of the time."""
    if rng.random() < 0.5:
        text = f"{rng.uniform(0.3, 2.5):.{rng.integers(1, 6)}f}"
        return Number(text, Real(text))
    n = pick(rng, [2, 3, 5, 6])
    irrationals = [
        Number(f"(pi/{n})", 4 * np.arctan(Real(1)) / n),
        Number(f"(e/{n})", np.exp(Real(1)) / n),
        Number(f"sqrt({n})", np.sqrt(Real(n))),
        Number(f"ln({n})", np.log(Real(n))),
    ]
    return pick(rng, irrationals)


def erf(u):
    return special.erf(np.asarray(u, dtype=float))


def narrow(rng, w, forms):
    """One of the forms in u = (x − p)/w. Its features are given in u."""
    p, form = place(rng), pick(rng, forms)
    return Term(
        form.text.format(u=f"((x - {p.text})/{w.text})"),
        lambda x: form.function((x - p.value) / w.value),
        tuple(p.value + u * w.value for u in form.features),
    )


BELLS = [
    Term("exp(-{u}^2)", lambda u: np.exp(-u * u), (0,)),
    Term("exp(-{u}^4)", lambda u: np.exp(-(u**4)), (0,)),
    Term("exp(-abs({u}))", lambda u: np.exp(-abs(u)), (0,)),
    Term("1/(1 + {u}^2)", lambda u: 1 / (1 + u * u), (0,)),
    Term("1/(1 + {u}^4)", lambda u: 1 / (1 + u**4), (0,)),
    Term("1/cosh({u})^2", lambda u: 1 - np.tanh(u) ** 2, (0,)),
    Term("1 - tanh({u})^2", lambda u: 1 - np.tanh(u) ** 2, (0,)),
    Term("erfc({u}^2)", lambda u: 1 - erf(u * u), (0,)),
]
# Each of these has the area 1, and is 0 outside −1 < u < 1.
CAPS = [
    Term("0.75*max(0, 1 - {u}^2)", lambda u: 0.75 * np.maximum(0, 1 - u * u), (-1, 1)),
    Term("max(0, 1 - abs({u}))", lambda u: np.maximum(0, 1 - abs(u)), (-1, 0, 1)),
    Term("1 - min(1, abs({u}))", lambda u: 1 - np.minimum(1, abs(u)), (-1, 0, 1)),
    Term("0.5 if {u}^2 < 1 else 0", lambda u: 0.5 * (abs(u) < 1), (-1, 1)),
    Term("0 if abs({u}) > 1 else 0.5", lambda u: 0.5 * (abs(u) < 1), (-1, 1)),
    Term("0.5 if -1 < {u} < 1 else 0", lambda u: 0.5 * (abs(u) < 1), (-1, 1)),
]
# Each of these is odd, and rises from −1 to 1.
STEPS = [
    Term("tanh({u})", np.tanh, (0,)),
    Term("erf({u})", erf, (0,)),
    Term("2*atan({u})/pi", lambda u: 2 * np.arctan(u) / np.pi, (0,)),
    Term("{u}/sqrt(1 + {u}^2)", lambda u: u / np.sqrt(1 + u * u), (0,)),
    Term("max(-1, min(1, {u}))", lambda u: np.clip(u, -1, 1), (-1, 1)),
]


def width(rng):
    return log_uniform(rng, 1e-7, 1e-1)


def bump(rng, w):
    """A function between 0 and 1 that is small except within about w of one age."""
    if rng.random() < 0.85:
        return narrow(rng, w, BELLS + CAPS)
    p = place(rng)
    return Term(
        f"exp(-(ln(x/{p.text})/{w.text})^2)",
        lambda x: np.exp(-((np.log(x / p.value) / w.value) ** 2)),
        (p.value,),
    )


def background(rng):
    """A plain hazard."""
    r, s = log_uniform(rng, 0.25, 1), log_uniform(rng, 0.1, 1.5)
    shapes = [
        Term("x", lambda x: x),
        Term("x^2", lambda x: x * x),
        Term("1/(1 + x)", lambda x: 1 / (1 + x)),
    ]
    if rng.random() < 0.5:
        return Term(r.text, lambda x: r.value + 0 * x)
    return plus(Term(r.text, lambda x: r.value), s, pick(rng, shapes))


def plus(first, factor, second):
    return Term(
        f"{first.text} + {factor.text}*({second.text})",
        lambda x: first.function(x) + factor.value * second.function(x),
        first.features + second.features,
    )


def height(rng, w):
    """Of a spike of this width that ends between 0.1% and most of the lives."""
    return log_uniform(rng, 1e-3 / float(w.value), 1 / float(w.value))


def spike(rng, hazard):
    w = width(rng)
    return plus(hazard, height(rng, w), bump(rng, w))


def dip(rng, hazard):
    depth, shape = pick(rng, [decimal(1), log_uniform(rng, 0.3, 0.99)]), bump(rng, width(rng))
    return Term(
        f"({hazard.text})*(1 - {depth.text}*({shape.text}))",
        lambda x: hazard.function(x) * (1 - depth.value * shape.function(x)),
        hazard.features + shape.features,
    )


def step(rng, hazard):
    shape, sign = narrow(rng, width(rng), STEPS), pick(rng, [1, -1])
    level = Term(
        f"1 {'+' if sign > 0 else '-'} {shape.text}",
        lambda x: 1 + sign * shape.function(x),
        shape.features,
    )
    return plus(hazard, log_uniform(rng, 0.1, 3), level)


def corner(rng, hazard):
    """A corner or a cusp, with no abs, min, max or condition to announce it."""
    p, w = place(rng), width(rng)
    square = f"x^2 - 2*{p.text}*x + {p.text}^2"
    turns = tuple(p.value + 8 * np.arctan(Real(1)) * n for n in range(FAR // 6))
    at = (p.value,)
    forms = [
        Term(f"sqrt((x - {p.text})^2)", lambda x: abs(x - p.value), at),
        Term(f"sqrt({square})", lambda x: abs(x - p.value), at),
        Term(f"({square})^1.5", lambda x: abs(x - p.value) ** 3, at),
        Term(f"((x - {p.text})^2)^0.25", lambda x: np.sqrt(abs(x - p.value)), at),
        Term(f"sqrt({square} + {w.text}^2)", lambda x: np.hypot(x - p.value, w.value), at),
        Term(
            f"sqrt(1 - cos(x - {p.text}))",
            lambda x: np.sqrt(2) * abs(np.sin((x - p.value) / 2)),
            turns,
        ),
    ]
    return plus(hazard, log_uniform(rng, 0.2, 2), pick(rng, forms))


def high_power(rng, hazard):
    n, p = pick(rng, [8, 12, 13, 14, 15, 16, 20, 31]), place(rng)
    even, at = n + n % 2, (p.value,)
    forms = [
        Term(f"cos(x)^{even}", lambda x: np.cos(x) ** even),
        Term(f"1 - cos(x)^{n}", lambda x: 1 - np.cos(x) ** n),
        Term(f"1 + sin(2x)^{n}", lambda x: 1 + np.sin(2 * x) ** n),
        Term(
            f"1 - exp(-(x - {p.text})^{even})",
            lambda x: 1 - np.exp(-((x - p.value) ** even)),
            (p.value - 1, p.value + 1),
        ),
        Term(
            f"1 - (x/{p.text} - 1)^{n} if x < {p.text} else 1",
            lambda x: 1 - np.minimum(x / p.value - 1, 0) ** n,
            at,
        ),
        Term(
            f"min(1, (x - {p.text})^{even})",
            lambda x: np.minimum(1, abs(x - p.value)) ** even,
            (p.value - 1, p.value + 1),
        ),
    ]
    return plus(hazard, log_uniform(rng, 0.2, 2), pick(rng, forms))


def singular_start(rng, hazard):
    forms = [
        Term("x^(-0.5)", lambda x: x**-0.5),
        Term("x^(-0.7)*exp(-x)", lambda x: x**-0.7 * np.exp(-x)),
        Term("x^1.5/(1 + x)", lambda x: x**1.5 / (1 + x)),
        Term("1/(sqrt(x)*(1 + x))", lambda x: 1 / (np.sqrt(x) * (1 + x))),
        Term("x^(1/3)", np.cbrt),
        Term("ln(1 + 1/x)", lambda x: np.log1p(1 / x)),
    ]
    return plus(hazard, log_uniform(rng, 0.05, 1), pick(rng, forms))


def cut_piece(rng):
    """A constant hazard with a narrow piece, whose ends the text does not state."""
    r, p, w = log_uniform(rng, 0.25, 1), place(rng), width(rng)
    rise = log_uniform(rng, 2, 2 + 1 / float(w.value))
    u, ratio = f"((x - {p.text})/{w.text})", rise.value / r.value

    def form(text, function, reach):
        ages = (p.value - reach * w.value, p.value, p.value + reach * w.value)
        return Term(text, lambda x: function((x - p.value) / w.value), ages)

    forms = [
        form(
            f"max({r.text}, {rise.text}*(1 - {u}^2))",
            lambda u: np.maximum(r.value, rise.value * (1 - u * u)),
            np.sqrt(1 - 1 / ratio),
        ),
        form(
            f"max({r.text}, {rise.text}*exp(-{u}^2))",
            lambda u: np.maximum(r.value, rise.value * np.exp(-u * u)),
            np.sqrt(np.log(ratio)),
        ),
        form(f"min({r.text}, {u}^2)", lambda u: np.minimum(r.value, u * u), np.sqrt(r.value)),
        form(f"min({r.text}, abs({u}))", lambda u: np.minimum(r.value, abs(u)), r.value),
        form(
            f"0 if (x - {p.text})^2 < {w.text}^2 else {r.text}",
            lambda u: r.value * (abs(u) >= 1),
            1,
        ),
        form(
            f"{rise.text} if exp(-{u}^2) > 0.5 else {r.text}",
            lambda u: np.where(u * u < np.log(Real(2)), rise.value, r.value),
            np.sqrt(np.log(Real(2))),
        ),
    ]
    return pick(rng, forms)


def random_hazard(rng):
    if rng.random() < 0.15:
        return cut_piece(rng)
    hazard = background(rng)
    for _ in range(1 + (rng.random() < 0.2)):
        change = pick(rng, [spike, spike, spike, dip, step, corner, high_power, singular_start])
        hazard = change(rng, hazard)
    return hazard


def random_survival(rng):
    """B = exp(−H), where H is a line or a parabola with a narrow step on it."""
    r, s = log_uniform(rng, 0.25, 1), pick(rng, [decimal(0), log_uniform(rng, 0.1, 1)])
    size, p, w, form = log_uniform(rng, 1e-3, 1), place(rng), width(rng), pick(rng, STEPS)
    now = form.text.format(u=f"((x - {p.text})/{w.text})")
    at_zero = form.text.format(u=f"({p.text}/{w.text})")

    def survival(x):
        rise = form.function((x - p.value) / w.value) + form.function(p.value / w.value)
        return np.exp(-r.value * x - s.value * x * x - size.value * rise)

    text = f"exp(-{r.text}*x - {s.text}*x^2 - {size.text}*({now} + {at_zero}))"
    return Term(text, survival, tuple(p.value + u * w.value for u in form.features))


def random_density(rng):
    """An exponential density, with a share of the lives moved into a narrow cap."""
    r, share, w = log_uniform(rng, 0.25, 1), log_uniform(rng, 1e-3, 0.8), width(rng)
    rest = Term(
        f"(1 - {share.text})*{r.text}*exp(-{r.text}*x)",
        lambda x: (1 - share.value) * r.value * np.exp(-r.value * x),
    )
    return plus(
        rest, Number(f"({share.text}/{w.text})", share.value / w.value), narrow(rng, w, CAPS)
    )


def random_draw(seed):
    rng = np.random.default_rng(seed)
    letter = pick(rng, "hhhhhhhhhhhhBFf")
    term = {"h": random_hazard, "f": random_density}.get(letter, random_survival)(rng)
    if letter == "F":
        survival = term
        term = Term(f"1 - {survival.text}", lambda x: 1 - survival.function(x), survival.features)
    one_run = rng.random() < 0.5
    b = "5" if one_run else log_uniform(rng, 0.03, 0.4).text
    c = "0" if rng.random() < 0.35 else log_uniform(rng, 0.05, 1.5).text
    t = "inf" if rng.random() < 0.12 else pick(rng, ["3", f"{rng.uniform(2, 5):.2f}"])
    return Draw(letter, term, b, c, t)


# The reference

NODES, WEIGHTS = legendre.leggauss(20)
# From a function's values at the nodes to its integrals from −1 to each node.
RUNNING = legendre.legval(
    NODES, legendre.legint(np.linalg.inv(legendre.legvander(NODES, len(NODES) - 1)), lbnd=-1)
).T


def integrals(values, half):
    """From 0 to each node of each panel, and from 0 to each end of a panel."""
    values = np.asarray(values, dtype=float)
    at_ends = np.concatenate([[0], np.cumsum(half * (values @ WEIGHTS))])
    return at_ends[:-1, None] + half[:, None] * (values @ RUNNING.T), at_ends


class Reference:
    """The draw's problem, by Gauss's rule on panels that shrink towards 0 and every feature."""

    def __init__(self, draw):
        self.letter, self.function = draw.letter, draw.term.function
        self.b, self.c, self.t = float(draw.b), float(draw.c), float(draw.t)
        self.reach = min(self.t, FAR)
        self.features = sorted(age for age in draw.term.features if 0 < age < self.reach)
        offsets = 2 ** -np.arange(2, 40, 0.5)
        ends = [[0, self.reach], 2.0 ** -np.arange(200), np.arange(0, 8, 1 / 64)]
        ends += [np.arange(8, FAR, 1 / 8), self.features]
        ends += [age + side * offsets for age in self.features[:8] for side in (-1, 1)]
        ends = np.unique(np.concatenate(ends).astype(Real))
        self.ends = ends[(ends >= 0) & (ends <= self.reach)]

    def table(self, ages):
        """B, F and M at the ages, each of which becomes the end of a panel."""
        ages = np.minimum(np.asarray(ages, dtype=Real), self.reach)
        ends = np.union1d(self.ends, ages)
        half = np.diff(ends) / 2
        with np.errstate(under="ignore", over="ignore"):
            values = self.function(ends[:-1, None] + half[:, None] * (1 + NODES))
            if self.letter == "h":
                inside, F = (-np.expm1(-H) for H in integrals(values, half))
            elif self.letter == "f":
                inside, F = integrals(values, half)
            elif self.letter == "F":
                inside, F = values, self.function(ends)
            else:
                inside, F = 1 - values, 1 - self.function(ends)
        _, M = integrals(1 - inside, half)
        where = ends.searchsorted(ages)
        return 1 - F[where], F[where], M[where]

    def run(self, ages):
        """k₀ of (3)."""
        _, F, M = self.table(ages)
        return M - self.c * F

    def repeated(self, ages):
        """k̄/F, the value of an interval that is repeated for ever."""
        B, F, M = self.table(ages)
        return (M - self.c * F - self.b * B) / F

    def profit(self, plan):
        """(14)."""
        value = self.b  # so that the last interval pays for no replacement
        for B, F, M in reversed(list(zip(*self.table(plan), strict=True))):
            value = M - self.c * F + B * (value - self.b)
        return value if len(plan) else 0

    def greatest(self, worth, ages):
        """The most that `worth` gives at the ages, and on finer grids around the best of them."""
        best = -np.inf
        for _ in range(3):
            values = worth(ages)
            top = values.argmax()
            best = max(best, values[top])
            ages = np.linspace(ages[max(top - 1, 0)], ages[min(top + 1, len(ages) - 1)], 101)
        return best

    def programme(self, steps=400):
        """(12′), where an interval may also end near a feature and wait for the next grid time."""
        grid = np.linspace(0, self.t, steps + 1)
        ages = np.union1d(grid[1:], self.ends[self.ends > grid[1]])
        B, F, M = (column.astype(float) for column in self.table(ages))
        needed, k = grid.searchsorted(ages), np.zeros(steps + 1)
        for j in range(1, steps + 1):
            fit = slice(needed.searchsorted(j, "right"))
            later = np.maximum(k[j - needed[fit]] - self.b, 0)
            k[j] = np.max(M[fit] - self.c * F[fit] + B[fit] * later, initial=0)
        return k[-1]

    def attained(self):
        """The values of some good plans, by the name of the way in which they were found."""
        values = {"a single run": self.greatest(self.run, self.ends)}
        if self.t < np.inf:
            values["the grid programme"] = self.programme()
        else:
            values["a repeated interval"] = self.greatest(
                self.repeated, self.ends[self.ends >= self.b]
            )
        return values


# The comparison


class Wrong(Exception):
    """An answer that the reference contradicts."""


class OutOfTime(BaseException):
    """Not an Exception, so that no handler in the code under test can swallow it."""


@contextmanager
def time_limit(seconds):
    """Raise OutOfTime after so many seconds; 0 sets no limit."""

    def stop(*_):
        raise OutOfTime

    before = signal.signal(signal.SIGALRM, stop)
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


def real(number):
    return Real(np.inf if number == sp.oo else str(sp.N(number, 20)))


def require_order(low_name, low, high_name, high):
    if not low <= high + TOLERANCE * max(1, abs(high)):
        raise Wrong(f"{low_name} is {float(low)!r}, above {high_name}, {float(high)!r}")


def require_equal(name, found, expected):
    if not abs(real(found) - expected) <= TOLERANCE * max(1, abs(expected)):
        raise Wrong(f"{name} is {float(real(found))!r}, but the reference has {float(expected)!r}")


def worth_of(solution, reference):
    plan = [real(age) for age in solution.numeric_plan]
    require_order("the plan's length", sum(plan), "the horizon", reference.t)
    return reference.repeated(plan)[0] if solution.repeats else reference.profit(plan)


def check_solution(problem, reference):
    solution = solve(problem, digits=15)
    worth = worth_of(solution, reference)
    require_equal("the value of the plan", solution.value, worth)
    for name, value in reference.attained().items():
        require_order(f"the value of {name}", value, "the optimum", worth)


def check_certificate(problem, reference):
    certificate = certify(problem, digits=15)
    attained = {"its own plan": worth_of(certificate.solution, reference), **reference.attained()}
    # The lower bound is that of a plan, so the best plan known must reach it.
    require_order("the lower bound", real(certificate.lower), "every plan", max(attained.values()))
    for name, value in attained.items():
        require_order(f"the value of {name}", value, "the upper bound", real(certificate.upper))


def probes(reference):
    """Two ages as text: at or in the first feature, and past most of them."""
    return [f"{float(min([*reference.features, 0.9])):.9f}", "1.9"]


def check_evaluation(problem, reference):
    plan = [probes(reference)[0], "0.7"]
    expected = reference.profit([Real(age) for age in plan])
    require_equal(f"evaluate of {plan}", evaluate(problem, plan, digits=15).value, expected)


def check_expressions(problem, reference):
    ages = probes(reference)
    B, _, M = reference.table([Real(age) for age in ages])
    for age, survival, area in zip(ages, B, M, strict=True):
        require_equal(f"survival({age})", problem.lifetime.survival(age), survival)
        require_equal(f"area({age})", problem.lifetime.area(age), area)
    expected = reference.profit([Real(ages[-1])])
    require_equal(f"expected_profit of {ages[-1:]}", expected_profit(problem, ages[-1:]), expected)


CHECKS = {
    "solve": check_solution,
    "certify": check_certificate,
    "evaluate": check_evaluation,
    "expressions": check_expressions,
}


class Finding(NamedTuple):
    """`kind` is "wrong", "traceback", "out of time", or the name of a refusal's class."""

    stage: str
    kind: str
    message: str

    @property
    def is_fault(self):
        return self.kind in ("wrong", "traceback")


def findings(draw, cap=0):
    """Everything but a right answer that the draw meets within `cap` seconds."""
    reference, found, stage = Reference(draw), [], "reading"
    try:
        with time_limit(cap):
            problem = Problem(*draw.arguments)
            for stage, check in CHECKS.items():
                try:
                    check(problem, reference)
                except (InputError, NotEstablishedError) as error:
                    if not any(str(error) == earlier.message for earlier in found):
                        found.append(Finding(stage, type(error).__name__, str(error)))
    except (InputError, NotEstablishedError) as error:
        found.append(Finding(stage, type(error).__name__, str(error)))
    except Wrong as error:
        found.append(Finding(stage, "wrong", str(error)))
    except OutOfTime:
        found.append(Finding(stage, "out of time", f"more than {cap:g} s"))
    except Exception as error:
        origin = traceback.extract_tb(error.__traceback__)[-1]
        found.append(Finding(stage, "traceback", f"{error!r} at {origin.filename}:{origin.lineno}"))
    return found


def fault(seed):
    """What is wrong with the answers to this draw, or None. A refusal is not a fault."""
    faults = (found for found in findings(random_draw(seed)) if found.is_fault)
    return next((f"{found.stage}: {found.message}" for found in faults), None)


def heading(finding):
    """What findings of one kind share: for a refusal, its words up to the first figure."""
    words = re.split(r"[\d(]", finding.message)[0][:70] if finding.kind.endswith("Error") else ""
    return f"{finding.kind} in {finding.stage}" + (f": {words}" if words else "")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=2000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--cap", type=float, default=60, help="seconds for a draw; 0 for no cap")
    options = parser.parse_args()
    kinds, right, faults, times = Counter(), 0, 0, []
    for seed in range(options.first, options.first + options.count):
        draw, began = random_draw(seed), time.perf_counter()
        found = findings(draw, options.cap)
        times.append(time.perf_counter() - began)
        right += not found
        faults += any(finding.is_fault for finding in found)
        kinds.update(map(heading, found))
        for finding in found:
            print(seed, draw.arguments, flush=True)
            print(f"    {finding.kind} in {finding.stage}: {finding.message[:300]}", flush=True)
    for kind, count in sorted(kinds.items()):
        print(f"{count:5} {kind}")
    print(
        f"{len(times)} draws, {right} answered in full and right, {faults} faults; "
        f"a draw took {np.median(times):.2f} s at the median and {max(times):.1f} s at most"
    )
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
