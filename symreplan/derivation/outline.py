"""`derive`, which chooses the sections of a derivation and puts them in order."""

import re
from collections.abc import Iterator

import sympy as sp

from symreplan.derivation import any_length
from symreplan.derivation.binding import binding_steps
from symreplan.derivation.corners import corner_steps
from symreplan.derivation.endless import endless_steps
from symreplan.derivation.equations import model_steps, stationary_steps
from symreplan.derivation.falling import falling_steps
from symreplan.derivation.recursion import recursion_steps
from symreplan.derivation.steps import Derivation, Step, listed
from symreplan.derivation.variations import varied_steps
from symreplan.errors import InputError
from symreplan.expressions.quantities import whole_number
from symreplan.problem import Problem, options
from symreplan.symbolic import closed_form, stationarity, trend
from symreplan.symbolic.formulas import Formulas
from symreplan.symbolic.letters import Letters, with_own_constants
from symreplan.symbolic.unspecified import Unspecified

MOST_EXPANDED = 6
_NO_LENGTHS = "abctxijehfzTBFMK"  # the paper itself has k for the length too


def derive(
    problem: object = None, k: int | str | sp.Symbol = 2, *, expand: bool = False
) -> Derivation:
    """The equations for a plan of k intervals, and their solution where it has a closed form.

    `problem` is a Problem, in which anything may be a symbol; or a lifetime, for symbols a, b, c
    and t; or None, for an unspecified F too. Results are recurrences unless `expand` is set.
    With a letter for k, such as "n", they are stated for every length.

    >>> derive("uniform(low=0, high=1)", k=2)["recursion"].expression[2]
    Eq(thetastar_2, thetastar_1**2/2 + 1/2 - b/a)
    """
    k = _length(k, expand)
    if not isinstance(problem, Problem):
        problem = with_own_constants(Unspecified() if problem is None else problem, {})
    stationarity.require_stationary(problem, "derive")
    letters = Letters(problem)
    if isinstance(k, sp.Symbol) and k.name in letters.taken | {*_NO_LENGTHS}:
        raise InputError(f"{k.name!r} already has a meaning here; give k another letter")
    steps = _steps(letters.problem, k, expand)
    if not letters.change_nothing:
        steps = [step.mapped(letters.restored) for step in steps]
        steps = [*_renamed(letters), *steps]
    plans = f"{k} interval{'s' * (k != 1)}" if isinstance(k, int) else "any length"
    return Derivation(f"Preventive replacement: plans of {plans}", steps, problem)


def _length(k: object, expand: bool) -> int | sp.Symbol:
    name = "k, the number of intervals,"
    if not isinstance(k, str | sp.Symbol):
        count = whole_number(k, name, 1, stationarity.MOST_DERIVED_INTERVALS)
        if expand and count > MOST_EXPANDED:
            raise InputError(
                f"an expansion is limited to k = {MOST_EXPANDED}; keep the recurrences"
            )
        return count
    if not re.fullmatch("[A-Za-z]", str(k)):
        raise InputError(f"{name} must be a whole number or one letter, but it is {str(k)[:30]!r}")
    if expand:
        raise InputError("only a given number of intervals can be written out; give k a number")
    return k if isinstance(k, sp.Symbol) else sp.Symbol(k, integer=True, positive=True)


def _steps(problem: Problem, k: int | sp.Symbol, expand: bool) -> list[Step]:
    formulas = Formulas(problem)
    if options(problem):
        return list(varied_steps(formulas, k, expand))
    if isinstance(k, int):
        steps = [*model_steps(formulas, k, expand), *stationary_steps(formulas, k, expand)]
        binding = binding_steps(formulas, k, expand)
    else:
        steps = [*any_length.model_steps(formulas, k), *any_length.stationary_steps(formulas, k)]
        binding = any_length.binding_steps(formulas, k)
    falling = trend.never_rises(problem.lifetime)
    recursion = None if falling == sp.true else closed_form.recursion(formulas)
    if recursion:
        steps += recursion_steps(formulas, recursion, k, expand)
    if problem.horizon != sp.oo:
        steps += binding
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
