"""The solution of (18): the θ recursion, its branches and its conditions."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice, zip_longest
from typing import NamedTuple, TypeAlias

import sympy as sp

from symreplan.derivation.equations import (
    SHOWN_DIGITS,
    T,
    on_inverse_functions,
    particular,
    require_small,
    within,
)
from symreplan.derivation.length import length_steps
from symreplan.derivation.steps import Step
from symreplan.errors import InputError
from symreplan.expressions.sizes import size
from symreplan.expressions.special import AGE
from symreplan.symbolic import closed_form
from symreplan.symbolic.any_length import i as INDEX
from symreplan.symbolic.branches import THETA, Branch, Inverse
from symreplan.symbolic.closed_form import ROOT, Recursion
from symreplan.symbolic.formulas import Formulas, tidy
from symreplan.symbolic.model import indexed
from symreplan.symbolic.stationarity import equation
from symreplan.symbolic.stationary_run import algebraic_run, numeric_run
from symreplan.symbolic.unspecified import B, f

VALUE = sp.Symbol("kstar", real=True)
_LONGEST_TIDIED = 40  # multiplying out a longer nest doubles its degree at each stage
_LONGEST_IMPLICIT = 60  # a longer recursion that stays implicit is clearer in B and M
#: The number of intervals, or a letter for it.
Length: TypeAlias = int | sp.Symbol
_ANY_THETA, _ANY_AGE = (
    sp.IndexedBase("thetastar", real=True),
    sp.IndexedBase("Tstar", positive=True),
)


class _Stage(NamedTuple):
    theta: sp.Expr
    age: sp.Expr

    def of(self, formula: sp.Expr) -> sp.Expr:
        return formula.xreplace({THETA: self.theta, AGE: self.age})


def _stages(k: Length) -> list[_Stage]:
    """Each of k stages, or the one that stands for all."""
    if not isinstance(k, int):
        return [_Stage(_ANY_THETA[INDEX], _ANY_AGE[INDEX])]
    thetas, ages = indexed("thetastar", k, real=True), indexed("Tstar", k, positive=True)
    return list(map(_Stage, thetas, ages))


def _opening(k: Length) -> str:
    order = {1: "$Tstar_1$", 2: "($Tstar_2$, $Tstar_1$)"}.get(k, f"($Tstar_{k}$, …, $Tstar_1$)")
    return (
        f"Number the intervals from the end, so that the plan is {order}, and let $thetastar_i$ "
        "be the reciprocal of the hazard at $Tstar_i$. "
    )


def _rows(found: Recursion, k: Length) -> Iterator[sp.Eq]:
    stages = _stages(k)
    if isinstance(k, int):
        first, *later = (stage.theta for stage in stages)
    else:
        first, later = _ANY_THETA[1], [_ANY_THETA[INDEX + 1]]
    yield equation(first, found.first)
    for stage, following in zip_longest(stages, later):
        if found.inverse:
            yield equation(stage.age, stage.of(found.inverse.age))
        if following is not None:
            yield equation(following, stage.of(found.following))


def recursion_steps(
    formulas: Formulas, found: Recursion, k: Length, expand: bool
) -> Iterator[Step]:
    if not found.inverse and size(found.following) > _LONGEST_IMPLICIT and not expand:
        first, following, value = map(formulas.with_constants, closed_form.general_recursion())
        found = replace(found, first=first, following=following, value=value)
    text = _introduction(found.inverse) if found.inverse else "Then (18) becomes the recursion"
    yield Step(
        "recursion",
        _opening(k) + text,
        *_rows(found, k),
        heading="The closed form" if found.inverse else "The reduced system",
        requires=found.inverse.requires if found.inverse else sp.true,
        ages=within(T, *found.inverse.span) if found.inverse else sp.true,
    )
    if not found.inverse and found.branches:
        yield from _branches(found.branches)
    elif not found.inverse:
        yield from _scalar_equation(formulas, k if isinstance(k, int) else 0, expand)
    last = _stages(k)[-1] if isinstance(k, int) else _Stage(_ANY_THETA[k], _ANY_AGE[k])
    yield Step("optimal value", "By (19), the plan is worth", equation(VALUE, last.of(found.value)))
    if not found.inverse:
        return
    yield _conditions(formulas, found.inverse, k)
    if isinstance(k, int) and not formulas.has_letters:
        yield _numbers(formulas, found, k)
    elif expand and found.first != 0 and not found.following.has(B, sp.Integral):
        yield _expanded_if_short(formulas, found, k)
    if not found.inverse.is_whole:
        yield from _branches(found.branches)
    yield from length_steps(formulas, found)


def _introduction(inverse: Inverse) -> str:
    where = "the hazard" if inverse.is_whole else "on {ages} the hazard"
    text = f"{where} rises and can be inverted, so (18) becomes the explicit recursion"
    text = text[0].upper() + text[1:] if inverse.requires == sp.true else f"If {{requires}}, {text}"
    return on_inverse_functions(inverse.age) + text


def _branches(branches: Sequence[Branch]) -> Iterator[Step]:
    theta, age = sp.Symbol("thetastar_i", real=True), sp.Symbol("Tstar_i", positive=True)
    opening = "The hazard has a branch for each stretch on which it rises or falls. "
    if not all(branch.rises for branch in branches):
        opening += (
            "On a falling one the profit has a local minimum, so an optimal plan has an interval "
            "there only if it fills the horizon. "
        )
    opening += on_inverse_functions(sp.Tuple(*(branch.age for branch in branches)))
    for i, branch in enumerate(branches, 1):
        yield Step(
            f"branch {i}",
            opening * (i == 1)
            + ("On {ages}" if branch.requires == sp.true else "If {requires}, on {ages}")
            + f" it {'rises' if branch.rises else 'falls'}, and for {{levels}},",
            equation(age, branch.age.xreplace({THETA: theta})),
            requires=branch.requires,
            ages=within(T, *branch.span),
            levels=within(theta, branch.low, branch.high),
        )


def _scalar_equation(formulas: Formulas, k: int, expand: bool) -> Iterator[Step]:
    theta, age = sp.Symbol("thetastar_i", real=True), sp.Symbol("Tstar_i", positive=True)
    form = closed_form.algebraic(formulas.pieces[0]) if len(formulas.pieces) == 1 else None
    if not form:
        yield Step(
            "scalar equation",
            ("For a general $F$ there is no closed form" if formulas.is_general else
             "No closed form was found for the inverse of this hazard")
            + ". Each interval is a root of one scalar equation, and where there are several "
            "their values must be compared:",
            *particular(formulas, [equation(B(age) / f(age), theta)], expand),
        )  # fmt: skip
        return
    yield Step(
        "scalar equation",
        "Each interval is algebraic: {age}, where $z$ is a root between 0 and 1 of",
        equation(closed_form.hazard_polynomial(*form[:2], theta), 0),
        age=equation(age, form[0]),
    )
    for i, (polynomial, root) in enumerate(islice(algebraic_run(formulas), k), 1):
        yield Step(
            f"algebraic root {i}",
            f"For $Tstar_{i}$, the root {{root}} has the minimal polynomial",
            equation(polynomial, 0),
            root=equation(ROOT, root.evalf(SHOWN_DIGITS)),
        )


def _conditions(formulas: Formulas, inverse: Inverse, k: Length) -> Step:
    thetas, ages = zip(*_stages(k), strict=True)
    conditions = [c for c in sp.And.make_args(inverse.requires) if c != sp.true]
    conditions += [sp.Contains(theta, inverse.domain, evaluate=False) for theta in thetas]
    if (t := formulas.constants[3]) != sp.oo:
        total = sp.Add(*ages) if isinstance(k, int) else sp.Sum(*ages, (INDEX, 1, k))
        conditions.append(sp.Le(total, t, evaluate=False))
    return Step(
        "conditions",
        "Put back into (18), this gives an identity. The plan is a stationary point as long as "
        "every $thetastar_i$ is within the range of the reciprocal hazard"
        + (" and the intervals fit:" if t != sp.oo else ":"),
        *conditions,
    )


def _expanded_if_short(formulas: Formulas, found: Recursion, k: int) -> Step:
    """Only a family's own recursion is refused: any other may be no more than a by-product."""
    try:
        return _expanded(found, k)
    except InputError:
        if all(piece.inverse_hazard is not None for piece in formulas.pieces):
            raise
        return Step("expanded", "Written out, the solution is too long to be of use.")


def _expanded(found: Recursion, k: int) -> Step:
    """Nested, as a person would leave it, unless multiplying out makes it shorter."""
    assert found.inverse is not None
    # A nested formula grows by a fixed factor at each stage, so its size is known beforehand.
    growth = found.following.count(THETA)
    growth += found.following.count(AGE) * found.inverse.age.count(THETA)
    require_small(size(found.following) * growth ** (k - 1) * 2)
    thetas, ages = zip(*found.explicit(k), strict=True)
    sides = [*ages, found.at(found.value, thetas[-1])]
    if not found.following.has(AGE):
        sides = [tidy(side) if size(side) <= _LONGEST_TIDIED else side for side in sides]
    rows = list(map(equation, [*(stage.age for stage in _stages(k)), VALUE], sides))
    require_small(sum(map(size, rows)))
    return Step("expanded", "Written out, the solution is", *rows)


def _numbers(formulas: Formulas, found: Recursion, k: int) -> Step:
    run = list(islice(numeric_run(formulas.problem, found), k))
    if len(run) < k:
        return Step(
            "numbers",
            f"With these numbers $thetastar_{len(run) + 1}$ is out of range, so (18) has no "
            f"solution with {k} interval{'s' * (k > 1)}"
            + ("." if found.inverse and found.inverse.is_whole else " on this branch."),
        )
    ages, t = [age for age, _ in run], formulas.problem.horizon
    values = [*zip((stage.age for stage in _stages(k)), ages, strict=True), (VALUE, run[-1][1])]
    rows = [equation(name, v if v.is_Rational else v.evalf(SHOWN_DIGITS)) for name, v in values]
    total = sp.Add(*ages)
    text = "With these numbers,"
    if t.is_number and total > t:
        text = "With these numbers the intervals do not fit in the horizon. A longer one allows"
    return Step("numbers", text, *rows)
