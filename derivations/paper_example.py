"""The paper's example, worked through, with a proof that no plan is better."""

from pathlib import Path

from symreplan import Derivation, Problem, Uniform, derive, solve, to_latex, verify_paper

example = Problem(
    Uniform(low=0, high=1), profit_rate=1, replacement_cost=0.12, failure_cost=0.5, horizon=1
)
worked = derive(example, k=2)
verification = verify_paper()

# The closed form, the solver and the proof all arrive at the same plan.
last, first, value = (equation.rhs for equation in worked["numbers"].expression)
solution = solve(example)
assert (solution.plan, solution.value) == ((first, last), value)
assert verification.ok and verification.proof["conclusion"].expression[0].rhs == value

steps = [*worked.between("notation", "length"), *verification.proof]
document = Derivation("The paper's example, with a proof", steps, example)
Path(__file__).with_suffix(".tex").write_bytes(to_latex(document).encode())
