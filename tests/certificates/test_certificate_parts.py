"""Each lemma of the proof on its own, against mpmath and the reference cases."""

import random

import numpy as np
import pytest
import sympy as sp
from flint import arb
from places import CASES

from symreplan import Problem, solve
from symreplan.arithmetic import precise
from symreplan.arithmetic.balls import INFINITY, OPERATIONS, ZERO, Range, precision, taylor
from symreplan.arithmetic.integrals import ball_function
from symreplan.arithmetic.program import compiled
from symreplan.certificates.proof import grid, simple_bounds, tails
from symreplan.certificates.proof.ball_model import BallModel
from symreplan.certificates.proof.bounds import prove
from symreplan.certificates.proof.linear import Linear
from symreplan.certificates.proof.shown import area_after
from symreplan.certificates.proof.stationary import Limits, Search
from symreplan.certificates.proof.units import Units
from symreplan.expressions.special import AGE, DecayIntegral, GammaDensity, GammaP, GammaQ
from symreplan.lifetimes.evaluators import Doubles, Precise

x, third = AGE, sp.Rational(1, 3)
LIFETIMES = [
    "weibull(shape=0.6, scale=1, loc=0.3)",
    "weibull(shape=6, scale=1)",
    "loglogistic(shape=3, scale=0.7)",
    "loglogistic(shape=2.5, scale=0.7, loc=0.3)",
    "triangular(low=0.2, mode=0.5, high=1.3)",
    "0.4*gamma(shape=7.5, scale=0.05) + 0.6*lognormal(mu=0, sigma=0.3)",
    "h(x) = sqrt(1 - x^3) if x < 0.9 else 3",
]


@pytest.fixture(autouse=True)
def bits():
    with precision(110):
        yield


def model_of(*problem):
    return BallModel(Problem(*problem), arb(10) ** -16)


def search_of(model, longest):
    limits = Limits((model.b / model.a).lower(), arb(longest), arb(longest))
    return Search(Units(model, model), limits, [], ZERO)


def ball(number):
    """An mpmath number of 50 digits, which is far closer than any enclosure here."""
    return arb(str(number))


def holds(found, number):
    return found.low <= ball(number).upper() and ball(number).lower() <= found.high


@pytest.mark.parametrize(
    "formula",
    [
        *(f(x) for f in (sp.sin, sp.cos, sp.tan, sp.asin, sp.acos, sp.atan, sp.sinh, sp.cosh)),
        *(f(x) for f in (sp.tanh, sp.erf, sp.erfc, sp.sqrt, sp.log)),
        *(f(7 * third, 5 * x) for f in (GammaP, GammaQ, GammaDensity, DecayIntegral)),
        *(1 - sp.exp(-x), sp.log(1 + x), x**x, (x - third) ** 2, (x - 2) ** -3, sp.Ei(-x)),
        sp.CRootOf(sp.Symbol("r") ** 3 + sp.Symbol("r") - 1, 0) * sp.pi / (sp.E + x),
    ],
    ids=str,
)
def test_balls_ranges_and_series_enclose_mpmath(formula):
    ctx = precise.context(50)
    reference = compiled(formula, formula.diff(x, 2) / 2).bind(precise.table(ctx), {})
    bound = compiled(formula).bind(OPERATIONS, {})
    whole = Range(arb(0.25), arb(0.375))
    wide = taylor(lambda z: bound(z)[0], whole.ball(), 3)[2]
    for age in (0.25, 0.33, 0.375):
        value, curvature = reference(ctx.mpf(age))
        at = bound(arb(age))[0]
        assert at.overlaps(ball(value)) and at.rad() < 1e-25
        assert holds(bound(whole)[0], value) and wide.is_finite() and wide.overlaps(ball(curvature))


@pytest.mark.parametrize("lifetime", LIFETIMES)
def test_cells_enclose_every_age_in_them(lifetime):
    model, rng = model_of(lifetime, 1, 0.05, 0.5, 2), random.Random(1)
    reference = Precise(model.life.lifetime, 40)
    for _ in range(25):
        low = rng.randrange(70) / 64
        width = 2.0 ** -rng.randrange(1, 9)
        cell, weight = model.cell(arb(low), arb(low + width)), rng.randrange(1, 16) / 16
        row, (first, second) = reference(low + weight * width), cell.corners
        for name in ("survival", "area"):
            mean = (1 - weight) * getattr(first, name) + weight * getattr(second, name)
            assert mean.overlaps(ball(getattr(row, name)))
        if row.survival:
            assert holds(cell.hazard, row.hazard)
            assert not (cell.rises and row.slope < 0) and not (cell.falls and row.slope > 0)


@pytest.mark.parametrize("lifetime", LIFETIMES)
def test_the_grids_lines_lie_above_the_curves(lifetime):
    model, step = model_of(lifetime, 1, 0.05, 0.5, 2), 0.125
    cells = [model.cell(arb(i * step), arb((i + 1) * step)) for i in range(16)]
    run, survival = grid._lines(model, cells)
    ages, nodes = np.linspace(0, 2, 1001), step * np.arange(17)
    B, F, M = Doubles(model.life.lifetime).table(ages)
    assert (np.interp(ages, nodes, survival) >= B - 1e-13).all()
    assert (np.interp(ages, nodes, run) * 0.05 >= M - 0.5 * F - 1e-13).all()
    assert (np.diff(survival) <= 0).all()


@pytest.mark.parametrize("case", CASES[::2], ids=lambda case: case["shows"])
def test_the_grid_alone_bounds_the_reference_cases(case, monkeypatch):
    monkeypatch.setattr(grid, "TARGET", 1e-3)
    model, value = model_of(case["lifetime"], *(case[key] for key in "abct")), arb(case["value"])
    assert value <= grid.grid_bound(Units(model, model), value) <= value * 1.001


def test_the_grid_has_no_loophole_in_its_first_cell():
    """Were the first cell taken as free of risk, replacing at every step would look good."""
    problem = ("weibull(shape=1.028, scale=1)", 1, 1e-4, 0.02, 1)
    model, step = model_of(*problem), 2.0**-10
    cells = [model.cell(arb(i * step), arb((i + 1) * step)) for i in range(1024)]
    bound = 1e-4 * grid._recursion(*grid._lines(model, cells), 1024)[-1]
    assert 1 < bound / float(solve(Problem(*problem), 10).numeric_value) < 1.001


def test_a_search_that_runs_out_of_effort_still_bounds(monkeypatch):
    problem = ("weibull(shape=2, scale=1)", 1, 0.05, 0.5, 1)
    value, found = ball(solve(Problem(*problem), 40).numeric_value), []
    for effort in (0, 500, 1500, 3000, 10**6):
        monkeypatch.setattr("symreplan.certificates.proof.stationary._EFFORT", effort)
        found.append(search_of(model_of(*problem), 1).upper_bound())
    assert all(bound > value for bound in found)
    assert found[0] == INFINITY and found[-1] < value + 1e-14


@pytest.mark.parametrize("horizon", [0.5, "inf"])
def test_a_spike_between_any_samples_is_seen(horizon):
    spike = "0.01*truncnormal(mu=0.09, sigma=1e-7) + 0.99*weibull(shape=2, scale=1)"
    problem = Problem(spike, 1, 0.05, 0.5, horizon)
    before_it = [sp.Rational(89_999, 10**6)] * (1 if horizon == "inf" else 6)
    attained = prove(problem, before_it, True, 10, 20).lower
    assert 0 < attained <= prove(problem, [sp.Rational(1, 5)], True, 10, 20).upper


def test_tails_enclose_the_recursion_at_every_parameter():
    model = model_of("weibull(shape=2, scale=1)", 1, 0.05, 0.5, 3)
    search, reference = search_of(model, 3), Precise(model.life.lifetime, 50)
    chain = [search._start(search._ending(model.cell(arb(0.25), arb(0.25 + 2**-8))))]
    for _ in range(12):
        (stretch,) = search._before(chain[-1], search.cells)
        weight = tails.weight_at_level(model, stretch, chain[-1].level)
        chain.append(tails.prepend(model, stretch, weight, chain[-1]))
    b, c = reference.ctx.mpf("0.05"), 0.5
    for epsilon in (-1, -0.25, 0.5, 1):
        T = reference.ctx.mpf(0.25 + 2**-9 * (1 + epsilon))
        S, K, mu = 0, b, 1 - c * 2 * T
        for tail in chain:
            B, F, M, *_ = reference(T)
            S, K, mu = S + T, M - c * F + B * (K - b), B * mu
            level = (1 - mu) / (c - b + K)
            for linear, number in zip(tail[:4], (S, K, mu, level), strict=True):
                assert (linear.centre + linear.slope * epsilon).overlaps(ball(number))
            assert 0 < tail.intercept + tail.rate * ball(S) - ball(K) < 1e-3
            T = level / 2


def test_linear_finds_where_it_has_a_value():
    line = Linear(arb(1, 0.125), arb(2))
    place = line.where(arb(2))
    assert place.low <= 0.4375 and 0.5625 <= place.high < 0.6 and line.where(arb(4)) is None


def test_integrals_with_a_pole_and_tails_are_bounded():
    u, lifetime = sp.Symbol("u", positive=True), Problem("B(x) = 1/(1 + x)^3", 1, 1, 1, 1).lifetime
    found = ball_function(sp.Integral(sp.exp(-u) / sp.sqrt(u), (u, 0, x)))(arb(2))
    assert found.overlaps(arb.pi().sqrt() * arb(2).sqrt().erf()) and found.rad() < 1e-20
    rest = area_after(lifetime, arb(100))
    assert 0.9 / (2 * 101**2) < rest.low < 1 / (2 * 101**2) < rest.high < 1.1 / (2 * 101**2)


@pytest.mark.parametrize(
    ("lifetime", "falls"),
    [
        ("weibull(shape=0.3, scale=1)", True),
        ("exponential(scale=1, loc=0.04)", False),
        ("weibull(shape=1.001, scale=1)", False),
        ("lognormal(mu=-4, sigma=1)", False),
        ("h(x) = 0.5*exp(-5*x) + 0.003*x^2", False),
    ],
)
def test_a_falling_hazard_is_told_from_others(lifetime, falls):
    assert simple_bounds.never_wears(model_of(lifetime, 1, 0.05, 0.5, 3)) is falls
