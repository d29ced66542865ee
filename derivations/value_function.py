"""The value function of the paper's example, and Lemma 3's t₀, which the paper only bounds."""

from pathlib import Path

import sympy as sp

from symreplan import (
    Derivation,
    Problem,
    Step,
    Uniform,
    derive,
    thresholds,
    to_latex,
    value_function,
    verify_paper,
)

t, t0, T = sp.symbols("t t_0 T", positive=True)
k, phi = sp.Function("k"), sp.Function("phi")
example = Problem(Uniform(low=0, high=1), 1, 0.12, 0.5, horizon=1)
b = example.replacement_cost
two = derive(Problem(example.lifetime, 1, 0.12, 0.5, horizon=t), k=2)

# One interval, and the two intervals of (18).
(last_unit,), (replaced_unit,) = two["last unit"].expression, two["replaced unit"].expression
peak, first, best = (equation.rhs for equation in two["numbers"].expression)
plateau, full = last_unit.rhs.subs(T, peak), first + peak

# Three intervals do not fit: two must exceed `short`, and what follows them must exceed δ₀.
proof = verify_paper().proof
assert proof["conclusion"].expression[0].rhs == best
delta0 = min(sp.solve(last_unit.rhs - b, T))
short = (1 - delta0) / 2
hurried = sp.maximum(replaced_unit.rhs + best * (1 - T), T, sp.Interval(0, short))
assert hurried < b and proof["bounds"].expression[0].rhs == b

# Two intervals that use the whole horizon.
u = two["binding solution"].expression[0].rhs
(radical,) = (power for power in u.atoms(sp.Pow) if power.exp == sp.S.Half)
r = sp.Symbol("r")
profit = replaced_unit.rhs.subs(T, t - u) + (1 - (t - u)) * last_unit.rhs.subs(T, u)  # (14)
in_r = sp.expand(profit.subs(radical, r))
rational, multiple = sp.Poly(sp.rem(in_r, r**2 - radical.base, r), r).all_coeffs()[::-1]
irrational = sp.cancel(multiple / radical.base) * radical**3
binding = sp.Add(sp.factor(rational), irrational)
assert u.subs(t, full) == peak and binding.subs(t, full) == best

# t₀ is where they catch up with one interval. Squaring removes the radical.
squared = sp.Poly(irrational**2 - (plateau - rational) ** 2, t)
quintic = squared.clear_denoms(convert=True)[1].primitive()[1]
quintic *= sp.sign(quintic.LC())
(root,) = (root for root in quintic.real_roots() if short + delta0 < root < full)
assert quintic.is_irreducible and root == min(quintic.real_roots())
pieces = [
    (sp.factor_terms(last_unit.rhs.subs(T, t)), peak),
    (plateau, t0),
    (binding, full),
    (best, 1),
]
whole = sp.Piecewise(*((value, t <= end) for value, end in pieces))

# The solver finds the same by its own means.
known, found = thresholds(example), value_function(example)
assert abs((known.t0 - root).evalf(40)) < 1e-30 and known.delta0 == delta0
for horizon in (sp.Rational(n, 200) for n in (60, 120, 175, 176, 190, 199, 200)):
    assert abs((whole.subs({t0: root, t: horizon}) - found(horizon)).evalf(40)) < 1e-28

steps = [
    Step(
        "one interval",
        "We find {k} for every horizon up to 1. In the paper's notation, (3) and (6) are",
        last_unit,
        replaced_unit,
        k=k(t),
    ),
    Step(
        "plateau",
        "So the best plan of one interval runs to the horizon or to the age {peak}, whichever "
        "comes first. At that age it is worth {plateau}.",
        peak=peak,
        plateau=plateau,
    ),
    Step(
        "at most two",
        "Take an optimal plan with as few intervals as possible. What follows a replacement must "
        "be worth more than $b$, and by Lemma 3 that takes more time than {delta0}. No plan is "
        "worth more than {best}, as the proof for the paper's example shows. So by (14), a plan "
        "that replaces at an age of {short} or less is worth at most {hurried}, which is less "
        "than $b$. Neither a tail of the optimal plan nor the whole of it, which is worth at least "
        "as much, can start so. Two intervals therefore need more time than {two}, and three "
        "need more than 1.",
        heading="At most two intervals",
        delta0=sp.Eq(sp.Symbol("delta_0"), delta0),
        best=best,
        short=short,
        hurried=hurried,
        two=short + delta0,
    ),
    Step(
        "unused time",
        "If two intervals leave time unused, they solve (18). That gives the plan {plan}, which "
        "is worth {best} and needs the time {full}. Within a shorter horizon, they use all of it. "
        "The two derivatives (15) are then equal, so the last interval $u$ solves",
        *two["horizon polynomial"].expression,
        heading="Two intervals",
        plan=sp.Tuple(first, peak),
        best=best,
        full=full,
    ),
    Step(
        "radical",
        "The profit is largest at the larger root,",
        sp.Eq(sp.Symbol("u"), u),
    ),
    Step("binding value", "By (14), the plan is then worth", sp.Eq(phi(t), binding)),
    Step(
        "squaring",
        "Up to the horizon {full}, where $u$ reaches {peak}, more time adds to this profit. So it "
        "passes {plateau} just once, and that is the $t_0$ of Lemma 3. Isolate the radical in "
        "{equation} and square. The sixth powers cancel, and leave",
        sp.Eq(quintic.as_expr(), 0),
        heading="The first horizon at which a replacement pays",
        full=full,
        peak=peak,
        plateau=plateau,
        equation=sp.Eq(phi(t), plateau),
    ),
    Step(
        "t0",
        "This quintic is irreducible over the rationals. Its only root between {low} and {full} "
        "is its least real root,",
        sp.Eq(t0, root.evalf(30)),
        low=short + delta0,
        full=full,
    ),
    Step(
        "bounds",
        "The paper's bounds from below are far from it: {delta0}, {T0} and $b$/$a$ = {ratio}.",
        delta0=sp.Eq(sp.Symbol("delta_0"), delta0),
        T0=sp.Eq(sp.Symbol("T_0"), known.T0),
        ratio=b / example.profit_rate,
    ),
    Step(
        "value function",
        "The first case that applies gives the value:",
        sp.Eq(k(t), whole.xreplace({binding: phi(t)}), evaluate=False),
        heading="The value function",
    ),
]
document = Derivation("The value function of the paper's example", steps, two.problem)
Path(__file__).with_suffix(".tex").write_bytes(to_latex(document).encode())
