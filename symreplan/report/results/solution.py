"""An optimal plan: the decision in words, the schedule, and how it was checked."""

from collections.abc import Sequence
from itertools import accumulate

import sympy as sp

from symreplan.expressions.quantities import decimal, written
from symreplan.report.document import (
    SHORT,
    Block,
    Document,
    Figure,
    Heading,
    InPrint,
    Notation,
    Number,
    Paragraph,
    Sentence,
    Table,
    Word,
    say,
)
from symreplan.report.results.forms import JsonObject, as_json, describe
from symreplan.report.results.phrases import PAPER, counted, exactly, percentage
from symreplan.report.results.problem import problem_keys, reminder, statement
from symreplan.solution import Solution

OPTIMUM = Notation("k(t)")
_LONGEST_FORM_IN_A_COLUMN = 24
_CLOCK_DIGITS = 10  # in print, where the intervals have all theirs


@describe.register
def describe_solution(solution: Solution, digits: int) -> Document:
    digits = min(digits, solution.digits)
    value = Number(solution.numeric_value, digits, in_full=solution.digits)
    profit = Figure(
        "expected profit", OPTIMUM, solution.value if solution.is_exact else None, value
    )
    return Document(
        "The optimal preventive replacement plan",
        statement(solution.problem),
        Paragraph(_decision(solution), profit, _gain(solution, min(digits, SHORT))),
        reminder(solution.problem),
        *_schedule(solution, digits),
        InPrint(Heading("Check")),
        _checks(solution),
    )


def _decision(solution: Solution) -> Sentence:
    plan, digits = solution.numeric_plan, min(solution.digits, SHORT)
    if not plan:
        why = "there is no time" if solution.problem.horizon == 0 else "no plan makes a profit"
        return say("Do not start: {why}.", why=why)
    if solution.repeats:
        age = Number(plan[0], digits)
        return say("Replace at age {age}, again and again, until the failure.", age=age)
    if plan[0] == sp.oo:
        return say("Never replace, and never stop: run one unit until it fails.")
    ending = "run to the horizon, {end}" if solution.horizon_binds else "stop at time {end}"
    stop = say(ending, end=Number(sp.Add(*plan), digits))
    if len(plan) == 1:
        return say("Never replace: start one unit and {stop}.", stop=stop)
    times = {2: "once", 3: "twice"}.get(len(plan), f"{len(plan) - 1:,} times")
    count = counted(len(plan), "interval")
    return say("Replace {times} ({count}), and {stop}.", times=times, count=count, stop=stop)


def _gain(solution: Solution, digits: int) -> Sentence | None:
    if not solution.replacements:
        return None
    value, never = solution.numeric_value, solution.never_replace_value
    gain = value - never
    if gain <= value * sp.Rational(10) ** (1 - solution.digits):
        return say("Never replacing earns the same, to the digits computed.")
    # The difference has only the digits that its terms do not share.
    known = solution.digits + int(sp.floor(sp.log(gain / value, 10).evalf(15)))
    return say(
        "That is {gain}{share} more than the best without replacing, {never}.",
        gain=Number(gain, max(1, min(digits, known))),
        share=percentage(gain, never, min(digits, 3)),
        never=Number(never, digits),
    )


def _schedule(solution: Solution, digits: int) -> list[Block]:
    ages = solution.numeric_plan
    if not ages or ages[0] == sp.oo:
        return []
    clock_digits = min(solution.digits, _CLOCK_DIGITS)
    last = "replace, and repeat" if solution.repeats else "stop"
    columns: dict[str, Sequence[Word]] = {
        "unit": [str(i) for i in range(1, len(ages) + 1)],
        "interval": [Number(age, digits, solution.digits) for age in ages],
        "exactly": list(solution.plan),
        "clock time": [Number(time, digits, clock_digits) for time in accumulate(ages)],
        "then": ["replace"] * (len(ages) - 1) + [last],
    }
    forms = {age: written(age) for age in set(solution.plan)} if solution.is_exact else {}
    tells_more = any(form != decimal(age, digits) for age, form in forms.items())
    fits = all(len(form) <= _LONGEST_FORM_IN_A_COLUMN for form in forms.values())
    if not (tells_more and fits):
        del columns["exactly"]
    table = Table(list(columns), list(zip(*columns.values(), strict=True)), folds=True)
    blocks: list[Block] = [InPrint(Heading("Schedule")), table]
    if tells_more and not fits:
        intervals = {sp.Symbol(f"T_{i}"): age for i, age in enumerate(solution.plan, 1)}
        blocks.append(exactly(say("Exactly, the intervals are"), intervals))
    return blocks


def _checks(solution: Solution) -> Block:
    if solution.is_exact:
        kind = "The result is exact, and agrees with a numeric one to {digits} digits."
    elif solution.problem.lifetime.template:
        kind = (
            "The result is numeric, as no closed form was found within the size budget. Its "
            "{digits} digits were confirmed at a higher precision."
        )
    else:
        kind = (
            "The lifetime is known only in double precision, so the result has an estimated "
            "{digits} digits."
        )
    check = solution.cross_check
    checks = say(
        "{kind} An independent dynamic programme on {points} points gives {value}, which agrees "
        "within its tolerance of {tolerance}.",
        kind=say(kind, digits=str(solution.digits)),
        points=f"{check.points:,}",
        value=Number(check.value, 10),
        tolerance=Number(check.tolerance, 2),
    )
    return Paragraph(checks, InPrint(say("That programme is (12′) of {paper}.", paper=PAPER)))


@as_json.register
def solution_json(solution: Solution) -> JsonObject:
    check, digits = solution.cross_check, solution.digits
    exact = (
        {"value": written(solution.value), "plan": list(map(written, solution.plan))}
        if solution.is_exact
        else None
    )
    return {
        **problem_keys(solution.problem),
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
