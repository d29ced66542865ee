"""Discounting at the rate δ is the paper's model with the hazard h + δ and the rate a + cδ."""

from functools import cache
from pathlib import Path

import sympy as sp

from symreplan import Derivation, Problem, Step, Uniform, solve, to_latex

a, b, c, delta, alpha, x, X, T, S = sp.symbols("a b c delta alpha x X T S", positive=True)
B, G, N, h, p = sp.symbols("B G N h p", cls=sp.Function)
T_i, T_j, T_n, K_i, K_next, K_n, P, V = sp.symbols("T_i T_j T_n K_i K_i+1 K_n P V", positive=True)
j, n = sp.symbols("j n", integer=True)


def equation(left, right):
    return sp.Eq(left, right, evaluate=False)


def same(left, right):
    return sp.cancel(sp.expand(left - right)) == 0


def worth(time):
    return sp.exp(-delta * time)


def earned(time):
    """The present value of a profit of 1 per unit of time."""
    return (1 - worth(time)) / delta


def integral(integrand, end):
    """From 0, term by term: SymPy is slow over a long sum."""
    terms = (term.as_independent(X) for term in sp.Add.make_args(sp.expand(integrand)))
    return sp.Add(*(factor * primitive(rest).subs(T, end) for factor, rest in terms))


@cache
def primitive(term):
    return sp.integrate(term, (X, 0, T))


survival, rate = worth(T) * B(T), a + c * delta
assert same(-survival.diff(T) / survival, -B(T).diff(T) / B(T) + delta)

# One unit. Both sides are linear in the law of X, so it is enough to check a life that is certain.
one_run = alpha * N(T) - c * (1 - G(T))
failing = {alpha: rate, N(T): earned(X), G(T): 0}
lasting = {alpha: rate, N(T): earned(T), G(T): worth(T)}
assert same(one_run.subs(failing), a * earned(X) - c * worth(X))
assert same(one_run.subs(lasting), a * earned(T))

# A whole plan: what is paid from the clock time S on is exp(−δS) times what is paid from 0 on.
assert same(sp.integrate(worth(x), (x, S, S + X)), worth(S) * earned(X))
recursion = p(T_i) + G(T_i) * (K_next - b)
by_the_clock = worth(S) * p(T_i) + B(T_i) * worth(S + T_i) * (K_next - b)
assert same(by_the_clock, worth(S) * recursion.subs(G(T_i), survival.subs(T, T_i)))


def by_cash_flows(plan, life):
    """(1) with each payment discounted from the clock time at which it falls."""
    value, clock, reached, paid = 0, 0, 1, 0
    for age in plan:
        on_failure = a * earned(clock + X) - paid - c * worth(clock + X)
        value += reached * integral(on_failure * -life.diff(T).subs(T, X), age)
        clock, reached = clock + age, reached * life.subs(T, age)
        on_stopping, paid = a * earned(clock) - paid, paid + b * worth(clock)
    return value + reached * on_stopping


def by_the_reduction(plan, life):
    """(14) for G and α."""
    changed, value = worth(T) * life, b
    area = integral(changed.subs(T, X), T)
    for age in reversed(plan):
        value = (rate * area - c * (1 - changed) + changed * (value - b)).subs(T, age)
    return value


letters = sp.symbols("T_1:4", positive=True)
assert sp.expand(by_cash_flows(letters, 1 - T) - by_the_reduction(letters, 1 - T)) == 0

# (17), from the derivative of (14) with N′ = G and G′ = −(h + δ)G.
slopes = {N(T).diff(T): G(T), G(T).diff(T): -(h(T) + delta) * G(T)}
slope = (one_run + G(T) * (K_next - b)).diff(T).subs(slopes).subs(alpha, rate)
level = (a - delta * (K_next - b)) / (c - b + K_next)
assert same(slope.subs(h(T), level), 0) and same(level.subs(K_next, b), a / c)

# The paper's example.
example = solve(Problem(Uniform(low=0, high=1), 1, 0.12, 0.5, 1, discount_rate=0.1))
numbers = {a: 1, b: sp.Rational(3, 25), c: sp.S.Half, delta: sp.Rational(1, 10)}
direct = by_cash_flows(letters[:2], 1 - T).subs(numbers)
direct = direct.subs(zip(letters[:2], example.numeric_plan, strict=True))
assert abs(direct.evalf(30) - example.numeric_value) < 1e-25
first, last = example.numeric_plan

# A unit that cannot fail before T, with c = 0: the changed model pays a min(X, T), X exponential.
mean, square = (
    integral((a * X) ** power * delta * worth(X), T) + (a * T) ** power * worth(T)
    for power in (1, 2)
)
variance = 2 * a**2 * worth(T) * (sp.sinh(delta * T) - delta * T) / delta**2
assert same(mean, a * earned(T)) and same(square - mean**2, variance.rewrite(sp.exp))

steps = [
    Step(
        "model",
        "This is the model of D. Banjević's paper of 1977 on preventive replacement up to the "
        "first failure. The profit rate is $a$, the replacement cost $b$, the failure cost $c$ and "
        "the horizon $t$. A life $X$ has any distribution, and {survival} is the chance that it is "
        "at least $T$.",
        survival=B(T),
    ),
    Step(
        "proposition",
        "Let money at the time $x$ count {worth}. Then the expected present value of every plan is "
        "its expected profit without discounting, for the same $b$, $c$ and $t$, but the survival "
        "function $G$ and the profit rate $alpha$ with",
        equation(G(T), survival),
        equation(alpha, rate),
        heading="Proposition",
        worth=worth(x),
    ),
    Step(
        "hazard",
        "So the two problems have the same optimal plans. If the life has the hazard $h$, then $G$ "
        "has the hazard {changed}.",
        changed=h(T) + delta,
    ),
    Step(
        "payments",
        "Let a unit start at the time 0, and be taken out at the age $T$. If {fails}, the present "
        "value of its profit and its failure is",
        equation(
            a * sp.Integral(worth(x), (x, 0, X)) - c * worth(X),
            alpha * sp.Integral(worth(x), (x, 0, X)) - c,
        ),
        heading="One unit",
        fails=sp.Lt(X, T),
    ),
    Step(
        "lasting",
        "Otherwise it is",
        equation(
            a * sp.Integral(worth(x), (x, 0, T)),
            alpha * sp.Integral(worth(x), (x, 0, T)) - c + c * worth(T),
        ),
    ),
    Step(
        "one run",
        "The unit still works at the age $x$ with the chance {working}. So on average it earns",
        equation(p(T), one_run),
        equation(N(T), sp.Integral(G(x), (x, 0, T))),
        working=B(x),
    ),
    Step(
        "recognised",
        "That is the paper's profit of one run, for $G$ and $alpha$. No density was needed. The "
        "factor {worth} acts as a second cause of failure, and the addition {refund} to the profit "
        "rate pays back the cost of those failures, which never happen.",
        worth=worth(T),
        refund=c * delta,
    ),
    Step(
        "recursion",
        "Let $K_i$ be the expected value of the plan from interval $i$ on, in money of the moment "
        "at which that interval starts. The unit lasts with the chance {lasts}. The replacement "
        "and all that follows then come $T_i$ later, and so count {later}, whatever the clock "
        "shows. Hence for every $i$ below the number $n$ of intervals,",
        equation(K_i, recursion),
        equation(K_n, p(T_n)),
        heading="A whole plan",
        number="14",
        lasts=B(T_i),
        later=worth(T_i),
    ),
    Step(
        "conclusion",
        "This is the paper's recursion for $G$ and $alpha$, and $K_1$ is the value of the plan. "
        "That proves the proposition. It holds plan by plan, and so also with a limit on spares, "
        "on a calendar, and without a horizon. If the first unit has already reached the age $S$, "
        "then for that unit",
        equation(G(T), worth(T) * B(S + T) / B(S)),
    ),
    Step(
        "system",
        "Let the hazard be continuous and $c$ positive. If an optimal plan of new units leaves "
        "time unused, and a unit can survive each interval, the derivatives of (14) vanish:",
        equation(h(T_i), level),
        equation(h(T_n), a / c),
        heading="The best intervals",
    ),
    Step(
        "example",
        "The last equation has no $delta$. In the paper's example, the life is uniform between "
        "the ages 0 and 1, and $a$ = 1, $b$ = 0.12, $c$ = 0.5 and $t$ = 1. With $delta$ = 0.1, its "
        "first interval grows from 0.495, and the value falls from 0.1275125:",
        equation(letters[0], sp.Float(first, 10)),
        equation(letters[1], sp.nsimplify(last, rational=True, tolerance=1e-25)),
        equation(sp.Symbol("K_1"), sp.Float(example.numeric_value, 10)),
    ),
    Step(
        "chances",
        "Only the mean is the same. The true chance $P$ that a plan ends without a failure needs "
        "$B$, and $G$ would make it too small:",
        equation(P, sp.Product(B(T_j), (j, 1, n))),
        heading="What does not carry over",
    ),
    Step(
        "variance",
        "The variance and the quantiles of the profit, the mean working time and any simulation "
        "need $B$ too. Take $c$ = 0, and one unit that cannot fail before it is stopped at $T$. "
        "Its present value is certain, yet the changed model gives it a positive variance,",
        equation(V, variance),
    ),
    Step(
        "derivatives",
        "A change in $c$ or in $delta$ also changes $alpha$, so the derivatives of the value with "
        "respect to them are not those of the changed model at a fixed profit rate. Finally, the "
        "rate must be constant: otherwise what a delay costs depends on the clock, and (14) fails.",
    ),
]

# The two displays for one unit, as they are printed.
for step in steps:
    if step.name in ("payments", "lasting"):
        (shown,) = step.expression
        assert same(shown.lhs.doit(), shown.rhs.doit().subs(alpha, rate))

document = Derivation("Discounting", steps)
Path(__file__).with_suffix(".tex").write_bytes(to_latex(document).encode())
