"""The best age replacement up to a horizon: solved, set against the fixed age, and simulated."""

from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR
from fractions import Fraction

import numpy as np
import sympy as sp

from symreplan.arithmetic.doubles import Array
from symreplan.errors import InputError, NotEstablishedError
from symreplan.lifetimes.changed import used
from symreplan.lifetimes.evaluators import Doubles
from symreplan.numeric.renewal_equation import ON_GRID
from symreplan.numeric.renewal_simulation import require_simulated, simulated_cost
from symreplan.renewal.atomic_horizon import AtomicHorizon, Number
from symreplan.renewal.atoms import best_atom
from symreplan.renewal.extrapolation import Estimate, in_digits
from symreplan.renewal.grids import Found, Grids, require_few_cycles
from symreplan.renewal.problem import RenewalProblem
from symreplan.renewal.results import HorizonPolicy, PlannedAge
from symreplan.renewal.search import Search

#: Grids in doubles are trusted with no more digits of a cost, of an age, and of one in the table.
MOST_DIGITS, _MOST_AGE_DIGITS, _TABLE_DIGITS = 8, 6, 4
# The table has so many times left, up to so many cycles: after those the best age barely moves.
_TABLE_ROWS, _TABLE_CYCLES = 8, 6
_CURVE_POINTS = 4000  # several to a pixel
_DIGITS_OF_DOUBLES = 15
# In horizons. The sum of an older age and a wait has too few digits of the wait left in doubles.
_OLDEST = 10**6
# The guard digits leave a saving of this share of a discrete life's cost all digits of its own.
_LEAST_SAVING = 1e-9


def up_to_horizon(problem: RenewalProblem, digits: int) -> HorizonPolicy:
    if not problem.horizon:
        raise InputError("the horizon t must be greater than 0; leave it out for the long run")
    if problem.age > _OLDEST * problem.horizon:
        raise InputError(
            f"the age may be at most {_OLDEST:,} times the horizon. Check that both have the same "
            "unit of time, or leave the horizon out"
        )
    return _of_atoms(problem, digits) if problem.lifetime.jumps else _on_grids(problem, digits)


def _on_grids(problem: RenewalProblem, digits: int) -> HorizonPolicy:
    most, most_for_age = min(digits, MOST_DIGITS), min(digits, _MOST_AGE_DIGITS)
    start, t = float(problem.age), float(problem.horizon)
    fixed_age = float(Search(problem, repairs=False, digits=MOST_DIGITS).best().age)
    grids = Grids(problem, fixed_age)
    found = grids.refine(digits)
    cost, finest = found.cost, found.finest
    if not cost.digits(most):
        raise NotEstablishedError(
            f"the grids confirm no digit of the expected cost, which is about {cost.value:.2g}: "
            "the life changes too sharply for so long a horizon. Shorten it, or leave it out"
        )
    fixed = grids.fixed_age_cost()
    step, ages = grids.finest
    planned, first_age = _policy(step, ages), start + finest.wait
    runs = simulated_cost(grids.lives, problem.costs, start, t, first_age, planned, grids.cycles)
    first = _planned_age(problem.horizon, found, start, most_for_age)
    is_single = first.age is not None and first.tied_from is None
    age = Estimate(start + found.wait.value, found.wait.error)
    return HorizonPolicy(
        problem=problem,
        age=in_digits(first_age, _TABLE_DIGITS) if first.age is None else first.age,
        cost=cost.rounded(most),
        is_exact=False,
        digits=cost.digits(most),
        age_digits=age.digits(most_for_age) if is_single else 0,
        tied_from=first.tied_from,
        replace_in=_planned_age(problem.horizon, found, 0, most_for_age).age,
        schedule=tuple(
            _planned_age(time, grids.new_unit(float(time)), 0, min(digits, _TABLE_DIGITS))
            for time in _times(problem, grids.cycles)
        ),
        fixed_age=in_digits(fixed_age, most_for_age),
        fixed_age_cost=fixed.rounded(most),
        saving=_saving(fixed, cost).rounded(most) or sp.S.Zero,
        steps=len(ages) - 1,
        simulation=require_simulated(runs, cost.value, cost.error),
        curve=_curve(t, planned),
    )


def _planned_age(time_left: sp.Expr, found: Found, start: float, digits: int) -> PlannedAge:
    """A flat stretch is rounded inwards, since the cost may rise steeply beside it."""
    wait, _, _, tied_from = found.finest
    if tied_from is None:
        age = Estimate(start + found.wait.value, found.wait.error)
        return PlannedAge(time_left, age.rounded(digits))
    for shown in range(_TABLE_DIGITS, _DIGITS_OF_DOUBLES):
        latest = in_digits(start + wait, shown, ROUND_FLOOR)
        earliest = in_digits(start + tied_from, shown, ROUND_CEILING)
        if earliest < latest:
            break
    return PlannedAge(time_left, latest, earliest)


def _saving(fixed: Estimate, cost: Estimate) -> Estimate:
    saving = Estimate(fixed.value - cost.value, fixed.error + cost.error)
    if saving.value < -saving.error - cost.value * 10.0**-MOST_DIGITS:
        raise NotEstablishedError(
            f"a fixed age costs {fixed.value:.7g}, which is less than the {cost.value:.7g} of the "
            "policy that was found. Neither can be relied on; please report this problem"
        )
    return saving._replace(value=max(saving.value, 0))


def _of_atoms(problem: RenewalProblem, digits: int) -> HorizonPolicy:
    start, t = float(problem.age), float(problem.horizon)
    fixed_age = best_atom(problem, digits).age
    cycles = max(t / float(problem.lifetime.area(min(fixed_age, problem.horizon))), 1)
    require_few_cycles(cycles)
    best = AtomicHorizon(problem, digits, fixed_age=None)
    (age, cost), fixed = best.first(), AtomicHorizon(problem, digits, fixed_age).first().cost

    def number(value: Number) -> sp.Expr:
        if isinstance(value, Fraction):
            return sp.Rational(value.numerator, value.denominator)
        return sp.Float(value, digits) if value else sp.S.Zero

    planned = _policy(float(best.step), np.array([float(each.age) for each in best.decisions]))
    lives = Doubles(used(problem.lifetime, problem.age)), Doubles(problem.lifetime)
    runs = simulated_cost(lives, problem.costs, start, t, float(age), planned, cycles)
    is_clear = best.is_exact or fixed - cost > _LEAST_SAVING * fixed
    return HorizonPolicy(
        problem=problem,
        age=age,
        cost=number(cost),
        is_exact=best.is_exact,
        digits=digits,
        age_digits=digits,
        tied_from=None,
        replace_in=age - problem.age,
        schedule=tuple(
            PlannedAge(time, best.decisions[best.count(time)].age)
            for time in _times(problem, cycles)
        ),
        fixed_age=fixed_age,
        fixed_age_cost=number(fixed),
        saving=number(fixed - cost) if is_clear else sp.S.Zero,
        steps=best.steps,
        simulation=require_simulated(runs, float(cost), 0),
        curve=_curve(t, planned),
    )


def _policy(step: float, ages: Array) -> Callable[[Array], Array]:
    """The planned age for any time left: that of the next point of the grid."""
    return lambda times: ages[np.ceil(times / step - ON_GRID).astype(int)]


def _times(problem: RenewalProblem, cycles: float) -> list[sp.Expr]:
    """The times left that the table shows: round numbers, and the horizon."""
    span = float(problem.horizon) * min(1, _TABLE_CYCLES / cycles)
    spacing = sp.Rational(f"{span / _TABLE_ROWS:.1e}")
    times = (spacing * row for row in range(1, _TABLE_ROWS + 1))
    return [*(time for time in times if time < problem.horizon - spacing / 2), problem.horizon]


def _curve(t: float, planned: Callable[[Array], Array]) -> tuple[tuple[float, float], ...]:
    times = np.linspace(0, t, _CURVE_POINTS + 1)[1:]
    return tuple(zip(times.tolist(), planned(times).tolist(), strict=True))
