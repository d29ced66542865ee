"""The parts that read a formula in balls, each against mpmath or SymPy."""

import random
from functools import partial

import mpmath
import numpy as np
import pytest
import sympy as sp
from flint import acb, arb

from symreplan.arithmetic.balls import precision
from symreplan.arithmetic.boxes import BOXES, Box, centred, disc
from symreplan.arithmetic.doubles import sample
from symreplan.arithmetic.germs import End
from symreplan.arithmetic.integrals import ROUGH_BITS, ball_function, integral
from symreplan.arithmetic.program import ALL_AGES, compiled
from symreplan.expressions.identities import is_zero
from symreplan.expressions.special import AGE as x
from symreplan.expressions.special import GammaP, GammaQ, hold, integral_of
from symreplan.lifetimes.typed import ends

HALF, SEVENTH = sp.S.Half, sp.Rational(1, 7)


@pytest.fixture(autouse=True)
def bits():
    with precision(200), mpmath.workdps(70):
        yield


def in_mpmath(formula):
    return sp.lambdify(x, formula, "mpmath")


def ball(number):
    return arb(mpmath.nstr(number, 65), abs(float(number)) * 1e-60)


def on_box(formula, centre, radius):
    return compiled(centred(formula)).bind(BOXES, {})(Box(centre + disc(arb(radius))))[0].value


@pytest.mark.parametrize(
    "formula",
    [
        *(f(x) for f in (sp.sin, sp.cos, sp.tan, sp.asin, sp.acos, sp.atan, sp.sinh, sp.cosh)),
        *(f(x) for f in (sp.tanh, sp.erf, sp.erfc, sp.sqrt, sp.log)),
        *(1 / (1 + sp.exp(30 * x)), x**x, (x - 2) ** -5, x**3 - 3 * x**2 + x, sp.sin(x / 9999) / x),
    ],
    ids=str,
)
def test_a_box_holds_every_complex_value(formula):
    rng, function = random.Random(1), in_mpmath(formula)
    bound = on_box(formula, arb(0.5), 0.125)
    assert bound.is_finite()
    for _ in range(40):
        z = mpmath.mpc(0.5 + rng.choice([-1, 1, rng.random()]) / 8, rng.uniform(-1, 1) / 8)
        value = function(z)
        assert bound.overlaps(acb(ball(value.real), ball(value.imag)))


@pytest.mark.parametrize("shape", [SEVENTH, sp.Rational(7, 3)])
@pytest.mark.parametrize(("centre", "radius"), [(2**-20, 2**-21), (0.25, 0.1875), (2, 0.5)])
def test_a_box_holds_the_incomplete_gamma_function_near_its_branch_point(shape, centre, radius):
    lower, upper = (on_box(part(shape, x), arb(centre), radius) for part in (GammaP, GammaQ))
    assert lower.is_finite() and upper.is_finite()
    for turn in range(12):
        z = centre + radius * mpmath.expjpi(mpmath.mpf(turn) / 6)
        P = mpmath.gammainc(mpmath.mpf(shape.p) / shape.q, 0, z, regularized=True)
        assert lower.overlaps(acb(ball(P.real), ball(P.imag)))
        assert upper.overlaps(1 - acb(ball(P.real), ball(P.imag)))


@pytest.mark.parametrize(
    "formula",
    [
        1 / (1 + 400 * (x - HALF) ** 2),
        sp.sqrt(x**2 - x + HALF**2),
        sp.atan(20 * x - 10),
        sp.tan(3 * x),
    ],
    ids=str,
)
def test_a_box_with_a_pole_or_a_branch_point_has_no_bound(formula):
    assert not on_box(formula, arb(0.5), 0.125).is_finite()


@pytest.mark.parametrize(
    ("formula", "age", "side"),
    [
        ((x - sp.sin(x)) / x**2, 0, 1),
        (x**SEVENTH * sp.log(x) ** 2 + x, 0, 1),
        (1 - sp.cos(x - 1), 1, -1),
        (sp.tan(sp.pi * x / 2), 1, -1),
        (1 / (1 + x + x ** (3 * HALF)), sp.oo, -1),
        (x**3 * sp.exp(-x), sp.oo, -1),
    ],
    ids=str,
)
def test_a_germ_holds_every_value_beside_its_end(formula, age, side):
    end = End(sp.S(age), side, arb(2) ** -8, partial(integral, ROUGH_BITS))
    germ = end.germ(formula)
    assert germ.factor.is_bounded()
    for halvings in (8, 9, 12, 16):
        u = mpmath.mpf(2) ** -halvings
        value = ball(in_mpmath(formula)(1 / u if age == sp.oo else age + side * u))
        assert end.at(germ, arb(2) ** -halvings).ball().overlaps(value)


@pytest.mark.parametrize(
    ("rate", "age", "side", "diverges"),
    [
        (1 / x, 0, 1, True),
        (x ** hold(sp.Rational(-99999, 10**5)), 0, 1, False),
        (1 / sp.sin(x), 0, 1, True),
        (1 / (x * sp.log(2 + x)), sp.oo, -1, None),
        (1 / (x * sp.log(2 + x) ** 2), sp.oo, -1, False),
        (1 / sp.sqrt(1 + x**2), sp.oo, -1, True),
    ],
    ids=str,
)
def test_an_integral_is_called_finite_or_infinite_only_if_it_is(rate, age, side, diverges):
    assert ends.diverges(rate, sp.S(age), side, ALL_AGES) is diverges


@pytest.mark.parametrize("width", [sp.Rational(1, 10**n) for n in (1, 6, 12, 25)])
def test_panels_find_a_spike_of_any_width(width):
    u = (x - sp.E / 2) / width
    found = ball_function(integral_of(1 / (1 + u**2) / width, sp.S.Zero, x))(arb(3))
    true = (sp.atan(u.subs(x, 3)) - sp.atan(u.subs(x, 0))).evalf(70)
    assert found.overlaps(ball(mpmath.mpf(true))) and found.rad() < 1e-25


@pytest.mark.parametrize(
    ("expression", "zero"),
    [
        ((x + 1) ** 3 - x**3 - 3 * x * (x + 1) - 1, True),
        (1 / (1 + x) + x / (1 + x) - 1, True),
        (x ** hold(SEVENTH) * x ** hold(6 * SEVENTH) - x, True),
        ((x - 1) ** hold(sp.S(14)) - (1 - x) ** hold(sp.S(14)), True),
        ((x - 1) ** hold(sp.S(15)) - (1 - x) ** hold(sp.S(15)), False),
        (((x - 1) ** hold(sp.S(14))) ** hold(SEVENTH / 2) - (x - 1), False),
        (sp.Pow((x - 1) ** 2, HALF, evaluate=False) - (x - 1), False),
        (sp.exp(x) - sp.exp(x * (1 + sp.Rational(1, 10**90))), False),
    ],
    ids=str,
)
def test_only_a_true_identity_is_shown(expression, zero):
    assert is_zero(expression) is zero


@pytest.mark.parametrize("age", [2.0**-100, 2.0**-20, 0.75, 40, 200, 600])
def test_an_integral_keeps_its_digits_where_it_is_tiny_at_either_end(age):
    density, shape = sp.sqrt(x) * sp.exp(-x), mpmath.mpf(1.5)
    parts = {(sp.S.Zero, x): (0, age), (x, sp.oo): (age, mpmath.inf)}
    for limits, ends_of_part in parts.items():
        formula, true = integral_of(density, *limits), mpmath.gammainc(shape, *ends_of_part)
        found = ball_function(formula, bits=ROUGH_BITS)(arb(age))
        assert found.overlaps(ball(true)) and found.rel_accuracy_bits() > 60
        assert sample(formula, np.array([age]))[0] == pytest.approx(float(true), rel=1e-12, abs=0)


@pytest.mark.parametrize("age", [2.0**-60, 2.0**-12, 1, 10**9])
def test_wide_panels_keep_the_digits_of_a_quotient(age):
    found = ball_function(integral_of(x**2 / (1 + x**3) ** 2, sp.S.Zero, x))(arb(age))
    cube = mpmath.mpf(age) ** 3
    assert found.overlaps(ball(cube / (1 + cube) / 3)) and found.rel_accuracy_bits() > 190
