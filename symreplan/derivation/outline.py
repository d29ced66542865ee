"""`derive`, which chooses the sections of a derivation and puts them in order."""

from collections.abc import Iterator

import sympy as sp

from symreplan.derivation.binding import binding_steps
from symreplan.derivation.corners import corner_steps
from symreplan.derivation.endless import endless_steps
from symreplan.derivation.equations import model_steps, stationary_steps
from symreplan.derivation.falling import falling_steps
from symreplan.derivation.recursion import recursion_steps
from symreplan.derivation.steps import Derivation, Step, listed
from symreplan.errors import InputError
from symreplan.expressions.quantities import whole_number
from symreplan.problem import Problem
from symreplan.symbolic import closed_form, stationarity, trend
from symreplan.symbolic.formulas import Formulas
from symreplan.symbolic.letters import Letters, with_own_constants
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
        problem = with_own_constants(Unspecified() if problem is None else problem, {})
    letters = Letters(problem)
    steps = _steps(letters.problem, k, expand)
    if not letters.change_nothing:
        steps = [step.mapped(letters.restored) for step in steps]
        steps = [*_renamed(letters), *steps]
    return Derivation(
        f"Preventive replacement: plans of {k} interval{'s' * (k > 1)}", steps, problem
    )


def _steps(problem: Problem, k: int, expand: bool) -> list[Step]:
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
    return steps


def _renamed(letters: Letters) -> Iterator[Step]:
    """The statement of the problem has already named a, b, c and t."""
    stems = [stem for stem in letters.names if stem in letters.renamed and stem not in "abct"]
    if stems:
        changes = listed([f"${letters.names[stem]}$ for ${stem}$" for stem in stems])
        text = f"The problem has some of the usual letters, so this derivation writes {changes}."
        yield Step("renamed", text)
