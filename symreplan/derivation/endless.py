"""No horizon: the interval that repeats for ever, and its value."""

from collections.abc import Iterator

import sympy as sp

from symreplan.derivation.equations import SHOWN_DIGITS, T, on_inverse_functions, particular
from symreplan.derivation.steps import Step, enumerated
from symreplan.errors import InputError, NotEstablishedError
from symreplan.expressions.special import AGE, LEVEL, release
from symreplan.solver import solve
from symreplan.symbolic import endless
from symreplan.symbolic.branches import Inverse
from symreplan.symbolic.corners import corners
from symreplan.symbolic.formulas import Formulas
from symreplan.symbolic.stationarity import endless_system, equation
from symreplan.symbolic.unspecified import F, big_O, kbar

INTERVAL, VALUE = sp.Symbol("T_oo", positive=True), sp.Symbol("k_oo", real=True)
_FIRST = sp.Symbol("T_0", positive=True)


def endless_steps(formulas: Formulas, inverse: Inverse | None) -> Iterator[Step]:
    balance, value = endless_system(INTERVAL)
    yield Step(
        "endless equation",
        "With no horizon, every new unit faces the same future. By (14), an interval $T$ that is "
        "repeated until the failure is worth {worth}. Where that is stationary, whatever $c$ is,",
        *particular(formulas, [balance], False),
        heading="No horizon",
        worth=kbar(T) / F(T),
    )
    a, b, _, _ = formulas.constants
    safe = formulas.pieces[0].start if formulas.pieces else sp.S.Zero
    opening = (
        "If the failure-free period earns more than $b$, the profit has no limit. If it earns "
        "less, the"
    )
    yield Step(
        "endless value",
        ("The" if release(a * safe - b).is_negative else opening)
        + " optimum is the best of these roots"
        + (", the corners," if corners(formulas) else "")
        + " and a single unit. At a root, the expected profit is",
        *particular(formulas, [equation(VALUE, value)], False),
    )
    if inverse and (age := endless.closed_interval(formulas, inverse)) is not None:
        yield _closed(formulas, inverse, age)
    elif series := endless.series(formulas):
        yield _series(formulas, series)
    if not formulas.problem.free_symbols:
        yield from _numbers(formulas)


def _closed(formulas: Formulas, inverse: Inverse, age: sp.Expr) -> Step:
    a, b, _, _ = formulas.constants
    conditions = [*sp.And.make_args(inverse.requires), *endless.existence(formulas, inverse)]
    if sp.false in conditions:
        return Step(
            "endless interval", "With these numbers there is no root where the hazard rises."
        )
    text, values = enumerated([condition for condition in conditions if condition != sp.true])
    opening = f"If {text}, there" if values else "There"
    return Step(
        "endless interval",
        on_inverse_functions(age) + opening + " is one root where the hazard rises:",
        equation(INTERVAL, age.xreplace({LEVEL: b / a})),
        **values,
    )


def _series(formulas: Formulas, series: endless.Series) -> Step:
    a, b, _, _ = formulas.constants
    at_first = {AGE: _FIRST}
    terms = [1, *sp.Add.make_args(series.correction.xreplace(at_first))]
    error = big_O(series.error.xreplace(at_first))
    return Step(
        "endless series",
        "No closed form was found for the root. "
        + ("This" if series.requires == sp.true else "If {requires}, this")
        + " lifetime starts like a power of the age, and as {ratio} tends to zero one root has "
        "the series",
        equation(INTERVAL, _FIRST * sp.Add(*terms, error)),
        equation(_FIRST, series.first * b / a),
        requires=series.requires,
        ratio=sp.Symbol("b") / sp.Symbol("a"),
    )


def _numbers(formulas: Formulas) -> Iterator[Step]:
    try:
        solution = solve(formulas.problem, SHOWN_DIGITS)
    except (InputError, NotEstablishedError) as error:
        yield Step("endless numbers", "With these numbers, {reason}.", reason=str(error))
        return
    if not solution.repeats:
        yield Step("endless numbers", "With these numbers no replacement pays.")
        return
    rows = map(equation, [INTERVAL, VALUE], [*solution.plan, solution.value])
    yield Step("endless numbers", "With these numbers the optimum is", *rows)
