"""Age replacement and minimal repair without a horizon, against quadrature and a scan of ages."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from renewal import Case, gamma, lognormal, long_run_fault, mp, weibull
from scipy import integrate, optimize, stats

from symreplan import (
    Discrete,
    InputError,
    NotEstablishedError,
    age_replacement,
    as_lifetime,
    minimal_repair,
)
from symreplan.expressions.special import AGE as x
from symreplan.lifetimes.evaluators import Doubles, Precise
from symreplan.numeric.costs import Costs
from symreplan.numeric.rate_check import check_age_replacement
from symreplan.renewal import cycles, minima, search
from symreplan.renewal.repairs import DiscountedRepairs
from symreplan.symbolic import renewal as symbolic
from symreplan.symbolic.stationarity import b, c
from symreplan.symbolic.unspecified import B, h

PUMP = "weibull(shape=2.5, scale=1000)"
WAVES = "0.3*uniform(low=1, high=1.1) + 0.7*uniform(low=3, high=3.1)"


def agree(found, wanted, digits):
    return abs(sp.N(found, 60) - sp.N(wanted, 60)) <= abs(sp.N(wanted, 60)) / 10**digits


@pytest.mark.parametrize(
    ("model", "problem", "rate", "age", "cost_rate"),
    [
        (
            age_replacement,
            (PUMP, 1, 5),
            0,
            "493.046957596634102291604753567",
            "0.00346204273878926857178560614051",
        ),
        (
            age_replacement,
            (PUMP, 1, 5),
            0.001,
            "530.267353100371804800147656747",
            "0.00286137814939568877776474121466",
        ),
        (
            age_replacement,
            ("gompertz(shape=0.00391, scale=1/0.0758)", 10, 900),
            0.04,
            "20.9131626858726614450128299031",
            "0.887322272173160860057801339916",
        ),
        (
            age_replacement,
            ("uniform(low=0, high=40000)", 100, 200),
            0,
            "29282.0323027550917410978536602",
            "0.00933012701892219323381861585376",
        ),
        (
            age_replacement,
            ("lognormal(mu=0, sigma=0.5)", 1, 10),
            0,
            "0.391924327676351441455285533979",
            "3.26852902951062666605222561798",
        ),
        (
            minimal_repair,
            (PUMP, 1, 5),
            0,
            "446.658388441523953058286180429",
            "0.00373141243911702537209903694027",
        ),
        (
            minimal_repair,
            ("weibull(shape=1.5, scale=100)", 1000, 10),
            0,
            "3419.95189335339397870621774509",
            "0.877205321463859819652036208041",
        ),
    ],
)
def test_reference_values(model, problem, rate, age, cost_rate):
    policy = model(*problem, discount_rate=rate)
    assert agree(policy.age, sp.Rational(age), 28)
    assert agree(policy.cost_rate, sp.Rational(cost_rate), 28)


@pytest.mark.parametrize(
    "case",
    [
        Case(weibull("200"), "1e-9", "1e6"),
        Case(weibull("1.05"), "1e12", "1e6"),
        Case(weibull("0.2"), "1e12", "50"),
        Case(lognormal("0.2"), "1e-9", "1e6"),
        Case(weibull("1.3"), "1e-9", "1e6", rate="2", repairs=True),
        # At the oldest ages its balance is lost in rounding.
        Case(gamma("7.19"), "1e5", "0.0199", repairs=True),
    ],
    ids=str,
)
def test_the_ends_of_the_ranges(case):
    assert long_run_fault(case, case.solved()) is None


def test_the_reference_sees_a_wrong_digit():
    case = Case(weibull("2"), "1", "5", repairs=True)
    policy, off = case.solved(), 1 + sp.Rational(1, 10**26)
    assert long_run_fault(case, replace(policy, numeric_age=policy.numeric_age * off))
    assert long_run_fault(case, replace(policy, numeric_cost_rate=policy.numeric_cost_rate * off))


@pytest.mark.parametrize(
    ("model", "problem", "age", "cost_rate"),
    [
        (
            age_replacement,
            ("uniform(low=0, high=40000)", 100, 200),
            40000 * (sp.sqrt(3) - 1),
            (2 + sp.sqrt(3)) / 400,
        ),
        (age_replacement, ("uniform(low=2, high=5)", 1, 8), 2, sp.S.Half),
        (age_replacement, ("lomax(shape=1.01, scale=2)", 1, 8), sp.oo, sp.Rational(1, 25)),
        (minimal_repair, ("weibull(shape=3, scale=10)", 16, 1), 20, sp.Rational(6, 5)),
        (minimal_repair, ("h(x) = 0.1 if x < 1 else 3", 1, 2), 1, sp.Rational(6, 5)),
    ],
)
def test_exact_results(model, problem, age, cost_rate):
    policy = model(*problem)
    assert policy.is_exact and policy.age == age and policy.cost_rate == cost_rate


def test_any_weibull_is_exact_under_minimal_repair():
    policy = minimal_repair("weibull(shape=2.1018, scale=81.87)", 3, 70)
    wanted = mp.mpf("81.87") * (3 / (70 * mp.mpf("1.1018"))) ** (1 / mp.mpf("2.1018"))
    assert policy.is_exact and agree(policy.age, sp.Float(wanted, 45), 40)


def test_more_digits_meet_the_condition():
    T = age_replacement("rayleigh(scale=1)", 1, 8, digits=120).age
    balance = T * sp.sqrt(sp.pi / 2) * sp.erf(T / sp.sqrt(2)) - 1 + sp.exp(-(T**2) / 2)
    assert abs(balance.evalf(120) - sp.Rational(1, 7)) < sp.Rational(1, 10**118)


@pytest.mark.parametrize(
    ("model", "problem", "reason", "cost_rate"),
    [
        (age_replacement, ("uniform(low=0, high=2)", 3, 3), "cheap_failure", 3),
        (age_replacement, ("exponential(scale=2)", 1, 8), "no_wear", 4),
        (
            age_replacement,
            ("gamma(shape=2, scale=1)", 1, 1.5),
            "too_little_wear",
            sp.Rational(3, 4),
        ),
        (age_replacement, ("lomax(shape=0.9, scale=1)", 1, 8), "infinite_mean", 0),
        (minimal_repair, (PUMP, 1, 0), "free_repair", 0),
        (minimal_repair, ("lomax(shape=5, scale=1)", 1, 8), "vanishing_hazard", 0),
        (minimal_repair, ("h(x) = 1 if x < 1 else 2", 5, 3), "too_little_wear", 6),
    ],
)
def test_never_has_a_reason(model, problem, reason, cost_rate):
    policy = model(*problem)
    assert (policy.age, policy.reason, policy.cost_rate) == (sp.oo, reason, cost_rate)


def test_a_saving_past_all_digits_is_not_called_exact_and_counts_for_an_old_unit():
    life, costs = "weibull(shape=2, scale=1)", (1, 1.01)
    policy = age_replacement(life, *costs)
    assert policy.reason == "negligible_saving" and not policy.is_exact
    worthwhile = 101 / sp.sqrt(sp.pi)  # where (c − b) h is the cost rate
    assert agree(
        age_replacement(life, *costs, age=56.75).replace_in, worthwhile - sp.S(227) / 4, 28
    )
    assert age_replacement(life, *costs, age=58).replace_in == 0
    assert age_replacement(life, *costs, age=3).replace_in == sp.oo


@pytest.mark.parametrize(("c", "age"), [(5, 3), (7, 1)])
def test_the_better_of_two_waves_wins(c, age):
    """The rates are 1 and (0.7 + 0.3c)/2.415, which cross at c = 5.7."""
    assert age_replacement(WAVES, 1, c).age == age


def test_the_saving_is_against_running_to_failure():
    policy = age_replacement(PUMP, 1, 5)
    never = 5 / (1000 * sp.gamma(sp.Rational(7, 5)))
    assert agree(policy.run_to_failure_rate, never, 29)
    assert agree(policy.saving, never - policy.cost_rate, 28)


@pytest.mark.parametrize(("age", "left"), [(0.25, 0.75), (1, 0), (1.01, 0), (2, 1), (3.05, 0)])
def test_a_unit_that_outlived_one_wave_is_kept_until_the_next(age, left):
    assert float(age_replacement(WAVES, 1, 50, age=age).replace_in) == left


def test_a_unit_that_one_in_1e30_becomes_is_replaced_now():
    assert age_replacement(PUMP, 1, 5, age=5450).replace_in == 0


@pytest.mark.parametrize(
    ("model", "rate"), [(age_replacement, 0), (minimal_repair, 0), (minimal_repair, 0.3)]
)
def test_a_black_box_against_scipys_minimiser(model, rate):
    law, repairs = stats.nakagami(2), model is minimal_repair

    def worth(age):
        return np.exp(-rate * age) * (1 if repairs else law.sf(age))

    def cost_rate(T):
        failures, _ = integrate.fixed_quad(lambda x: worth(x) * law.pdf(x) / law.sf(x), 0, T, n=40)
        return (6 * failures + worth(T)) / integrate.fixed_quad(worth, 0, T, n=40)[0]

    best = optimize.minimize_scalar(cost_rate, bracket=(0.3, 0.5), tol=1e-9)
    policy = model(law, 1, 6, discount_rate=rate)
    assert 9 <= policy.digits <= 12 and not policy.is_exact
    assert float(policy.cost_rate) == pytest.approx(best.fun, rel=10.0 ** (1 - policy.digits))
    assert float(policy.age) == pytest.approx(best.x, rel=1e-6)
    assert ("This assumes" in str(policy)) == (repairs and not rate)


def test_an_unknown_limit_of_the_hazard_is_not_guessed():
    with pytest.raises(NotEstablishedError, match="hazard at great ages"):
        minimal_repair(stats.invgauss(0.3), 1, 2)


def test_discounted_repairs_miss_no_spike():
    life = Precise(as_lifetime("h(x) = 0.1 + 500*exp(-1000000*(x - 1)^2)"), 20)
    repairs = DiscountedRepairs(life, rate=life.ctx.mpf(0.5), floor=life.ctx.one)
    spike = np.sqrt(np.pi) / 2 * np.exp(-0.5 + 1 / 16e6)
    assert float(repairs(life.ctx.mpf(6))) == pytest.approx(spike - np.expm1(-3) / 5, rel=1e-14)


@pytest.mark.parametrize("rate", [0, 0.2])
@pytest.mark.parametrize("seed", range(4))
def test_a_discrete_life_against_all_ages(seed, rate):
    rng = np.random.default_rng(seed)
    atoms, weights = np.sort(rng.choice(40, 4 + 4 * seed, replace=False)), rng.integers(1, 9, 16)
    weights = weights[: len(atoms)] * np.arange(1, len(atoms) + 1)
    ages = np.arange(1, 165)[:, None] / 4
    ends = np.minimum(atoms, ages)
    lengths = -np.expm1(-rate * ends) / rate if rate else ends
    rates = (np.where(atoms < ages, 12, 1) * np.exp(-rate * ends)) @ weights / (lengths @ weights)
    life = Discrete(
        {age: sp.Rational(w, weights.sum()) for age, w in zip(atoms, weights, strict=True)}
    )
    policy = age_replacement(life, 1, 12, discount_rate=rate)
    assert float(policy.cost_rate) == pytest.approx(rates.min(), rel=1e-13)
    assert policy.age == sp.Rational(ages[rates.argmin(), 0])


@pytest.mark.parametrize("discounts", [False, True])
@pytest.mark.parametrize("repairs", [False, True])
def test_the_stated_condition_is_the_derivative_of_the_stated_cost_rate(repairs, discounts):
    T, stated = symbolic.T, symbolic.statement(repairs, discounts)
    known = {B: sp.exp(-x) * (1 + x), h: x / (1 + x)}
    known[symbolic.F] = 1 - known[B]

    def explicit(formula):
        formula = formula.xreplace({each.lhs: each.rhs for each in stated.definitions})
        for function, form in known.items():
            formula = formula.replace(function, sp.Lambda(x, form))
        return formula.xreplace({b: 1, c: 6, symbolic.R: sp.Rational(1, 3)})

    def number(formula, age):
        integrals = {
            part: integrate.quad(sp.lambdify(x, part.function), 0, age)[0]
            for part in formula.atoms(sp.Integral)
        }
        return float(formula.xreplace(integrals).subs(T, age))

    gap = explicit(stated.condition.lhs - stated.condition.rhs)
    root = optimize.brentq(lambda age: number(gap, age), 0.3, 3, xtol=1e-9)
    rates = [number(explicit(stated.cost_rate.rhs), root * share) for share in (0.9999, 1, 1.0001)]
    assert rates[0] > rates[1] < rates[2]


def test_a_tiny_f_that_cancels_hides_no_branch():
    """With a free replacement the best age has hM = F."""

    def survival(age):
        return np.exp(-age - ((age - 1) ** 3 + 1) / 3)

    def balance(age):
        return (1 + (age - 1) ** 2) * integrate.quad(survival, 0, age)[0] + survival(age) - 1

    policy = age_replacement("h(x) = 1 + (x - 1)^2", 1, 1e20)
    assert float(policy.age) == pytest.approx(optimize.brentq(balance, 1, 2), rel=1e-9)


def test_the_cross_check_catches_a_missed_branch(monkeypatch):
    branches = search.Search._branches
    monkeypatch.setattr(search.Search, "_branches", lambda *given: branches(*given)[:1])
    with pytest.raises(NotEstablishedError, match="cross-check failed"):
        age_replacement(WAVES, 1, 5)


@pytest.mark.parametrize("share", [1.3, 0.9, 1.02, 0.999, 1.00005])
def test_the_cross_check_catches_an_age_beside_the_best(share):
    """The claimed rate is true of the claimed age, and too high by 1e-9 of itself or more."""
    age, law = 493.046957596634 * share, stats.weibull_min(2.5, scale=1000)
    claim = (1 + 4 * law.cdf(age)) / integrate.quad(law.sf, 0, age, epsrel=1e-13)[0]
    with pytest.raises(NotEstablishedError, match="cross-check failed"):
        check_age_replacement(Doubles(as_lifetime(PUMP)), sp.S.Zero, Costs(1, 5, 0), age, claim)


@pytest.mark.parametrize("model", [age_replacement, minimal_repair])
@pytest.mark.parametrize("lifetime", [PUMP, "gamma(shape=3.3, scale=2, loc=1)"])
def test_newtons_method_and_bisection_agree(monkeypatch, model, lifetime):
    with monkeypatch.context() as patch:
        patch.delattr(minima, "peak_age")
        by_newton = model(lifetime, 1, 5)
    monkeypatch.setattr(cycles.Cycle, "balance_slope", lambda *_: 0)
    by_bisection = model(lifetime, 1, 5)
    assert agree(by_newton.numeric_age, by_bisection.numeric_age, 29)
    assert agree(by_newton.numeric_cost_rate, by_bisection.numeric_cost_rate, 29)


def test_the_derived_condition_catches_a_slightly_wrong_age(monkeypatch):
    slope = cycles.Cycle.saving_slope
    monkeypatch.setattr(cycles.Cycle, "saving_slope", lambda *given: slope(*given) + 1e-20)
    with pytest.raises(NotEstablishedError, match="derived condition"):
        age_replacement(PUMP, 1, 5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: age_replacement(PUMP, 0, 5), "replacement cost b must be greater than 0"),
        (lambda: age_replacement(PUMP, 1, "c"), "a number in place of 'c'"),
        (lambda: age_replacement("uniform(high=1)", 1, 5, age=1), "no unit reaches"),
        (lambda: age_replacement(PUMP, 1, 5, digits=0), "digits must be from 1"),
        (lambda: minimal_repair("discrete(1: 1)", 1, 5), "cannot honour a discrete life"),
        (lambda: minimal_repair("uniform(high=1)", 1, 0), "free repairs"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_policy_survives_pickling():
    policy = age_replacement(PUMP, 1, 5, age=100)
    assert pickle.loads(pickle.dumps(policy)) == policy
