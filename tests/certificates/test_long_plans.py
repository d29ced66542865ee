"""Theorem 8 and its parts, against mpmath, SLSQP and the search that does without it."""

import numpy as np
import pytest
import sympy as sp
from flint import arb
from scipy.optimize import minimize
from scipy.special import erf

from symreplan import Problem, certify, solve
from symreplan.arithmetic.balls import ZERO, Range, precision
from symreplan.certificates.proof import stationary
from symreplan.certificates.proof.ball_model import BallModel
from symreplan.certificates.proof.band import band_around
from symreplan.certificates.proof.chains import chain
from symreplan.certificates.proof.rivals import Rivals
from symreplan.certificates.proof.sizes import settle
from symreplan.lifetimes.evaluators import Precise

WEIBULL = ("weibull(shape=2, scale=1)", 1, 0.01, 0.5, 2)


@pytest.fixture(autouse=True)
def bits():
    with precision(110):
        yield


def model_of(*problem, **options):
    return BallModel(Problem(*problem, **options), arb(10) ** -16)


def searched(model):
    return Range((model.b / model.a).lower(), model.t.lower())


def best_of_size(size):
    """SLSQP's best plan of so many intervals for `WEIBULL`, and its value."""

    def value(plan):
        gain = 0
        for T in plan[::-1]:
            gain = np.sqrt(np.pi) / 2 * erf(T) - 0.5 + np.exp(-T * T) * (0.5 + gain) - 0.01
        return gain + 0.01

    fills = {"type": "eq", "fun": lambda plan: plan.sum() - 2}
    start = np.full(size, 2 / size)
    found = minimize(lambda x: -value(x), start, method="SLSQP", constraints=fills, tol=1e-13)
    return [arb(float(age)) for age in found.x], -found.fun


@pytest.mark.parametrize("shape", ["1.5", "4"])
def test_a_chain_encloses_the_recursion_and_stays_narrow(shape):
    model = model_of(f"weibull(shape={shape}, scale=1, loc=0.0625)", 1, 0.01, 0.5, 100)
    reference = Precise(model.life.lifetime, 50)
    p, b, T = (reference.ctx.mpf(x) for x in (shape, "0.01", 0.5))
    S, K, mu = 0, b, 1 - reference(T).hazard / 2
    links = chain(model, arb(0.5), Range(arb(0.0625 + 2**-30), arb(1)))
    for _, link in zip(range(200), links, strict=False):
        B, F, M, *_ = reference(T)
        S, K, mu = S + T, M - F / 2 + B * (K - b), B * mu
        for found, number in zip(link[1:4], (S, K, mu), strict=True):
            assert found.overlaps(arb(str(number))) and found.rad() < 1e-24
        T = 0.0625 + ((1 - mu) / (0.5 - b + K) / p) ** (1 / (p - 1))


@pytest.mark.parametrize("size", [20, 23, 27])
def test_the_best_plan_of_a_wrong_size_leads_to_the_right_one(size):
    model, best = model_of(*WEIBULL), solve(Problem(*WEIBULL), 20)
    plan, value = best_of_size(size)
    assert size != len(best.plan) and value < best.numeric_value - 1e-6
    settled = settle(model, plan, searched(model), arb(value))
    assert 0 <= (settled.bound - arb(str(best.numeric_value))).upper() + 1e-19 < 1e-15


def test_a_limit_on_spares_stops_the_sizes():
    model, (plan, value) = model_of(*WEIBULL, spares=17), best_of_size(18)
    assert abs(settle(model, plan, searched(model), ZERO).bound - value) < 1e-10


@pytest.mark.parametrize(
    ("lifetime", "b", "c", "last"),
    [
        ("h(x) = 2x + 0.2*sin(100x)^2", 0.01, 0.5, 0.14),  # h does not keep rising
        ("h(x) = 2x if x < 0.1 else 3x", 0.01, 0.5, 0.14),  # it jumps
        ("h(x) = 2x if x < 0.2 else 0.05", 0.01, 0.5, 0.14),  # a long interval is as good
        ("weibull(shape=2, scale=1)", 0.01, 0.5, 1.1),  # μ is negative
        ("weibull(shape=2, scale=1)", 0.01, 0.5, 0.015),  # ψ is positive
    ],
)
def test_there_is_no_band_where_the_hypothesis_fails(lifetime, b, c, last):
    model = model_of(lifetime, 1, b, c, 50)
    assert band_around(model, arb(last), searched(model)) is None


def test_a_better_plan_off_the_band_is_still_found():
    """The hint is the best plan of short intervals, but a unit that has got past 0.4 is safe."""
    problem = Problem("h(x) = 2x if x < 0.4 else 0", 1, 0.01, 0.5, 2)
    hint = [float(age) for age in best_of_size(len(solve(Problem(*WEIBULL), 8).plan))[0]]
    model = model_of(problem.lifetime, *problem.constants)
    in_band = settle(model, list(map(arb, hint)), searched(model), ZERO).bound
    certificate = certify(problem, 12, hint=hint)
    assert float(in_band) + 1e-3 < certificate.upper and certificate.gap > 1e-3
    assert abs(certificate.upper - certificate.solution.numeric_value) < 1e-10


@pytest.mark.parametrize("lifetime", ["weibull(shape=2, scale=1)", "gamma(shape=0.7, scale=1)"])
def test_a_shortened_rival_earns_what_it_claims(lifetime):
    model = model_of(lifetime, 1, 0.01, 0.5, 2)
    reference = Precise(model.life.lifetime, 30)
    rival = Rivals(model, [arb(0.125), arb(0.25)])._tails[1]
    gain = reference(0.25).area - reference(0.25).failure / 2 - 0.01
    for age in (2**-10, 2**-5, 2**-4, 0.12):
        B, F, M, *_ = reference(age)
        assert 0 < float(M - F / 2 + B * gain) - rival.shortened(arb(0.25) + age) < 0.15


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (("loglogistic(shape=1.5, scale=1)", 1, 0.01, 0.5, 1.5), {}),
        (("weibull(shape=2, scale=1, loc=0.1)", 1, 0.01, 0.5, 2.1), {}),
        (WEIBULL, {"discount_rate": 0.3}),
    ],
    ids=str,
)
def test_the_search_alone_proves_the_same(problem, options, monkeypatch):
    problem, found = Problem(*problem, **options), []
    monkeypatch.setattr(stationary, "settle", lambda *a: found.append(settle(*a)) or found[-1])
    quick = certify(problem, 12)
    monkeypatch.setattr(stationary, "settle", lambda *_: None)
    assert found[0] and quick.upper == certify(problem, 12).upper and quick.gap < 1e-10


@pytest.mark.slow
def test_a_long_plan_is_sharp_and_a_spoilt_one_is_not(monkeypatch):
    problem = Problem("weibull(shape=2.5, scale=1000)", 10, 5, 4000, 33_000)
    sharp = certify(problem)
    monkeypatch.setattr("symreplan.certificates.certificate.solve", lambda *_: sharp.solution)
    plan, nudge = [sp.Rational(age) for age in sharp.solution.numeric_plan], sp.Rational(1, 1000)
    assert len(plan) > 2000 and sharp.gap < 1e-28
    for hint in (plan[1:], [plan[0] + nudge, *plan[1:-1], plan[-1] - nudge]):
        spoilt = certify(problem, hint=hint)
        assert spoilt.gap > 1e-20 and abs(spoilt.upper - sharp.upper) < sharp.upper * 1e-28
