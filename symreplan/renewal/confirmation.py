"""Evaluates the cost rate and the condition that SymPy derives at the age that the search found.

The search has its own copy of both. At an edge the condition becomes two inequalities, so it is
checked in that form everywhere: the left side may not be above the right one just before the age,
nor below it just after.
"""

from functools import cache

import sympy as sp
from mpmath import mpf

from symreplan.arithmetic import precise
from symreplan.arithmetic.program import Program
from symreplan.errors import NotEstablishedError
from symreplan.renewal.cycles import Cycle
from symreplan.renewal.search import Optimum, Search
from symreplan.roots.newton import place
from symreplan.roots.rates import require_rates
from symreplan.symbolic.renewal import L, N, R, T, derived
from symreplan.symbolic.stationarity import b, c
from symreplan.symbolic.unspecified import h

# In the order of `Totals`.
_TOTALS = {L(T): sp.Dummy("L"), N(T): sp.Dummy("N"), h(T): sp.Dummy("h")}


@cache
def _program(formula: sp.Expr) -> Program:
    return Program([formula.xreplace(_TOTALS)])


def _evaluated(formula: sp.Expr, cycle: Cycle, age: mpf) -> mpf:
    values = dict(zip(_TOTALS.values(), cycle.totals(age), strict=True))
    values |= {b: cycle.b, c: cycle.c, R: cycle.rate}
    return _program(formula).bind(precise.table(cycle.ctx), values)(None)[0]


def confirm_optimum(search: Search, optimum: Optimum, digits: int) -> None:
    """Raise `NotEstablishedError` unless a finite age meets the condition within its last digit."""
    age, (formula, condition) = optimum.age, derived(search.repairs)
    cycle = search.cycle(age.context.dps)
    require_rates(search.precisions, place(cycle.model, [age]))
    last_digit = cycle.ctx.mpf(10) ** -digits
    cost_rate, level = (_evaluated(each, cycle, age) for each in (formula, condition.rhs))
    earlier, later = age * (1 - last_digit), age * (1 + last_digit)
    before = _evaluated(condition.lhs, cycle, earlier)
    is_inside = later < cycle.model.edges[-1]
    after = _evaluated(condition.lhs, cycle, later) if is_inside else cycle.ctx.inf
    is_same = abs(cost_rate - optimum.cost_rate) <= last_digit * optimum.cost_rate
    if not (is_same and before <= level <= after):
        raise NotEstablishedError(
            f"the age {float(age):.6g} that the search found does not meet the derived condition, "
            "so it cannot be relied on; please report this problem"
        )
