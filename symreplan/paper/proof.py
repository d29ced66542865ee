"""A proof that no plan of any length beats a given one, for a polynomial F.

A ladder is a list of rungs (s, U), each the claim that no plan within the time s is worth more
than U. By (14), all the claims follow together, by induction on the number of intervals, from
finitely many inequalities between polynomials. Each is decided in exact arithmetic. How the
rungs were chosen plays no part in the proof.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp

from symreplan.derivation.steps import Derivation, Step
from symreplan.paper import printed
from symreplan.paper.printed import T
from symreplan.paper.results import Claim
from symreplan.problem import Problem
from symreplan.symbolic.formulas import Formulas
from symreplan.symbolic.model import expected_profit
from symreplan.symbolic.stationarity import equation
from symreplan.symbolic.unspecified import B, Maximum, k0, kbar, profit

Ladder = Sequence[tuple[sp.Rational, sp.Rational]]


@dataclass(frozen=True)
class Inequality:
    """`general` is at most `bound` for the ages T of an interval, where it reaches `largest`."""

    general: sp.Expr
    ages: sp.Interval
    largest: sp.Expr
    bound: sp.Expr

    @property
    def holds(self) -> bool:
        return bool(self.largest <= self.bound)


def maximum(polynomial: sp.Expr, ages: sp.Interval) -> sp.Expr:
    """The exact maximum of a polynomial in T: at an end, or at a root of the derivative."""
    poly = sp.Poly(polynomial, T, domain=sp.QQ)
    turns = poly.diff().real_roots() if poly.degree() > 1 else []
    points = [ages.start, ages.end, *(root for root in turns if ages.start < root < ages.end)]
    return max(polynomial.xreplace({T: point}) for point in points)


def inequalities(problem: Problem, ladder: Ladder, rung: int) -> Iterator[Inequality]:
    """What the induction needs for one rung."""
    formulas, (time, bound) = Formulas(problem), ladder[rung]
    (piece,) = formulas.pieces
    if not (piece.start == 0 and time <= piece.end and bound >= 0):
        raise ValueError("F must be one polynomial over the ladder, and the empty plan is worth 0")
    cases = [(k0(T), sp.Interval(0, time))]
    # After a first interval T, the rest of the plan stands on the lowest rung that covers time − T.
    lower = [0, *(s for s, _ in ladder)]
    for (s, U), below in reversed(list(zip(ladder[: rung + 1], lower, strict=False))):
        cases.append((kbar(T) + U * B(T), sp.Interval(time - s, time - below)))
    for general, ages in cases:
        yield Inequality(general, ages, maximum(formulas.written_out(general), ages), bound)


def _ladder(problem: Problem, value: sp.Expr) -> Ladder:
    """δ₀, where no plan earns b yet; halfway from there to t, where one unit is still best; t."""
    t, delta = problem.horizon, printed.DELTA_0
    middle, last = (delta + t) / 2, Formulas(problem).written_out(k0(T))
    best = maximum(last, sp.Interval(0, middle))
    return [(delta, problem.replacement_cost), (middle, best), (t, value)]


def _rung(number: int, time: sp.Expr, bound: sp.Expr, needed: Sequence[Inequality]) -> Step:
    failed = not all(each.holds for each in needed)
    rows = (
        equation(Maximum(each.general, T, *each.ages.args[:2]), each.largest) for each in needed
    )
    return Step(
        f"rung {number}",
        "For the time {time}, "
        + (
            "one of these exceeds {bound}, so the proof fails:"
            if failed
            else "no maximum exceeds {bound}:"
        ),
        *rows,
        time=time,
        bound=bound,
    )


def optimality(problem: Problem, plan: Sequence[sp.Expr]) -> tuple[Claim, Derivation]:
    """The claim that the plan is optimal, and its proof."""
    value = expected_profit(problem, plan)
    ladder = _ladder(problem, value)
    needed = [list(inequalities(problem, ladder, rung)) for rung in range(len(ladder))]
    flat = [each for rung in needed for each in rung]
    proved, shown = all(each.holds for each in flat), sp.Tuple(*plan)
    steps = [
        Step(
            "bounds",
            "The plan {plan} is worth {value}. Let {k} be the most that any plan can earn within "
            "the time $t$. We prove these bounds together:",
            *(sp.Le(profit(time), bound, evaluate=False) for time, bound in ladder),
            heading="No plan is better",
            plan=shown,
            value=value,
            k=profit(sp.Symbol("t")),
        ),
        Step(
            "induction",
            "By the paper's Lemma 1, finite plans suffice, so use induction on the number of "
            "intervals. A plan of one interval $T$ is worth {k0}. By (14), a longer one is worth "
            "at most {longer}, where $U$ is any of the bounds whose time covers what is left after "
            "$T$. It remains to maximise a few polynomials. Each is largest at an end of its range "
            "or where its derivative is zero.",
            k0=k0(T),
            longer=kbar(T) + sp.Symbol("U") * B(T),
        ),
        *(_rung(i + 1, *ladder[i], rung) for i, rung in enumerate(needed)),
    ]
    if proved:
        steps.append(
            Step(
                "conclusion",
                "So the bounds hold, and the plan attains the last one:",
                equation(profit(problem.horizon), value),
            )
        )
    statement = Step(
        "optimality",
        f"No plan of any length beats {{plan}}: proved by induction from {len(flat)} exact "
        "inequalities.",
        plan=shown,
    )
    bounds, maxima = zip(*((each.bound, each.largest) for each in flat), strict=True)
    proof = Derivation("The paper's plan is optimal", steps, problem)
    return Claim(statement, bounds, maxima, proved), proof
