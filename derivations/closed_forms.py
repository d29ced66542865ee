"""More lifetimes whose hazard can be inverted, and two endless plans in closed form."""

from pathlib import Path

import sympy as sp

from symreplan import Derivation, Problem, Step, derive, solve, to_latex

general = derive(k="n")
HAZARDS = {
    "An Erlang life of two stages": "erlang(shape=2, scale=s)",
    "An Erlang life of three stages": "erlang(shape=3, scale=1)",
    "A log-logistic life of shape 2": "loglogistic(shape=2, scale=s)",
    "A quadratic hazard": "h(x) = x + x^2",
    "A product with an exponential": "h(x) = x e^x",
    "A sum with an exponential": "h(x) = x + e^x",
    "A half-logistic life": "B(x) = 2/(1 + e^x)",
    "A life whose survival is a cosine": "B(x) = cos(x)",
}
derived = {name: derive(lifetime, k="n") for name, lifetime in HAZARDS.items()}


def hazard_of(derivation):
    T = general["notation"].expression[1].lhs.args[0]
    hazard = sp.simplify(derivation.problem.lifetime.pieces[0].hazard)
    (age,) = (symbol for symbol in hazard.free_symbols if symbol.name == "x")
    return sp.Eq(general["notation"].expression[1].lhs, hazard.subs(age, T))


def inverse_of(name, derivation):
    """One case of the proposition."""
    return Step(
        name,
        name + ", {hazard}, needs {levels}:",
        derivation["recursion"].expression[1],
        hazard=hazard_of(derivation),
        levels=derivation["conditions"].expression[0],
    )


def endless(name, lifetime):
    derivation = derive(Problem(lifetime, "a", "b", "c", "inf"))
    return [
        Step(name, f"Take {name}", *derivation["lifetime"].expression[-1:]),
        derivation["endless interval"],
    ]


erlang, _, loglogistic, *_ = derived.values()
cosine = solve(Problem("B(x) = cos(x)", 1, 0.1, 0.5, "inf"))
triangular = solve(Problem("triangular(low=0, mode=1, high=2)", 1, 0.6, 0.5, 3))
assert cosine.is_exact and triangular.is_exact

steps = [
    general["notation"],
    Step(
        "proposition",
        "Let $c$ be positive. Suppose that an optimal plan has the intervals $Tstar_n$, …, "
        "$Tstar_1$ and leaves time unused, and that a unit can survive each. Then the reciprocal "
        "hazards $thetastar_i$ at these ages obey",
        *general["recursion"].expression,
        heading="Proposition",
    ),
    Step(
        "cases",
        "For the lifetimes below, each age follows from its $thetastar_i$ in closed form. Here $s$ "
        "is a scale, and $W_0$ is the principal branch of Lambert's function.",
    ),
    *(inverse_of(*item) for item in derived.items()),
    *general.between("profit", "value"),
    general["recursion"],
    Step(
        "method",
        "Each equation {equation} is solved in the same way. Invertible functions are peeled off, "
        "and what is left is linear, quadratic or of Lambert's form in an inner part, such as an "
        "exponential or a tangent. Putting the root back gives an identity. For two Erlang "
        "stages, the recursion then shortens to",
        erlang["recursion"].expression[2],
        heading="Inverting the hazard",
        equation=sp.Eq(
            general["notation"].expression[1].lhs, 1 / sp.Symbol("thetastar_i"), evaluate=False
        ),
    ),
    Step(
        "two branches",
        "The log-logistic hazard rises up to the age $s$, and then falls. Its falling branch is",
        *loglogistic["branch 2"].expression,
    ),
    Step(
        "minimum",
        "If time is left over, the profit has a local minimum at such an age, so no optimal plan "
        "uses it. A plan that fills the horizon can.",
    ),
    *derive(Problem(general.problem.lifetime, *"abc", "inf")).between(
        "endless equation", "endless value"
    ),
    *endless("two Erlang stages, for which", HAZARDS["An Erlang life of two stages"]),
    *endless("the cosine, for which", "B(x) = cos(x)"),
    Step(
        "examples",
        "With $a$ = 1, $b$ = 0.1 and $c$ = 0.5 that root is optimal, and worth {cosine}.",
        cosine=cosine.value,
    ),
    Step(
        "mode",
        "A stationary age can also fall where two formulas meet. For the triangular life between "
        "0 and 2 with its mode at 1, take $a$ = 1, $b$ = 0.6, $c$ = 0.5 and $t$ = 3. One unit, "
        "stopped at the age {age}, is then worth {value}, and no replacement pays since that is "
        "less than $b$.",
        heading="An age on the mode",
        age=triangular.plan[0],
        value=triangular.value,
    ),
]
document = Derivation("More closed forms", steps, general.problem)
Path(__file__).with_suffix(".tex").write_bytes(to_latex(document).encode())
