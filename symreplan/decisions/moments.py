"""A plan's `Outcome` to so many digits, and exactly where the lifetime and the plan allow."""

from collections.abc import Callable
from functools import cache, partial

import sympy as sp
from mpmath.libmp import prec_to_dps

from symreplan.arithmetic.precise import constant
from symreplan.decisions.outcome import Amount, Outcome, Stakes, Unit, endless, finite
from symreplan.decisions.plans import Plan
from symreplan.decisions.units import NO_CLOSED_FORM, RoundedUnits, exact_units
from symreplan.errors import NotEstablishedError
from symreplan.problem import Problem
from symreplan.progress import advance

_GUARDS = (8, 16, 60, 160)  # extra digits, tried until two in a row agree
# The budget of exact work, by size: intervals in rationals, in anything else, and characters.
_MOST_RATIONAL, _MOST_IRRATIONAL, _LONGEST_INPUT, _LONGEST_RESULT = 100, 4, 40, 400


class Moments:
    """The outcomes of plans for one problem. They share their integrals."""

    def __init__(self, problem: Problem, digits: int) -> None:
        self._problem, self._digits = problem, digits
        self._units = cache(lambda guard: RoundedUnits(problem.lifetime, digits + guard))

    def outcome(self, plan: Plan) -> tuple[Outcome, bool]:
        """The outcome, and whether it is exact. An exact one has been checked by quadrature."""
        close, exact, digits = self._confirmed(plan), self._exact(plan), self._digits
        if exact and all(
            (value := form.evalf(digits + 5)).is_real
            and abs(value - number) <= abs(number) / 10**digits
            for form, number in zip(exact, close, strict=True)
        ):
            return exact, True
        return Outcome(*(number.evalf(digits) for number in close)), False

    def _assemble(
        self,
        plan: Plan,
        stakes: Stakes,
        number: Callable[..., Amount],
        unit: Callable[[Amount], Unit],
    ) -> Outcome:
        ages = {T: number(T) for T in set(plan.intervals)}
        units = {}
        for done, T in enumerate(sorted(ages, key=ages.__getitem__)):
            advance("integrating over the intervals", done, len(ages))
            units[T] = unit(ages[T])
        a, b, _, _ = self._problem.constants
        if plan.repeats:
            (T,) = plan.intervals
            return endless(stakes, units[T], number(a * T - b))
        return finite(stakes, [units[T] for T in plan.intervals], plan.ends_in_loss(self._problem))

    def _rounded(self, plan: Plan, guard: int) -> Outcome:
        units = self._units(guard)
        number = partial(constant, ctx=units.life.ctx)
        a, b, c = map(number, self._problem.constants[:3])
        stakes = Stakes(a, b, c, lambda age: units.life(age).failure, units.life.ctx.eps)
        return self._assemble(plan, stakes, number, units)

    def _confirmed(self, plan: Plan) -> Outcome:
        previous = self._rounded(plan, _GUARDS[0])
        for guard in _GUARDS[1:]:
            latest = self._rounded(plan, guard)
            pairs = zip(previous, latest, strict=True)
            settled = [self._settled(*pair, guard == _GUARDS[-1]) for pair in pairs]
            if None not in settled:
                return Outcome(*settled)
            previous = latest
        raise NotEstablishedError(
            f"the risk of this plan could not be confirmed to {self._digits} digits; ask for fewer"
        )

    def _settled(self, rough: Amount, fine: Amount, final: bool) -> sp.Expr | None:
        if rough == fine or abs(rough - fine) <= abs(fine) / 10 ** (self._digits + 2):
            return sp.Float(fine, self._digits + 2) if fine else sp.S.Zero
        # What only shrinks as the precision grows is the rounding of a zero.
        return sp.S.Zero if final and (not rough or abs(fine) < abs(rough) / 10**20) else None

    def _exact(self, plan: Plan) -> Outcome | None:
        lifetime, (a, b, c, _) = self._problem.lifetime, self._problem.constants
        terms = len(plan.intervals)
        if plan.repeats and (gain := a * plan.intervals[0] - b):
            terms = (c + b + gain) / abs(gain)  # of the sum for a loss, at most
        given = [a, b, c, *plan.intervals, *lifetime.values.values()]
        if (
            terms > _MOST_RATIONAL
            or not lifetime.template
            or lifetime.edges[-1] == sp.oo in plan.intervals
            or not all(_is_small(value, _LONGEST_INPUT) for value in given)
            or (unit := exact_units(lifetime)) is None
        ):
            return None
        parts = [part for T in set(plan.intervals) for part in unit(T)[1:]]
        if not all(_is_small(part, _LONGEST_RESULT) for part in parts) or (
            terms > _MOST_IRRATIONAL and not all(part.is_Rational for part in parts)
        ):
            return None
        found = self._assemble(plan, Stakes(a, b, c, lifetime.failure, 0), sp.S, unit)
        tidy = Outcome(*(_tidy(sp.S(value)) for value in found))
        return tidy if all(_is_small(value, _LONGEST_RESULT) for value in tidy) else None


def at_most(number: sp.Expr, digits: int) -> sp.Expr:
    """An exact number as it is, or a Float with no more than so many digits."""
    return number.evalf(min(digits, prec_to_dps(number._prec))) if number.is_Float else number


def _tidy(value: sp.Expr) -> sp.Expr:
    return min(value, sp.expand(value), key=sp.count_ops) if sp.count_ops(value) < 300 else value


def _is_small(value: sp.Expr, characters: int) -> bool:
    if value.has(sp.nan, sp.zoo, *NO_CLOSED_FORM):
        return False
    bits = sum(int(r.p).bit_length() + int(r.q).bit_length() for r in value.atoms(sp.Rational))
    return bits < 4 * characters and len(str(value)) <= characters
