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
from symreplan.report.results.forms import (
    JsonObject,
    as_json,
    cross_check_json,
    describe,
    number_or_null,
)
from symreplan.report.results.phrases import PAPER, counted, exactly, expected_profit, percentage
from symreplan.report.results.problem import problem_keys, reminder, statement
from symreplan.solution import Solution

OPTIMUM = Notation("k(t)")
_LONGEST_FORM_IN_A_COLUMN = 24
_CLOCK_DIGITS = 10  # in print, where the intervals have all theirs


@describe.register
def describe_solution(solution: Solution, digits: int) -> Document:
    digits = min(digits, solution.digits)
    value = Number(solution.numeric_value, digits, in_full=solution.digits)
    label = expected_profit(solution.problem)
    profit = Figure(label, OPTIMUM, solution.value if solution.is_exact else None, value)
    short = min(digits, SHORT)
    return Document(
        "The optimal preventive replacement plan",
        statement(solution.problem),
        Paragraph(
            _first_decision(solution),
            _decision(solution),
            profit,
            _gain(solution, short),
            _one_more_spare(solution, short),
            _cost_of_the_calendar(solution, short),
        ),
        reminder(solution.problem),
        *_schedule(solution, digits),
        InPrint(Heading("Check")),
        _checks(solution),
    )


def _first_decision(solution: Solution) -> Sentence | None:
    """What becomes of a used unit that is replaced."""
    plan, age = solution.numeric_plan, solution.problem.age
    if not age or len(plan) < 2:
        return None
    if not plan[0]:
        return say("Replace the unit in place now.")
    digits = min(solution.digits, SHORT)
    return say(
        "Replace the unit in place after {left}, at the age {age}.",
        left=Number(plan[0], digits),
        age=Number(age + plan[0], digits),
    )


def _decision(solution: Solution) -> Sentence:
    plan, digits = solution.numeric_plan, min(solution.digits, SHORT)
    is_used = solution.problem.age != 0
    if not plan:
        why = "there is no time" if solution.problem.horizon == 0 else "no plan makes a profit"
        return say("Stop now: {why}." if is_used else "Do not start: {why}.", why=why)
    if solution.repeats:
        return say(
            "{replace} at age {age}, again and again, until the failure.",
            replace="Then replace" if is_used else "Replace",
            age=Number(plan[-1], digits),
        )
    unit = "the unit in place" if is_used else "one unit"
    if plan[0] == sp.oo:
        return say("Never replace, and never stop: run {unit} until it fails.", unit=unit)
    ending = "run to the horizon, {end}" if solution.horizon_binds else "stop at time {end}"
    end = (
        solution.problem.horizon.evalf(solution.digits) if solution.horizon_binds else sp.Add(*plan)
    )
    stop = say(ending, end=Number(end, digits))
    if len(plan) == 1:
        begin = "keep" if is_used else "start"
        return say("Never replace: {begin} {unit} and {stop}.", begin=begin, unit=unit, stop=stop)
    return say(
        "{replace} {times} ({count}), and {stop}.",
        replace="In all, replace" if is_used else "Replace",
        times={2: "once", 3: "twice"}.get(len(plan), f"{len(plan) - 1:,} times"),
        count=counted(len(plan), "interval"),
        stop="run the last unit until it fails" if plan[-1] == sp.oo else stop,
    )


def _amount(solution: Solution, amount: sp.Expr, digits: int) -> Sentence:
    """A difference of two optimal values, and its share of this one."""
    if not amount:
        return say("nothing" if solution.value.is_Rational else "nothing, to the digits computed")
    share = percentage(amount, solution.numeric_value, min(digits, 3))
    return say("{amount}{share}", amount=Number(amount, digits), share=share)


def _one_more_spare(solution: Solution, digits: int) -> Sentence | None:
    if solution.spare_value is None:
        return None
    return say(
        "One more spare would add {more}.", more=_amount(solution, solution.spare_value, digits)
    )


def _cost_of_the_calendar(solution: Solution, digits: int) -> Sentence | None:
    if why := solution.why_no_calendar_cost:
        return say("What the calendar costs is not known, since without it {why}.", why=why)
    if solution.calendar_cost is None:
        return None
    return say(
        "Against replacing at any moment, the calendar costs {cost}.",
        cost=_amount(solution, solution.calendar_cost, digits),
    )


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
    if ages[-1] == sp.oo:
        last = "run until it fails"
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


def _differences(solution: Solution) -> JsonObject:
    """What the limit on spares and the calendar cost, for a problem that has them."""
    problem, digits, found = solution.problem, solution.digits, JsonObject()
    for key, option in (("spare_value", problem.spares), ("calendar_cost", problem.step)):
        if option is not None:
            found[key] = number_or_null(getattr(solution, key), digits)
    return found


@as_json.register
def solution_json(solution: Solution) -> JsonObject:
    digits = solution.digits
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
        **_differences(solution),
        "exact": exact,
        "cross_check": cross_check_json(solution.cross_check),
        "certificate": None,
    }
