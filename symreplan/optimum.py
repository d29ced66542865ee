"""From what a search has found to a `Solution`: a closed form if there is one, or else digits."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp
from mpmath.libmp import dps_to_prec

from symreplan.arithmetic.doubles import Array
from symreplan.arithmetic.precise import constant
from symreplan.arithmetic.real import Real
from symreplan.errors import NotEstablishedError
from symreplan.lifetimes.base import Lifetime
from symreplan.lifetimes.blackbox import BlackBox
from symreplan.lifetimes.evaluators import Row
from symreplan.numeric.cross_check import CrossCheck
from symreplan.numeric.rationals import rational_value
from symreplan.roots.precisions import Precisions, black_box_digits
from symreplan.roots.valued_plan import Interval
from symreplan.solution import Solution
from symreplan.symbolic.exact import exact_plan, exact_repeat, has_too_many_unknowns

_UNTRUSTED_DIGITS = 8  # of the working digits, which `numeric_plan` does not show
# Past this h(T)·T, B is like exp(−exp(1e12)), of which SymPy cannot even find the sign.
_STEEPEST_FOR_SYMPY = 1e15
_FEWEST_DIGITS_OF_A_BLACK_BOX = 3  # with fewer, the estimate of the error is itself in doubt

Form = tuple[tuple[sp.Expr, ...], sp.Expr]


class Optimum(NamedTuple):
    """What a search found, confirmed to its digits."""

    #: The age of each unit as it leaves, and how long it has then worked from now on.
    intervals: list[Interval]
    durations: list[Real]
    value: Real
    never_replace_value: Real
    #: None where the plan cannot stretch to use more time.
    marginal_value: Real | None
    binds: bool = False
    repeats: bool = False
    #: The durations exactly, if they were chosen on a calendar or among atoms.
    chosen: tuple[sp.Expr, ...] | None = None


def as_solution(precisions: Precisions, optimum: Optimum, check: CrossCheck) -> Solution:
    problem, digits = precisions.problem, precisions.digits
    if isinstance(problem.lifetime, BlackBox):
        digits = min(digits, _honest_digits(precisions, optimum))
    guarded = precisions.working - _UNTRUSTED_DIGITS
    exact, binds = closed_form(precisions, optimum), optimum.binds
    plan, value = exact or in_digits(optimum, digits)
    if exact and binds and all(interval.edge is not None for interval in optimum.intervals):
        binds = sp.Add(*plan) == problem.horizon  # corners may fill t only nearly
    marginal = optimum.marginal_value
    return Solution(
        problem=problem,
        plan=plan,
        value=value,
        is_exact=exact is not None,
        digits=digits,
        horizon_binds=bool(binds),
        repeats=optimum.repeats,
        never_replace_value=_float(optimum.never_replace_value, digits),
        marginal_value=None if marginal is None else _float(marginal, digits),
        cross_check=check,
        numeric_plan=tuple(_float(duration, guarded) for duration in optimum.durations),
        numeric_value=_float(optimum.value, guarded),
    )


def in_digits(optimum: Optimum, digits: int) -> Form:
    plan = optimum.chosen or tuple(_float(duration, digits) for duration in optimum.durations)
    return plan, _float(optimum.value, digits)


def closed_form(precisions: Precisions, optimum: Optimum) -> Form | None:
    """The exact plan and value, if they are within the budget and agree with the numeric ones."""
    if optimum.chosen is None:
        exact = _by_the_system(precisions, optimum)
    else:
        value = rational_value(precisions.problem, optimum.chosen, optimum.repeats)
        exact = None if value is None else (optimum.chosen, value)
    if exact is None:
        return None
    plan, value = exact
    agrees = _agree(precisions, [*plan, value], [*optimum.durations, optimum.value])
    return exact if agrees else None


def _by_the_system(precisions: Precisions, optimum: Optimum) -> Form | None:
    problem, guarded = precisions.problem, precisions.working - _UNTRUSTED_DIGITS
    if has_too_many_unknowns(optimum.intervals, optimum.binds):
        return None
    intervals = [each._replace(age=_float(each.age, guarded)) for each in optimum.intervals]
    if intervals and _is_beyond_sympy(precisions, optimum.intervals[-1]):
        return None
    if not optimum.repeats:
        return exact_plan(problem, intervals, optimum.binds)
    tail = exact_repeat(problem, intervals[-1])
    if tail is None or len(intervals) == 1:
        return tail
    repeated, later = tail
    head = exact_plan(problem, intervals[:-1], binds=False, later=later)
    return head and ((*head[0], *repeated), head[1])


def _is_beyond_sympy(precisions: Precisions, last: Interval) -> bool:
    if last.edge is not None or last.age == np.inf:
        return False
    return precisions.rough.life.hazard(float(last.age)) * float(last.age) > _STEEPEST_FOR_SYMPY


def _float(number: Real, digits: int) -> sp.Expr:
    if raw := getattr(number, "_mpf_", None):  # the same as below, in a third of the time
        return sp.Float._new(raw, dps_to_prec(digits))
    return sp.Float(number, digits) if number else sp.S.Zero


def _agree(precisions: Precisions, exact: Sequence[sp.Expr], numeric: Sequence[Real]) -> bool:
    """To two digits more than are promised, and one fewer than were confirmed."""
    ctx = precisions.confirming.life.ctx
    tolerance = ctx.mpf(10) ** -(precisions.digits + 2)
    known = {form: constant(form, ctx) for form in set(exact)}
    return all(
        known[form] == number or abs(known[form] - number) <= tolerance * abs(number)
        for form, number in zip(exact, numeric, strict=True)
    )


def _honest_digits(precisions: Precisions, optimum: Optimum) -> int:
    """The digits that SciPy's errors leave of the value and of every interval."""
    model, intervals = precisions.rough, optimum.intervals
    is_set = [i.edge is not None or i.age == np.inf or bool(optimum.chosen) for i in intervals]
    if optimum.binds and is_set.count(False) == 1:  # the horizon sets it, and no equation in h
        is_set = [True] * len(intervals)
    ages, is_free = np.array([float(i.age) for i in intervals]), ~np.array(is_set, dtype=bool)
    error, failures = 0.0, 0.0
    rows: list[Row] = []
    used = int(model.has_used_unit)
    for unit, places in ((model.first, slice(used)), (model, slice(used, None))):
        own, free = ages[places], ages[places][is_free[places]]
        error = max(error, _error(unit.life.lifetime, own, free, is_endless=model.t == np.inf))
        failures += unit.life.table(own)[1].sum()
        rows += map(unit.row, free)
    costs = model.c * failures
    if optimum.repeats:  # the value is (aM − cF − bB)/F, and aM may be barely more than b
        (B,), (F,), _ = model.life.table(ages[-1:])
        costs = model.c + model.b * B / F
    costs += model.a * model.first.start
    cancellation = 1 + costs / float(optimum.value) if optimum.value else 1
    if used and is_free[:1].any():  # its interval is a difference of two ages
        error *= ages[0] / float(optimum.durations[0])
    digits = black_box_digits(ages[is_free].tolist(), rows, cancellation, error)
    if digits < _FEWEST_DIGITS_OF_A_BLACK_BOX:
        raise NotEstablishedError(
            f"{model.life.lifetime} is too inaccurate in double precision for this problem; "
            "use a family, or type its formula"
        )
    return digits


def _error(lifetime: Lifetime, ages: Array, free: Array, is_endless: bool) -> float:
    """The relative error of a black box at the ages of a plan, of which some solve an equation."""
    assert isinstance(lifetime, BlackBox)
    error = max(lifetime.inconsistency(ages[ages < np.inf]), lifetime.hazard_error(free))
    if is_endless:  # never stopping was one of the plans compared
        mean = lifetime.moment(1)
        error = max(error, mean.error / mean.value)
    return error
