"""A plan's `Outcome` to so many digits, and exactly where the lifetime and the plan allow."""

from collections.abc import Callable
from functools import cache, partial
from typing import cast

import sympy as sp
from mpmath.libmp import prec_to_dps

from symreplan.arithmetic.precise import constant, context
from symreplan.decisions.outcome import Amount, Outcome, Stakes, Unit, of_plan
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
        self._units = cache(self._rounded_units)

    def _rounded_units(self, guard: int, age: sp.Expr) -> RoundedUnits:
        problem = self._problem
        return RoundedUnits(problem.lifetime, self._digits + guard, age, problem.discount_rate)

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

    def _units_of(self, plan: Plan, kinds: Callable[[sp.Expr], Callable[..., Unit]]) -> list[Unit]:
        """`kinds` gives, for an age, the units of that age."""
        used = int(self._problem.age != 0)
        lengths = sorted(set(plan.intervals[used:]), key=float)
        units = {}
        for done, T in enumerate(lengths):
            advance("integrating over the intervals", done, len(lengths))
            units[T] = kinds(sp.S.Zero)(T)
        first = [kinds(self._problem.age)(T) for T in plan.intervals[:used]]
        return first + [units[T] for T in plan.intervals[used:]]

    def _assemble(
        self, plan: Plan, units: list[Unit], number: Callable[..., Amount], negligible: Amount
    ) -> Outcome:
        problem = self._problem
        a, b, c, _ = problem.constants
        stakes = Stakes(number(a), number(b), number(c), number(problem.discount_rate), negligible)
        if not plan.repeats:
            return of_plan(stakes, units, None, plan.ends_in_loss(problem))
        gain = (
            stakes.a * units[-1].z - stakes.b if stakes.rate else number(a * plan.intervals[-1] - b)
        )
        return of_plan(stakes, units, gain, None)

    def _rounded(self, plan: Plan, guard: int) -> Outcome:
        ctx = context(self._digits + guard)
        units = self._units_of(plan, partial(self._units, guard))
        return self._assemble(plan, units, partial(constant, ctx=ctx), ctx.eps)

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
        problem, terms = self._problem, len(plan.intervals)
        lifetime, (a, b, c, _) = problem.lifetime, problem.constants
        if plan.repeats and (gain := a * plan.intervals[-1] - b):
            head = a * sp.Add(*plan.intervals[:-1])
            terms = (c + terms * b + head + gain) / abs(gain)  # of the sum for a loss, at most
        given = [a, b, c, problem.age, *plan.intervals, *lifetime.values.values()]
        kinds = cache(partial(exact_units, lifetime))
        if (
            terms > _MOST_RATIONAL
            or problem.discount_rate
            or not lifetime.template
            or lifetime.edges[-1] == sp.oo in plan.intervals
            or not all(_is_small(value, _LONGEST_INPUT) for value in given)
            or None in (kinds(sp.S.Zero), kinds(problem.age))
        ):
            return None
        units = self._units_of(plan, cast(Callable[[sp.Expr], Callable[..., Unit]], kinds))
        parts = {part for unit in units for part in (unit.B, unit.first, unit.second)}
        if not all(_is_small(part, _LONGEST_RESULT) for part in parts) or (
            terms > _MOST_IRRATIONAL and not all(part.is_Rational for part in parts)
        ):
            return None
        found = self._assemble(plan, units, sp.S, 0)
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
