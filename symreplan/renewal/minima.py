"""One local minimum of the cost rate C, to the digits of a cycle.

It is the root of the balance hL − N − b/e, whose slope is h′L; or an edge at which that jumps.
"""

from typing import NamedTuple

from mpmath import mpf

from symreplan.arithmetic.real import Real
from symreplan.renewal.cycles import Cycle
from symreplan.roots.peaks import Bracket, peak_age

# Near a simple root each of Newton's steps is far more than so many times the next.
_LEAST_GAIN = 8


class Minimum(NamedTuple):
    """The bracket holds no other."""

    bracket: Bracket
    age: mpf
    cost_rate: mpf


def by_newton(cycle: Cycle, bracket: Bracket, guess: Real) -> Minimum | None:
    """None unless the steps stay in the bracket and shrink fast.

    Also None if an edge is in the way, or for a black box, whose h′ has few digits.
    """
    low, high, age = map(cycle.ctx.mpf, (*bracket, guess))
    if not cycle.problem.lifetime.template or any(low <= x <= high for x in cycle.model.edges):
        return None
    longest = high - low
    while (slope := cycle.balance_slope(age)) > 0:
        step = cycle.saving_slope(cycle.model, age) / slope
        if not (abs(step) < longest and low < age + step < high):
            break
        # What is left after a step is about its square, and C is stationary.
        if step * step <= cycle.model.epsilon * age * age:
            return Minimum(bracket, age + step, cycle.cost_rate(age))
        age, longest = age + step, abs(step) / _LEAST_GAIN
    return None


def within(cycle: Cycle, bracket: Bracket, guess: Real) -> Minimum:
    """By Newton's method, or else from the signs of the balance, which takes far longer."""
    if found := by_newton(cycle, bracket, guess):
        return found
    age = peak_age(cycle.model, cycle.saving_slope, bracket)
    return Minimum(bracket, age, cycle.cost_rate(age))
