"""An optimal plan exists even if F jumps; for a discrete life, nearly all of it lies on atoms."""

from pathlib import Path

import sympy as sp

from symreplan import Derivation, Discrete, Problem, Step, solve, to_latex

a, b, c, t, s, delta, x, T, q, r = sp.symbols("a b c t s delta x T q r", positive=True)
T_i, T_j, T_n, K_i, K_j, K_next, K_n = sp.symbols("T_i T_j T_n K_i K_j K_i+1 K_n", positive=True)
A, C, p, u, w, beta = sp.symbols("A C p u w beta", real=True)
u_i, u_j, w_j, beta_i, beta_j = sp.symbols("u_i u_j w_j beta_i beta_j", real=True)
B, M, k, k0, k_n, W, v = sp.symbols("B M k k_0 k_n W v", cls=sp.Function)
HALF = sp.S.Half


def equation(left, right):
    return sp.Eq(left, right, evaluate=False)


def same(left, right):
    return sp.simplify(left - right) == 0


# (14) in the form in which B has a factor that is not negative.
one_run = a * M(T) - c * (1 - B(T))
first_unit = a * M(T) - c + B(T) * (c + W(t - T))
assert same(first_unit, one_run + B(T) * W(t - T))


def profit(chances, plan, costs, fails=sp.Lt):
    """(1), averaged over the lives of a discrete law. `fails` compares a life with its interval."""
    (rate, cost, loss), (age, *later) = costs, plan
    after = profit(chances, later, costs, fails) - cost if later else 0
    outcomes = (rate * life - loss if fails(life, age) else rate * age + after for life in chances)
    return sp.Add(*(chance * y for chance, y in zip(chances.values(), outcomes, strict=True)))


# An age just before, or just after, 1: ε runs from 0 to 1.
epsilon = 1 / (1 + x)


def just(side, plan, chances, costs, fails=sp.Lt):
    """The profit as the first interval tends to 1 from one side."""

    def compare(life, age):
        return fails(sp.factor(life - age), 0)

    return sp.limit(profit(chances, [1 + side * epsilon, *plan], costs, compare), x, sp.oo)


# A plan that replaces at a loss is not upper semicontinuous.
coin, costs = {1: HALF, 2: HALF}, (1, 1, 0)
at_the_atom, past_the_atom = profit(coin, [1, HALF], costs), just(1, [HALF], coin, costs)
assert at_the_atom < past_the_atom

# The other convention, in which a unit that is taken out at an atom has failed.
certain, costs = {1: 1}, (1, 1, 1)
assert just(-1, [], certain, costs, sp.Le) == 1 and profit(certain, [1], costs, sp.Le) == 0
assert profit(certain, [1], costs) == solve(Problem(Discrete(certain), *costs, 1)).value == 1

# Between two atoms B is a constant β. Up to the atom r before them, the unit has earned A.
discounted = A + a * beta * sp.integrate(sp.exp(-delta * x), (x, r, T))
discounted += beta * sp.exp(-delta * T) * w
between = u + beta * sp.exp(-delta * T) * (w - a / delta)
assert not sp.simplify(discounted - between).has(T, w)
undiscounted = u + beta * (a * T + w)
assert not sp.simplify(sp.limit(discounted, delta, 0) - undiscounted).has(T, w)


def shifted(form):
    """K_i once the time s has gone from interval j to interval i. Between them, K = p + q K_j."""
    later = form.subs({u: u_j, beta: beta_j, T: T_j - s, w: w_j})
    return form.subs({u: u_i, beta: beta_i, T: T_i + s, w: p + q * later - b})


# Each is of the form A + C exp(−δs), or A + Cs; so is one interval that grows alone.
for moved in (shifted(between), between.subs(T, T + s)):
    assert same(moved.diff(s, 2), -delta * moved.diff(s))
for moved in (shifted(undiscounted), undiscounted.subs(T, T + s)):
    assert same(moved.diff(s, 2), 0)

# As an interval falls to an atom of chance q, its B rises by q, and M is continuous.
followed = one_run + B(T) * w
jump = q * (c + w)
assert same(followed.subs(B(T), B(T) + q) - followed, jump)

# One interval off the atoms may be needed.
needed, costs = Problem(Discrete({2: 1}), 1, HALF, 1, 3), (1, HALF, 1)
best, on_atoms = solve(needed).value, profit({2: 1}, [2], costs)
assert on_atoms < best == profit({2: 1}, [2, 1], costs)

steps = [
    Step(
        "model",
        "This is the model of D. Banjević's paper of 1977 on preventive replacement up to the "
        "first failure. The profit rate is $a$, the replacement cost $b$, the failure cost $c$ and "
        "the horizon $t$. The paper proves that an optimal plan exists if $F$ is continuous. Its "
        "{failure} is the chance that a life is below $T$, strictly. So a unit that is taken out "
        "exactly at an atom has not failed, and {survival} is continuous from the left.",
        failure=sp.Function("F")(T),
        survival=equation(B(T), 1 - sp.Function("F")(T)),
    ),
    Step(
        "proposition",
        "Let {failure} be the chance that a life is strictly below $T$, for any distribution, and "
        "let $t$ be finite. Then some finite plan is optimal. If the life has finitely many "
        "possible ages, then some optimal plan takes every unit out at one of them, but for at "
        "most one unit; and if there is such a unit, the plan runs to the horizon.",
        heading="Proposition",
        failure=sp.Function("F")(T),
    ),
    Step(
        "options",
        "Both parts also hold with a limit on spares, where $b$ may be 0, with discounting, and "
        "with a used first unit, for which an interval of 0 counts as a possible age.",
    ),
    Step(
        "one run",
        "Let $M$ be the integral of $B$ from 0. One unit that is stopped at the age $T$ earns",
        equation(k0(T), one_run),
        heading="Existence",
        number="3",
    ),
    Step(
        "recursion",
        "A plan of $n$ intervals is worth $K_1$, where for every $i$ below $n$,",
        equation(K_i, k0(T_i) + B(T_i) * (K_next - b)),
        equation(K_n, k0(T_n)),
        number="14",
    ),
    Step(
        "finite",
        "Neither needs continuity. Nor does the paper's Lemma 1: an infinite plan that can survive "
        "pays $b$ without end, and any other is a limit of its first parts. So only finite plans "
        "matter. If {loss}, stopping after $T_i$ loses nothing, and if {idle}, dropping $T_i$ "
        "loses nothing. What is left of a plan is a single run, or has every interval above "
        "{least}. So no more than {most} intervals are needed, or one.",
        loss=sp.Le(K_next, b),
        idle=sp.Le(K_i, K_next),
        least=b / a,
        most=a * t / b,
    ),
    Step(
        "continuity",
        "Let {best} be the supremum over the plans of at most $n$ intervals, the empty plan "
        "included. It is continuous in $t$, by the paper's Lemma 2: whatever the lives are, "
        "stopping sooner gives up at most $a$ per unit of time, and adds no cost. Hence what a "
        "replacement can add with the time $s$ left is continuous too, and is not negative:",
        equation(W(s), sp.Max(k_n(s) - b, 0)),
        best=k_n(t),
    ),
    Step(
        "first unit",
        "By (3) and (14), the supremum for one more interval is that over $T$ from 0 to $t$ of",
        equation(v(T), first_unit),
    ),
    Step(
        "attained",
        "For a single interval, take $W$ = 0. Now $B$ does not rise and is continuous from the "
        "left, so it is upper semicontinuous. Its factor is continuous and not negative. So $v$ is "
        "upper semicontinuous, and has a maximum at some $T$. If $W$ is 0 there, stop at $T$. "
        "Otherwise replace, and go on with a plan that is best for the time left, which exists by "
        "induction on $n$. An interval of 0 can be dropped. That proves the first part.",
    ),
    Step(
        "variations",
        "A limit on spares only bounds $n$, so $b$ may then be 0. Discounting at the rate $delta$ "
        "multiplies $B$ by {worth} and raises $a$. A first unit of age $S$ has {used} in place of "
        "$B$, and keeps an interval of 0. Both are still continuous from the left.",
        worth=sp.exp(-delta * T),
        used=B(sp.Symbol("S") + T) / B(sp.Symbol("S")),
    ),
    Step(
        "not every plan",
        "The profit itself need not be upper semicontinuous, which is why $W$ is cut off at 0. Let "
        "the life be 1 or 2 with equal chances, with $a$ = $b$ = 1 and $c$ = 0. The plan "
        "($T$, 1/2) replaces at a loss. It is worth {at} at $T$ = 1, and tends to {past} as $T$ "
        "falls to 1.",
        heading="What the proof needs",
        at=at_the_atom,
        past=past_the_atom,
    ),
    Step(
        "other convention",
        "The convention is needed too. Suppose that a unit which is taken out exactly at an atom "
        "has failed. Let every life be 1, with $a$ = $b$ = $c$ = $t$ = 1. A single run is worth "
        "$T$ for $T$ below 1, and 0 for $T$ = 1. A plan that replaces is worth at most 0. So the "
        "supremum is 1, and no plan attains it. With the paper's convention, $T$ = 1 does.",
    ),
    Step(
        "choice",
        "Among the optimal plans with the fewest intervals, take one with the fewest intervals off "
        "the atoms. Every replacement in it adds a positive amount $w$, which is {gain}; put "
        "$w$ = 0 for the last interval. No interval is past the last atom, since stopping at that "
        "atom would do as well. Between two atoms, $B$ is a constant $beta$, and no unit fails. "
        "So there, with a constant $u$, a unit and all that follows it are worth",
        equation(v(T), between),
        heading="A discrete life",
        gain=K_next - b,
    ),
    Step("undiscounted", "Without discounting this is", equation(v(T), undiscounted)),
    Step(
        "shift",
        "Suppose that $T_i$ and a later $T_j$ are both off the atoms. Move the time $s$ from $T_j$ "
        "to $T_i$. By (14), the value of the plan is affine in $K_i$, and $K_i+1$ is affine in "
        "$K_j$. In the product of the two intervals' factors $s$ cancels, so the value is "
        "{curved}, or without discounting {straight}, for some constants $A$ and $C$. It is "
        "greatest at $s$ = 0, and $s$ may have either sign. So $C$ = 0.",
        curved=A + C * sp.exp(-delta * s),
        straight=A + C * s,
    ),
    Step(
        "ends",
        "Let $s$ grow until $T_i$ reaches an atom, or $T_j$ reaches an atom or 0. As $B$ is "
        "continuous from the left, $T_i$ causes no jump. If $T_j$ falls to an atom of chance $q$, "
        "then $K_j$ jumps by {jump}, discounted, which is not negative. If it falls to 0, drop it. "
        "So the plan is still optimal, with fewer intervals, or fewer off the atoms. That "
        "contradicts its choice.",
        jump=jump,
    ),
    Step(
        "horizon",
        "So at most one interval is off the atoms. If time is left, let that one grow alone. The "
        "value has the same form, and is again constant. The interval cannot reach an atom, so the "
        "plan reaches the horizon. No step has added a replacement, or shortened the first "
        "interval, so spares and a used unit change nothing. That proves the second part.",
    ),
    Step(
        "needed",
        "The exception is needed. Let every life be 2, with $a$ = $c$ = 1, $b$ = 1/2 and $t$ = 3. "
        "The best plan on the atoms is worth {on_atoms}, and the optimum is",
        equation(k(2, 1), best),
        on_atoms=on_atoms,
    ),
]
document = Derivation("A distribution function with jumps", steps)
Path(__file__).with_suffix(".tex").write_bytes(to_latex(document).encode())
