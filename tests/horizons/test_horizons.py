import pickle

import mpmath
import numpy as np
import pytest
import sympy as sp
from sympy import Rational as R

from symreplan import (
    InputError,
    Problem,
    dynamic_programme,
    solve,
    thresholds,
    to_json,
    value_function,
)

PAPER = Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1)
QUINTIC = [1000000, -6240000, 13170000, -13195200, 6863200, -1580899]


def test_the_four_pieces_of_the_papers_example():
    k = value_function(PAPER)
    t = k.variable
    t0 = sp.CRootOf(sp.Poly(QUINTIC, sp.Symbol("x")), 0)
    binding = (t - 1) * (25 * t**2 - 275 * t + 79) / 675 + (25 * t**2 + 25 * t + 7) ** R(
        3, 2
    ) / 3375
    wanted = [
        (t * (1 - t) / 2, R(1, 2)),
        (R(1, 8), t0),
        (binding, R(199, 200)),
        (R(10201, 80000), 1),
    ]
    for (formula, condition), (form, end) in zip(k.expression.args, wanted, strict=True):
        assert sp.expand(formula - form) == 0 and condition.rhs == end
    assert k.changes == ((0, 1), (t0, 2))
    assert pickle.loads(pickle.dumps(k)).changes == k.changes
    assert to_json(k)["changes"][1] == {
        "horizon": "0.875725736830655025791196509766",
        "intervals": 2,
    }
    assert "10201/80000" in str(k)


@pytest.mark.parametrize(
    "arguments",
    [
        ("uniform(low=2, high=5)", 1, 0.5, 1, 5),
        ("uniform(high=7)", 3, 2, 1, 8),
        ("uniform(low=0.2, high=1)", 1, 0.3, 0, 1.5),
    ],
)
def test_an_exact_value_function_agrees_with_solve_everywhere(arguments):
    k = value_function(problem := Problem(*arguments))
    for j in range(1, 24):
        t = problem.horizon * j / 23
        wanted = solve(problem.with_horizon(t)).numeric_value
        assert abs(k.expression.subs(k.variable, t).evalf(40) - wanted) < 1e-30


@pytest.mark.parametrize(
    ("arguments", "lengths"),
    [
        (("weibull(shape=2.5, scale=1000)", 10, 500, 4000, 1100), [1, 2, 3, 4]),
        (("weibull(shape=0.7, scale=1)", 1, 0.05, 0.5, 3), [1]),
        (("weibull(shape=200, scale=1)", 1, 0.01, 1, 2), [1, 2, 3]),
        (("uniform(high=1)", 1, 0.12, 0.5, 1.5), [1, 2, 3]),
    ],
)
def test_the_length_changes_where_it_is_said_to(arguments, lengths):
    k = value_function(Problem(*arguments))
    assert k.expression is None and [length for _, length in k.changes] == lengths
    for t, length in k.changes:
        near = R(str(t.evalf(30)))
        assert not t or (
            k.length(near * (1 - R(1, 10**27))),
            k.length(near * (1 + R(1, 10**27))),
        ) == (length - 1, length)


def test_lemma_3_for_the_paper():
    found = thresholds(PAPER)
    assert sp.minimal_polynomial(found.t0, polys=True).all_coeffs() == QUINTIC
    assert (found.delta0, found.T0) == (R(2, 5), 1 - sp.sqrt(19) / 5)
    assert to_json(found)["t0"] == "0.875725736830655025791196509766" and "0.8757257" in str(found)


@pytest.mark.parametrize(
    "arguments",
    [
        ("weibull(shape=2, scale=1)", 1, 0.05, 0.5),
        ("loglogistic(shape=2, scale=1)", 1, 0.15, 0.05),
        ("uniform(low=2, high=5)", 1, 0.5, 1),
        ("0.15*weibull(shape=3, scale=0.3) + 0.85*weibull(shape=5, scale=2)", 1, 0.1, 0.5),
    ],
)
def test_lemma_3_against_the_programme(arguments):
    found = thresholds(problem := Problem(*arguments, 1))
    assert found.t0 >= found.delta0 >= found.T0 >= problem.replacement_cost
    longer = problem.with_horizon(float(found.t0) * 1.1)
    best, single = (dynamic_programme(longer, 6000, max_intervals=i) for i in (None, 1))
    assert best.times[(best.values > single.values).argmax()] == pytest.approx(
        float(found.t0), rel=2e-3
    )
    assert best.times[(single.values > arguments[2]).argmax()] == pytest.approx(
        float(found.delta0), abs=1e-3
    )


def test_lemma_3_where_replacing_never_pays():
    found = thresholds(Problem("exponential(scale=2)", 1, 0.5, 1, 1), 50)
    with mpmath.workdps(60):
        assert abs(mpmath.mpf(found.delta0) - 2 * mpmath.log(2)) < 1e-49
        assert abs(mpmath.mpf(found.T0) - 2 * mpmath.log(mpmath.mpf(4) / 3)) < 1e-49
    assert found.t0 == sp.oo == thresholds(Problem("uniform(high=1)", 1, 0.5, 0, 1)).T0


@pytest.mark.parametrize("horizon", ["inf", "t"])
def test_the_range_must_end(horizon):
    with pytest.raises(InputError, match="end of the range"):
        value_function(PAPER.with_horizon(horizon))


def test_the_value_function_takes_an_array_and_survives_lambdify():
    k = value_function(Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1))
    horizons = np.array([[0, 0.3, 0.8], [0.88, 0.95, 1]])
    values = k(horizons)
    assert values.shape == (2, 3) and values[1, 2] == 0.1275125 and k([]).size == 0
    assert sp.lambdify(k.variable, k.expression)(horizons) == pytest.approx(values, rel=1e-14)
    for module in ("math", "mpmath"):
        assert sp.lambdify(k.variable, k.expression, module)(0.88) == pytest.approx(values[1, 0])
    (root,) = k.expression.atoms(sp.CRootOf)
    assert {root} == {sp.CRootOf(root.poly, root.index)}
