"""Certificates with spares, a used unit, discounting, a calendar and discrete lives."""

import json
import random
from dataclasses import replace
from fractions import Fraction
from functools import cache
from pathlib import Path

import pytest
import sympy as sp
from cash_flows import CashFlows
from flint import arb
from mpmath import MPContext

from symreplan import Discrete, InputError, NotEstablishedError, Problem, certify, solve, to_json
from symreplan.arithmetic.balls import precision
from symreplan.certificates.proof import grid, programme
from symreplan.certificates.proof.bounds import prove
from symreplan.certificates.proof.units import continuous_units

#: Optimal values to 30 digits, from a solver that uses none of our reductions.
VARIATIONS = json.loads(Path(__file__).with_name("variations.json").read_text())
UNIFORM, WEIBULL = "uniform(low=0, high=1)", "weibull(shape=2, scale=1)"
mp = MPContext()
mp.dps = 60


def problem_of(case):
    return Problem(*case["problem"], **case["options"])


def proved(problem, plan=(), digits=15):
    """The bounds, without the solver."""
    return prove(problem, [sp.sympify(age, rational=True) for age in plan], True, digits, 20)


def is_just_above(bound, value, digits=15):
    value = Fraction(str(value))
    return value * (1 - Fraction(1, 10**29)) <= bound <= value * (1 + Fraction(1, 10**digits))


def shows(case):
    return case["shows"]


@pytest.mark.parametrize("case", VARIATIONS, ids=shows)
def test_reference_values_are_enclosed_sharply(case):
    lower, upper, _ = proved(problem_of(case), case["plan"], 25)
    assert is_just_above(upper, case["value"], 25)
    assert is_just_above(Fraction(case["value"]), lower, 25)


@pytest.mark.parametrize("case", [VARIATIONS[4], *VARIATIONS[-2:]], ids=shows)
def test_the_solvers_plan_is_certified(case):
    certificate = certify(problem_of(case), 25)
    lower, upper = (Fraction(str(bound)) for bound in (certificate.lower, certificate.upper))
    assert lower <= Fraction(case["value"]) <= upper and certificate.gap < 1e-23


@pytest.mark.parametrize("case", VARIATIONS, ids=shows)
def test_a_worse_plan_is_not_certified_and_does_not_lower_the_upper_bound(case):
    problem = problem_of(case)
    plan = [problem.step or sp.Rational(1, 4)] * (1 if problem.spares == 0 else 2)
    lower, upper, _ = proved(problem, plan)
    assert is_just_above(upper, case["value"]) and lower < upper * Fraction(99, 100)
    if problem.horizon < sp.oo:
        direct = CashFlows(problem).value([float(age) for age in plan])
        assert float(lower) == pytest.approx(max(direct, 0), rel=1e-7)


@pytest.mark.parametrize("case", VARIATIONS[:8], ids=shows)
def test_the_grid_alone_bounds_the_reference_values(case, monkeypatch):
    monkeypatch.setattr(grid, "TARGET", 1e-3)
    with precision(110):
        value, units = arb(case["value"]), continuous_units(problem_of(case), arb(10) ** -16)
        assert value <= grid.grid_bound(units, value) <= value * 1.001


def test_a_tail_is_not_beaten_by_one_that_needs_more_spares():
    """Three short runs earn more, and sooner, than the long one that ends the best plan."""
    problem = Problem("weibull(shape=2.5, scale=1000)", 10, 500, 4000, 2400, spares=3)
    flows = CashFlows(problem)
    attained = flows.value(flows.best_on_grid(2400))
    assert attained < proved(problem, [300] * 4).upper < attained * (1 + 1e-5)


def by_cash_flows(chances, b, c, spares, age, rate, moments):
    """The best of all plans on the moments, with a = 1 and each payment at its clock time."""

    def worth(time):
        return mp.exp(-rate * time)

    def earned(start, end):
        return (worth(start) - worth(end)) / rate if rate else mp.mpf(end - start)

    @cache
    def best(start, left, age):
        alive = {life - age: chance for life, chance in chances.items() if life >= age}
        values = [0]
        for end in (end for end in moments if end > start or (end == start and age)):
            later = 0
            if left != 0:
                later = max(best(end, left and left - 1, 0) - b * worth(end), 0)
            outcomes = (
                chance * (earned(start, start + life) - c * worth(start + life))
                if start + life < end
                else chance * (earned(start, end) + later)
                for life, chance in alive.items()
            )
            values.append(sum(outcomes) / sum(alive.values()))
        return max(values)

    return best(0, spares, age)


@pytest.mark.parametrize("seed", range(30))
def test_a_discrete_life_against_every_plan(seed):
    rng = random.Random(seed)
    lives = rng.sample(range(0, 12, 2), 3)
    chances = dict(zip(lives, rng.sample([1, 2, 7], 3), strict=True))  # in tenths
    spares, step = rng.choice([None, None, 0, 1, 2]), rng.choice([None, None, 2, 3])
    b, c, t = rng.choice([1, 2] if spares is None else [0, 1]), rng.randrange(6), rng.randint(5, 15)
    age, rate = rng.choice([0, rng.randint(1, max(lives))]), rng.choice([0, 0.125])
    life = Discrete({life: Fraction(tenths, 10) for life, tenths in chances.items()})
    problem = Problem(life, 1, b, c, t, spares=spares, age=age, discount_rate=rate, step=step)
    value = by_cash_flows(chances, b, c, spares, age, rate, [*range(0, t, step or 1), t])
    assert is_just_above(proved(problem, digits=25).upper, mp.nstr(value, 40), 25)


@pytest.mark.parametrize(
    ("lifetime", "options", "value"),
    [
        # One run of 0.4 or 0.6 earns T(1 − T)/2.
        (UNIFORM, {"step": 0.2, "spares": 0}, "3/25"),
        # k̄/F = 13/8 − T/2 − 1/(4T), at T = 0.6 and not 0.9.
        ("uniform(low=0, high=2)", {"step": 0.3}, "13/8 - 0.6/2 - 1/(4*0.6)"),
        ("discrete(1: 0.25, 3: 0.75)", {"spares": 0}, "19/8"),
        ("discrete(1: 0.25, 3: 0.75)", {"spares": 1}, "19/8 + (3/4)*(19/8 - 1/8)"),
        ("discrete(1: 0.25, 3: 0.75)", {"step": 2}, "(7/4 - 1/8 - 3/32)*4"),
        ("discrete(1: 0.25, 3: 0.75)", {"step": 2, "age": 2}, "(7/4 - 1/8 - 3/32)*4 - 1/8"),
        ("discrete(1: 0.25, 3: 0.75)", {"step": 2, "age": 1, "spares": 0}, "3/2 - 1/8"),
        # The mean life is infinite, and the discounted one is e E₁(1).
        ("lomax(shape=1, scale=1)", {"discount_rate": 1}, "(3/2)*E*expint(1, 1) - 1/2"),
        ("lomax(shape=3, scale=1)", {"age": 4, "spares": 0}, "5/2 - 1/2"),
    ],
    ids=str,
)
def test_without_a_horizon(lifetime, options, value):
    problem = Problem(lifetime, 1, "1/8", 0.5, "inf", **options)
    assert is_just_above(proved(problem).upper, sp.sympify(value, rational=True).evalf(40))


def test_a_safe_interval_may_earn_exactly_its_cost():
    problem = Problem("discrete(0.2: 0.1, 0.3: 0.9)", 1, 0.2, 0, "inf")
    assert is_just_above(proved(problem).upper, "1.1")  # (0.29 − 0.9 b)/0.1


def test_a_used_unit_and_then_one_interval_for_ever():
    problem = Problem(UNIFORM, 1, 0.02, 0.5, "inf", age=0.1)
    # New units are replaced at √(2b/a) = 0.2, and are worth K = 0.32.
    value = Fraction("0.275") / Fraction("0.9")  # 0.085 − 0.05 + 0.8 (K − b), over B(S)
    lower, upper, argument = proved(problem, ["0.1", "0.2"])
    assert is_just_above(value, lower) and is_just_above(upper, value) and argument == "stages"
    assert proved(replace(problem, spares=1), ["0.1", "0.2"]).lower < value / 2


@pytest.mark.parametrize("lifetime", [WEIBULL, "F(x) = 1 - exp(-x^2)", "f(x) = 2*x*exp(-x^2)"])
def test_an_age_that_one_unit_in_1e30_reaches(lifetime):
    age, t = mp.mpf("8.32"), mp.mpf("0.1")
    value = mp.exp(age**2) * mp.sqrt(mp.pi) / 2 * (mp.erfc(age) - mp.erfc(age + t))
    lower, upper, _ = proved(Problem(lifetime, 1, 1, 0, 0.1, age=8.32), [1], 25)
    assert is_just_above(upper, value, 25) and is_just_above(Fraction(str(value)), lower, 25)


@pytest.mark.parametrize("options", [{}, {"step": 0.1}, {"spares": 0, "discount_rate": 0.1}])
@pytest.mark.parametrize("horizon", [1, "inf"])
def test_stopping_now_is_proved_to_be_worth_exactly_nothing(horizon, options):
    assert proved(Problem(WEIBULL, 1, 5, 0.5, horizon, age=2.1, **options))[:2] == (0, 0)


def test_an_old_unit_may_wear_though_no_new_one_does():
    """The hazard is constant up to the horizon, but not up to the used unit's last age."""
    problem = Problem("h(x) = 1/2 if x < 2 else 50", 1, 0.05, 0.5, 1, age=1.9)
    lower, upper, argument = proved(problem, ["0.1", "0.9"])
    assert is_just_above(upper, lower) and argument == "stationary"


@pytest.mark.parametrize(
    ("lifetime", "plan", "argument"),
    [
        # With free spares and failures, T₁ + T₂ = 1 and h(T₁) = F(T₂)/M(T₂) give T₂ = 2/3.
        (UNIFORM, ["1/3", "2/3"], "stationary"),
        ("exponential(scale=2)", [1], "falling_hazard"),
    ],
)
def test_free_spares(lifetime, plan, argument):
    bounds = proved(Problem(lifetime, 1, 0, 0, 1, spares=1), plan)
    assert is_just_above(bounds.upper, bounds.lower) and bounds.argument == argument


def test_a_programme_that_runs_out_of_effort_still_bounds(monkeypatch):
    case = next(case for case in VARIATIONS if case["shows"] == "weekly stops")
    monkeypatch.setattr(programme, "_MOST_CLOSE_MOVES", 1)
    upper = proved(problem_of(case), digits=25).upper
    assert is_just_above(upper, case["value"], 12) and not is_just_above(upper, case["value"], 20)
    monkeypatch.setattr(programme, "_MOST_MOVES", 1)
    assert proved(problem_of(case))[1:] == (50400, "trivial")


@pytest.mark.parametrize(
    "options", [{"spares": 0}, {"age": 0.2}, {"discount_rate": 1e-9}, {"step": 0.05}], ids=str
)
def test_a_solver_that_ignored_an_option_is_caught(options, monkeypatch):
    problem = Problem(UNIFORM, 1, 0.12, 0.5, 1, **options)
    ignorant = solve(Problem(UNIFORM, 1, 0.12, 0.5, 1))
    wrong = replace(solve(problem), numeric_value=ignorant.numeric_value)
    monkeypatch.setattr("symreplan.certificates.certificate.solve", lambda *_: wrong)
    with pytest.raises(NotEstablishedError, match="outside the proved bounds"):
        certify(problem)


@pytest.mark.parametrize(
    ("options", "hint", "words"),
    [
        ({"spares": 1}, [0.3, 0.3, 0.3], "3 intervals, but spares=1 allows at most 2"),
        ({"step": 0.3}, [0.5, 0.5], "0.5 of the hint is no multiple of the step 0.3"),
        ({"step": 0.3}, [0.3, 0.5], "no multiple"),
        ({"spares": 1}, [0, 0.5], "hint"),
        ({"age": 0.5}, [0.2, 0], "hint"),
    ],
)
def test_a_plan_that_the_problem_does_not_allow_is_refused(options, hint, words):
    with pytest.raises(InputError, match=words):
        certify(Problem(UNIFORM, 1, 0.12, 0.5, 1, **options), hint=hint)


def test_a_hint_may_replace_at_once_and_run_to_the_horizon():
    problem = Problem("discrete(0.35: 0.5, 1: 0.5)", 1, 0.02, 0.5, 0.7, age=0.9, step=0.3)
    certificate = certify(problem, hint=[0, 0.3, 5])
    value = sp.Rational("0.385")  # 0.3 and then 0.375 − c/2, less 2b
    assert 0 <= value - sp.Rational(certificate.lower) < 1e-29


def test_the_hypothesis_must_hold_up_to_the_used_units_last_age():
    lifetime = "h(x) = x if x < 1 else x + abs(sin(x)^2 + cos(x)^2 - 1)"
    with pytest.raises(NotEstablishedError, match="no proof"):
        certify(Problem(lifetime, 1, 0.12, 0.5, 0.5, age=0.75))


def test_the_command_says_which_plans_it_covers(run):
    words = ("solve", UNIFORM, "-a", 1, "-b", 0.12, "-c", 0.5, "-t", 1, "--certify")
    text = " ".join(run(*words, "--step", 0.05, "--spares", 1).out.split())
    assert "over all plans that the spares allow on the calendar" in text
    proof = to_json(certify(Problem(UNIFORM, 1, 0.12, 0.5, 1, step=0.05)))["certificate"]
    assert Fraction(proof["lower"]) <= Fraction("0.1275") <= Fraction(proof["upper"])
    assert proof["sharp"] and proof["argument"] == "timetable"
