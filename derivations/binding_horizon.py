"""Plans that use the whole horizon, which (18) misses; among them every plan with c = 0."""

from pathlib import Path

import sympy as sp

from symreplan import Derivation, Problem, Step, Uniform, derive, solve, to_latex

general = derive(k="n")
_, last_margin, level, _, margin = general["binding horizon"].expression
steps = [
    general["notation"],
    Step(
        "proposition",
        "Let $F$ be differentiable. Suppose that an optimal plan with as few intervals as possible "
        "has the intervals $T_1$, …, $T_n$, which add up to $t$, and that a unit can survive each. "
        "Let $K_i$ be its expected profit from interval $i$ on. Then there are numbers $mu_i$, "
        "none of them negative, such that for every $i$ below $n$,",
        last_margin,
        level,
        margin,
        heading="Proposition",
    ),
    Step(
        "scalar", "So if the hazard rises, the last interval fixes all the others, even if $c$ = 0."
    ),
    *general.between("profit", "triangular system"),
    *general.between("binding horizon", "horizon equation"),
]

uniform = Uniform(low=0, high=1)
two = derive(uniform, k=2)
steps += [
    Step(
        "uniform",
        "Let the life be uniform between 0 and 1. For two intervals, the last one $u$ solves",
        *two["horizon polynomial"].expression,
        heading="Two intervals, in radicals",
    ),
    *two.between("binding solution", "binding conditions"),
]

# The paper's example with a slightly shorter horizon: there, this plan is the optimal one.
shorter = Problem(uniform, 1, 0.12, 0.5, horizon=0.95)
*plan, value = derive(shorter, k=2)["binding solution"].expression
assert sp.expand(solve(shorter).value - value.rhs) == 0
steps.append(
    Step(
        "example",
        "Take the paper's $a$ = 1, $b$ = 0.12 and $c$ = 0.5, but $t$ = 0.95. The longest run "
        "of (18) that fits is worth 1/8, and the optimal plan is",
        *plan,
        value,
    )
)

free = Problem(uniform, 1, 0.02, 0, horizon=1)
three = derive(free, k=3)
best = solve(free)
assert len(best.plan) == 3
assert abs(best.numeric_value - three["binding solution"].expression[-1].rhs) < 1e-14
steps += [
    Step(
        "free failure",
        "If $c$ = 0, it never pays to stop early, so (18) has nothing to offer. The paper leaves "
        "this case open; the system above settles it. For the same lifetime with $a$ = 1, "
        "$b$ = 0.02, $t$ = 1 and three intervals, the last one $u$ solves",
        *three["horizon polynomial"].expression,
        heading="A failure that costs nothing",
    ),
    three["binding solution"],
    Step(
        "best length",
        "A numerical comparison with the other lengths finds this plan optimal. With four "
        "intervals the degree would already be {degree}.",
        degree=sp.degree(derive(free, k=4)["horizon polynomial"].expression[0].lhs),
    ),
]

document = Derivation("A binding horizon", steps, general.problem)
Path(__file__).with_suffix(".tex").write_bytes(to_latex(document).encode())
