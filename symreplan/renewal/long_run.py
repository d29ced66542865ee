"""The best age without a horizon: search, cross-check, confirm, and look for a closed form."""

from typing import NamedTuple

import numpy as np
import sympy as sp
from mpmath import mpf

from symreplan.arithmetic import precise
from symreplan.errors import InputError, NotEstablishedError
from symreplan.expressions.quantities import plain
from symreplan.lifetimes.blackbox import BlackBox
from symreplan.lifetimes.changed import discounted
from symreplan.lifetimes.evaluators import Doubles
from symreplan.numeric.cross_check import CrossCheck
from symreplan.numeric.rate_check import check_age_replacement, check_minimal_repair
from symreplan.renewal.atoms import best_atom
from symreplan.renewal.closed_forms import Exact, exact_optimum
from symreplan.renewal.confirmation import confirm_optimum
from symreplan.renewal.problem import RenewalProblem
from symreplan.renewal.results import LongRunPolicy, Reason
from symreplan.renewal.search import Optimum, Search
from symreplan.renewal.used_unit import later_age
from symreplan.roots.precisions import black_box_digits, working_digits
from symreplan.roots.valued_plan import Interval

_FEWEST_DIGITS_OF_A_BLACK_BOX = 3  # with fewer, the estimate of the error is itself in doubt


class _Known(NamedTuple):
    """The significant digits that are promised, and those that the numbers behind them have."""

    promised: int
    computed: int


def long_run(problem: RenewalProblem, repairs: bool, digits: int) -> LongRunPolicy:
    if repairs:
        _require_repairable(problem)
    if problem.lifetime.jumps:
        return _of_atoms(problem, digits)
    search = Search(problem, repairs, digits)
    optimum = search.best()
    known = _known_digits(search, optimum)
    life = search.precisions.rough.life
    check = _cross_check(problem, life, repairs, float(optimum.age), float(optimum.cost_rate))
    if optimum.age < np.inf:
        confirm_optimum(search, optimum, known.promised)
    reason = _reason(search, optimum) if optimum.age == np.inf else None
    interval = _interval(search, optimum.age, search.precisions.working)
    # An age that saves next to nothing is still the exact optimum, and "never" is not.
    exact = None if reason == "negligible_saving" else _closed_form(search, optimum, interval)
    numeric = Exact(_float(optimum.age, known.promised), _float(optimum.cost_rate, known.promised))
    age, cost_rate = exact or numeric
    return LongRunPolicy(
        problem=problem,
        repairs=repairs,
        age=age,
        cost_rate=cost_rate,
        is_exact=exact is not None,
        digits=known.promised,
        reason=reason,
        on_corner=interval.edge is not None,
        replace_in=_replace_in(search, optimum, age, known),
        run_to_failure_rate=None if repairs else _float(optimum.never, known.promised),
        saving=None if repairs else _difference(optimum.never, optimum.cost_rate, known),
        cross_check=check,
        assumed_from=optimum.assumed_from,
        numeric_age=numeric.age,
        numeric_cost_rate=numeric.cost_rate,
    )


def _require_repairable(problem: RenewalProblem) -> None:
    lifetime = problem.lifetime
    if lifetime.jumps:
        raise InputError(
            "minimal repair cannot honour a discrete life: a unit that is repaired at an atom "
            "keeps that age, and has no hazard to go on with. Give a continuous life, or use "
            "age replacement"
        )
    if not problem.failure_cost and lifetime.edges[-1] != sp.oo:
        raise InputError(
            f"with free repairs a unit would be kept until the age {plain(lifetime.edges[-1])}, "
            "where its life ends and it fails without end. Give a failure cost c above 0"
        )


def _of_atoms(problem: RenewalProblem, digits: int) -> LongRunPolicy:
    age, cost_rate, never, exact_rate, first_age = best_atom(problem, digits)
    known = _Known(digits, working_digits(digits))
    ctx = precise.context(known.computed)
    best, running = (ctx.mpf(sp.Float(rate, known.computed)) for rate in (cost_rate, never))
    is_cheap = problem.failure_cost <= problem.replacement_cost
    return LongRunPolicy(
        problem=problem,
        repairs=False,
        age=age,
        cost_rate=_float(best, digits) if exact_rate is None else exact_rate,
        is_exact=exact_rate is not None,
        digits=digits,
        reason=None if age < sp.oo else "cheap_failure" if is_cheap else "too_little_wear",
        on_corner=age != sp.oo,
        replace_in=first_age - problem.age,
        run_to_failure_rate=_float(running, digits),
        saving=_difference(running, best, known),
        cross_check=_cross_check(
            problem, Doubles(problem.lifetime), False, float(age), float(best)
        ),
        assumed_from=None,
        numeric_age=sp.Float(age, digits),
        numeric_cost_rate=_float(best, digits),
    )


def _float(number: mpf, digits: int) -> sp.Expr:
    return sp.Float(number, digits) if number else sp.S.Zero


def _difference(more: mpf, less: mpf, known: _Known) -> sp.Expr:
    """With only the digits that the two do not share; 0 if there are none."""
    if more <= less:
        return sp.S.Zero
    if more == np.inf:
        return sp.oo
    digits = min(known.promised, known.computed + int(more.context.log10(1 - less / more)) - 1)
    return sp.Float(more - less, digits) if digits > 0 else sp.S.Zero


def _cross_check(
    problem: RenewalProblem, life: Doubles, repairs: bool, age: float, claim: float
) -> CrossCheck | None:
    if not claim:
        return None
    if repairs:
        return check_minimal_repair(life, problem.costs, age, claim)
    return check_age_replacement(life, problem.discount_rate, problem.costs, age, claim)


def _interval(search: Search, age: mpf, digits: int) -> Interval:
    model = search.cycle(age.context.dps).model
    piece = model.piece_of(age * (1 - model.nudge))
    on_edge = age < np.inf and model.snap(age, piece) == model.edges[piece + 1]
    return Interval(sp.Float(age, digits), piece, piece + 1 if on_edge else None)


def _closed_form(search: Search, optimum: Optimum, interval: Interval) -> Exact | None:
    """It must agree with the numeric result to two digits more than are promised."""
    precisions, ctx = search.precisions, optimum.age.context
    exact = exact_optimum(search.problem, search.repairs, interval)
    tolerance = ctx.mpf(10) ** -(precisions.digits + 2)
    for form, number in zip(exact or (), optimum, strict=False):
        value = precise.constant(form, ctx)
        if not (value == number or abs(value - number) <= tolerance * number):
            return None
    return exact


def _reason(search: Search, optimum: Optimum) -> Reason:
    if not search.failures_cost_extra:
        return "free_repair" if search.repairs else "cheap_failure"
    if not optimum.cost_rate:
        return "vanishing_hazard" if search.repairs else "infinite_mean"
    if not search.survey.hazard_rises:
        return "no_wear"
    return "negligible_saving" if search.may_pay_unseen(optimum) else "too_little_wear"


def _replace_in(search: Search, optimum: Optimum, age: sp.Expr, known: _Known) -> sp.Expr:
    """A unit that has not reached the best `age` is kept until then, as a new one is."""
    S = search.problem.age
    if not S:
        return age
    start = precise.constant(S, optimum.age.context)
    if age == sp.oo:
        # A saving that is negligible for a new unit may be large for one that has got so far.
        if _reason(search, optimum) != "negligible_saving":
            return age
    elif start <= optimum.age or age == S:
        left = _difference(optimum.age, start, known)
        return left if age.is_Float or not left else age - S
    later = later_age(search, optimum)
    if later is None:
        return sp.S.Zero
    if isinstance(search.problem.lifetime, BlackBox) and later < np.inf:
        digits = _digits_of_a_black_box(search, optimum, later)
        known = _Known(min(known.promised, digits), min(known.computed, digits + 1))
    return _difference(later, start, known)


def _known_digits(search: Search, optimum: Optimum) -> _Known:
    digits = search.precisions.digits
    if not isinstance(search.problem.lifetime, BlackBox):
        return _Known(digits, digits + 3)  # so many are confirmed
    honest = _digits_of_a_black_box(search, optimum, optimum.age)
    return _Known(min(digits, honest), honest + 1)


def _digits_of_a_black_box(search: Search, optimum: Optimum, age: mpf) -> int:
    """The digits that SciPy's errors leave of the cost rate and of an age."""
    problem, cycle = search.problem, search.fine
    lifetime = problem.lifetime
    assert isinstance(lifetime, BlackBox)
    finite = [float(age)] if age < np.inf else []
    free = finite if finite and _interval(search, age, 15).edge is None else []
    ages = np.array(finite or [search.scale.old])
    error = max(lifetime.inconsistency(ages), lifetime.hazard_error(np.array(free)))
    if not search.repairs and optimum.never:
        life = discounted(lifetime, problem.discount_rate)
        assert isinstance(life, BlackBox)
        mean = life.moment(1)
        error = max(error, mean.error / mean.value)
    # The cost rate is a difference, of which bR or cR is the other term.
    loss = 1 + max(cycle.b, cycle.c) * cycle.rate / optimum.cost_rate if optimum.cost_rate else 1
    rows = list(map(search.precisions.rough.row, free))
    digits = black_box_digits(free, rows, loss, error * float(loss) if free else error)
    if digits < _FEWEST_DIGITS_OF_A_BLACK_BOX:
        raise NotEstablishedError(
            f"{lifetime} is too inaccurate in double precision for this problem; "
            "use a family, or type its formula"
        )
    return digits
