"""Wherever a derivation's conditions hold, what it prints is so.

A reader puts numbers into the printed formulas. The judge is the profit (14) of the same problem in
numbers, differentiated numerically, and `solve`.
"""

import random
import re
from functools import cache

import pytest
import sympy as sp

from symreplan import Problem, derive, solve
from symreplan.lifetimes.evaluators import Precise
from symreplan.lifetimes.families import FAMILIES
from symreplan.symbolic.unspecified import B, F, M, big_O, h, h_after, h_before

DIGITS = 60
LETTERED = [
    "uniform(low=0, high=s)",
    "uniform(low=l, high=s)",
    "exponential(scale=s)",
    "weibull(shape=m, scale=s)",
    "weibull(shape=m, scale=s, loc=l)",
    "rayleigh(scale=s)",
    "gamma(shape=m, scale=s)",
    "erlang(shape=2, scale=s)",
    "erlang(shape=3, scale=s, loc=l)",
    "lognormal(scale=s, sigma=m)",
    "loglogistic(shape=2, scale=s)",
    "loglogistic(shape=m, scale=s)",
    "gompertz(shape=m, scale=s)",
    "lomax(shape=m, scale=s)",
    "power(shape=2, scale=s)",
    "triangular(low=0, mode=s/3, high=s)",
    "truncnormal(mu=s, sigma=m*s)",
    "h(x) = m/s + x/s^2",
    "h(x) = (x/s^2) exp(m x/s)",
    "h(x) = max(1/s, m x/s^2)",
    "F(x) = 1 - (1 - x/s)^m",
    "B(x) = exp(-(x/s)^m)",
    "B(x) = cos(x/s)",
    "f(x) = 2x/s^2",
]
UNSOLVED = re.compile(r"exponential|lomax|gamma|lognormal|loglogistic\(shape=m|truncnormal")
derived = cache(lambda lifetime, t="t", k=3: derive(Problem(lifetime, *"abc", t), k))


def test_every_family_is_tried():
    assert {text.partition("(")[0] for text in LETTERED} >= set(FAMILIES) - {"linear"}


class Reader:
    def __init__(self, lifetime, values):
        self.known = {name: sp.Rational(f"{value:.4g}") for name, value in values.items()}
        text = re.sub(r"\b[lms]\b", lambda letter: f"({self.known[letter[0]]})", lifetime)
        self.problem = Problem(text, *map(self.known.get, "abct"))
        self.life = Precise(self.problem.lifetime, DIGITS)

    @classmethod
    def at_random(cls, lifetime, chance):
        s, a = 10 ** chance.uniform(-6, 6), 10 ** chance.uniform(-3, 3)
        values = {"s": s, "a": a, "m": 10 ** chance.uniform(-0.4, 0.9)}
        values["l"] = s * 10 ** chance.uniform(-4, -0.1)
        values["b"] = a * s * 10 ** chance.uniform(-3, 0.7)
        values["c"] = a * s * 10 ** chance.uniform(-1.5, 0.6)
        return cls(lifetime, values | {"t": s * 10 ** chance.uniform(-0.5, 1.5)})

    def value(self, formula):
        numbers = {x: sp.Float(self.known[x.name], DIGITS) for x in formula.free_symbols}
        formula = formula.replace(sp.Integral, lambda _, limits: M(limits[2]))
        formula = formula.xreplace(numbers).replace(M, self.area)
        for name, field in ((B, "survival"), (F, "failure"), (h, "hazard")):
            formula = formula.replace(name, lambda T, field=field: getattr(self.life(T), field))
        for name, side in ((h_before, -1), (h_after, 1)):
            nudge = 1 + side * sp.Float("1e-45", DIGITS)
            formula = formula.replace(name, lambda T, nudge=nudge: self.life(T * nudge).hazard)
        return sp.S(formula).evalf(DIGITS)

    def area(self, age):
        return self.problem.lifetime.mean if age == sp.oo else self.life(age).area

    def follows(self, step):
        """Whether every equation of the step gives a real number."""
        for name, formula in (equation.args for equation in step.expression):
            try:
                self.known[name.name] = number = self.value(formula)
            except (TypeError, ValueError, ZeroDivisionError):
                return False
            if not (number.is_real and abs(number) < 1e100):
                return False
        return True

    def holds(self, conditions):
        return all(map(self._holds, conditions))

    def _holds(self, condition):
        if isinstance(condition, sp.Contains):
            element, span = condition.args
            return bool(self.value(span.start) < self.value(element) < self.value(span.end))
        if isinstance(condition, sp.And):
            return self.holds(condition.args)
        return bool(condition.func(*map(self.value, condition.args)))

    def profit(self, plan):
        a, b, c = (self.life.ctx.mpf(sp.Float(self.known[name], DIGITS)) for name in "abc")
        tail = b
        for row in map(self.life, reversed(plan)):
            tail = a * row.area - c * row.failure + row.survival * (tail - b)
        return tail

    def slopes(self, plan):
        """Each ∂k/∂T_i over a."""
        found = []
        for i, T in enumerate(plan):
            step = T * sp.Float("1e-20", DIGITS)
            less, more = ([*plan[:i], T + side * step, *plan[i + 1 :]] for side in (-1, 1))
            found.append((self.profit(more) - self.profit(less)) / (2 * step * self.known["a"]))
        return found


def stated(step):
    """The conditions in a step's sentences that are on the problem's own letters."""
    relations = (word for word in step.words if isinstance(word, sp.Rel | sp.And))
    return [r for r in relations if all(len(x.name) == 1 for x in r.free_symbols)]


def close(one, other, digits=25):
    return abs(one - other) <= abs(other) * 10.0**-digits


@pytest.mark.parametrize("lifetime", LETTERED)
@pytest.mark.slow
def test_a_printed_plan_is_feasible_and_stationary_and_has_its_value(lifetime):
    derivation, chance, tried = derived(lifetime), random.Random(lifetime), 0
    for _ in range(100):
        reader = Reader.at_random(lifetime, chance)
        if "start" in derivation and reader.holds(stated(derivation["never replace"])):
            tried += 1
            check_one_run(derivation, reader)
        elif "conditions" in derivation and follows_recursion(derivation, reader):
            tried += 1
            plan = [reader.known[f"Tstar_{i}"] for i in (3, 2, 1)]
            assert min(plan) > 0 and sum(plan) <= reader.known["t"]
            assert all(reader.life(T).survival > 0 for T in plan)
            assert max(map(abs, reader.slopes(plan))) < 1e-25
            assert close(reader.profit(plan), reader.known["kstar"])
        if tried == 6:
            break
    assert tried >= 3 or (UNSOLVED.match(lifetime) and "scalar equation" in derivation)


def follows_recursion(derivation, reader):
    is_real = reader.follows(derivation["recursion"])
    return (
        is_real
        and reader.holds(derivation["conditions"].expression)
        and reader.follows(derivation["optimal value"])
    )


def check_one_run(derivation, reader):
    solution = solve(reader.problem)
    assert len(solution.plan) == reader.holds(derivation["start"].expression)
    if solution.plan:
        (value,) = derivation["value of one run"].expression
        assert close(solution.numeric_value, reader.value(value.rhs))


def test_a_middle_term_can_leave_the_range_alone():
    reader = Reader("uniform(low=0, high=s)", {"s": 1, "a": 1, "b": 3, "c": 0.5, "t": 5})
    derivation = derived("uniform(low=0, high=s)")
    assert reader.follows(derivation["recursion"]) and close(reader.known["thetastar_2"], -2.375)
    assert not reader.holds(derivation["conditions"].expression)
    assert not reader.holds(stated(derivation["fixed point"]))


def test_a_formula_that_divides_by_zero_says_so():
    m = sp.Symbol("m", positive=True)
    lomax = derived("lomax(shape=m, scale=s)")
    assert list(lomax["limit"].expression) == [sp.Ne(m, 1)] == stated(lomax["start"])
    assert "limit" not in derived("uniform(low=l, high=s)")


def gains_less_and_less(reader):
    """At each of many ages, whether repeating a longer interval would earn less."""
    life, (a, b, s) = reader.life, map(reader.known.get, "abs")
    for row in (life(sp.Float(s * n / 50 * 1.05**n, DIGITS)) for n in range(1, 100)):
        yield row.survival and row.failure and row.area - row.failure / row.hazard > b / a


@pytest.mark.parametrize(
    "lifetime", [text for text in LETTERED if "(x) =" not in text and not UNSOLVED.match(text)]
)
@pytest.mark.slow
def test_the_fixed_point_exists_exactly_under_its_conditions(lifetime):
    """The terms have a fixed point where the gain k̄/F of a repeated interval turns from rising."""
    derivation, chance, seen = derived(lifetime, "inf"), random.Random(lifetime), set()
    for _ in range(4):
        reader = Reader.at_random(lifetime, chance)
        if not reader.holds(stated(derivation["recursion"])):
            continue
        exists = reader.holds(stated(derivation["fixed point"]))
        seen.add(exists)
        a, b = map(reader.known.get, "ab")
        start = reader.known["l"] if "=l" in lifetime else 0
        if a * start >= b:
            assert not exists
            continue
        if exists and "endless interval" not in derivation:
            assert any(gains_less_and_less(reader))
            continue
        # With no cost of failure, a single unit is worth its mean, which replacing must beat.
        free = solve(Problem(reader.problem.lifetime, a, b, 0, "inf"), 20)
        assert exists or not free.repeats
        if exists:
            assert reader.holds(stated(derivation["endless interval"]))
            assert reader.follows(derivation["endless interval"])
            assert reader.follows(derivation["endless value"])
            T = reader.known["T_oo"]
            assert close(reader.profit([T, 0 * T]) / reader.life(T).failure, reader.known["k_oo"])
            assert not free.repeats or close(free.numeric_plan[0], T, 18)
    assert True in seen


@pytest.mark.parametrize("lifetime", ["uniform(low=0, high=s)", "uniform(low=l, high=s)"])
def test_a_printed_binding_plan_is_stationary(lifetime):
    derivation, chance, tried = derived(lifetime, k=2), random.Random(2), 0
    for _ in range(150):
        reader = Reader.at_random(lifetime, chance)
        if "binding solution" not in derivation or not reader.follows(
            derivation["binding solution"]
        ):
            continue
        plan = [reader.known["T_1"], reader.known["T_2"]]
        *inside, _ = derivation["binding conditions"].expression
        if reader.holds(inside):
            first, last = reader.slopes(plan)
            tried += 1
            assert abs(first - last) < 1e-25 and close(sum(plan), reader.known["t"])
    assert tried >= 5


CORNERED = [
    "uniform(low=l, high=s)",
    "weibull(shape=1, scale=s, loc=l)",
    "gompertz(shape=m, scale=s, loc=l)",
    "h(x) = 0.1/s if x < s else 4/s",
    "0.5*uniform(low=0, high=s) + 0.5*uniform(low=l, high=s)",
]


@pytest.mark.parametrize("lifetime", CORNERED)
def test_an_optimum_on_a_corner_is_printed_and_meets_the_one_sided_conditions(lifetime):
    chance, tried = random.Random(lifetime), 0
    for _ in range(60):
        values = {"s": 10 ** chance.uniform(-3, 3), "a": 1, "m": chance.uniform(0.5, 3)}
        shares = {"l": (0.3, 0.7), "b": (0.02, 0.3), "c": (0.1, 1), "t": (1, 2.5)}
        values |= {name: values["s"] * chance.uniform(*span) for name, span in shares.items()}
        reader = Reader(lifetime, values)
        solution, corner = solve(reader.problem, 40), reader.problem.lifetime.edges[1]
        plan = solution.numeric_plan
        if not (0 < len(plan) < 5 and close(plan[0], corner)):
            continue
        derivation = derive(reader.problem, len(plan))
        printed = [equation.rhs for equation in derivation["corner plan"].expression]
        assert all(map(close, printed, [*plan, solution.numeric_value], [14] * 5))
        tail = reader.profit(plan[1:]) if plan[1:] else reader.known["b"]
        reader.known |= {"K_i+1": tail, "mu_i": solution.marginal_value}
        less, more = derivation["corner 1"].expression
        slack = 1e-30  # the bound is met with equality where failure-free plans tie
        assert reader.value(less.lhs - less.rhs) < slack > reader.value(more.rhs - more.lhs)
        if (tried := tried + 1) == 3:
            return
    pytest.fail("too few optima lay on the corner")


def test_the_plan_on_the_corner_of_a_shifted_uniform():
    derivation = derive(Problem("uniform(low=1, high=2)", 1, 0.12, 0.5, 2.2))
    values = [equation.rhs for equation in derivation["corner plan"].expression]
    assert values == [1, sp.Rational(6, 5), sp.Rational(49, 25)]
    assert "only if one of them is not inside" in " ".join(str(derivation).split())


def test_a_free_failure_lets_the_last_unit_run_to_the_end_of_the_support():
    problem = Problem("uniform(low=0, high=1)", 1, 0.12, 0, 1.7)
    *plan, value = (equation.rhs for equation in derive(problem)["corner plan"].expression)
    assert plan == [sp.Rational(31, 50), 1] and value == sp.Rational(2861, 5000)


@pytest.mark.parametrize(
    "lifetime",
    [
        "weibull(shape=m, scale=s)",
        "gamma(shape=m, scale=s)",
        "loglogistic(shape=m, scale=s)",
        "power(shape=m, scale=s)",
        "rayleigh(scale=s)",
        "erlang(shape=3, scale=s)",
        "h(x) = x + x^2",
    ],
)
@pytest.mark.parametrize("m", [1.5, 2.7])
@pytest.mark.slow
def test_the_error_of_the_endless_series_has_its_order(lifetime, m):
    """Over a decade of b, the error over the term in O stays the same; one term less, it grows."""
    series, first = derived(lifetime, "inf", 1)["endless series"].expression
    (order,) = series.rhs.atoms(big_O)
    shares = []
    for b in (1e-5, 1e-6):
        reader = Reader(lifetime, {"m": m, "s": 3, "a": 2, "b": b, "c": 1, "t": 1})
        reader.known["T_0"] = T0 = reader.value(first.rhs)
        (T,) = solve(reader.problem.with_horizon("inf"), 40).numeric_plan
        error = abs(T - reader.value(series.rhs.xreplace({order: 0}))) / T0
        shares.append(error / reader.value(order.args[0]))
        assert error < abs(T / T0 - 1) / 100
    assert 0.8 < shares[0] / shares[1] < 1.25
