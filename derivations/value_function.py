"""The value function of the paper's example, and Lemma 3's t₀, which the paper only bounds."""

from itertools import pairwise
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
V, phi = sp.Function("V"), sp.Function("phi")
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

# The paper writes k both for the profit of a plan and for the best within a horizon.
k = proof["conclusion"].expression[0].lhs.func
bounds = [step.mapped(lambda part: part.replace(k, V)) for step in proof]

steps = [
    two["notation"],
    Step(
        "proposition",
        "Let the life be uniform between 0 and 1, with $a$ = 1, $b$ = 0.12 and $c$ = 0.5. Let {V} "
        "be the most that any plan earns on average within a horizon $t$ of at most 1. It is given "
        "by the first case that applies:",
        sp.Eq(V(t), whole.xreplace({binding: phi(t)}), evaluate=False),
        heading="Proposition",
        V=V(t),
    ),
    Step("phi", "Here", sp.Eq(phi(t), binding)),
    Step(
        "threshold",
        "A replacement pays from the horizon {t0} on, which is the least real root of",
        sp.Eq(quintic.as_expr(), 0),
        t0=sp.Eq(t0, root.evalf(6)),
    ),
    Step("formulas", "Up to the age 1,", *two["lifetime"].expression, heading="The lifetime"),
    *two.between("profit", "triangular system"),
    *bounds,
    Step(
        "plateau",
        "By (3), the best plan of one interval runs to the horizon or to the age {peak}, whichever "
        "comes first. At that age it is worth {plateau}.",
        heading="One interval",
        peak=peak,
        plateau=plateau,
    ),
    Step(
        "at most two",
        "Take an optimal plan with as few intervals as possible. What follows a replacement must "
        "be worth more than $b$, and by the bounds above that takes more time than {delta0}. "
        "No plan is worth more than {best}. So by (14), a plan "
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
        "passes {plateau} just once, at the horizon $t_0$. Isolate the radical in "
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
        "The paper's Lemma 3 only bounds it from below, by {delta0}.",
        delta0=sp.Eq(sp.Symbol("delta_0"), delta0),
    ),
]


def panel(start, low, high, ticks, levels):
    """V from the horizon `start` to 1, as a picture that needs no package."""

    def at(horizon, value):
        x = (horizon - start) / (1 - start) * WIDTH
        return f"({float(x):.1f},{float((value - low) / (high - low) * HEIGHT):.1f})"

    even = (start + (1 - start) * sp.Rational(i, 40) for i in range(41))
    horizons = sorted([T0, *(x for x in even if abs(x - T0) > (1 - start) / 100)])
    curve = whole.subs(t0, T0)
    points = [(horizon, curve.subs(t, horizon).evalf(20)) for horizon in horizons]
    lines = [rf"\put(0,0){{\framebox({WIDTH},{HEIGHT}){{}}}}", r"\thicklines"]
    for (x, y), (next_x, next_y) in pairwise(points):
        middle = at((x + next_x) / 2, (y + next_y) / 2)
        lines.append(rf"\qbezier{at(x, y)}{middle}{at(next_x, next_y)}")
    lines.append(r"\thinlines")
    for name, x in ticks.items():
        lines.append(rf"\put{at(x, low)}{{\line(0,1){{3}}\makebox(0,-14){{\small ${name}$}}}}")
    for y in levels:
        lines.append(rf"\put{at(start, y)}{{\makebox(0,0)[r]{{\small ${y}$\ }}\line(1,0){{3}}}}")
    lines.append(rf"\put({WIDTH // 2},-24){{\makebox(0,0){{$t$}}}}")
    opening = rf"\begin{{picture}}({WIDTH + 45},{HEIGHT + 32})(-38,-30)"
    return "\n".join([opening, *lines, r"\end{picture}"])


WIDTH, HEIGHT = 160, 100  # in points
T0 = sp.Rational(str(root.evalf(15)))
figure = "\n".join(
    [
        r"\begin{figure}[h]\centering",
        panel(0, 0, 0.14, {"0": 0, "0.5": 0.5, "t_0": T0, "1": 1}, [0, 0.05, 0.1]),
        panel(
            0.8, 0.1245, 0.128, {"0.8": 0.8, "t_0": T0, "0.95": 0.95, "1": 1}, [0.125, 0.126, 0.127]
        ),
        r"\caption{The best expected profit $V(t)$, and on the right its last fifth.}",
        r"\end{figure}",
    ]
)
document = Derivation("The value function of the paper's example", steps, two.problem)
second_heading = r"\subsection*{The lifetime}"
source = to_latex(document).replace(second_heading, f"{figure}\n\n{second_heading}")
Path(__file__).with_suffix(".tex").write_bytes(source.encode())
