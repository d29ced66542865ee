"""Slips as printed in the text we worked from. Some may come from the scan.

None changes the example's result. Each comes with computed evidence.
"""

from collections.abc import Iterator
from itertools import accumulate

import sympy as sp

from symreplan.derivation.steps import Step
from symreplan.errors import InputError
from symreplan.expressions.special import AGE
from symreplan.horizons import thresholds
from symreplan.paper import printed
from symreplan.paper.example import stationary_run, written_out
from symreplan.paper.printed import T
from symreplan.paper.results import Slip
from symreplan.problem import Problem
from symreplan.symbolic import model
from symreplan.symbolic.branches import THETA
from symreplan.symbolic.stationarity import GENERAL, a, b, equation
from symreplan.symbolic.unspecified import dk0, dkbar, f


def slips() -> Iterator[Slip]:
    for slip in (_square, _last_equation, _minus_sign, _length, _clock, _constant):
        yield slip()


def _slip(where: str, texts: tuple[str, str, str], ok: object, **inline: sp.Basic) -> Slip:
    names = ("as printed", "corrected", "evidence")
    wrong, right, evidence = (Step(n, text, **inline) for n, text in zip(names, texts, strict=True))
    return Slip(where, wrong, right, evidence, bool(ok))


def _with_horizon(t: sp.Expr) -> Problem:
    return Problem(printed.EXAMPLE.lifetime, *printed.EXAMPLE.constants[:3], t)


def _square() -> Slip:
    first, right = printed.THETA_RECURSION
    wrong = right.xreplace({THETA**2: THETA})
    ages = [1 - written_out(side.xreplace({THETA: first})) for side in (wrong, right)]
    theta, following = sp.symbols("thetastar_i thetastar_i+1")
    return _slip(
        "The uniform recursion",
        (
            "{wrong}.",
            "{right}.",
            "Without the square $Tstar_2$ would be {lost}; with it, it is the paper's own {found}.",
        ),
        ages[0] != printed.RUN[1] == ages[1] == stationary_run(2)[1][0],
        wrong=equation(following, wrong.xreplace({THETA: theta})),
        right=equation(following, right.xreplace({THETA: theta})),
        lost=ages[0],
        found=ages[1],
    )


def _last_equation() -> Slip:
    (wrong,), (right,) = (sp.solve(written_out(slope(T)), T) for slope in (dkbar, dk0))
    last = sp.Symbol("T_k")
    return _slip(
        "The last equation of (16)",
        (
            "{wrong}.",
            "{right}, as (15) and (17) have it.",
            "In the example the first gives {lost}, and the second the paper's own {found}.",
        ),
        wrong != printed.RUN[0] == right,
        wrong=equation(dkbar(last), 0),
        right=equation(dk0(last), 0),
        lost=equation(last, wrong),
        found=right,
    )


def _minus_sign() -> Slip:
    (first, less), (second, more) = stationary_run(2)
    term = written_out(a / 2) * ((1 - second) ** 2 - (1 - first) ** 2)
    return _slip(
        "The gain from a further interval, for the uniform",
        (
            "Two equal terms, joined by a minus sign.",
            "The same terms, joined by an equals sign.",
            "Their difference is zero, while the second interval gains {gain}, as each term says.",
        ),
        more - less == term != 0,
        gain=more - less,
    )


def _length() -> Slip:
    t = sp.Rational(19, 20)
    ages, values = zip(*stationary_run(3), strict=True)
    totals = list(accumulate(ages))
    longest = values[sum(bool(total <= t) for total in totals) - 1]
    plan = (ages[0], t - ages[0])
    better, t0 = model.expected_profit(_with_horizon(t), plan), thresholds(printed.EXAMPLE).t0
    return _slip(
        "The optimal length, for the uniform",
        (
            "The longest run of (18) that fits in the horizon.",
            "That run, unless a plan that uses the whole horizon is better. In the example one is, "
            "for {between}.",
            "At {t} the run is worth {longest}, but the plan {plan} is worth {better}, as the "
            "paper's own table has it.",
        ),
        t0 < t < totals[1] and longest < better == printed.TABLE[-2],
        between=sp.Contains(
            sp.Symbol("t"), sp.Interval.open(sp.Symbol("t_0"), totals[1]), evaluate=False
        ),
        t=equation(sp.Symbol("t"), t),
        longest=longest,
        plan=sp.Tuple(*plan),
        better=better,
    )


def _clock() -> Slip:
    T_1, T_2 = model.intervals(2)
    integrals = model.profit_by_definition(GENERAL, [T_1, T_2]).atoms(sp.Integral)
    (earned,) = (each.function / f(AGE) for each in integrals if each.limits[0][2] == T_2)
    clock = earned.diff(a).xreplace({AGE: 0})
    return _slip(
        "The text after (1)",
        (
            "Unit $i$ leaves at the time $S_i+1$.",
            "It leaves at the time $S_i$.",
            "In (2), the second unit's failure at the age $x$ earns {earned}, so that unit starts "
            "at {clock}.",
        ),
        clock == T_1 and earned.diff(b) == -1,
        earned=earned,
        clock=equation(sp.Symbol("S_1"), clock),
    )


def _constant() -> Slip:
    total, short = sp.Add(*printed.PLAN), (printed.PLAN[-1] + sp.Add(*printed.PLAN)) / 2
    values = {model.expected_profit(_with_horizon(t), printed.PLAN) for t in (total, 1, 2)}
    try:
        values.add(model.expected_profit(_with_horizon(short), printed.PLAN))
        fits = True
    except InputError:
        fits = False
    return _slip(
        "The text before (13)",
        (
            "The profit of a plan does not depend on $t$ once $t$ > $T_k$.",
            "It does not once $t$ ≥ $S_k$.",
            "The horizon {short} is above $T_2$, yet too short for {plan}, which needs {total}.",
        ),
        not fits and len(values) == 1 and short > printed.PLAN[-1],
        short=short,
        plan=sp.Tuple(*printed.PLAN),
        total=total,
    )
