"""The paper's example, worked through, with a proof that no plan is better."""

from pathlib import Path

import sympy as sp

from symreplan import Derivation, Problem, Step, Uniform, derive, solve, to_latex, verify_paper

example = Problem(
    Uniform(low=0, high=1), profit_rate=1, replacement_cost=0.12, failure_cost=0.5, horizon=1
)
worked = derive(example, k=2)
verification = verify_paper()

# The closed form, the solver and the proof all arrive at the same plan.
last, first, value = (equation.rhs for equation in worked["numbers"].expression)
solution = solve(example)
(conclusion,) = verification.proof["conclusion"].expression
assert (solution.plan, solution.value) == ((first, last), value)
assert verification.ok and conclusion.rhs == value

# The paper writes k both for the profit of a plan and for the best within a horizon.
k, V = conclusion.lhs.func, sp.Function("V")
proof = [step.mapped(lambda part: part.replace(k, V)) for step in verification.proof]


def decimal(number):
    text = f"{float(number):.15g}"
    assert sp.Rational(text) == number
    return text


steps = [
    worked["notation"],
    Step(
        "proposition",
        "Let the life be uniform between 0 and 1, with $a$ = 1, $b$ = 0.12, $c$ = 0.5 and $t$ = 1. "
        f"It is optimal to replace the first unit at the age {decimal(first)}, and to stop the "
        f"second at the age {decimal(last)}. No plan of any length has a higher expected profit "
        f"than this one's {decimal(value)}. In fractions,",
        sp.Eq(k(first, last), value, evaluate=False),
        heading="Proposition",
    ),
    Step("formulas", "Up to the age 1,", *worked["lifetime"].expression, heading="The lifetime"),
    *worked.between("profit", "length"),
    *proof,
]
document = Derivation("The paper's example, with a proof", steps, example)
Path(__file__).with_suffix(".tex").write_bytes(to_latex(document).encode())
