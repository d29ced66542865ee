"""The solution of (18): the θ recursion, its conditions, and what it says about the length."""

from collections.abc import Iterator
from itertools import islice

import sympy as sp

from symreplan.derivation.equations import T, particular, require_small
from symreplan.derivation.steps import Step
from symreplan.expressions.special import AGE, release
from symreplan.problem import Problem
from symreplan.symbolic import closed_form
from symreplan.symbolic.closed_form import ROOT, THETA, Recursion
from symreplan.symbolic.formulas import Formulas, size, tidy
from symreplan.symbolic.model import indexed
from symreplan.symbolic.stationarity import equation
from symreplan.symbolic.stationary_run import algebraic_run, numeric_run
from symreplan.symbolic.unspecified import B, F, f, h

STARRED = ("thetastar", "Tstar")
VALUE, FIXED = sp.Symbol("kstar", real=True), sp.Symbol("theta_oo", real=True)
_SHOWN_DIGITS = 15


def _symbols(k: int) -> tuple[tuple[sp.Symbol, ...], tuple[sp.Symbol, ...]]:
    return indexed(STARRED[0], k, real=True), indexed(STARRED[1], k, positive=True)


def _has_symbols(problem: Problem) -> bool:
    """Whether anything but the horizon is a symbol."""
    return bool(problem.lifetime.free_symbols or sp.Tuple(*problem.constants[:3]).free_symbols)


def _opening(k: int) -> str:
    order = {1: "$Tstar_1$", 2: "($Tstar_2$, $Tstar_1$)"}.get(k, f"($Tstar_{k}$, …, $Tstar_1$)")
    return (
        f"Number the intervals from the end, so that the plan is {order}, and let $thetastar_i$ "
        "be the reciprocal of the hazard at $Tstar_i$. "
    )


def recursion_steps(formulas: Formulas, k: int, expand: bool) -> Iterator[Step]:
    found = closed_form.recursion(formulas)
    if not found.inverse and size(found.following) > 60 and not expand:
        found = Recursion(None, *map(formulas.with_constants, closed_form.general_recursion()))
    thetas, ages = _symbols(k)
    rows, theta = [], found.first
    for theta_i, T_i in zip(thetas, ages, strict=True):
        stage = {THETA: theta_i, AGE: T_i}
        rows.append(equation(theta_i, theta))
        if found.inverse:
            rows.append(equation(T_i, found.inverse.age.xreplace(stage)))
        theta = found.following.xreplace(stage)
    if found.inverse:
        text = "The hazard rises and can be inverted, so (18) becomes the explicit recursion"
        if found.inverse.requires != sp.true:
            text = f"If {{requires}}, t{text[1:]}"
    else:
        text = "Then (18) becomes the recursion"
    yield Step(
        "recursion",
        _opening(k) + text,
        *rows,
        heading="The closed form" if found.inverse else "The reduced system",
        requires=found.inverse.requires if found.inverse else sp.true,
    )
    if not found.inverse:
        yield from _scalar_equation(formulas, k, expand)
    value = equation(VALUE, found.value.xreplace(stage))
    yield Step("optimal value", "By (19), the plan is worth", value)
    if not found.inverse:
        return
    yield _conditions(formulas, found.inverse, k)
    if not _has_symbols(formulas.problem):
        yield _numbers(formulas, found, k)
    elif expand and found.first != 0 and not found.following.has(B, sp.Integral):
        yield _expanded(found, k)
    yield from _length(formulas, found)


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
            root=equation(ROOT, root.evalf(_SHOWN_DIGITS)),
        )


def _conditions(formulas: Formulas, inverse: closed_form.Inverse, k: int) -> Step:
    thetas, ages = _symbols(k)
    conditions = [c for c in sp.And.make_args(inverse.requires) if c != sp.true]
    # The θ*_i are monotone, so the first and the last decide.
    ends = dict.fromkeys([thetas[0], thetas[-1]])
    conditions += [sp.Contains(theta, inverse.domain, evaluate=False) for theta in ends]
    if (t := formulas.constants[3]) != sp.oo:
        conditions.append(sp.Le(sp.Add(*ages), t, evaluate=False))
    return Step(
        "conditions",
        "Put back into (18), this gives an identity. The plan is a stationary point as long as "
        "every $thetastar_i$ is within the range of the reciprocal hazard"
        + (" (they are monotone, so the first and the last decide)" if k > 2 else "")
        + (" and the intervals fit:" if t != sp.oo else ":"),
        *conditions,
    )


def _expanded(found: Recursion, k: int) -> Step:
    polynomial = not found.following.has(AGE)
    # A nested formula grows by a fixed factor at each stage, so its size is known beforehand.
    if found.inverse and not polynomial:
        growth = found.following.count(THETA)
        growth += found.following.count(AGE) * found.inverse.age.count(THETA)
        require_small(size(found.following) * growth ** (k - 1) * 2)
    rows, total = [], 0
    stages = list(found.explicit(k))
    value = found.at(found.value, stages[-1][0])
    for name, side in zip(
        [*_symbols(k)[1], VALUE], [*(age for _, age in stages), value], strict=True
    ):
        rows.append(equation(name, _multiplied_out(side) if polynomial else side))
        require_small(total := total + size(rows[-1]))
    return Step("expanded", "Written out, the solution is", *rows)


def _multiplied_out(nested: sp.Expr) -> sp.Expr:
    """From the inside out, and stopping as soon as it is too long."""
    if nested.is_Atom or (nested.is_Pow and not nested.exp.is_positive):
        return nested
    parts = list(map(_multiplied_out, nested.args))
    if nested.is_Pow and parts[0].is_Add:
        require_small(len(parts[0].args) ** nested.exp)
    # SymPy would also multiply out each denominator.
    brackets = {p: sp.Dummy() for part in parts for p in part.atoms(sp.Pow) if p.base.is_Add}
    flat = sp.expand(nested.func(*parts).xreplace(brackets), power_base=False)
    require_small(size(flat))
    return flat.xreplace({dummy: power for power, dummy in brackets.items()})


def _numbers(formulas: Formulas, found: Recursion, k: int) -> Step:
    run = list(islice(numeric_run(formulas.problem, found), k))
    if len(run) < k:
        return Step(
            "numbers",
            f"With these numbers $thetastar_{len(run) + 1}$ is out of range, so (18) has no "
            f"solution with {k} interval{'s' * (k > 1)}.",
        )
    ages, t = [age for age, _ in run], formulas.problem.horizon
    values = [*zip(_symbols(k)[1], ages, strict=True), (VALUE, run[-1][1])]
    rows = [equation(name, v if v.is_Rational else v.evalf(_SHOWN_DIGITS)) for name, v in values]
    total = sp.Add(*ages)
    text = "With these numbers,"
    if t.is_number and total > t:
        text = "With these numbers the intervals do not fit in the horizon. A longer one allows"
    return Step("numbers", text, *rows)


def _length(formulas: Formulas, found: Recursion) -> Iterator[Step]:
    a, b, c, t = formulas.constants
    heading = "The number of intervals"
    if (safe := formulas.pieces[0].start) != 0:
        riskless = sp.Ge(release(a * safe), release(b))
        text = (
            "he failure-free period earns at least $b$, so a replacement at its end never loses. "
            "The recursion then has no fixed point, and ages at that end must be considered too."
        )
        if riskless != sp.false:
            text = f"T{text}" if riskless == sp.true else f"If {{riskless}}, t{text} Suppose not."
            yield Step("failure-free period", text, heading=heading, riskless=riskless)
            heading = ""
        if riskless == sp.true:
            return
    general = closed_form.general_recursion()[1]
    fixed = closed_form.crossing(found.following - THETA, THETA, upwards=False)
    text = (
        "As a function of $thetastar_i$, the next term $thetastar_i+1$ has the slope "
        "{slope}, which lies between 0 and 1. So the terms move monotonically"
    )
    slope = B(sp.Symbol("Tstar_i", positive=True))
    if fixed is not None and not found.following.has(AGE) and release(fixed).is_real is not False:
        fixed = min(fixed, sp.expand_mul(fixed), _radicands_factored(fixed), key=size)
        row, text = equation(FIXED, tidy(fixed)), text + " towards the fixed point"
    else:
        # At a fixed point θ = M + θB − b/a, and θ = 1/h.
        balance = general.xreplace({AGE: T, THETA: 0})
        (row,) = particular(formulas, [equation(F(T) / h(T), balance)], False)
        text += ". A fixed point $theta_oo$, if any, is the reciprocal hazard at the root of"
    yield Step("fixed point", text, row, slope=slope, heading=heading or None)
    text = (
        "A further interval in front changes the profit by $a$ times the next step of the "
        "recursion. So, within the conditions above, there are two cases. If the terms rise, which "
        "is when {rising}, every further interval adds to the profit. Otherwise no replacement "
        "pays, and the best of these plans is $Tstar_1$ alone."
    )
    if not _has_symbols(formulas.problem) and (
        one := next(numeric_run(formulas.problem, found), None)
    ):
        # θ*₂ − θ*₁ is (k* − b)/a for the plan of one interval.
        text += " With these numbers the terms " + ("rise." if one[1] > b else "do not rise.")
    if t == sp.oo:
        text += " With no horizon, rising terms lead to the fixed point's interval, repeated for "
        text += "ever and worth {endless}."
    else:
        text += " The best plan that fits must still be compared with those that use all of $t$."
    rising = sp.Lt(closed_form.general_recursion()[0], FIXED, evaluate=False)
    yield Step("length", text, rising=rising, endless=a * FIXED + b - c)


def _radicands_factored(expression: sp.Expr) -> sp.Expr:
    roots = (power for power in expression.atoms(sp.Pow) if power.exp == sp.S.Half)
    return expression.xreplace({root: sp.sqrt(sp.factor(root.base)) for root in roots})
