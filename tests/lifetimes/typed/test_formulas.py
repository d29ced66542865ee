import mpmath
import pytest
import sympy as sp

from symreplan import Formula, InputError, Problem, as_lifetime, solve
from symreplan.lifetimes.evaluators import Precise


@pytest.mark.parametrize(
    "text",
    [
        "F(x) = x",
        "h(x) = 1/(1-x)",
        "f(x) = 1",
        "S(t) = 1 − t",
        " R (X)=1-X ",
        "B = max(0, 1 - x)",
        "F(x) = min(x, 1)",
        "f(x) = 1 for 0 <= x <= 1; 0 otherwise",
        "F(x) = Piecewise((x, x < 1), (1, True))",
    ],
)
def test_the_papers_lifetime_however_it_is_typed(text):
    solution = solve(Problem(text, 1, 0.12, 0.5, 1))
    assert solution.problem.lifetime.edges == (0, 1)
    assert (solution.plan, solution.value) == (
        (sp.Rational(99, 200), sp.S.Half),
        sp.Rational(10201, 80000),
    )


@pytest.mark.parametrize(
    ("formula", "family"),
    [
        ("h(x) = 2x", "weibull(shape=2, scale=1)"),
        ("B(x) = e^(-(x/1.1)^3.7)", "weibull(shape=3.7, scale=1.1)"),
        ("B(x) = exp(-(x/0.8187)**2.10184686376)", "weibull(shape=2.10184686376, scale=0.8187)"),
        ("S(x) = exp(-x^200)", "weibull(shape=200, scale=1)"),
        ("h(x) = max(0, 2(x - 0.3))", "weibull(shape=2, scale=1, loc=0.3)"),
        ("h(x) = 0.5/sqrt(x)", "weibull(shape=0.5, scale=1)"),
        ("f(x) = 9x e^(-3x)", "gamma(shape=2, rate=3)"),
        ("f(x) = 32 x^1.5 exp(-4x) / (0.75 sqrt(pi))", "gamma(shape=2.5, rate=4)"),
        ("F(x) = x²/(1 + x²)", "loglogistic(shape=2, scale=1)"),
        ("F(x) = x^3.2/(1 + x^3.2)", "loglogistic(shape=3.2, scale=1)"),
        ("h(x) = 3x^2/(1 + x^3)", "loglogistic(shape=3, scale=1)"),
        ("h(x) = 0.1*EXP(2x)", "gompertz(shape=0.05, scale=0.5)"),
        ("F(x) = (1 + erf(ln(x)/(0.5 sqrt(2))))/2", "lognormal(mu=0, sigma=0.5)"),
        ("F(x) = erf(x/sqrt(2))", "truncnormal(mu=0, sigma=1)"),
        ("f(x) = 2x", "power(shape=2)"),
        ("f(x) = x if x < 1 else 2 - x if x < 2 else 0", "triangular(low=0, mode=1, high=2)"),
        ("f(x) = 0.5 if 0.2 < x < 2.2", "uniform(low=0.2, high=2.2)"),
        # These have no antiderivative in the table, so they go through nested quadrature.
        ("h(x) = 2x (sin(x^2)^2 + cos(x^2)^2)", "weibull(shape=2, scale=1)"),
    ],
)
def test_a_formula_gives_the_digits_of_its_family(formula, family):
    typed, named = (solve(Problem(text, 1, 0.1, 0.3, 1.5)) for text in (formula, family))
    pairs = zip(
        [typed.numeric_value, *typed.numeric_plan],
        [named.numeric_value, *named.numeric_plan],
        strict=True,
    )
    assert all(abs(x - y) <= 1e-31 * y for x, y in pairs)


@pytest.mark.parametrize(
    ("text", "end"),
    [
        ("F(x) = 2x - x^2", lambda: 1),
        ("F(x) = sin(x)^2", lambda: mpmath.pi / 2),
        ("h(x) = tan(x)", lambda: mpmath.pi / 2),
        ("f(x) = x", lambda: mpmath.sqrt(2)),
        ("f(x) = 6x(1 - x)", lambda: 1),
        ("F(x) = x*e^x", lambda: mpmath.lambertw(1)),
        ("F(x) = x + x^3", lambda: mpmath.findroot(lambda x: x + x**3 - 1, 0.7)),
        ("F(x) = (x/3e11)^1.3", lambda: 3 * 10**11),
    ],
)
def test_the_support_is_inferred_to_any_precision(text, end):
    with mpmath.workdps(100):
        assert abs(Precise(as_lifetime(text), 100).edges[-1] / end() - 1) < 1e-95


def test_quadrature_is_split_at_a_corner():
    row = Precise(as_lifetime("h(x) = abs(x^3 - 1) + x"), 50)(2)
    with mpmath.workdps(60):

        def survival(x):
            return mpmath.exp(-x * x / 2 - (x - x**4 / 4 if x < 1 else x**4 / 4 - x + 1.5))

        assert abs(row.area - mpmath.quad(survival, [0, 1, 2])) < 1e-47


def test_a_difference_keeps_its_digits_in_the_tail():
    row = Precise(as_lifetime("F(x) = tanh(x)"), 30)(100)
    with mpmath.workdps(50):
        assert abs(row.survival / (2 / (mpmath.exp(200) + 1)) - 1) < 1e-27
        assert abs(row.hazard - 2) < 1e-27


def test_sympy_expressions():
    t = sp.Symbol("t")
    hazard = sp.Piecewise((0.1, t < 1), (2.5 * t**1.7, True))
    typed = as_lifetime("h(x) = 0.1 if x < 1 else 2.5x^1.7")
    assert Formula(hazard=hazard) == typed == as_lifetime(sp.Eq(sp.Function("h")(t), hazard))
    assert as_lifetime(str(Formula(hazard=hazard))) == typed
    with pytest.raises(InputError, match="which function"):
        as_lifetime(t**2)
    with pytest.raises(InputError, match="besselj"):
        Formula(hazard=sp.besselj(1, t) ** 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("F(x) = x - x^2", "fall at age 0.5"),
        ("F(x) = 0.3x + 0.2sin(4x)", "fall at age 0.4887"),
        ("F(x) = x + 0.1", "F is 0.1, not 0, at age 0"),
        ("B(x) = x", "F is 1, not 0, at age 0"),
        ("F(x) = x/2 if x < 1 else 1", "jumps by 0.5 at age 1"),
        ("F(x) = x if x < 1 else 0.5", "leaves 1 at age 1"),
        ("F(x) = x/2 if x < 1", "no value.* at age 1"),
        ("F(x) = 0.5(1 - e^-x)", "rises only to 0.5"),
        ("h(x) = 3 - x", "negative at age 3"),
        ("h(x) = sin(x)", "negative at age 3.14159"),
        ("h(x) = (x - 1)^2 - 1e-12", "negative at age 0.999999"),
        ("h(x) = ln(x)", "negative at age 0"),
        ("h(x) = 1/x", "at once at age 0"),
        ("h(x) = 1/sqrt(1 - x)", "no value.* at age 1"),
        ("f(x) = 2e^-x", "integrates to 2"),
        ("f(x) = 3 if x < 1", "integrates to 3 by age 1"),
        ("f(x) = 1 - x", "negative at age 1"),
        ("f(x) = 0", "integrates to 0"),
        ("h(x) = kx", "'kx' is unknown"),
        ("H(x) = x", "ambiguous"),
        ("g(x) = x", "unknown"),
    ],
)
def test_what_is_not_a_lifetime_is_refused_with_the_age(text, message):
    with pytest.raises(InputError, match=message):
        as_lifetime(text)


def test_the_mean_of_a_density_has_no_negative_integrand():
    mean = as_lifetime("f(x) = -log(1 - exp(-x))*6/pi^2").mean
    for integral in mean.atoms(sp.Integral):
        assert integral.function.subs(integral.variables[0], 1) > 0
    assert abs(mean.evalf(20) / (6 * sp.zeta(3) / sp.pi**2).evalf(20) - 1) < 1e-18
