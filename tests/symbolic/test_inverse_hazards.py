"""Closed forms that take a line by hand come out of `derive`, and as exact results of `solve`."""

import pytest
import sympy as sp
from sympy import LambertW as W
from sympy import Rational as R
from sympy import atan, exp, log, sqrt

from symreplan import Problem, derive, evaluate, solve, to_json
from symreplan.expressions.special import AGE
from symreplan.lifetimes.family import Family, smooth
from symreplan.symbolic.branches import THETA, branches
from symreplan.symbolic.formulas import Formulas
from symreplan.symbolic.substitution import Point, is_identity, returns

θ = THETA
BY_HAND = {
    "erlang(shape=2, scale=3)": 9 / (θ - 3),
    "erlang(shape=3, scale=1)": (1 + sqrt(2 * θ - 1)) / (θ - 1),
    "loglogistic(shape=2, scale=3)": θ - sqrt(θ**2 - 9),
    "h(x) = x + x^2": (sqrt(1 + 4 / θ) - 1) / 2,
    "h(x) = x e^x": W(1 / θ),
    "h(x) = x + e^x": 1 / θ - W(exp(1 / θ)),
    "B(x) = 2/(1 + e^x)": -log(θ - 1),
    "B(x) = cos(x)": sp.acot(θ),
    "B(x) = (1 + x) exp(-x)": 1 / (θ - 1),
    "B(x) = exp(1 - exp(x^2))": sqrt(W(1 / (2 * θ**2)) / 2),
    "h(x) = x + sqrt(x)": (sqrt(1 + 4 / θ) - 1) ** 2 / 4,
    "h(x) = x^2 + x^4": sqrt((sqrt(1 + 4 / θ) - 1) / 2),
    "h(x) = x^2 e^x": 2 * W(1 / (2 * sqrt(θ))),
    "h(x) = x*2^x": W(log(2) / θ) / log(2),
    "h(x) = (1 + x) ln(1 + x)": exp(W(1 / θ)) - 1,
    "h(x) = e^x + e^(2x)": log((sqrt(1 + 4 / θ) - 1) / 2),
    "h(x) = x^3 + 3x^2 + 3x": (1 + 1 / θ) ** R(1, 3) - 1,
    "h(x) = x^2 - 2x + 1.1": 1 + sqrt(1 / θ - R(1, 10)),
    "h(x) = sinh(x)": sp.asinh(1 / θ),
}


@pytest.mark.parametrize("lifetime", BY_HAND)
@pytest.mark.slow
def test_an_inverse_by_hand_is_derived_and_solved_exactly(lifetime):
    (branch,) = (b for b in branches(Formulas(Problem(lifetime, *"abct"))) if b.rises)
    level = branch.low + min(R(3, 10), (branch.high - branch.low) / 3)
    right = BY_HAND[lifetime].subs(θ, level).evalf(40)
    _, first = derive(Problem(lifetime, 1, "b", level, "t"), k=1)["recursion"].expression
    assert abs(first.rhs.subs(*first.rhs.free_symbols, level).evalf(40) / right - 1) < 1e-35
    # With a horizon just past the stop, the plan cannot wander onto another branch.
    solution = solve(Problem(lifetime, 1, 100, level, R(f"{right * 1.01:.3f}")))
    if solution.plan:
        assert solution.is_exact and abs(solution.plan[0].evalf(40) / right - 1) < 1e-35
        stored = sp.sympify(to_json(solution)["exact"]["value"])
        assert abs(stored.evalf(20) / solution.numeric_value - 1) < 1e-15
        assert abs(evaluate(solution.problem, solution.plan).value - stored.evalf(20)) < 1e-15
    else:  # the first ages of a bathtub cost more than the later ones earn
        assert "1.1" in lifetime


def test_each_branch_has_its_range():
    s = sp.Symbol("s", positive=True)
    rising, falling = branches(Formulas(Problem("loglogistic(shape=2, scale=s)", *"abct")))
    assert (rising.age, rising.span, rising.rises) == (θ - sqrt(θ**2 - s**2), (0, s), True)
    assert (falling.age, falling.span, falling.rises) == (θ + sqrt(θ**2 - s**2), (s, sp.oo), False)
    assert rising.domain == falling.domain == sp.Interval.open(s, sp.oo)
    up, down = branches(Formulas(Problem("h(x) = 1 + x e^(-x)", *"abct")))
    assert (up.age.has(W), down.age.atoms(W).pop().args[1]) == (True, -1)
    assert up.domain == down.domain == sp.Interval.open(1 / (1 + exp(-1)), 1)


@pytest.mark.parametrize(
    "lifetime", ["h(x) = x + x^3", "h(x) = 1 + sin(x)", "h(x) = 1 + (x - 1)^3", "power(shape=0.5)"]
)
def test_no_branch_is_given_for_only_a_part_of_its_range(lifetime):
    for branch in branches(Formulas(problem := Problem(lifetime, *"abct"))):
        start, end = branch.span
        for share in (R(1, 50), R(49, 50)):
            age = start + share * min(end - start, 10)
            level = 1 / problem.lifetime.hazard(age)
            assert abs(branch.age.subs(θ, level).evalf(30) - age) < 1e-20
    assert "conditions" not in derive(lifetime) or lifetime.startswith("power")


def test_substitution_refuses_a_wrong_inverse_and_a_wrong_branch():
    function, point = 1 / (2 - AGE) ** 2, Point.at(sp.Float(1.5))
    right, other_branch = (2 + side / sqrt(AGE) for side in (-1, 1))
    assert is_identity(function, right, point) and returns(function, right, [point])
    assert is_identity(function, other_branch, point)
    assert not returns(function, other_branch, [point])
    assert not is_identity(function, right * (1 + R(1, 10**30)), point)


def test_a_family_that_states_a_wrong_inverse_gets_no_closed_form():
    from symreplan.expressions.special import LEVEL

    class Misstated(Family):
        name = "misstated"

        @staticmethod
        def define(width):
            M, inverse = AGE - AGE**2 / (2 * width), width - R(101, 100) / LEVEL
            return smooth(
                1 - AGE / width, 1 / (width - AGE), M, width / 2, inverse=inverse, end=width
            )

    assert "conditions" not in derive(Misstated(width="s"))


def test_erlangs_recursion_and_endless_interval():
    s, a, b = sp.symbols("s a b", positive=True)
    derivation = derive(Problem("erlang(shape=2, scale=s)", *"abc", "inf"))
    first, age, second, _ = derivation["recursion"].expression
    assert second.rhs == 2 * s - b / a + (first.lhs - s) * exp(-age.lhs / s)
    q = R(20, 19)
    (endless,) = derivation["endless interval"].expression
    assert endless.rhs.subs({s: 1, a: 1, b: R(1, 20)}) == q + W(-q * exp(-q))
    assert solve(Problem("erlang(shape=2, scale=1)", 1, 0.05, 0.5, "inf")).plan == (
        q + W(-q * exp(-q)),
    )


@pytest.mark.parametrize(
    ("problem", "plan", "value"),
    [
        (("B(x) = cos(x)", 1, 0.1, 0.5, "inf"), 2 * atan(R(1, 10)), R(91, 20)),
        (("triangular(low=0, mode=1, high=2)", 1, 0.6, 0.5, 3), 1, R(7, 12)),
        (("loglogistic(shape=2, scale=1)", 1, 5, 0.5, 1), 1, (sp.pi - 1) / 4),
        (("loglogistic(shape=1, scale=2)", 1, 5, 0.5, 1), 1, 2 * log(R(3, 2)) - R(1, 6)),
    ],
)
def test_exact_results(problem, plan, value):
    solution = solve(Problem(*problem))
    assert (solution.plan, solution.value) == ((plan,), value)


def test_an_age_a_hair_from_a_smooth_edge_is_not_called_the_edge():
    cost = R(1, 2) + R(1, 10**70)
    solution = solve(Problem("triangular(low=0, mode=1, high=2)", 1, 0.6, cost, 3))
    assert not solution.is_exact or solution.plan[0] < 1


def test_an_algebraic_result_is_reduced_by_its_minimal_polynomial():
    solution = solve(Problem("uniform(low=0, high=1)", 1, 0.02, 0, 1))
    (root,) = solution.value.atoms(sp.CRootOf)
    for form in (*solution.plan, solution.value):
        polynomial = sp.Poly(form.xreplace({root: AGE}), AGE, domain="QQ")
        assert polynomial.degree() < root.poly.degree() == 5
    assert sum(solution.plan) == 1
