"""Age replacement of a discrete life up to a horizon, without any error of a grid.

Every unit ends at an atom, planned or not. So the cost depends only on how many multiples of the
atoms' greatest common divisor begin within the time left, and the renewal equation is a finite
recursion. A failure exactly at the horizon does not count, since F(x) is P(X < x).
"""

from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from typing import NamedTuple, TypeAlias

import sympy as sp
from mpmath import mpf

from symreplan.arithmetic import precise
from symreplan.errors import InputError
from symreplan.expressions.quantities import plain
from symreplan.lifetimes.discrete import Discrete
from symreplan.progress import advance
from symreplan.renewal.problem import RenewalProblem
from symreplan.roots.precisions import working_digits

Number: TypeAlias = Fraction | mpf
#: Work is the number of multiples times that of atoms. The limit takes a few seconds.
MOST_WORK = 200_000
# Fractions grow with every step, so they are used only up to this work.
_MOST_EXACT_WORK = 5000
# All terms are positive, so the guard digits cover the rounding. Costs tie within all but these.
_TIED_DIGITS = 8


class _Atom(NamedTuple):
    """An age that a unit may reach, seen from the unit's start."""

    age: sp.Expr
    #: The discounted chances of failing at it, and of reaching it.
    failing: Number
    reaching: Number


class Decision(NamedTuple):
    age: sp.Expr
    cost: Number


class AtomicHorizon:
    """The recursion for the best policy, or for one that keeps to a `fixed_age`."""

    def __init__(self, problem: RenewalProblem, digits: int, fixed_age: sp.Expr | None) -> None:
        assert isinstance(problem.lifetime, Discrete)
        self._problem, self._chances, self._fixed_age = problem, problem.lifetime.chances, fixed_age
        self.step = reduce(sp.gcd, self._chances)
        self.steps = self.count(problem.horizon)
        work = self.steps * len(self._chances)
        if work > MOST_WORK:
            raise InputError(
                f"the horizon holds {self.steps:,} multiples of {plain(self.step)}, the common "
                f"divisor of the ages; times the number of ages, that is past the limit of "
                f"{MOST_WORK:,}. Round the ages, or shorten the horizon or leave it out"
            )
        b, c = problem.replacement_cost, problem.failure_cost
        is_rational = b.is_Rational and c.is_Rational and not problem.discount_rate
        self.is_exact = bool(is_rational and work <= _MOST_EXACT_WORK)
        ctx = precise.context(working_digits(digits))
        self._number: Callable[[sp.Expr], Number] = lambda form: precise.constant(form, ctx)
        self._untied = 1 - ctx.eps * 10**_TIED_DIGITS
        if self.is_exact:
            self._number, self._untied = lambda form: Fraction(int(form.p), int(form.q)), 1
        self._b, self._c = self._number(b), self._number(c)
        #: For a new unit, by the number of multiples left.
        self.decisions = [Decision(sp.oo, self._number(sp.S.Zero))]
        self._solve()

    def count(self, time: sp.Expr) -> int:
        """The multiples that begin within a time."""
        return int(sp.ceiling(time / self.step))

    def _atoms(self, start: sp.Expr) -> list[_Atom]:
        ahead = {age: chance for age, chance in self._chances.items() if age >= start}
        atoms, reached = [], sp.Add(*ahead.values())
        alive = reached
        for age, chance in ahead.items():
            worth = self._number(sp.exp(-self._problem.discount_rate * (age - start)) / reached)
            atoms.append(_Atom(age, self._number(chance) * worth, self._number(alive) * worth))
            alive -= chance
        return atoms

    def _solve(self) -> None:
        atoms = self._atoms(sp.S.Zero)
        # A unit that fails at once is followed by the same question.
        at_once = atoms.pop(0).failing if atoms[0].age == 0 else 0
        lengths = [self.count(atom.age) for atom in atoms]
        for k in range(1, self.steps + 1):
            advance("solving the renewal equation", k, self.steps)
            age, cost = self._decided(atoms, [k - length for length in lengths])
            self.decisions.append(Decision(age, (at_once * self._c + cost) / (1 - at_once)))

    def _decided(self, atoms: list[_Atom], counts: list[int]) -> Decision:
        """`counts` has the multiples that are left at each atom. A tie goes to the later age."""
        failures, options = self.decisions[0].cost, []
        for atom, count in zip(atoms, counts, strict=True):
            if count <= 0:
                break
            later = self.decisions[count].cost
            options.append(Decision(atom.age, failures + atom.reaching * (self._b + later)))
            if atom.age == self._fixed_age:
                return options[-1]
            failures += atom.failing * (self._c + later)
        best = Decision(sp.oo, failures)
        for option in reversed(options if self._fixed_age is None else []):
            if option.cost < best.cost * self._untied:
                best = option
        return best

    def first(self) -> Decision:
        """For the unit in place."""
        start, t = self._problem.age, self._problem.horizon
        if not start or not t:
            return self.decisions[-1]
        if self._fixed_age is not None and self._fixed_age < start:
            return Decision(start, self._b + self.decisions[-1].cost)
        atoms = self._atoms(start)
        return self._decided(atoms, [self.count(t + start - atom.age) for atom in atoms])
