"""What must hold for every problem."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import sympy as sp
from differential import profit
from hypothesis import given, settings
from hypothesis import strategies as st

from symreplan import Problem, dynamic_programme, solve
from symreplan.lifetimes.evaluators import Doubles
from symreplan.solver import optimum_alone


def hundredths(low, high):
    return st.integers(round(100 * low), round(100 * high)).map(lambda n: sp.Rational(n, 100))


lifetimes = st.sampled_from(
    [
        "uniform(low=0, high={u})",
        "uniform(low={u}/3, high={u}*{p})",
        "weibull(shape={p}, scale={u})",
        "weibull(shape=1/({p}), scale={u}, loc={u}/5)",
        "gamma(shape={p}, scale={u}/2)",
        "loglogistic(shape={p}, scale={u})",
        "0.2*weibull(shape={p}, scale={u}/5) + 0.8*rayleigh(scale={u})",
    ]
)


@st.composite
def families(draw):
    """A function from a unit of time and a unit of money to the same problem in those units."""
    lifetime, p = draw(lifetimes), draw(hundredths(1.1, 5))
    b, c, t = draw(hundredths(0.02, 0.4)), draw(hundredths(0, 2)), draw(hundredths(0.1, 4))
    return lambda u=1, m=1: Problem(
        lifetime.format(p=p, u=f"({u})"), sp.S(m) / u, b * m, c * m, t * u
    )


def close(one, other, tolerance):
    pairs = zip([one.numeric_value, *one.numeric_plan], other, strict=True)
    return all(abs(x - y) <= tolerance * abs(y) for x, y in pairs)


@settings(max_examples=40)
@given(families(), st.integers(0, 2**32))
def test_no_random_plan_beats_the_solution(family, seed):
    solution, rng = solve(problem := family()), np.random.default_rng(seed)
    a, b, c, t = map(float, problem.constants)
    best = np.array(solution.numeric_plan, dtype=float)
    batches = [t * rng.dirichlet(np.full(k + 1, 3), 100)[:, :k] for k in range(1, len(best) + 3)]
    if len(best):
        near = best * rng.normal(1, 0.003, (300, len(best)))
        batches.append(near * np.minimum(1, t / near.sum(axis=1, keepdims=True)))
    life = Doubles(problem.lifetime)
    assert (
        max(profit(life, a, b, c, plans).max() for plans in batches)
        <= solution.numeric_value + 1e-13
    )


@settings(max_examples=25)
@given(families(), hundredths(0.01, 1))
def test_lemma_2_and_inequality_10(family, extra):
    problem = family()
    a, _, _, t = problem.constants
    now, later = (solve(problem.with_horizon(h)) for h in (t, t + extra))
    assert -1e-33 <= later.numeric_value - now.numeric_value <= a * extra + 1e-33
    chain = [dynamic_programme(problem, 300, max_intervals=i).value for i in (1, 2, 3, None)]
    assert (np.diff([*chain, float(now.numeric_value), float(a * t)]) >= -1e-14).all()
    assert chain[0] - 1e-14 <= now.never_replace_value <= now.numeric_value + 1e-29


@settings(max_examples=25)
@given(
    families(), st.sampled_from([sp.Rational(1, 10**9), 3600, 10**12]), st.sampled_from([1, 10**7])
)
def test_the_units_of_time_and_money_change_nothing_else(family, time, money):
    plain, scaled = solve(family()), solve(family(time, money))
    assert plain.horizon_binds == scaled.horizon_binds
    wanted = [plain.numeric_value * money, *(T * time for T in plain.numeric_plan)]
    assert close(scaled, wanted, 1e-31)


@settings(max_examples=25)
@given(families())
def test_30_digits_are_the_start_of_60(family):
    finer = solve(family(), 60)
    assert close(solve(family(), 30), [finer.numeric_value, *finer.numeric_plan], 1e-31)


@settings(max_examples=5)
@given(families())
def test_options_that_change_nothing(family):
    plain = solve(problem := family())
    assert solve(replace(problem, spares="inf", age=0, discount_rate=0)) == plain
    ample = solve(replace(problem, spares=len(plain.plan)))
    assert close(ample, [plain.numeric_value, *plain.numeric_plan], 1e-31)
    assert ample.spare_value == 0
    barely = solve(replace(problem, age=1e-20, discount_rate=1e-20))
    assert abs(barely.numeric_value - plain.numeric_value) < 1e-7


@settings(max_examples=5)
@given(families(), st.sampled_from([{}, {"age": 0.2}, {"discount_rate": 0.3}]))
def test_the_value_rises_with_spares_and_with_a_finer_calendar(family, options):
    problem = replace(family(), **options)
    for name, chain in {"spares": [0, 1, 3, None], "step": [0.4, 0.2, 0.05, None]}.items():
        problems = (replace(problem, **{name: setting}) for setting in chain)
        values = [optimum_alone(each, 15).numeric_value for each in problems]
        assert all(later >= earlier - 1e-17 for earlier, later in pairwise(values))
