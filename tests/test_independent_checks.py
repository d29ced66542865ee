"""Spoil one formula of a lifetime, or one derived equation, and `solve` must refuse to answer."""

from dataclasses import replace
from math import inf

import numpy as np
import pytest
import sympy as sp
from scipy import special, stats
from sympy import Rational as R

from symreplan import NotEstablishedError, Problem, as_lifetime, certify, solve, solver
from symreplan.certificates.proof.bounds import prove
from symreplan.expressions.special import AGE as x
from symreplan.lifetimes.base import Piece
from symreplan.lifetimes.evaluators import Doubles
from symreplan.lifetimes.family import Definition, Family, smooth
from symreplan.numeric.areas import Areas
from symreplan.roots.newton import LocalMaximum, place, polish
from symreplan.roots.precisions import Precisions
from symreplan.symbolic import confirmation, stationarity
from symreplan.symbolic.model import intervals
from symreplan.symbolic.unspecified import B, f, h

ONE_RUN, ONE_RUN_TO_THE_HORIZON = (1, 5, 0.5, 3), (1, 5, 0.1, 1)
BINDING, TIME_OVER = (1, 0.05, 0.5, 3), (1, 0.23, 1, 1.1)
REPEATED, ENDLESS_RUN, NEVER_STOPPED = (1, 0.05, 0.5, inf), (1, 5, 0.5, inf), (1, 5, 0, inf)
STATIONARY = [ONE_RUN, ONE_RUN_TO_THE_HORIZON, BINDING, TIME_OVER, REPEATED, ENDLESS_RUN]
MILLIONTH = R(1, 10**6)


def linear_hazard(**errors):
    """A user's family with h = 2x, in which the named formulas have these relative errors."""

    def spoiled(name, formula):
        return formula * (1 + errors.get(name, 0))

    class LinearHazard(Family):
        name = "linear"

        @staticmethod
        def define(slope):
            H, mean = slope * x**2 / 2, sp.sqrt(sp.pi / (2 * slope))
            return smooth(
                B=sp.exp(-spoiled("B", H)),
                F=1 - sp.exp(-spoiled("F", H)),
                h=spoiled("h", slope * x),
                M=spoiled("M", mean * sp.erf(x * sp.sqrt(slope / 2))),
                mean=spoiled("mean", mean),
            )

    return LinearHazard(slope=2)


def stepped_hazard(h_error=0, M_error=0):
    """A user's family whose hazard jumps from 1/10 to 20 at age 1, where plans then lie."""

    class SteppedHazard(Family):
        name = "stepped"

        @staticmethod
        def define(late):
            B_1 = sp.exp(-x / 10)
            B_2 = sp.exp(-R(1, 10) - late * (x - 1))
            M_1 = 10 * (1 - B_1) * (1 + M_error)
            M_2 = M_1.subs(x, 1) + (B_1.subs(x, 1) - B_2) / late
            pieces = [
                Piece(sp.S.Zero, sp.S.One, B_1, 1 - B_1, R(1, 10), M_1),
                Piece(sp.S.One, sp.oo, B_2, 1 - B_2, late * (1 + h_error), M_2),
            ]
            return Definition(pieces, M_2.subs(B_2, 0))

    return SteppedHazard(late=20)


@pytest.mark.parametrize(
    ("constants", "several", "binds", "repeats"),
    [
        (ONE_RUN, False, False, False),
        (ONE_RUN_TO_THE_HORIZON, False, True, False),
        (BINDING, True, True, False),
        (TIME_OVER, True, False, False),
        (REPEATED, False, False, True),
        (ENDLESS_RUN, False, False, False),
        (NEVER_STOPPED, False, False, False),
    ],
)
def test_the_sound_family_is_solved(constants, several, binds, repeats):
    found = solve(Problem(linear_hazard(), *constants))
    assert (len(found.plan) > 1, found.horizon_binds, found.repeats) == (several, binds, repeats)


@pytest.mark.parametrize("constants", STATIONARY)
@pytest.mark.parametrize("error", [MILLIONTH, -MILLIONTH])
def test_a_wrong_area_fails_the_cross_check(constants, error):
    with pytest.raises(NotEstablishedError, match="cross-check failed"):
        solve(Problem(linear_hazard(M=error), *constants))


@pytest.mark.parametrize("constants", [ONE_RUN, ONE_RUN_TO_THE_HORIZON, REPEATED, ENDLESS_RUN])
@pytest.mark.parametrize("error", [R(1, 10), -R(1, 10)])
def test_a_grossly_wrong_area_fails_the_cross_check(constants, error):
    with pytest.raises(NotEstablishedError, match="cross-check failed"):
        solve(Problem(linear_hazard(M=error), *constants))


@pytest.mark.parametrize("error", [R(1, 10), MILLIONTH, -MILLIONTH])
def test_a_wrong_mean_fails_the_cross_check(error):
    with pytest.raises(NotEstablishedError, match="cross-check failed"):
        solve(Problem(linear_hazard(mean=error), *NEVER_STOPPED))


@pytest.mark.parametrize("constants", STATIONARY)
@pytest.mark.parametrize("name", ["B", "F", "h"])
def test_a_wrong_rate_fails(constants, name):
    with pytest.raises(NotEstablishedError):
        solve(Problem(linear_hazard(**{name: MILLIONTH}), *constants))


@pytest.mark.parametrize("constants", STATIONARY)
@pytest.mark.parametrize("name", ["B", "F", "h"])
def test_a_rate_that_is_wrong_beyond_doubles_fails(constants, name):
    with pytest.raises(NotEstablishedError, match="contradict each other"):
        solve(Problem(linear_hazard(**{name: R(1, 10**25)}), *constants))


@pytest.mark.parametrize("horizon", [R(21, 10), inf])
def test_a_plan_on_a_jump_is_checked_too(horizon):
    constants = (1, 0.2, 0.5, horizon)
    assert set(solve(Problem(stepped_hazard(), *constants)).plan) == {1}
    with pytest.raises(NotEstablishedError, match="contradict each other"):
        solve(Problem(stepped_hazard(h_error=MILLIONTH), *constants))
    with pytest.raises(NotEstablishedError, match="cross-check failed"):
        solve(Problem(stepped_hazard(M_error=-MILLIONTH), *constants))


@pytest.fixture
def spoil(monkeypatch):
    """Changes the right side of one derived equation in its twentieth digit."""

    def spoil(system, left):
        derive = getattr(stationarity, system)

        def spoiled(k):
            return [
                stationarity.equation(e.lhs, e.rhs * (1 + R(1, 10**20))) if e.lhs == left else e
                for e in derive(k)
            ]

        monkeypatch.setattr(stationarity, system, spoiled)
        confirmation._compiled.cache_clear()

    yield spoil
    confirmation._compiled.cache_clear()


(T_1, T_2), (K_1, K_2), (MU_1, MU_2) = intervals(2), stationarity.tails(2), stationarity.margins(2)


@pytest.mark.parametrize(
    ("system", "left", "constants"),
    [
        ("recursion", K_1, BINDING),
        ("recursion", K_1, REPEATED),
        ("recursion", K_2, ONE_RUN_TO_THE_HORIZON),
        ("recursion", K_2, ENDLESS_RUN),
        ("ratios", B(T_1) / f(T_1), TIME_OVER),
        ("ratios", B(T_1) / f(T_1), REPEATED),
        ("ratios", B(T_2) / f(T_2), ONE_RUN),
        ("ratios", B(T_2) / f(T_2), ENDLESS_RUN),
        ("binding", h(T_1), BINDING),
        ("binding", MU_1, BINDING),
        ("binding", MU_2, BINDING),
        ("binding", MU_2, ONE_RUN_TO_THE_HORIZON),
    ],
)
def test_a_wrong_derived_equation_fails(spoil, system, left, constants):
    spoil(system, left)
    with pytest.raises(NotEstablishedError, match="does not satisfy"):
        solve(Problem(linear_hazard(), *constants))


def confirm(problem, ages):
    precisions = Precisions(problem, 30)
    valued = place(precisions.fine, ages)
    confirmation.confirm_plan(precisions, LocalMaximum(valued, valued.ages, 0, True), 30)


@pytest.mark.parametrize(
    ("constants", "ages"),
    [
        ((1, 0.2, 0.04, 3), [1]),  # running on past the jump gains
        ((1, 0.2, 11, 3), [1]),  # so does stopping before it
        ((1, 0.2, 11, 1), [1]),  # even if that leaves the horizon unfilled
        ((1, 0.2, 0.01, 2.01), [1.01, 1]),  # the last interval has better use for the time
        ((1, 0.2, 0.5, 1.5), [0.5, 1]),  # or the first has
    ],
)
def test_a_plan_on_a_jump_must_meet_the_one_sided_conditions(constants, ages):
    with pytest.raises(NotEstablishedError, match=r"\(17\)|binding horizon"):
        confirm(Problem(stepped_hazard(), *constants), ages)


def test_the_horizon_may_hold_a_run_where_the_hazard_drops():
    (age,) = solve(Problem("h(x) = 1 if x < 1 else 0.1", 1, 5, 0.5, 1)).plan
    assert float(age) == 1


def test_a_unit_may_run_to_the_end_of_its_support():
    solution = solve(Problem("uniform(high=0.5006)", 0.001424, 0.0003496, 0, 3.664))
    assert float(solution.plan[6]) == 0.5006


@pytest.mark.parametrize("constants", [BINDING, TIME_OVER])
def test_a_plan_that_is_off_in_its_last_digits_fails(monkeypatch, constants):
    def displaced(precisions, plan):
        model = precisions.fine
        first, *middle, last = polish(plan.valued).ages
        shift = model.number(10) ** -26
        valued = place(model, [first + shift, *middle, last - shift], plan.valued.binds)
        return replace(plan, valued=valued, ages=valued.ages)

    confirm_plan = solver.confirm_plan
    monkeypatch.setattr(
        solver,
        "confirm_plan",
        lambda precisions, plan, digits: confirm_plan(
            precisions, displaced(precisions, plan), digits
        ),
    )
    with pytest.raises(NotEstablishedError, match=r"\(17\)|binding horizon"):
        solve(Problem(linear_hazard(), *constants))


def weibull_area(shape, ages):
    return special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, ages**shape)


AGES = np.array([1e-9, 0.3, 0.999, 1.7, 40, 1e9])


@pytest.mark.parametrize(
    ("lifetime", "areas"),
    [
        ("weibull(shape=0.2, scale=1)", weibull_area(0.2, AGES)),
        (
            "weibull(shape=0.5, scale=1, loc=0.25)",
            np.minimum(AGES, 0.25) + weibull_area(0.5, (AGES - 0.25).clip(0)),
        ),
        ("lomax(shape=0.5, scale=1)", 2 * np.expm1(np.log1p(AGES) / 2)),
        ("uniform(high=2)", AGES.clip(0, 2) - AGES.clip(0, 2) ** 2 / 4),
        (stats.halfcauchy(), (2 * AGES * np.arctan(1 / AGES) + np.log1p(AGES**2)) / np.pi),
    ],
)
def test_the_quadrature_has_nearly_all_the_digits_of_a_double(lifetime, areas):
    _, _, M = Areas(Doubles(as_lifetime(lifetime)), inf).table(AGES)
    assert pytest.approx(areas, rel=1e-14, abs=0) == M


@pytest.mark.parametrize("age", [1.0000001, 1.2345, 1.5, 1.9999999])
def test_no_step_is_too_narrow_for_the_quadrature(age):
    """Also just inside a panel's ends, which are powers of 2, and at its middle."""
    lifetime = as_lifetime(f"0.999*uniform(high=4) + 0.001*truncnormal(mu={age}, sigma=1e-11)")
    _, _, M = Areas(Doubles(lifetime), 3).table([3])
    assert M[0] == pytest.approx(0.999 * (3 - 9 / 8) + 0.001 * age, rel=1e-14, abs=0)


@pytest.mark.parametrize("constants", [ONE_RUN, BINDING, REPEATED, NEVER_STOPPED])
@pytest.mark.parametrize("name", ["h", "M", "mean"])
def test_a_proof_rests_on_no_formula_that_disagrees_with_b(constants, name):
    """`certify` would stop at the solver's checks, so the proof is asked alone."""
    problem = Problem(linear_hazard(**{name: R(1, 10)}), *constants)
    best = solve(Problem("weibull(shape=2, scale=1)", *constants))
    plan = [R(age) if age.is_Float else age for age in best.numeric_plan]
    bounds = prove(problem, plan, best.repeats, 12, 20)
    assert bounds.lower <= R(best.numeric_value) <= bounds.upper < bounds.lower + 1e-9


@pytest.mark.parametrize(
    ("B", "fact"),
    [
        (sp.exp(-x) * R(9, 10), "continuous"),
        (sp.exp(-x + sp.sin(9 * x) / 5), "falls"),
        (sp.exp(-x - sp.sqrt((x - 1) ** 2 * sp.exp(x) + (x - 1) ** 4) / 9), "smooth"),
    ],
)
def test_a_family_that_is_no_lifetime_has_no_proof(B, fact):
    class Broken(Family):
        name = "broken"

        @staticmethod
        def define():
            return smooth(B, -B.diff(x) / B, sp.Integral(B, (x, 0, x)), sp.S.One)

    with pytest.raises(NotEstablishedError, match=f"could not be established: that B.*{fact}"):
        certify(Problem(Broken(), *ONE_RUN))
