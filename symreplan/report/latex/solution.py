"""An optimal plan: the decision in words, the schedule, and how it was checked."""

from itertools import accumulate

import sympy as sp

from symreplan.report.latex import problem as statement
from symreplan.report.latex.blocks import aligned, display, folded, punctuated, section, table
from symreplan.report.latex.printer import math, number
from symreplan.report.latex.roots import definitions, root_names
from symreplan.report.layout import SHORT, counted
from symreplan.solution import Solution

_CLOCK_DIGITS = 10


def title(solution: Solution) -> str:
    return "The optimal preventive replacement plan"


def body(solution: Solution) -> str:
    parts = [statement.body(solution.problem), f"{_decision(solution)} {_profit(solution)}"]
    if solution.is_exact and not all(value.is_Integer for value in _finite(solution.plan)):
        parts.append(_exact_plan(solution))
    if len(solution.plan) > 1:
        parts += [section("Schedule"), _schedule(solution)]
    return "\n\n".join([*parts, section("Check"), _check(solution)])


def _finite(values: tuple[sp.Expr, ...]) -> list[sp.Expr]:
    return [value for value in values if value != sp.oo]


def _decision(solution: Solution) -> str:
    plan = solution.numeric_plan
    if not plan:
        return "It is best not to start: no plan has a positive expected profit."
    first = number(plan[0], solution.digits)
    if solution.repeats:
        return f"It is best to replace every unit at the age ${first}$, until one fails."
    if plan[0] == sp.oo:
        return "It is best to run one unit until it fails."
    if len(plan) == 1:
        end = "the horizon" if solution.horizon_binds else f"the age ${first}$"
        return f"It is best never to replace, and to stop at {end}."
    total = number(sp.Add(*plan), min(SHORT, solution.digits))
    end = "the horizon" if solution.horizon_binds else f"time ${total}$, before the horizon"
    return (
        f"It is best to plan {counted(len(plan) - 1, 'replacement')}, and to stop at {end}. "
        "A failure ends the plan early."
    )


def _equal(value: sp.Expr, close: sp.Expr, solution: Solution) -> str:
    """ "= 1/8 = 0.125", or "≈ 0.127166" where there is no exact form."""
    digits = number(close, solution.digits)
    if not solution.is_exact or value.has(sp.CRootOf):
        return rf"\approx {digits}"
    if (exact := math(value)) == digits:
        return f"= {exact}"
    ends = value.is_Rational and sp.Rational(str(sp.Float(value, solution.digits))) == value
    return f"= {exact} " + ("=" if ends else r"\approx") + f" {digits}"


def _value(solution: Solution) -> str:
    return f"k(t) {_equal(solution.value, solution.numeric_value, solution)}"


def _profit(solution: Solution) -> str:
    text = f"The expected profit is\n{display(_value(solution) + '.')}"
    if not solution.replacements:
        return text
    alone, digits = solution.never_replace_value, min(SHORT, solution.digits)
    text += f"\nThe best plan without a replacement earns about ${number(alone, digits)}$"
    # A difference of two close values has fewer correct digits than they have.
    gain = solution.numeric_value - alone
    if gain > solution.numeric_value * sp.S(10) ** (digits + 1 - solution.digits):
        text += f", so replacing gains about ${number(gain, digits)}$"
    return f"{text}."


def _intervals(solution: Solution) -> list[str]:
    pairs = enumerate(zip(solution.plan, solution.numeric_plan, strict=True), 1)
    return [f"T_{{{i}}} {_equal(T, close, solution)}" for i, (T, close) in pairs]


def _exact_plan(solution: Solution) -> str:
    names = root_names(sp.Tuple(*solution.plan))
    rows = [f"T_{{{i}}} = {math(T.xreplace(names))}" for i, T in enumerate(solution.plan, 1)]
    return "\n".join([f"Exactly, the plan is\n{display(*punctuated(rows))}", *definitions(names)])


def _schedule(solution: Solution) -> str:
    plan, digits = solution.numeric_plan, solution.digits
    rows = [
        [str(i), f"${number(T, digits)}$", f"${number(S, min(digits, _CLOCK_DIGITS))}$"]
        for i, (T, S) in enumerate(zip(plan, accumulate(plan), strict=True), 1)
    ]
    return (
        "Unit $i$ works for the time $T_i$. It is replaced when the clock shows $S_i$, "
        f"and the last unit is stopped. Intervals are rounded to {digits} significant digits.\n"
        + table(["$i$", "Interval $T_i$", "Clock time $S_i$"], rows, "rll")
    )


def _check(solution: Solution) -> str:
    check = solution.cross_check
    return (
        f"The dynamic programme $(12')$ of {statement.PAPER}, uses no derivative. It gives "
        f"${number(check.value, 10)}$ on a grid of {check.points:,} points. That "
        f"{'agrees' if check.agrees else 'does not agree'} with the value above to within the "
        f"grid's tolerance of ${number(check.tolerance, 2)}$."
    )


def notebook(solution: Solution) -> str:
    rows = _intervals(solution) or [r"\text{plan} = \text{do not start}"]
    if solution.repeats:
        rows[0] += r" \quad \text{repeated for ever}"
    return aligned(*statement.formulas(solution.problem), *folded(rows), _value(solution))
