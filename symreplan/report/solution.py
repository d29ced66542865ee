"""A solution as text and JSON."""

from itertools import accumulate
from typing import Any

import sympy as sp

from symreplan.expressions.quantities import decimal, written
from symreplan.report import problem as problem_report
from symreplan.report.layout import SHORT, counted, paragraph, table
from symreplan.solution import Solution

_LONGEST_SCHEDULE, _ROWS_AT_EACH_END = 60, 10
_LONGEST_INLINE_FORM, _LONGEST_FORM = 24, 80


def text(solution: Solution, digits: int | None = None) -> str:
    shown = min(digits or SHORT, solution.digits)
    parts = [
        paragraph(_decision(solution, min(shown, SHORT))) + "\n" + _profit(solution, shown),
        problem_report.text(solution.problem),
        _schedule(solution, shown),
        _checks(solution),
    ]
    return "\n\n".join(part for part in parts if part)


def _decision(solution: Solution, digits: int) -> str:
    plan = solution.numeric_plan
    if not plan:
        why = "there is no time" if solution.problem.horizon == 0 else "no plan makes a profit"
        return f"Do not start: {why}."
    if solution.repeats:
        return f"Replace at age {decimal(plan[0], digits)}, again and again, until the failure."
    if plan[0] == sp.oo:
        return "Never replace, and never stop: run one unit until it fails."
    end = decimal(sp.Add(*plan), digits)
    stop = f"run to the horizon, {end}" if solution.horizon_binds else f"stop at time {end}"
    if len(plan) == 1:
        return f"Never replace: start one unit and {stop}."
    times = {2: "once", 3: "twice"}.get(len(plan), f"{len(plan) - 1:,} times")
    return f"Replace {times} ({counted(len(plan), 'interval')}), and {stop}."


def _profit(solution: Solution, digits: int) -> str:
    value, never = solution.numeric_value, solution.never_replace_value
    line = f"Expected profit: {decimal(value, digits)}"
    if solution.is_exact and written(solution.value) != decimal(value, digits):
        form = written(solution.value)
        line += (
            f" (exactly {form})"
            if len(form) <= _LONGEST_FORM
            else " (--format json has its exact form)"
        )
    if not solution.replacements:
        return line
    gain, short = value - never, min(digits, SHORT)
    if gain <= value * sp.Rational(10) ** (1 - solution.digits):
        return f"{line}\nNever replacing earns the same, to the digits computed."
    share = f" ({decimal(100 * gain / never, min(short, 3))}%)" if never > 0 else ""
    # The difference has only the digits that its terms do not share.
    known = solution.digits + int(sp.floor(sp.log(gain / value, 10).evalf(15)))
    more = decimal(gain, max(1, min(short, known)))
    single = decimal(never, short)
    return f"{line}\nThat is {more}{share} more than the best without replacing, {single}."


def _schedule(solution: Solution, digits: int) -> str:
    plan, k = solution.numeric_plan, len(solution.plan)
    if not plan or plan[0] == sp.oo:
        return ""
    listed = list(range(k))
    if k > _LONGEST_SCHEDULE:
        listed = listed[:_ROWS_AT_EACH_END] + listed[-_ROWS_AT_EACH_END:]
    clock = list(accumulate(plan))
    forms = {i: written(solution.plan[i]) for i in listed if solution.is_exact}
    if all(form == decimal(plan[i], digits) for i, form in forms.items()):
        forms = {}
    inline = bool(forms) and max(map(len, forms.values())) <= _LONGEST_INLINE_FORM
    rows = [
        [
            str(i + 1),
            decimal(plan[i], digits),
            *([forms[i]] if inline else []),
            decimal(clock[i], digits),
            "replace, and repeat" if solution.repeats else "stop" if i == k - 1 else "replace",
        ]
        for i in listed
    ]
    lines = table(["unit", "interval", *["exactly"] * inline, "clock time", "then"], rows).split(
        "\n"
    )
    if len(listed) < k:
        folded = f"  … {k - len(listed):,} more intervals; --format json lists them all"
        lines.insert(1 + _ROWS_AT_EACH_END, folded)
    if forms and not inline and max(map(len, forms.values())) <= _LONGEST_FORM:
        lines += ["", *(f"  T{i + 1} = {form}" for i, form in forms.items())]
    return "\n".join(lines)


def _checks(solution: Solution) -> str:
    check = solution.cross_check
    if solution.is_exact:
        kind = f"The result is exact, and agrees with a numeric one to {solution.digits} digits."
    elif solution.problem.lifetime.template:
        kind = (
            "The result is numeric, as no closed form was found within the size budget. Its "
            f"{solution.digits} digits were confirmed at a higher precision."
        )
    else:
        kind = (
            "The lifetime is known only in double precision, so the result has an estimated "
            f"{solution.digits} digits."
        )
    return paragraph(
        f"{kind} An independent dynamic programme on {check.points:,} points gives "
        f"{decimal(check.value, 10)}, which agrees within its tolerance of "
        f"{decimal(check.tolerance, 2)}."
    )


def json(solution: Solution) -> dict[str, Any]:
    check, digits = solution.cross_check, solution.digits
    exact = (
        {"value": written(solution.value), "plan": list(map(written, solution.plan))}
        if solution.is_exact
        else None
    )
    return {
        "problem": problem_report.json(solution.problem),
        "value": decimal(solution.numeric_value, digits),
        "plan": [decimal(age, digits) for age in solution.numeric_plan],
        "digits": digits,
        "horizon_binds": solution.horizon_binds,
        "repeats": solution.repeats,
        "never_replace_value": decimal(solution.never_replace_value, digits),
        "exact": exact,
        "cross_check": {
            "value": decimal(check.value, 15),
            "tolerance": decimal(check.tolerance, 15),
            "points": check.points,
            "agrees": check.agrees,
        },
        "certificate": None,
    }
