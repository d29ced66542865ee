"""The user's own letters: in typed formulas, where they clash with ours, and in JSON."""

import json
import pickle

import pytest
import sympy as sp

from symreplan import (
    Formula,
    InputError,
    Problem,
    Weibull,
    as_lifetime,
    derive,
    solve,
    sweep,
    to_json,
    to_latex,
)

p, q, w, n = sp.symbols("p q w n", positive=True)
VALUES = {p: sp.Rational(3, 2), q: sp.Rational(2, 5), w: sp.S(2), n: sp.Rational(7, 3)}


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("h(x) = p + q x", ()),
        ("F(x) = 1 - (1 - x/w)^n", (w,)),
        ("h(x) = n/(w - x)", (w,)),
        ("h(x) = p if x < w else q", (w,)),
        ("h(x) = max(p, q + x)", (p - q,)),
        ("f(x) = 2x/w^2", (w,)),
        ("F(x) = (x - q)/(w - q) if x > q", (q, w)),
        ("B(t) = cos(t/w)", (sp.pi * w / 2,)),
        ("h(x) = p x + q x^2", ()),
    ],
)
def test_a_formula_in_letters_is_the_formula_in_numbers(text, edges):
    lettered = as_lifetime(text)
    numeric = lettered.substituted(VALUES)
    assert [edge for edge in lettered.edges if edge not in (0, sp.oo)] == list(edges)
    assert numeric == as_lifetime(str(numeric)) and not numeric.free_symbols
    assert pickle.loads(pickle.dumps(lettered)).substituted(VALUES) == numeric
    for age in map(sp.Rational, ("0.3", "1.9")):
        for name in ("survival", "hazard", "area"):
            one, other = (getattr(life, name)(age) for life in (lettered, numeric))
            assert abs(one.subs(VALUES).evalf(25) - other.evalf(25)) < 1e-20


def test_what_is_assumed_of_the_letters_is_stated():
    text = " ".join(str(derive("h(x) = max(p, q + x)")).split())
    assert "Assume that p > 0, q > 0 and 0 < p - q, and that the formula is then a lifetime" in text


def test_a_capital_beside_the_age_is_a_letter():
    assert as_lifetime("F(t) = t/T").edges == (0, sp.Symbol("T", positive=True))
    assert as_lifetime("F(T) = T/2").edges == (0, 2)


def test_solving_needs_numbers_for_the_letters():
    with pytest.raises(InputError, match="give a number in place of 'p', 'q'"):
        solve(Problem("h(x) = p + q x", 1, 0.1, 0.5, 2))


def test_a_sweep_varies_a_letter(run):
    result = run(
        "sweep",
        "h(x) = 0.1 + b x",
        *["-a", "1", "-b", "0.1", "-c", "0.5", "-t", "2", "--vary", "b=1,3"],
        "--format",
        "json",
    )
    values = [point["value"] for point in json.loads(result.out)["points"]]
    problems = (Problem(f"h(x) = 0.1 + {slope} x", 1, 0.1, 0.5, 2) for slope in (1, 3))
    assert values == [to_json(solve(problem))["value"] for problem in problems]
    with pytest.raises(InputError, match="in place of 'p'"):
        sweep(Problem("h(x) = p + q x", 1, 0.1, 0.5, 2), "q", [1])
    (point,) = sweep(Problem("h(x) = 1 + q x", 1, 0.1, 0.5, 2), "q", [-1]).points
    assert "q must be greater than 0" in point.error


def in_numbers(derivation, values):
    known = {x: sp.Float(values.get(x.name, 1), 30) for x in derivation.problem.free_symbols}
    for equation in [*derivation["recursion"].expression, *derivation["optimal value"].expression]:
        known[equation.lhs] = equation.rhs.xreplace(known).evalf(30)
    return known[equation.lhs]


@pytest.fixture(scope="module")
def usual_value():
    return in_numbers(derive("weibull(shape=2, scale=s)"), {"s": 3, "a": 1, "b": 0.2, "c": 0.5})


CLASHING = "lambda theta k beta T h B F u y i b t mu K_2 θ gamma S f"


@pytest.mark.parametrize("letter", CLASHING.split())
def test_any_letter_may_be_the_scale(letter, usual_value):
    derivation = derive(f"weibull(shape=2, scale={letter})")
    a, b, c, t = (constant.name for constant in derivation.problem.constants)
    value = in_numbers(derivation, {letter: 3, a: 1, b: 0.2, c: 0.5})
    assert abs(value - usual_value) < 1e-25
    assert letter not in (a, b, c, t)
    # Where no lifetime is written out, the letter is nowhere: not as an unknown, nor as a function.
    for name in ("notation", "profit", "binding horizon"):
        general = derivation[name].expression
        assert letter not in {symbol.name for symbol in general.atoms(sp.Symbol)}
        assert letter == "f" or letter not in {type(f).__name__ for f in general.atoms(sp.Function)}
    for step, written in zip(derivation, to_json(derivation)["steps"], strict=True):
        if step.name in ("lifetime", "recursion"):
            for relation, text in zip(step.expression, written["expressions"], strict=True):
                assert {x.name for x in sp.sympify(text).free_symbols} == {
                    x.name for x in relation.free_symbols
                }
    assert pickle.loads(pickle.dumps(derivation)) == derivation and to_latex(derivation)


def test_our_letter_gives_way_and_the_text_says_so(run):
    text = " ".join(run("derive", "weibull(shape=2, scale=h)", "-t", "T").out.split())
    assert "this derivation writes τ for T and r for h." in text
    assert "r(τ) = 2 τ/h²" in text and "τ₁ + τ₂ = T" in text
    assert "replacement cost b₀ = 5" in run("derive", "h(x) = a + b x", "-b", "5").out


def test_plain_symbols_get_the_closed_form_and_come_back():
    a, b, c, t, m, s = sp.symbols("a b c t m s")
    derivation = derive(Problem(Weibull(shape=m, scale=s), a, b, c, t))
    theta, age = derivation["recursion"].expression[:2]
    assert age.rhs.subs(*theta.args).subs({a: 1, c: 2, m: 2, s: 6}) == 9
    assert derivation["conditions"].expression[0] == (m > 1)
    x = sp.Symbol("x")
    typed = derive(Problem(Formula(hazard=m + s * x), a, b, c, t))["recursion"].expression
    assert typed[1].rhs.subs(*typed[0].args).subs({a: 5, c: 1, m: 1, s: 2}) == 2


def test_a_sweep_over_a_letter_says_what_was_only_sampled():
    table = sweep(Problem("h(x) = q + max(sin(x)^2 + cos(x)^2, 1)", 1, 5, 0, 1), "q", [1])
    assert to_json(table)["sampled"] == to_json(table.points[0].solution)["sampled"] != []
    assert "1 value of the parameter q" in str(table)
