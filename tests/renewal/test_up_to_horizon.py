"""Age replacement up to a horizon, against closed forms, a plain programme, and simulation."""

from fractions import Fraction
from functools import cache

import numpy as np
import pytest
import sympy as sp
from renewal import programme
from scipy import stats

from symreplan import Discrete, InputError, NotEstablishedError, age_replacement
from symreplan.renewal import grids

PUMP = "weibull(shape=2.5, scale=1000)"


@cache
def pump():
    return age_replacement(PUMP, 1, 5, horizon=2000)


def is_right(number, digits, wanted):
    """Within a unit of its last digit."""
    return abs(float(number) - wanted) <= 10.0 ** (np.floor(np.log10(wanted)) + 1 - digits)


def test_reference_values():
    erlang = age_replacement("gamma(shape=2, scale=1)", 1, 10, horizon=4)
    for policy, cost, age in [(pump(), 6.0354334, 509.221), (erlang, 13.649756, 0.678132)]:
        assert policy.digits >= 6 and is_right(policy.cost, policy.digits, cost)
        assert policy.age_digits >= 5 and is_right(policy.age, policy.age_digits, age)


@pytest.mark.parametrize(
    ("life", "options", "cost"),
    [
        ("erlang(shape=2, scale=1)", {"horizon": 3}, 1.5 - (1 - np.exp(-6)) / 4),
        ("uniform(low=0, high=1e12)", {"horizon": 1.5e12}, np.exp(1.5) - 1 - np.exp(0.5) / 2),
        ("exponential(scale=1)", {"horizon": 3, "age": 69, "discount_rate": 1}, 1 - np.exp(-3)),
    ],
)
def test_without_replacements_the_cost_is_the_renewal_function(life, options, cost):
    policy = age_replacement(life, 1, 1, **options)
    assert policy.age == sp.oo and policy.digits >= 6 and is_right(policy.cost, policy.digits, cost)


@pytest.mark.parametrize(
    ("law", "c", "rate", "start"),
    [
        (stats.weibull_min(3), 6, 0.4, 0.2),
        (stats.nakagami(2), 4, 0, 0.9),
        (stats.weibull_min(8), 1e6, 0, 0),
    ],
)
def test_against_a_plain_programme(law, c, rate, start):
    policy = age_replacement(law, 1, c, horizon=1.5, age=start, discount_rate=rate, digits=6)
    cost, age = programme(law, 1, c, rate, 1.5, 3000, start)
    assert float(policy.cost) == pytest.approx(cost, rel=1e-5)
    assert float(policy.age) == pytest.approx(age, abs=1e-3)


def test_the_table_holds_the_first_ages_of_shorter_horizons():
    law = stats.weibull_min(2.5, scale=1000)
    for time_left, age, _ in pump().schedule:
        _, wanted = programme(law, 1, 5, 0, float(time_left), 500)
        assert min(float(age), float(time_left)) == pytest.approx(
            wanted, abs=float(time_left) / 400
        )


def test_cash_flows_of_the_policy_and_of_the_fixed_age():
    policy, runs = pump(), 200_000
    times, ages = np.array(policy.curve).T

    def mean_cost(planned_ages):
        rng, left, total = np.random.default_rng(1), np.full(runs, 2000.0), np.zeros(runs)
        while (left > 0).any():
            life, planned = 1000 * rng.weibull(2.5, runs), planned_ages(left)
            left = left - np.minimum(life, planned)
            total += np.where(life < planned, 5, 1) * (left > 0)
        return pytest.approx(total.mean(), abs=4 * total.std() / runs**0.5)

    assert float(policy.cost) == mean_cost(lambda left: ages[times.searchsorted(left)])
    assert float(policy.fixed_age_cost) == mean_cost(lambda left: 493.047)
    assert float(policy.saving) == pytest.approx(policy.fixed_age_cost - policy.cost, abs=1e-5)


@pytest.mark.parametrize("seed", range(2))
def test_the_cost_over_time_tends_to_the_long_run_rate(seed):
    rng = np.random.default_rng(seed)
    life = f"weibull(shape={rng.uniform(1.5, 4):.2f}, scale={10 ** rng.uniform(-9, 12):.3g})"
    c = round(rng.uniform(3, 12), 1)
    endless = age_replacement(life, 1, c, digits=8)
    shortfalls = []
    for cycles in (8, 64):
        t = cycles * float(endless.age)
        policy = age_replacement(life, 1, c, horizon=t, digits=4)
        shortfalls.append(float(1 - policy.cost / t / endless.cost_rate))
    # The end saves the same, about one replacement, however far off it is.
    near, far = shortfalls
    assert 0 < far < 0.02 and near == pytest.approx(8 * far, rel=0.05)
    assert float(policy.age) == pytest.approx(float(endless.age), rel=2e-3)


def test_a_far_horizon_costs_what_an_endless_discounted_future_does():
    endless = age_replacement(PUMP, 1, 5, discount_rate=0.001)
    policy = age_replacement(PUMP, 1, 5, discount_rate=0.001, horizon=20_000, digits=6)
    assert is_right(policy.cost, 6, float(1000 * endless.cost_rate))


def test_a_flat_cost_gives_a_range_of_ages_and_no_digits_of_one():
    policy = age_replacement("uniform(low=2, high=5)", 1, 8, horizon=3)
    assert [float(policy.tied_from), float(policy.age), float(policy.cost)] == [1, 2, 1]
    assert policy.age_digits == 0 and "Any earlier age from 1 on costs the same." in str(policy)


@pytest.mark.parametrize("start", [0, 2, Fraction(5, 2)])
@pytest.mark.parametrize("c", [2, 9])
def test_a_discrete_life_against_every_half_unit_of_age(c, start):
    atoms = {1: Fraction(1, 20), 2: Fraction(1, 5), 4: Fraction(1, 2), 5: Fraction(1, 4)}

    @cache
    def least(left, age):
        """Step by step. A unit that fails at an age does so only if it is kept past it."""
        if left <= 0:
            return 0
        alive = sum(chance for atom, chance in atoms.items() if atom >= age)
        fails, half = atoms.get(age, 0) / alive, Fraction(1, 2)
        keep = fails * (c + least(left, 0)) if fails else 0
        keep += (1 - fails) * least(left - half, age + half) if fails < 1 else 0
        return min(keep, 1 + least(left, 0)) if age else keep

    policy = age_replacement(Discrete(atoms), 1, c, horizon=11.5, age=start)
    assert policy.is_exact and policy.cost == sp.Rational(least(Fraction(23, 2), start))


def test_the_simulation_catches_a_wrong_cost(monkeypatch):
    solve = grids.optimal_values

    def too_cheap(areas, costs, *grid):
        return solve(areas, costs._replace(b=0.9), *grid)

    monkeypatch.setattr(grids, "optimal_values", too_cheap)
    with pytest.raises(NotEstablishedError, match="simulation does not confirm"):
        age_replacement(PUMP, 1, 5, horizon=2000, digits=3)


@pytest.mark.parametrize(
    ("life", "options", "message"),
    [
        (PUMP, {"horizon": 0}, "greater than 0"),
        (PUMP, {"horizon": 1e7}, "Leave the horizon out"),
        (PUMP, {"horizon": 1, "age": 1e30}, "same unit of time"),
        ("discrete(1: 0.5, 1.000001: 0.5)", {"horizon": 10}, "Round the ages"),
    ],
)
def test_limits_are_stated(life, options, message):
    with pytest.raises(InputError, match=message):
        age_replacement(life, 1, 5, **options)
