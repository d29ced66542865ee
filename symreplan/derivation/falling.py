"""A hazard that never rises: do not replace, and start only if the whole run pays."""

from collections.abc import Iterator

import sympy as sp

from symreplan.derivation.equations import T
from symreplan.derivation.steps import Step
from symreplan.expressions.sizes import size
from symreplan.symbolic.formulas import Formulas
from symreplan.symbolic.stationarity import GENERAL, equation, unfold
from symreplan.symbolic.unspecified import B, F, M, dk0, f, h, k0, profit


def falling_steps(formulas: Formulas, condition: sp.Basic) -> Iterator[Step]:
    """`condition` is that under which the hazard never rises."""
    a, _, c, t = formulas.constants
    yield Step(
        "never replace",
        ("The hazard" if condition == sp.true else "If {condition}, the hazard")
        + " never rises. A working unit then lasts at least as long as a new one, and is no more "
        "likely to fail in any given time. Keeping it in place of the plan's last unit loses "
        "nothing and saves $b$, so it is best never to replace. For one unit, (3) gives",
        equation(dk0(T), formulas.with_constants(_slope())),
        heading="A hazard that never rises",
        condition=condition,
    )
    life = formulas.problem.lifetime
    if t == sp.oo:
        closed = not life.mean_template().has(sp.Piecewise) or not life.free_symbols
        area, failure = formulas.fill(life.mean_template()) if closed else M(t), sp.S.One
    else:
        area, failure = (formulas.written_out(name(GENERAL.horizon)) for name in (M, F))
        if size(area) > 60:
            area, failure = M(t), F(t)
    if t == 0 or area == sp.oo:
        endless = "The mean life is infinite, and so is the expected profit of one unit."
        yield Step("start", "With no time at all, the plan is empty." if t == 0 else endless)
        return
    divides = formulas.exclusions and not area.has(M)
    value = equation(profit(t), _collected(a * area - c * failure))
    yield Step(
        "start",
        "This changes sign at most once, from minus to plus. So {k0} is largest at an end of the "
        "range: either run one unit up to the horizon, or do not start. "
        + ("For {regular}, to" if divides else "To")
        + " start pays if and only if",
        sp.Lt(c / a, sp.factor_terms(area) / sp.factor_terms(failure), evaluate=False),
        k0=k0(T),
        regular=sp.And(*formulas.exclusions, evaluate=False),
    )
    yield Step("value of one run", "The expected profit is then", value)


def _collected(value: sp.Expr) -> sp.Expr:
    """With a factor that both terms share taken out: (as − c)(1 − exp(−t/s))."""
    one, *others = (set(sp.Mul.make_args(term)) for term in sp.Add.make_args(value))
    shared = sp.Mul(*one.intersection(*others)) if others else sp.S.One
    return sp.Add(*(term / shared for term in sp.Add.make_args(value))) * shared


def _slope() -> sp.Expr:
    return B(T) * unfold(dk0(T)).xreplace({B(T): 1, f(T): h(T)})
