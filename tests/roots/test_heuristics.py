"""Each shortcut and safeguard of the search, on a problem that goes wrong or slow without it.

`test_hard_problems.py` has those for a mixture's parts, early failures, light waves and plateaus.
"""

import numpy as np
import pytest
import ties
from differential import random_problem
from scipy import stats

from symreplan import Problem, certify, dynamic_programme, expected_profit, solve, thresholds
from symreplan.roots import candidates, search
from symreplan.roots.precisions import Precisions
from symreplan.roots.proposals import proposals
from symreplan.roots.survey import AgeSurvey


@pytest.fixture
def polished(monkeypatch):
    """The length of every plan that Newton's method is started from."""
    lengths, polish = [], candidates.polish

    def counted(plan):
        lengths.append(len(plan.ages))
        return polish(plan)

    monkeypatch.setattr(candidates, "polish", counted)
    return lengths


TWO_WAVES = "0.046*weibull(shape=48, scale=1) + 0.954*weibull(shape=38, scale=1.54)"
NEAR_TIES = {
    "a horizon nearby proposes it": Problem(TWO_WAVES, 1, 0.48, 0.6, "3.14889079902"),
    "only a horizon very near does": ties.random_problem(38).with_horizon("5.7546163"),
    "its first start strays": Problem(*random_problem(10377)[:-1], "16.4300236"),
    "and its next is below that stray": ties.random_problem(52).with_horizon("2.9098272"),
}


@pytest.mark.parametrize("name", NEAR_TIES)
def test_the_better_of_two_shapes_that_nearly_tie_is_found(name):
    certificate = certify(NEAR_TIES[name], 20)
    assert certificate.gap < 1e-18


def test_a_plan_whose_intervals_lie_on_two_corners_is_found():
    problem = ties.random_problem(342).with_horizon("13.8472")
    assert solve(problem).value >= expected_profit(problem, [0.927] * 12 + [1.36] * 2)


def test_moving_an_interval_to_another_branch_finds_a_better_plan():
    life = "0.00064*weibull(shape=200, scale=0.797) + 0.99936*weibull(shape=150, scale=0.94)"
    problem = Problem(life, 1, 0.22, 1.1, 40.98)
    assert solve(problem, 10).value >= dynamic_programme(problem, 100_000).value


@pytest.mark.parametrize("seed", [67, 113, 128])
def test_the_programme_starts_the_climb_next_to_the_optimum(seed, polished):
    solve(Problem(*random_problem(seed)), 10)
    assert len(polished) <= 5


def test_a_replacement_that_gains_less_than_any_grid_can_see_is_found():
    problem = Problem("weibull(shape=2, scale=1)", 1, 0.2, 0.5, 1)
    t0 = thresholds(problem).t0
    assert [len(solve(problem.with_horizon(t0 + by)).plan) for by in (-1e-12, 1e-12)] == [1, 2]


def test_a_long_plan_is_proposed_from_the_endless_interval():
    problem = Problem("weibull(shape=2, scale=1)", 1, 0.05, 0.5, 1500)
    endless = float(solve(problem.with_horizon("inf")).plan[0])
    precisions = Precisions(problem, 10)
    *_, last = proposals(AgeSurvey(precisions.rough, precisions.fine), 10)
    assert last[0] == pytest.approx(endless, rel=1e-9)


def test_the_survey_is_fine_enough_for_a_first_guess_at_the_length():
    # Failures are so rare that an interval T loses b + c (T/1000)², which is least at T = 1/1100.
    precisions = Precisions(Problem("weibull(shape=2, scale=1000)", 1, 1e-6 / 1.21, 1e6, 1), 10)
    first = next(proposals(AgeSurvey(precisions.rough, precisions.fine), 10))
    assert len(first) == pytest.approx(1100, rel=0.03)


def test_a_length_far_from_the_proposed_one_is_reached_in_growing_strides(monkeypatch, polished):
    problem = Problem("weibull(shape=2, scale=1000)", 1, 1e-10, 3.5, 1)
    expected = len(solve(problem, 10).plan)
    monkeypatch.setattr(search, "proposals", lambda *_: [np.full(130, 1 / 130)])
    polished.clear()
    assert len(solve(problem, 10).plan) == expected
    assert len(polished) < (expected - 130) / 2


def test_a_faint_spike_in_a_typed_hazard_moves_the_stop():
    (age,) = solve(Problem("h(x) = 2x + 0.5*exp(-((x-0.499995)/1e-8)^2)", 1, 0.4, 1, 2)).plan
    assert 0.4999949 < age < 0.499995


def test_a_narrow_wave_is_found_from_the_step_in_F_alone():
    wear, wave, weight = stats.weibull_min(2), stats.norm(0.499, 1e-5), 1e-4

    class Hidden(stats.rv_continuous):
        def _cdf(self, x):
            return (1 - weight) * wear.cdf(x) + weight * wave.cdf(x)

        def _sf(self, x):
            return (1 - weight) * wear.sf(x) + weight * wave.sf(x)

        def _pdf(self, x):
            return (1 - weight) * wear.pdf(x) + weight * wave.pdf(x)

    (age,) = solve(Problem(Hidden(a=0)(), 1, 0.4, 1, 2)).plan
    assert 0.4989 < age < 0.499


@pytest.mark.parametrize(
    "arguments",
    [
        ("power(shape=3)", 1, 0.6044, 0, 6.451),
        ("uniform(low=0.3, high=1)", 1, 0.5273, 0, 3),
        ("power(shape=0.4)", 1, 0.2194, 0, 2),
        ("uniform(high=0.5006)", 0.001424, 0.0003496, 0, 3.664),
    ],
)
def test_with_free_failures_a_plan_may_run_to_the_end_of_the_support(arguments):
    problem = Problem(*arguments)
    grid = dynamic_programme(problem, 20_000)
    assert float(solve(problem).value) == pytest.approx(grid.value, rel=1e-6)
