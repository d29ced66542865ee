"""Typed text gives an expression or our error, and nothing else."""

from contextlib import suppress

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symreplan import InputError, LogNormal, Weibull, as_lifetime
from symreplan.expressions.parser import Parser
from symreplan.expressions.quantities import as_quantity, decimal, plain
from symreplan.expressions.special import AGE as x

WORDS = [
    *"+-*/^(),;<=x0129e ",
    *("**", "0.5", "1e3", "9^9", "1e300", "2.1018", "pi", "inf", "nan", "(x", "x)", "−", "²", "<="),
    *(
        " if ",
        " else ",
        " and ",
        " otherwise",
        "exp(",
        "ln(",
        "sqrt(",
        "sin(",
        "abs(",
        "max(",
        "tan(",
    ),
    *("weibull(", "shape=", "scale=", "Piecewise((", "True", "__import__", "lambda", "."),
]
soup = st.lists(st.sampled_from(WORDS), max_size=14).map("".join)
formulas = st.recursive(
    st.sampled_from(["x", "x", "0", "1", "2", "0.3", "2.1018", "1e9", "e", "999"]),
    lambda inner: (
        st.builds("({}{}{})".format, inner, st.sampled_from("+-*/^"), inner)
        | st.builds(
            "{}({})".format,
            st.sampled_from(["exp", "ln", "sqrt", "abs", "tanh", "erf", "-"]),
            inner,
        )
        | st.builds("({} if {} < {} else {})".format, inner, inner, inner, inner)
    ),
    max_leaves=6,
)


@settings(max_examples=1500)
@given(st.text(max_size=30) | soup | formulas)
def test_arbitrary_text(text):
    for read in (Parser, lambda text: Parser(text, age="x")):
        with suppress(InputError):
            assert isinstance(read(text).whole_expression(), sp.Expr)
    with suppress(InputError):
        assert isinstance(as_quantity(text, "a"), sp.Expr)
    with suppress(InputError):
        assert as_lifetime(text).edges[0] == 0


@settings(max_examples=120)
@given(st.sampled_from("FBfh"), formulas)
def test_an_arbitrary_formula_is_a_lifetime_or_is_refused(letter, text):
    with suppress(InputError):
        assert as_lifetime(f"{letter}(x) = {text}").edges[-1] > 0


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("2x^2 − 3X**3", 2 * x**2 - 3 * x**3),
        ("-x^2", -(x**2)),
        ("2^-x", 2**-x),
        ("x^2^3", x**8),
        ("e^x + LN(x)", sp.exp(x) + sp.log(x)),
        ("2e^-x", 2 * sp.exp(-x)),
        ("1e3x", 1000 * x),
        ("x(1+x)(2+x)", x * (1 + x) * (2 + x)),
        ("x² × ½ · π", sp.pi * x**2 / 2),
        ("1/2*x/3", x / 6),
        ("x^2 exp(-x)", x**2 * sp.exp(-x)),
    ],
)
def test_formulas_as_people_type_them(text, wanted):
    assert Parser(text, age="x").whole_expression() == wanted


@pytest.mark.parametrize(
    "text", ["WEIBULL(Shape=2,SCALE=1e3)", " weibull ( shape = 4/2 ; scale = 10^3, ) "]
)
def test_names_in_any_case_and_spacing(text):
    assert as_lifetime(text) == Weibull(shape=2, scale=1000)
    assert as_lifetime("log normal(μ=−1, σ=2)") == LogNormal(mu=-1, sigma=2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("F(x) = 1/2x", "ambiguous"),
        ("B(x) = e^-2x", "ambiguous"),
        ("F(x) = 0,5x", "decimal"),
        ("weibull(shape=2,5, scale=1)", "with a point"),
        ("weibull(shape=2, scale=1,000)", "thousands"),
        ("weibul(shape=2, scale=1)", "Did you mean 'weibull'"),
        ("weibull(shap=2, scale=1)", "Did you mean 'shape'"),
        ("h(x) = epx(x)", "Did you mean 'exp'"),
        ("x^2", "formula such as"),
        ("exp(-x)", "which function"),
        ("normal(mu=1, sigma=2)", "'truncnormal'"),
        ("F(x) = __import__('os')", "no meaning"),
        ("F(x) = 9^9^9*x", "limit"),
        ("F(x) = x*9^(9^(9 if x < 1 else 99))", "limit"),
        ("h(x) = exp(1e9*ln(2) + x)", "limit"),
        ("h(x) = exp(exp(exp(99)))", "limit"),
        ("F(x) = 1e999999999*x", "limit"),
        ("F(x) = " + "(" * 5000 + "x" + ")" * 5000, "limit"),
        ("F(x) = " + "(" * 50 + "x" + ")" * 50, "limit"),
        ("F(x) = x/0", "zero"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_ambiguous_or_excessive_text_gets_a_reason(text, message):
    with pytest.raises(InputError, match=message):
        as_lifetime(text)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0,12", "0.12"),
        ("0,125", "0.125"),
        ("1234,567", "1234.567"),
        ("1_000", "1000"),
        ("−1/2", "-0.5"),
    ],
)
def test_numbers_as_people_type_them(text, value):
    assert as_quantity(text, "a") == sp.Rational(value)


@pytest.mark.parametrize("text", ["1,000", "12,500"])
def test_a_comma_that_could_be_either_is_refused(text):
    with pytest.raises(InputError, match="thousands in some countries"):
        as_quantity(text, "a")


@given(
    st.fractions("1e-9", "1e9", max_denominator=10**12) | st.decimals("1e-12", "1e30", places=20)
)
def test_a_printed_number_reads_back(number):
    quantity = as_quantity(number, "a")
    assert as_quantity(plain(quantity), "a") == quantity
    assert abs(sp.Rational(decimal(quantity, 12)) / quantity - 1) <= 5.001e-12
