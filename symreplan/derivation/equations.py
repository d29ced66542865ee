"""The steps that hold for every lifetime: the profit, and (15) to (19)."""

from collections.abc import Iterator, Sequence

import sympy as sp

from symreplan.derivation.steps import Step, enumerated
from symreplan.errors import InputError, NotEstablishedError
from symreplan.expressions.sizes import size
from symreplan.expressions.special import AGE
from symreplan.symbolic import model, stationarity
from symreplan.symbolic.formulas import Formulas, tidy
from symreplan.symbolic.stationarity import GENERAL, equation, tails
from symreplan.symbolic.unspecified import B, F, M, by_parts, f, h, k0, kbar, profit

T = sp.Symbol("T", positive=True)
SHOWN_DIGITS = 15
_LONGEST_WRITTEN_OUT = 60
_LONGEST_DEFINITION = 400
_SPECIAL = {
    sp.lowergamma: "γ is the lower incomplete gamma function",
    sp.uppergamma: "Γ with two arguments is the upper one",
    sp.Ei: "Ei is the exponential integral",
    sp.hyper: "the function in $M$ is Gauss's hypergeometric function",
}
LARGEST_EXPANSION = 4000


def require_small(symbols: int) -> None:
    if symbols > LARGEST_EXPANSION:
        raise InputError(
            f"the expansion would pass the limit of {LARGEST_EXPANSION:,} symbols and "
            "operations in one step; lower k, or keep the recurrences"
        )


def within(quantity: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Contains:
    return sp.Contains(quantity, sp.Interval.open(low, high), evaluate=False)


def on_inverse_functions(formula: sp.Basic) -> str:
    """A sentence that says what W is, if the formula has it."""
    if not formula.has(sp.LambertW):
        return ""
    lower = any(len(call.args) > 1 for call in formula.atoms(sp.LambertW))
    text = "Write $W_0$ for the principal branch of Lambert's function"
    return text + (", and $W_-1$ for the lower one. " if lower else ". ")


def particular(
    formulas: Formulas, general: Sequence[sp.Eq], expand: bool, *, polynomial: bool = False
) -> list[sp.Eq]:
    """The equations for this problem. Formulas replace B, F′ and M where that stays readable."""
    named = [equation(e.lhs, formulas.with_constants(e.rhs)) for e in general]
    if not expand and (len(formulas.pieces) != 1 or size(formulas.pieces[0].area) > 30):
        return named
    written = [
        equation(
            e.lhs if isinstance(e.lhs, k0 | kbar) else formulas.written_out(e.lhs),
            formulas.written_out(e.rhs),
        )
        for e in general
    ]
    if expand:
        require_small(sum(map(size, written)))
    simple = not polynomial or all(piece.area.is_polynomial(AGE) for piece in formulas.pieces)
    short = all(size(e.rhs) <= _LONGEST_WRITTEN_OUT for e in written)
    return written if expand or (simple and short) else named


def lifetime_steps(formulas: Formulas) -> Iterator[Step]:
    if formulas.letters:
        values = (equation(number.letter, number.value) for number in formulas.letters)
        yield Step("letters", "To keep the formulas short, write", *values)
    yield Step(
        "notation",
        "In terms of the distribution function $F$, the chance to survive an age, the hazard and "
        "the mean working time before that age are",
        equation(B(T), 1 - F(T)),
        equation(h(T), f(T) / B(T)),
        equation(M(T), sp.Integral(B(AGE), (AGE, 0, T))),
    )
    if not formulas.problem.lifetime.template:
        yield Step("lifetime", "SciPy has no formulas for this lifetime, so $F$ stays unspecified.")
    yield from _pieces(formulas)
    yield from _remarks_on_area(formulas)


def _pieces(formulas: Formulas) -> Iterator[Step]:
    several = len(formulas.pieces) > 1
    opening, assumed = _assumed(formulas) if formulas.pieces else ("", {})
    if formulas.pieces and formulas.pieces[0].start != 0:
        opening += "No unit fails before the age {start}, and every formula is for later ages. "
    for index, piece in enumerate(formulas.pieces, 1):
        sides = {B: piece.survival, f: formulas.density(piece), h: piece.hazard, M: piece.area}
        if size(piece.hazard) > size(sides[f]) + 5:
            del sides[h]
        rows = [
            equation(name(T), tidy(side).subs(AGE, T))
            for name, side in sides.items()
            if size(side) < _LONGEST_DEFINITION and side != name(AGE)
        ]
        yield Step(
            f"lifetime, piece {index}" if several else "lifetime",
            opening + "For {ages}, this lifetime has" if index == 1 else "For {ages}, it has",
            *rows or [equation(h(T), piece.hazard.subs(AGE, T))],
            ages=within(T, piece.start, piece.end),
            start=piece.start,
            **assumed,
        )


def _assumed(formulas: Formulas) -> tuple[str, dict[str, sp.Basic]]:
    """A sentence on the lifetime's letters, and the values for it."""
    letters = sorted(formulas.problem.lifetime.free_symbols, key=lambda letter: letter.name)
    conditions = [sp.Gt(letter, 0, evaluate=False) for letter in letters if letter.is_positive]
    conditions += formulas.assumptions
    if not conditions:
        return "", {}
    text, values = enumerated(conditions)
    valid = ", and that the formula is then a lifetime" * formulas.problem.lifetime.is_typed
    return f"Assume that {text}{valid}. ", values


def _remarks_on_area(formulas: Formulas) -> Iterator[Step]:
    """The parameters at which the formula for M divides by 0, and its special functions."""
    used = {call.func for piece in formulas.pieces for call in piece.area.atoms(sp.Function)}
    if formulas.exclusions:
        yield Step(
            "limit",
            "The formulas below divide by zero, and give way to their limits, unless",
            *formulas.exclusions,
        )
    if names := [name for function, name in _SPECIAL.items() if function in used]:
        yield Step("special functions", f"Here {', and '.join(names)}.")


def _checked_definition(k: int) -> sp.Expr:
    """(2) for an unspecified F, once it has been found equal to (14)."""
    plan = model.intervals(k)
    definition = model.profit_by_definition(GENERAL, plan)
    if model.difference(definition, model.profit_by_recursion(GENERAL, plan)) != 0:
        raise NotEstablishedError("(2) and (14) disagree")
    return definition.xreplace({1 - F(age): B(age) for age in plan})


def unit_steps(formulas: Formulas, expand: bool) -> Iterator[Step]:
    """(3) and (6)."""
    one = by_parts(model.profit_by_definition(GENERAL, [T])).replace(F, lambda x: 1 - B(x))
    last = sp.expand_mul(one).collect(GENERAL.failure_cost, sp.factor_terms)
    last = last.subs(B(T) - 1, -F(T))
    yield Step(
        "last unit",
        "For a single interval, integration by parts leaves",
        *particular(formulas, [equation(k0(T), last)], expand),
        number="3",
    )
    yield Step(
        "replaced unit",
        "A unit that lives to be replaced costs $b$ more, so it is worth",
        *particular(formulas, [equation(kbar(T), k0(T) - GENERAL.replacement_cost * B(T))], expand),
        number="6",
    )


def model_steps(formulas: Formulas, k: int, expand: bool) -> Iterator[Step]:
    """The notation, then the profit by (2), (3), (6) and (14)."""
    yield from lifetime_steps(formulas)
    plan = model.intervals(k)
    replaced = {1: "", 2: "replaces the first unit at the age $T_1$ and "}.get(
        k, "replaces unit $i$ at the age $T_i$ and "
    )
    yield Step(
        "profit",
        f"The plan {replaced}stops at the age $T_{k}$ of unit {k}. A failure ends it early. "
        "Averaging over when that happens gives the expected profit",
        equation(profit(*plan), formulas.with_constants(_checked_definition(k))),
        number="2",
        heading="The expected profit",
    )
    yield from unit_steps(formulas, expand)
    yield Step(
        "recursion of the profit",
        "Let $K_i$ be the expected profit of the plan from interval $i$ on. "
        "Then (2) equals $K_1$, where",
        *particular(formulas, stationarity.recursion(k), expand, polynomial=True),
        number="14",
    )
    if expand:
        whole = equation(profit(*plan), model.profit_by_recursion(GENERAL, plan))
        yield Step("expanded profit", "Written out, that is", *particular(formulas, [whole], True))


def stationarity_step(formulas: Formulas, system: Sequence[sp.Eq], expand: bool) -> Step:
    """(16), for a given length or for any."""
    pieces = len(formulas.problem.lifetime.template) > 1
    opening = (
        "An optimal age can also lie where the hazard jumps. Elsewhere, if" if pieces else "If"
    )
    rest = " an optimal plan leaves time unused, its gradient is zero. While $B$ is positive,"
    return Step(
        "stationarity",
        opening + rest,
        *particular(formulas, system, expand, polynomial=True),
        number="16",
        heading="A plan that stops before the horizon",
    )


def free_failure(formulas: Formulas) -> Iterator[Step]:
    if formulas.problem.failure_cost == 0:
        yield Step(
            "free failure",
            "As $c$ is zero, the last equation has no solution while a unit can survive: "
            "it never pays to stop early. So (18) and (19) below give no plan here: the last "
            "unit runs to the horizon, or until it is sure to have failed.",
        )


def stationary_steps(formulas: Formulas, k: int, expand: bool) -> Iterator[Step]:
    """(15) to (19)."""
    yield Step(
        "gradient",
        "No later interval depends on $T_i$, so differentiating (14) gives"
        if k > 1
        else "Differentiating (14) gives",
        *particular(formulas, stationarity.gradient(k), expand, polynomial=True),
        number="15",
    )
    yield stationarity_step(formulas, stationarity.stationary(k), expand)
    yield Step(
        "ratios",
        "With (3) and (6), each equation can be solved for {ratio}:",
        *particular(formulas, stationarity.ratios(k), expand),
        number="17",
        ratio=B(T) / f(T),
    )
    yield from free_failure(formulas)
    values = stationarity.stationary_values(k)
    yield Step(
        "triangular system",
        "By (14) and (17), each $K_i$ depends on $T_i$ alone. So the system is triangular, "
        "and is solved from its last equation upwards:"
        if k > 1
        else "With one interval there is nothing to eliminate:",
        *particular(formulas, stationarity.triangular(k), expand),
        number="18",
    )
    yield Step(
        "value",
        "At a solution, the same elimination gives the expected profit from $T_1$ alone:",
        *particular(formulas, [equation(tails(k)[0], values[0].rhs)], expand),
        number="19",
    )
