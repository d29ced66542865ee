"""The profit and the risk of any plan, beside the optimum."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import sympy as sp

from symreplan.decisions.moments import Moments, at_most
from symreplan.decisions.plans import Plan, given_plan, optimal_plan
from symreplan.display import Displayed
from symreplan.errors import NotEstablishedError
from symreplan.expressions.quantities import Quantity
from symreplan.problem import Problem
from symreplan.solution import Solution
from symreplan.solver import checked_digits, optimum_alone

_FEWEST_WORKING_DIGITS = 15  # so that asking for few digits hides no gap


@dataclass(frozen=True)
class Evaluation(Displayed):
    """The mean (`value`) and the `variance` of the profit Y in (1), and two of its chances.

    A loss is Y < 0. These four are exact if `is_exact`, and otherwise have `digits` correct
    digits. `gap` is `optimal_value` less `value`, and has only the digits that the difference
    leaves. For a plan that was given, `optimum` is the evaluation of the optimal one.

    >>> from symreplan import Problem
    >>> risk = evaluate(Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1))
    >>> risk.variance, risk.failure_probability, risk.loss_probability
    (4376317997/19200000000, 299/400, 893/1600)
    """

    problem: Problem
    plan: tuple[sp.Expr, ...]
    repeats: bool
    value: sp.Expr
    variance: sp.Expr
    failure_probability: sp.Expr
    loss_probability: sp.Expr
    is_exact: bool
    digits: int
    optimal_value: sp.Expr
    gap: sp.Expr
    #: What was cut from the last interval of a plan that passed t only by its rounding.
    trimmed: sp.Expr
    optimum: "Evaluation | None" = field(repr=False)


def evaluate(
    problem: Problem,
    plan: Iterable[Quantity] | None = None,
    *,
    every: Quantity | None = None,
    digits: int = 30,
) -> Evaluation:
    """Evaluate the intervals in `plan`, or else the optimal plan.

    `every` is the rule "replace at this age until the horizon"; the last unit runs for what
    time is left. If the spares run out first, the last one is stopped at that age.

    >>> from symreplan import Problem
    >>> rule = evaluate(Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1), every=0.4)
    >>> rule.plan, rule.value, rule.gap
    ((2/5, 2/5, 1/5), 66/625, 1753/80000)
    """
    digits = checked_digits(problem, digits)
    given = given_plan(problem, plan, every)
    solution = optimum_alone(problem, max(digits, _FEWEST_WORKING_DIGITS))
    moments, digits = Moments(problem, solution.digits), min(digits, solution.digits)

    def shown(*numbers: sp.Expr) -> tuple[sp.Expr, ...]:
        return tuple(at_most(number, digits) for number in numbers)

    def evaluation(plan: Plan, optimum: Evaluation | None) -> Evaluation:
        outcome, is_exact = moments.outcome(plan)
        value, variance, failure, loss = shown(*outcome[:4])
        return Evaluation(
            problem=problem,
            plan=plan.intervals if optimum else shown(*solution.plan),
            repeats=plan.repeats,
            value=value,
            variance=variance,
            failure_probability=failure,
            loss_probability=loss,
            is_exact=is_exact,
            digits=digits,
            optimal_value=at_most(solution.value, digits),
            gap=at_most(_gap(solution, outcome.value), digits) if optimum else sp.S.Zero,
            trimmed=plan.trimmed,
            optimum=optimum,
        )

    optimum = evaluation(optimal_plan(solution), None)
    return optimum if given is None else evaluation(given, optimum)


def _gap(solution: Solution, value: sp.Expr) -> sp.Expr:
    digits, best = solution.digits, solution.numeric_value
    close = value.evalf(digits + 5)
    gap, size = best - close, max(abs(best), abs(close))
    if gap < -size / 10 ** (digits - 2):
        raise NotEstablishedError(
            f"this plan earns {close.evalf(digits)}, more than the optimum that was found, "
            f"{best.evalf(digits)}. That is a fault in symreplan; please report the input"
        )
    if value.is_Rational and solution.value.is_Rational:
        return solution.value - value
    if gap <= size / 10 ** (digits - 2):
        return sp.S.Zero
    return gap.evalf(
        max(digits - 1 - int(sp.log(size / gap, 10).evalf(5)) - 1, 1)
    )  # less what cancelled
