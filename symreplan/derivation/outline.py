"""`derive`, which chooses the sections of a derivation and puts them in order."""

import sympy as sp

from symreplan.derivation.binding import binding_steps
from symreplan.derivation.corners import corner_steps
from symreplan.derivation.endless import endless_steps
from symreplan.derivation.equations import model_steps, stationary_steps
from symreplan.derivation.falling import falling_steps
from symreplan.derivation.recursion import STARRED, recursion_steps
from symreplan.derivation.steps import Derivation
from symreplan.errors import InputError
from symreplan.expressions.quantities import whole_number
from symreplan.problem import Problem
from symreplan.symbolic import closed_form, stationarity, trend
from symreplan.symbolic.formulas import Formulas
from symreplan.symbolic.model import indexed, intervals, require_unused
from symreplan.symbolic.unspecified import Unspecified

MOST_EXPANDED = 6


def derive(problem: object = None, k: int = 2, *, expand: bool = False) -> Derivation:
    """The equations for a plan of k intervals, and their solution where it has a closed form.

    `problem` is a Problem, in which anything may be a symbol; or a lifetime, for symbols a, b, c
    and t; or None, for an unspecified F too. Results are recurrences unless `expand` is set.

    >>> derive("uniform(low=0, high=1)", k=2)["recursion"].expression[2]
    Eq(thetastar_2, thetastar_1**2/2 + 1/2 - b/a)
    """
    k = whole_number(k, "k, the number of intervals,", 1, stationarity.MOST_DERIVED_INTERVALS)
    if expand and k > MOST_EXPANDED:
        raise InputError(f"an expansion is limited to k = {MOST_EXPANDED}; keep the recurrences")
    if not isinstance(problem, Problem):
        problem = Problem(Unspecified() if problem is None else problem, *"abct")
        require_distinct(problem, "abct")
    unknowns = [*intervals(k), *stationarity.tails(k), *stationarity.margins(k)]
    unknowns += [symbol for name in STARRED for symbol in indexed(name, k + 1)]
    require_unused(problem, [*unknowns, *sp.symbols("T u z theta lamda")])
    formulas = Formulas(problem)
    steps = [*model_steps(formulas, k, expand), *stationary_steps(formulas, k, expand)]
    falling = trend.never_rises(problem.lifetime)
    recursion = None if falling == sp.true else closed_form.recursion(formulas)
    if recursion:
        steps += recursion_steps(formulas, recursion, k, expand)
    if problem.horizon != sp.oo:
        steps += binding_steps(formulas, k, expand)
    if recursion:
        steps += corner_steps(formulas, k)
    if recursion and problem.horizon == sp.oo:
        steps += endless_steps(formulas, recursion.inverse)
    if falling != sp.false:
        steps += falling_steps(formulas, falling)
    title = f"Preventive replacement: plans of {k} interval{'s' * (k > 1)}"
    return Derivation(title, steps, problem)


def require_distinct(problem: Problem, letters: str) -> None:
    """Refuse a lifetime that uses the letter of a constant that was left as its own symbol."""
    if shared := sorted(set(letters) & set(map(str, problem.lifetime.free_symbols))):
        raise InputError(
            f"the lifetime uses {shared[0]!r}, which is one of the model's a, b, c and t; "
            "use another letter"
        )
