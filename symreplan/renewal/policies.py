"""The two questions that arise when work goes on after a failure."""

import sympy as sp

from symreplan.expressions.quantities import Quantity, whole_number
from symreplan.renewal.horizon import up_to_horizon
from symreplan.renewal.long_run import long_run
from symreplan.renewal.problem import checked_problem
from symreplan.renewal.results import HorizonPolicy, LongRunPolicy
from symreplan.solver import MOST_DIGITS


def age_replacement(
    lifetime: object,
    replacement_cost: Quantity,
    failure_cost: Quantity,
    *,
    horizon: Quantity = sp.oo,
    age: Quantity = 0,
    discount_rate: Quantity = 0,
    digits: int = 30,
) -> LongRunPolicy | HorizonPolicy:
    """The best age at which to replace a unit, if a failed one is replaced and work goes on.

    `failure_cost` is the whole cost of a failure, the new unit included. The unit in place has
    already worked for `age`, and money at the time x counts exp(−`discount_rate` x). With a finite
    `horizon` the result is a `HorizonPolicy`, whose grids give at most 8 of the `digits`.

    >>> age_replacement("uniform(low=0, high=40000)", 100, 200).age
    -40000 + 40000*sqrt(3)
    >>> age_replacement("weibull(shape=2.5, scale=1000)", 1, 5, age=400, digits=6).replace_in
    93.0470
    """
    problem = checked_problem(lifetime, replacement_cost, failure_cost, horizon, age, discount_rate)
    digits = whole_number(digits, "digits", 1, MOST_DIGITS)
    if problem.horizon == sp.oo:
        return long_run(problem, repairs=False, digits=digits)
    return up_to_horizon(problem, digits)


def minimal_repair(
    lifetime: object,
    replacement_cost: Quantity,
    failure_cost: Quantity,
    *,
    discount_rate: Quantity = 0,
    digits: int = 30,
) -> LongRunPolicy:
    """The best period between replacements, if a failed unit is repaired and keeps its age.

    `failure_cost` is the cost of one repair. The period is the result's `age`.

    >>> policy = minimal_repair("weibull(shape=2, scale=100)", 90, 10)
    >>> policy.age, policy.cost_rate
    (300, 3/5)
    """
    problem = checked_problem(lifetime, replacement_cost, failure_cost, sp.oo, 0, discount_rate)
    return long_run(problem, repairs=True, digits=whole_number(digits, "digits", 1, MOST_DIGITS))
