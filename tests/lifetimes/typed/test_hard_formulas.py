"""Typed formulas with a feature that no sample would find, or that doubles cannot hold."""

import mpmath
import numpy as np
import pytest
import sympy as sp
from sympy import Rational as R

from symreplan import (
    InputError,
    NotEstablishedError,
    Problem,
    as_lifetime,
    certify,
    solve,
    to_json,
    to_latex,
)
from symreplan.certificates.proof.bounds import prove
from symreplan.lifetimes.evaluators import Doubles, Precise

# With b = 5 and c = 0, the value is M(3).
ONE_RUN = (1, 5, 0, 3)
HAZARDS = {
    "0 if (x - pi/4)^2 < 0.000004 else 1": 0.951840788197,
    "max(0.5, 100*exp(-((x-0.785)/0.001)^2))": 1.40872461224,
    "max(0.3, 50 - 1e8 (x - e/2)^2)": 1.93876021258,
    "1 - (x-1)^14 if x < 1 else 1": 1.01158721037,
    "2 - exp(-(x-1)^14)": 0.876582969477,
    "1 - cos(x)^14": 1.24949016481,
    "0.1 + sqrt((x-1)^2)": 1.30420522039,
    "0.2 + sqrt(x^2 - 2x + 1)": 1.17921888567,
    "0.149*x + 0.277/(1+1.57*x)": 2.04554927512,
    "0.4 + 2000*exp(-(9000*ln(x/1.234))^2)": 1.4494180769,
}


@pytest.mark.parametrize("hazard", HAZARDS)
def test_the_value_and_both_bounds_are_right(hazard):
    certificate = certify(Problem(f"h(x) = {hazard}", *ONE_RUN), digits=15)
    for number in (certificate.lower, certificate.solution.value, certificate.upper):
        assert float(number) == pytest.approx(HAZARDS[hazard], rel=1e-10)
    assert to_json(certificate)["sampled"] == []


@pytest.mark.parametrize(
    ("hazard", "edges"),
    [
        ("0 if (x - pi/4)^2 < 1e-20 else 1", [sp.pi / 4 - R(1, 10**10), sp.pi / 4 + R(1, 10**10)]),
        ("1 + sqrt(x^2 - 2*sqrt(2)*x + 2)", [sp.sqrt(2)]),
        ("1 + (x^2 - 2*e*x + e^2)^1.5", [sp.E]),
        ("1 + sqrt(x^4 - 4x^2 + 4)", [sp.sqrt(2)]),
        ("1 + exp(-1e6*abs(x - ln(6)))", [sp.log(6)]),
    ],
)
def test_pieces_end_where_they_should(hazard, edges):
    found = as_lifetime(f"h(x) = {hazard}").edges[1:-1]
    assert len(found) == len(edges)
    assert all(
        abs((one - other).evalf(60)) < 1e-50 for one, other in zip(found, edges, strict=True)
    )


@pytest.mark.parametrize(
    ("condition", "inner", "equation"),
    [
        ("sin(u) > u", "x - exp(-x)", lambda x: x - mpmath.exp(-x)),
        ("exp(u) < 1 + u + u^2/2", "x - cos(x)", lambda x: x - mpmath.cos(x)),
    ],
)
@pytest.mark.slow
def test_a_piece_may_end_at_a_triple_root_that_has_no_name(condition, inner, equation):
    text = f"h(x) = 1 if {condition} else 3".replace("u", f"({inner})")
    solution = solve(Problem(text, 1, 0.1, 0.1, 2), digits=60)
    with mpmath.workdps(70):
        assert abs(mpmath.mpf(solution.plan[0]) - mpmath.findroot(equation, 0.6)) < 1e-59
    assert to_json(solution)["sampled"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("h(x) = 1 - 2*exp(-(1e9*(x - e))^2)", "negative at age 2.71828"),
        ("h(x) = 1 - 1.001/(1 + 1e20*(x - pi)^2)", "negative at age 3.14159"),
        (
            "F(x) = 1 - exp(-x) - 1e-6*exp(-(1e8*(x - 1))^2) + 1e-6*exp(-1e16)",
            "fall at age 1",
        ),
    ],
)
def test_a_narrow_fault_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        as_lifetime(text)


@pytest.mark.parametrize("n", [12, 14, 15, 16])
def test_a_high_power_of_a_negative_base_keeps_its_sign(n):
    survival = as_lifetime(f"h(x) = 3 - exp(-(x-1)^{n}) if x < 2 else 3").survival(0.9)
    H = mpmath.quad(lambda x: 3 - mpmath.exp(-((x - 1) ** n)), [0, 0.3, 0.9])
    assert float(survival) == pytest.approx(float(mpmath.exp(-H)), rel=1e-12)


def test_the_proof_alone_covers_a_plan_on_a_high_power():
    problem = Problem("h(x) = 1 - (x-1)^14 if x < 1 else 1", 1, 0.05, 1.5, 3)
    bounds = prove(problem, [R(3, 40)], False, 10, 20)
    assert float(bounds.lower) == pytest.approx(0.0312963, abs=1e-7)
    assert bounds.lower <= prove(problem, [R(2)], False, 10, 20).upper


def test_a_barely_finite_mean_is_finite():
    lifetime = as_lifetime("B(x) = (1+x)^(-1.00001)")
    assert float(lifetime.mean) == pytest.approx(100_000, rel=1e-14)
    assert float(solve(Problem(lifetime, 1, 5, 0, "inf")).value) == pytest.approx(100_000)
    assert as_lifetime("B(x) = 1/(1+x)").mean == sp.oo


@pytest.mark.parametrize("n", range(10))  # SymPy tries its rules for a sign in a random order
def test_the_logarithm_of_a_constant_near_one_has_its_sign(n):
    rate = -mpmath.log1p(-mpmath.erfc(4 + n / 8))
    for text in (f"B(x) = erf(4 + {n}/8)^x", f"h(x) = -ln(erf(4 + {n}/8))"):
        solution = solve(Problem(text, 1, 1e20, 0, "inf"), digits=12)
        assert float(solution.numeric_value) == pytest.approx(float(1 / rate), rel=1e-11)


@pytest.mark.parametrize(
    "hazard",
    ["exp(x - 5000)", "exp(x - 1e9*ln(2))", "exp(1000(x - 10))", "exp(-((x - 2)/0.001)^2)"],
)
def test_a_hazard_too_small_for_any_digit_costs_nothing(hazard):
    solution = solve(Problem(f"h(x) = {hazard}", 1, 0.1, 0.5, 1))
    assert len(solution.plan) == 1 and abs(solution.numeric_value - 1) < 1e-30


@pytest.mark.parametrize("hazard", ["exp(5000 + x)", "exp(9000*ln(2) + x)"])
def test_a_hazard_too_large_for_doubles_is_refused(hazard):
    with pytest.raises(InputError, match="limit"):
        as_lifetime(f"h(x) = {hazard}")


@pytest.mark.parametrize("step", ["1 + tanh(1e5 (x - 1))", "3 + 3 erf(1e3 (x - 1))"])
def test_a_smooth_step_up_from_zero_is_shown_not_to_be_negative(step):
    assert as_lifetime(f"h(x) = {step}").doubts(sp.S(2)) == ()
    with pytest.raises(InputError, match="negative"):
        as_lifetime(f"h(x) = {step} - 1e-20")


def test_long_coefficients_are_not_factored():
    end = as_lifetime("F(x) = x/10000 + (x/1234.567890123456)^12").edges[-1]
    root = mpmath.findroot(lambda x: x / 10000 + (x / 1234.567890123456) ** 12 - 1, 1200)
    assert float(end) == pytest.approx(float(root), rel=1e-14)


def test_a_hazard_that_is_integrated_twice_has_over_a_hundred_digits():
    typed = Precise(as_lifetime("h(x) = 2x (sin(x^2)^2 + cos(x^2)^2)"), 130)(1)
    with mpmath.workdps(150):
        assert abs(typed.area - mpmath.sqrt(mpmath.pi) / 2 * mpmath.erf(1)) < 1e-128


@pytest.mark.parametrize(
    "text",
    [
        "h(x) = min(0.257, abs((x - e/5)/2.23e-6))",
        "h(x) = 0.783 + 0.224x + 3890*(0.5 if ((x - 1.06021)/0.000245)^2 < 1 else 0)",
        "f(x) = 0.995*0.68*exp(-0.68x) + (0.005/4e-6)*max(0, 1 - abs((x - e/3)/4e-6))",
        "F(x) = x/2 if x < 1 else 0.5 + 1e6*(1e6x^2 - 2e6x + 1e6)/2",
    ],
)
def test_doubles_and_sympy_keep_their_digits_on_a_narrow_piece_and_after_it(text):
    lifetime = as_lifetime(text)
    ages = [float(edge) + 1e-7 for edge in lifetime.edges[1:-1]]
    for age, B, _, M in zip(ages, *Doubles(lifetime).table(ages), strict=True):
        row = Precise(lifetime, 30)(age)
        assert pytest.approx((float(row.survival), float(row.area)), rel=1e-13) == (B, M)
        assert float(lifetime.area(R(age))) == pytest.approx(float(row.area), rel=1e-13)


# Its sign cannot be enclosed: it touches 0 once in every period, for ever.
TOUCHING = "h(x) = 1 + sin(x) + sin(x)*cos(x)^2/2 - sin(2x)*cos(x)/4"


@pytest.mark.slow
def test_what_was_only_sampled_is_said_and_not_proved():
    solution = solve(Problem(TOUCHING, 1, 5, 0, "inf"), digits=10)
    said = "only sampled, not proved: that the hazard is not negative"
    assert said in " ".join(str(solution).split()) and "only sampled" in to_latex(solution)
    doubt, _ = to_json(solution)["sampled"]
    assert doubt["fact"] == "that the hazard is not negative" and doubt["end"] == "inf"
    with pytest.raises(NotEstablishedError, match="could not be established: that the hazard"):
        certify(solution.problem)


@pytest.mark.slow
def test_a_doubt_past_the_horizon_does_not_stop_a_proof():
    certificate = certify(Problem(TOUCHING, *ONE_RUN), digits=12)
    M = mpmath.quad(lambda x: mpmath.exp(mpmath.cos(x) - 1 - x), [0, 3])
    assert certificate.lower <= M <= certificate.upper < M + 1e-10
    assert to_json(certificate)["sampled"] == []


def test_a_corner_is_found_where_its_equation_cancels_by_fifty_digits():
    _, corner, _ = as_lifetime("h(x) = 1 if erf(11) + exp(-x) + exp(-2x) > 1 else 2").edges
    with mpmath.workdps(120):
        right = -mpmath.log((mpmath.sqrt(1 + 4 * mpmath.erfc(11)) - 1) / 2)
        assert abs(mpmath.mpf(corner.evalf(40)) - right) < 1e-35


def test_a_constant_such_as_exp_9_11_is_not_taken_for_a_high_power():
    """SymPy would factor a polynomial of degree 911 in exp(0.01), for minutes."""
    life = as_lifetime("h(x) = 1 if x < 2 else x^2 + 20.6x + exp(-9.11)")
    right = sp.exp(-2 - R(19, 3) - R(103, 2) - sp.exp(-R(911, 100)))
    assert abs(life.survival(3).evalf(30) / right.evalf(30) - 1) < 1e-28


def test_an_edge_may_depend_on_an_earlier_one_that_is_a_root_of_a_polynomial():
    _, start, end = as_lifetime("f(x) = x if x^7 > x + 14").edges
    assert abs((start**7 - start - 14).evalf(30)) < 1e-25
    assert abs((end**2 - start**2 - 2).evalf(30)) < 1e-25


@pytest.mark.slow
def test_a_narrow_dip_at_a_logarithm_sends_sympy_after_no_roots():
    """Its B is the exponential of a quintic, whose turning points SymPy would seek for minutes."""
    life = as_lifetime("h(x) = (0.3 + 0.5x^2)*(1 - 0.75*max(0, 1 - ((x - ln(6))/0.0001)^2))")
    with mpmath.workdps(30):
        centre, width = mpmath.log(6), mpmath.mpf("0.0001")
        dip = (0.3 + centre**2 / 2 + width**2 / 10) * width
        assert abs(life.survival(3).evalf(20) / mpmath.exp(dip - 5.4) - 1) < 1e-14


@pytest.mark.parametrize("b", [0.02, 0.4])
def test_the_best_of_a_periodic_hazards_many_peaks_is_found(b):
    ages = np.linspace(0, 60, 600_001)
    B = np.exp(-ages - 0.8 * (1 - np.cos(ages)))
    M = np.cumsum(B[1:] + B[:-1]) * ages[1] / 2
    repeated = (M - b * B[1:]) / (1 - B[1:]) - 0.5
    solution = solve(Problem("h(x) = 1 + 0.8 sin(x)", 1, b, 0.5, sp.oo), digits=15)
    assert float(solution.value) == pytest.approx(repeated.max(), rel=1e-6)


def test_the_mean_of_a_density_with_a_heavy_tail_has_its_digits():
    mean = as_lifetime("f(x) = 16x^2/(pi (1 + x^2)^3)").mean
    assert abs(mean.evalf(35) - (4 / sp.pi).evalf(35)) < 1e-33
