import json
import pickle
import random

import pytest
import sympy as sp

from symreplan import InputError, Problem, derive, solve, to_latex
from symreplan.symbolic.unspecified import B, F, M

a, b, c, t, m, s = sp.symbols("a b c t m s", positive=True)


def follow(derivation, names, values, lifetime=None):
    """Evaluates the steps' equations one after another, as a reader would."""
    known = dict(values)
    for name in names:
        for equation in derivation[name].expression:
            right = equation.rhs.xreplace({k: sp.Float(v, 50) for k, v in known.items()})
            if lifetime:
                right = right.replace(B, lifetime.survival).replace(M, lifetime.area)
            known[equation.lhs] = right.evalf(50)
    return {str(name): value for name, value in known.items()}, known


def holds(step, known):
    return all(
        bool(relation.func(*(x.xreplace(known) for x in relation.args)))
        for relation in step.expression
    )


def close(one, other):
    return abs(sp.N(one, 40) / sp.N(other, 40) - 1) < 1e-30


def test_the_steps_carry_the_papers_numbers():
    numbers = [step.number for step in derive(k=7) if step.number]
    assert numbers == ["2", "3", "6", "14", "15", "16", "17", "18", "19"]
    general = derive(k=3)
    assert len(general["(18)"].expression) == 3 and general["18"] is general["triangular system"]
    assert "binding horizon" in general and "no closed form" in str(general)
    with pytest.raises(KeyError, match="Did you mean 'gradient'"):
        general["gradeint"]


def test_the_uniform_closed_form_is_the_papers():
    uniform = derive("uniform(low=0, high=1)", k=2)
    _, first, following, _ = uniform["recursion"].expression
    theta = first.rhs.free_symbols.pop()
    assert following.rhs == theta**2 / 2 + sp.S.Half - b / a
    (value,) = uniform["optimal value"].expression
    assert sp.expand(value.rhs - (a * (1 + following.lhs**2) / 2 - c)) == 0
    assert uniform["fixed point"].expression[0].rhs == 1 - sp.sqrt(2 * b / a)


def test_shape_2_has_erf_and_a_symbolic_shape_the_incomplete_gamma():
    assert derive("weibull(shape=2, scale=s)")["recursion"].expression.has(sp.erf)
    weibull = derive("weibull(shape=m, scale=s)")
    assert weibull["recursion"].expression.has(sp.lowergamma)
    assert (m > 1) in weibull["conditions"].expression
    assert (m <= 1) in weibull["never replace"].words


CLOSED = [
    "uniform(low=0, high=s)",
    "uniform(low=0.01, high=s)",
    "weibull(shape=m, scale=s)",
    "weibull(shape=m, scale=s, loc=0.01)",
    "weibull(shape=2, scale=s)",
    "rayleigh(scale=s)",
    "gompertz(shape=0.1, scale=s)",
    "power(shape=2, scale=s)",
    "triangular(low=0, mode=1, high=4)",
    "h(x) = 1/(2-x)^2",
    "h(x) = 0.1 + sqrt(x)",
]


@pytest.mark.parametrize("lifetime", CLOSED)
def test_closed_forms_agree_with_the_solver_to_30_digits(lifetime):
    """b is just under what one unit earns: then the horizon leaves a run of (18) optimal."""
    draw = random.Random(lifetime)
    shape, scale, rate = (round(draw.uniform(1.5, 4), 2) for _ in range(3))
    life = Problem(
        lifetime.replace("=m", f"={shape}").replace("=s", f"={scale}"), 1, 1, 1, 1
    ).lifetime
    cost = round(rate * float(life.mean) * draw.uniform(0.5, 0.8), 3)
    alone = solve(Problem(life, rate, 1e6, cost, 1000)).numeric_value
    values = {
        m: shape,
        s: scale,
        a: rate,
        b: float(f"{alone * draw.uniform(0.993, 0.998):.6g}"),
        c: cost,
    }
    values = {symbol: sp.Rational(str(value)) for symbol, value in values.items()}
    derivation = derive(lifetime, k=2)
    named, known = follow(derivation, ["recursion", "optimal value"], values, life)
    plan = (named["Tstar_2"], named["Tstar_1"])
    horizon = sp.Rational(str(round(sum(plan) * 1.001, 5)))
    assert holds(derivation["conditions"], known | {t: horizon})
    solution = solve(Problem(life, values[a], values[b], values[c], horizon), digits=35)
    assert len(solution.plan) == 2 and all(map(close, solution.plan, plan))
    assert close(solution.value, named["kstar"])


@pytest.mark.parametrize(
    ("inside", "outside"),
    [
        ({t: "0.995"}, {t: "0.994"}),
        ({c: "0.999", t: 5}, {c: "1.001", t: 5}),
        ({b: "0.624", t: 5}, {b: "0.626", t: 5}),
    ],
)
def test_the_uniform_conditions_from_both_sides(inside, outside):
    uniform = derive("uniform(low=0, high=1)", k=2)
    for changes, expected in ((inside, True), (outside, False)):
        values = {a: 1, b: "0.12", c: "0.5"} | changes
        named, known = follow(
            uniform, ["recursion"], {k: sp.Rational(v) for k, v in values.items()}
        )
        known[t] += sp.Rational(1, 10**40)  # past the rounding of the sum
        assert holds(uniform["conditions"], known) == expected
        ages = (named["Tstar_1"], named["Tstar_2"])
        assert (all(0 < age < 1 for age in ages) and bool(sum(ages) <= known[t])) == expected


@pytest.mark.parametrize("side", [-1, 1])
def test_the_case_split_from_both_sides(side):
    (fixed,) = derive("uniform(low=0, high=s)")["fixed point"].expression
    split = fixed.rhs.subs({a: 2, b: sp.Rational(3, 4), s: 3})
    solution = solve(Problem("uniform(high=3)", 2, 0.75, 2 * split + sp.Rational(side, 1000), 20))
    assert (len(solution.plan) > 1) == (side < 0)


@pytest.mark.parametrize(("shape", "replaces"), [(0.99, False), (1, False), (1.05, True)])
def test_the_weibull_shape_from_both_sides(shape, replaces):
    problem = Problem(f"weibull(shape={shape}, scale=1)", 1, 0.001, 0.5, 1)
    derivation = derive(problem)
    assert ("conditions" in derivation) == replaces != ("never replace" in derivation)
    assert (solve(problem).replacements > 0) == replaces


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize(
    ("lifetime", "horizon"),
    [
        ("exponential(scale=2)", 3),
        ("exponential(scale=2)", "inf"),
        ("weibull(shape=0.6, scale=2)", 3),
        ("gamma(shape=0.5, scale=2)", 3),
        ("lomax(shape=3, scale=2)", "inf"),
        ("0.5*exponential(scale=1) + 0.5*exponential(scale=4)", 2),
        ("h(x) = 1 + 1/(1+x)", 2),
    ],
)
def test_a_falling_hazard_starts_exactly_under_its_condition(lifetime, horizon, side):
    derivation = derive(Problem(lifetime, 1, 0.01, "c", horizon))
    life = derivation.problem.lifetime
    (condition,), (value,) = (derivation[n].expression for n in ("start", "value of one run"))
    limit, worth = (
        e.rhs.replace(M, life.area).replace(F, life.failure) for e in (condition, value)
    )
    cost = sp.Rational(f"{float(limit) * (1 + side * 1e-6):.12g}")
    solution = solve(Problem(lifetime, 1, 0.01, cost, horizon), digits=35)
    assert len(solution.plan) == (side < 0)
    if side < 0:
        assert close(solution.value, worth.xreplace({c: cost}))


@pytest.mark.parametrize(
    "lifetime", ["exponential(scale=2, loc=1)", "power(shape=0.5)", "h(x) = x"]
)
def test_never_replace_is_not_claimed_where_the_hazard_can_rise(lifetime):
    assert "never replace" not in derive(lifetime)


@pytest.mark.parametrize("seed", range(4))
def test_the_binding_radicals_agree_with_the_solver(seed):
    draw = random.Random(seed)
    scale, rate = (sp.Rational(draw.randint(5, 40), 10) for _ in range(2))
    shares = {
        b: draw.uniform(0.09, 0.11) * rate,
        c: draw.uniform(0.2, 0.3) * rate,
        t: draw.uniform(0.9, 1),
    }
    values = {a: rate, s: scale} | {k: sp.Rational(f"{v:.3f}") * scale for k, v in shares.items()}
    named, _ = follow(derive("uniform(high=s)", k=2), ["binding solution"], values)
    solution = solve(Problem(f"uniform(high={scale})", *map(values.get, (a, b, c, t))), digits=35)
    assert len(solution.plan) == 2 and all(map(close, solution.plan, (named["T_1"], named["T_2"])))


def test_the_binding_solution_exists_only_while_the_horizon_binds():
    def found(horizon):
        return derive(Problem("uniform(high=1)", 1, 0.12, 0.5, horizon))[
            "binding solution"
        ].expression

    assert found(0.95)[-1].rhs == sp.Rational(511, 43200) + 853 * sp.sqrt(853) / 216000
    assert found(0.995)[-1].rhs == sp.Rational(10201, 80000) and not found(0.996)


@pytest.mark.parametrize(("k", "b", "degree"), [(2, 0.1, 2), (3, 0.02, 5), (4, 0.01, 13)])
def test_the_horizon_polynomial_has_the_solvers_last_interval_as_a_root(k, b, degree):
    problem = Problem("uniform(high=1)", 1, b, 0, 1)
    solution, derivation = solve(problem, digits=50), derive(problem, k)
    polynomial = derivation["horizon polynomial"].expression[0].lhs.as_poly()
    assert len(solution.plan) == k and polynomial.degree() == degree
    last = sp.Rational(solution.numeric_plan[-1])
    assert polynomial.count_roots(last - sp.S(10) ** -45, last + sp.S(10) ** -45) == 1
    assert abs(derivation["binding solution"].expression[-1].rhs - solution.numeric_value) < 1e-14


@pytest.mark.parametrize(("shape", "n"), [("3", 1), ("3/2", 2)])
def test_a_power_function_has_algebraic_roots(shape, n):
    alone = solve(Problem(f"power(shape={shape})", 1, 9, 0.5, 1), digits=45)
    replacing = f"{alone.numeric_value * 0.999:.5f}"
    horizon = f"{alone.numeric_plan[0] * 2:.3f}"
    problem = Problem(f"power(shape={shape})", 1, replacing, 0.5, sp.Rational(horizon) * 101 / 100)
    plan = solve(problem, digits=45).numeric_plan
    assert len(plan) == 2
    for i, age in enumerate(plan[::-1], 1):
        polynomial = derive(problem)[f"algebraic root {i}"].expression[0].lhs.as_poly()
        z = sp.Rational(age ** sp.Rational(1, n))
        assert polynomial.is_irreducible
        assert polynomial.count_roots(z - sp.S(10) ** -40, z + sp.S(10) ** -40) == 1


@pytest.mark.parametrize(("low", "has_fixed_point"), [(0.49, True), (0.51, False)])
def test_a_failure_free_period_that_earns_b_has_no_fixed_point(low, has_fixed_point):
    derivation = derive(Problem(f"uniform(low={low}, high=5)", 1, 0.5, 1, "inf"))
    assert ("fixed point" in derivation) == has_fixed_point
    if has_fixed_point:
        (fixed,) = derivation["fixed point"].expression
        assert close(solve(derivation.problem, digits=35).value, fixed.rhs + sp.S.Half - 1)


@pytest.mark.parametrize("lifetime", ["uniform(low=m, high=s)", "weibull(shape=m, scale=s)"])
def test_an_expansion_equals_its_recurrence(lifetime):
    values = {m: sp.Rational(3, 2), s: 9, a: 1, b: 2, c: 3}
    derivation = derive(lifetime, k=3, expand=True)
    recurrence, _ = follow(derivation, ["recursion", "optimal value"], values)
    expanded, _ = follow(derivation, ["expanded"], values)
    assert all(close(expanded[name], recurrence[name]) for name in ("Tstar_3", "kstar"))
    assert "expanded" not in derive(lifetime, k=3)


@pytest.mark.parametrize(
    "lifetime", [None, "uniform(high=s)", "weibull(shape=2.123456789, scale=3)"]
)
def test_derivations_pickle(lifetime):
    derivation = derive(lifetime and Problem(lifetime, 10, 0.5, 0, 5))
    assert pickle.loads(pickle.dumps(derivation)) == derivation


def test_a_scipy_black_box_gets_the_general_derivation():
    stats = pytest.importorskip("scipy.stats")
    derivation = derive(stats.invgauss(0.5))
    assert derivation["(18)"] == derive()["(18)"]
    assert "stays unspecified" in to_latex(derivation)


def test_the_command_writes_text_and_json(run):
    assert "θ₂* = θ₁*²/2 + 1/2 - b/a" in run("derive", "uniform(low=0, high=1)").out
    result = run("derive", "weibull(shape=2.10184686376, scale=s)", "-k", 3, "--format", "json")
    steps = {step["name"]: step for step in json.loads(result.out)["steps"]}
    assert steps["ratios"]["equation"] == "17" and len(steps["ratios"]["expressions"]) == 3
    read = [sp.sympify(text) for step in steps.values() for text in step["expressions"]]
    assert sp.Eq(sp.Symbol("m"), sp.Rational("2.10184686376")) in read


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-k", 0], "from 1 to 30"),
        (["-k", 10**9], "from 1 to 30"),
        (["-k", 7, "--expand"], "limited to k = 6"),
        (["weibull(shape=m, scale=s)", "-k", 6, "--expand"], "keep the recurrences"),
        (["weibull(shape=2, scale=x)"], "another letter"),
        (["h(x) = px"], "Write a product with a star"),
        (["h(x) = g(x)"], "unknown in a formula"),
        (["h(x) = p - q x"], "the hazard turns negative"),
        (["h(x) = p if x + x^3 < q else 2p"], "no closed form in the letters"),
        (["-o", "no/such/folder/x.tex"], "cannot write"),
    ],
)
def test_bad_input_is_refused(run, words, message):
    result = run("derive", *words)
    assert (result.status, result.out) == (2, "") and message in result.err


def test_derive_refuses_what_is_no_problem():
    with pytest.raises(InputError, match="whole number"):
        derive(k=2.5)


def test_the_long_formulas_of_late_pieces_stay_under_their_names():
    derivation = derive("h(x) = 1 + abs(sin(x)) if x < 70 else 1")
    first, last = (derivation[f"lifetime, piece {i}"].expression for i in (1, 24))
    assert first.has(M) and not last.has(M) and all(row.lhs != row.rhs for row in last)


def test_an_expansion_is_quick_to_nest_or_is_left_out():
    assert len(derive("uniform(high=s)", k=6, expand=True)["expanded"].expression) == 7
    assert not derive("erlang(shape=3, scale=s)", k=3, expand=True)["expanded"].expression
