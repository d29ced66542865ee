"""What the θ recursion says about the number of intervals: its fixed point, and the case split."""

from collections.abc import Iterator

import sympy as sp

from symreplan.derivation.equations import T, particular
from symreplan.derivation.steps import Step, enumerated
from symreplan.expressions.sizes import size
from symreplan.expressions.special import AGE, release
from symreplan.symbolic import closed_form, endless
from symreplan.symbolic.branches import THETA
from symreplan.symbolic.closed_form import Recursion
from symreplan.symbolic.formulas import Formulas, tidy
from symreplan.symbolic.stationarity import GENERAL, equation
from symreplan.symbolic.stationary_run import numeric_run
from symreplan.symbolic.unspecified import B, F, h, k0

FIXED = sp.Symbol("theta_oo", real=True)


def length_steps(formulas: Formulas, found: Recursion) -> Iterator[Step]:
    a, b, _, _ = formulas.constants
    heading: str | None = "The number of intervals"
    riskless = sp.Ge(release(a * formulas.pieces[0].start), release(b))
    if riskless != sp.false:
        text = (
            "failure-free period earns at least $b$, so a replacement at its end never loses. "
            "Plans that begin with such intervals must be considered too."
        )
        text = f"The {text}" if riskless == sp.true else f"If {{riskless}}, the {text} Suppose not."
        yield Step("failure-free period", text, heading=heading, riskless=riskless)
        heading = None
    if riskless != sp.true:
        assert found.inverse is not None
        conditions = endless.existence(formulas, found.inverse)
        yield _fixed_point(formulas, found, conditions, heading)
        yield _cases(formulas, found, has_fixed_point=sp.false not in conditions)


def _fixed_point(
    formulas: Formulas, found: Recursion, conditions: list[sp.Basic], heading: str | None
) -> Step:
    text = (
        "As a function of $thetastar_i$, the next term $thetastar_i+1$ has the slope {slope}, "
        "which lies between 0 and 1. So the terms move monotonically while they stay in range. "
    )
    slope = B(sp.Symbol("Tstar_i", positive=True))
    if sp.false in conditions:
        text += "With these numbers there is no fixed point within it."
        return Step("fixed point", text, slope=slope, heading=heading)
    provided, values = enumerated(conditions)
    text += f"If {provided}, they" if conditions else "They"
    fixed = closed_form.crossing(found.following - THETA, THETA, upwards=False)
    if fixed is not None and not found.following.has(AGE):
        fixed = min(fixed, sp.expand_mul(fixed), _radicands_factored(fixed), key=size)
        row = equation(FIXED, tidy(fixed))
        text += " tend to the fixed point"
    else:
        # At a fixed point θ = M + θB − b/a, and θ = 1/h.
        balance = closed_form.general_recursion()[1].xreplace({AGE: T, THETA: 0})
        (row,) = particular(formulas, [equation(F(T) / h(T), balance)], False)
        text += " tend to a fixed point $theta_oo$, the reciprocal hazard at a root of"
    return Step("fixed point", text, row, slope=slope, heading=heading, **values)


def _cases(formulas: Formulas, found: Recursion, has_fixed_point: bool) -> Step:
    _, b, _, t = formulas.constants
    text = (
        "A further interval in front changes the profit by $a$ times the next step of the "
        "recursion. So, within the conditions above, there are two cases. If {pays}, the terms "
        "rise, and every further interval adds to the profit. Otherwise none does, and the best "
        "of these plans is $Tstar_1$ alone."
        + " Where the fixed point exists, the first case is {rising}."
        * has_fixed_point
    )
    if not formulas.has_letters and (one := next(numeric_run(formulas.problem, found), None)):
        # θ*₂ − θ*₁ is (k* − b)/a for the plan of one interval.
        _, value = one
        text += " With these numbers the terms " + ("rise." if value > b else "do not rise.")
    if t != sp.oo:
        text += " The best plan that fits must still be compared with those that use all of $t$."
    return Step(
        "length",
        text,
        pays=sp.Gt(
            k0(sp.Symbol("Tstar_1", positive=True)), GENERAL.replacement_cost, evaluate=False
        ),
        rising=sp.Lt(closed_form.general_recursion()[0], FIXED, evaluate=False),
    )


def _radicands_factored(expression: sp.Expr) -> sp.Expr:
    roots = (power for power in expression.atoms(sp.Pow) if power.exp == sp.S.Half)
    return expression.xreplace({root: sp.sqrt(sp.factor(root.base)) for root in roots})
