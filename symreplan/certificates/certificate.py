"""`certify`, which asks the solver for a hint and rounds the result. The proof is in `proof`."""

from collections.abc import Iterable
from dataclasses import dataclass

import sympy as sp

from symreplan.certificates.proof.bounds import prove
from symreplan.certificates.proof.hypothesis import unproved
from symreplan.certificates.proof.plans import require_allowed
from symreplan.certificates.rounding import outward
from symreplan.display import Displayed
from symreplan.errors import InputError, NotEstablishedError
from symreplan.expressions.quantities import Quantity, as_quantity, require
from symreplan.problem import Problem
from symreplan.solution import Solution
from symreplan.solver import checked_digits, solve
from symreplan.timetable import has_timetable

_GUARD_DIGITS, _FEWEST_DIGITS = 20, 10


@dataclass(frozen=True)
class Certificate(Displayed):
    """A proof that `lower` ≤ k(t) ≤ `upper`, where k(t) is the best value of any plan allowed.

    The bounds are Floats of `digits` digits, rounded outward; each holds both as it prints and as
    it is stored. `argument` names what proved the upper bound: "one_run", "falling_hazard",
    "renewal", "stages", "stationary", "grid", "timetable" or "trivial". docs/certificates.md gives
    each in full.

    >>> certificate = certify(Problem("exponential(scale=2)", 1, 0.05, 0.5, 3))
    >>> certificate.argument, certificate.gap < 1e-28
    ('falling_hazard', True)
    """

    solution: Solution
    lower: sp.Expr
    upper: sp.Expr
    argument: str
    digits: int
    #: The plan that gave the lower bound, if it was not the solution's.
    hint: tuple[sp.Expr, ...] | None = None

    @property
    def gap(self) -> sp.Expr:
        """(upper − lower)/upper, rounded up to two digits; 0 if both are 0."""
        lower, upper = sp.Rational(str(self.lower)), sp.Rational(str(self.upper))
        return outward((upper - lower) / upper, 2, upwards=True) if upper else sp.S.Zero


def certify(
    problem: Problem, digits: int = 30, *, hint: Iterable[Quantity] | None = None
) -> Certificate:
    """Solve the problem, and prove bounds on the best value of all plans of all lengths.

    The lower bound is the value of the solver's plan, or of the intervals in `hint`, cut off at
    the horizon. A hint must keep to the spares and the calendar. With no horizon and no limit on
    spares, a hint with one interval for a new unit repeats it for ever. The upper bound holds
    whatever that plan is.

    >>> certificate = certify(Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 0.95), digits=12)
    >>> certificate.lower, certificate.upper
    (0.127166007704, 0.127166007705)
    """
    digits = checked_digits(problem, digits)
    own = None if hint is None else _intervals(problem, hint)
    if not problem.lifetime.template:
        raise NotEstablishedError(
            f"there is no proof for {problem.lifetime}: SciPy gives its values without error "
            "bounds. Use a family or type its formula, or solve it without a certificate"
        )
    _require_hypothesis(problem)
    solution = solve(problem, digits)
    found = solution.plan if has_timetable(problem) else solution.numeric_plan
    plan = found if own is None else own
    repeats, digits = solution.repeats or own is not None, max(digits, _FEWEST_DIGITS)
    try:
        lower, upper, argument = prove(problem, _exact(plan), repeats, digits, _guard(solution))
    except NotImplementedError as error:
        raise _unbounded(error) from None
    if upper is None:
        raise NotEstablishedError(
            f"there is no proof for {problem.lifetime} without a horizon: the value of very long "
            "or very safe intervals could not be bounded. Give a finite horizon"
        )
    bounds = outward(lower, digits, upwards=False), outward(upper, digits, upwards=True)
    certificate = Certificate(solution, *bounds, argument, digits, own)
    _require_agreement(certificate)
    return certificate


def _require_hypothesis(problem: Problem) -> None:
    if problem.lifetime.jumps:  # its atoms are exact, and nothing else is assumed
        return
    try:
        doubts = unproved(problem.lifetime, problem.age + problem.horizon)
    except NotImplementedError as error:
        raise _unbounded(error) from None
    if doubts:
        first = min(doubts, key=lambda doubt: doubt.start)
        is_ahead = first.start > problem.age
        remedy = "Give a shorter horizon" if is_ahead else "Write the formula another way"
        raise NotEstablishedError(
            f"there is no proof for {problem.lifetime}, since this could not be established: "
            f"{first}. {remedy}, or solve it without a certificate"
        )


def _unbounded(operation: NotImplementedError) -> NotEstablishedError:
    return NotEstablishedError(
        f"there is no proof for this problem: ball arithmetic cannot bound {operation}. "
        "Write it another way, or solve it without a certificate"
    )


def _intervals(problem: Problem, hint: Iterable[Quantity]) -> tuple[sp.Expr, ...]:
    if isinstance(hint, str | bytes) or not isinstance(hint, Iterable):
        raise InputError("a hint is a list of intervals, such as [0.5, 0.5]")
    name = "an interval of the hint"
    plan = tuple(as_quantity(age, name, infinite_allowed=True) for age in hint)
    for place, age in enumerate(plan):  # only a used unit can be replaced at once
        require(age, name, zero_allowed=place == 0 and problem.age != 0)
    if any(age.free_symbols for age in plan):
        raise InputError(f"{name} must be a number, not a symbol")
    require_allowed(problem, plan)
    return plan


def _exact(plan: Iterable[sp.Expr]) -> list[sp.Expr]:
    return [sp.Rational(age) if age.is_Float else age for age in plan]


def _guard(solution: Solution) -> int:
    """Extra digits, more of them where the value is a small difference of large amounts."""
    a, b, c, _ = solution.problem.constants
    amounts = b + c + a * solution.problem.age
    value = solution.numeric_value or b
    if not (value and amounts):
        return _GUARD_DIGITS
    return _GUARD_DIGITS + 2 * int(abs(sp.log(value / amounts, 10).evalf(5)))


def _require_agreement(certificate: Certificate) -> None:
    solution = certificate.solution
    value = solution.numeric_value
    slack = value * sp.Rational(10) ** (1 - solution.digits)
    if not certificate.lower - slack <= value <= certificate.upper + slack:
        raise NotEstablishedError(
            f"the solver's value {value} lies outside the proved bounds {certificate.lower} and "
            f"{certificate.upper}. This is a fault in symreplan; please report the problem"
        )
