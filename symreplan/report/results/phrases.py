"""What several results say alike."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby
from typing import TYPE_CHECKING

import sympy as sp

from symreplan.expressions.quantities import rounded, written
from symreplan.problem import Problem
from symreplan.report.document import (
    SHORT,
    Block,
    Emphasis,
    Equations,
    InPrint,
    Number,
    Paragraph,
    Sentence,
    Word,
    say,
)
from symreplan.report.writers.text import LONGEST_FORM
from symreplan.symbolic.stationarity import equation

if TYPE_CHECKING:
    from symreplan.decisions import Evaluation, Simulation

PAPER = say(
    "D. Banjević, {title} (1977)",
    title=Emphasis("Preventive replacement policies up to the first failure"),
)
_MOST_LISTED = 6
_ROOT_DIGITS = 15  # enough to tell the roots of a polynomial apart


def counted(count: int, noun: str) -> str:
    """ "1 interval" or "25 intervals"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def expected_profit(problem: Problem) -> str:
    return "expected discounted profit" if problem.discount_rate else "expected profit"


def in_prose(parameter: str) -> str:
    """A keyword of a problem, as it follows "the"."""
    return "number of spares" if parameter == "spares" else parameter.replace("_", " ")


def percentage(part: sp.Expr, whole: sp.Expr, digits: int = 3) -> Sentence | str:
    """ " (2.01%)", or nothing if the whole is no gain."""
    return say(" ({p}%)", p=Number(100 * part / whole, digits)) if whole > 0 else ""


def joined(items: Sequence[Sentence], between: str = ", ", last: str = " and ") -> Sentence:
    """ "a, b and c"."""
    words: list[Word] = list(items[0].words)
    for count, item in enumerate(items[1:], 2):
        words += [last if count == len(items) else between, *item.words]
    return Sentence(tuple(words))


def in_words(result: "Evaluation | Simulation", digits: int = SHORT) -> Sentence:
    """ "25 intervals: 24 × 200, 150", or what stands in for a list."""
    plan, repeats = result.plan, result.repeats
    if not plan:
        return say("stop now" if result.problem.age else "do not start")
    if repeats:
        rule = say("replace at age {age} until a unit fails", age=Number(plan[-1], digits))
        first = say("replace the unit in place after {left}; then ", left=Number(plan[0], digits))
        return say("{first}{rule}", first=first if len(plan) > 1 else "", rule=rule)
    if tuple(plan) == (sp.oo,):
        return say("run one unit until it fails")
    items = []
    for _, alike in groupby(plan, lambda age: rounded(age, digits)):
        ages = list(alike)
        times = f"{len(ages):,} × " if len(ages) > 1 else ""
        items.append(say("{times}{age}", times=times, age=Number(ages[0], digits)))
    if len(items) > _MOST_LISTED:
        items[3:-2] = [say("…")]
    listed = joined(items, last=", ")
    return say("{count}: {listed}", count=counted(len(plan), "interval"), listed=listed)


def with_named_roots(forms: Mapping[sp.Expr, sp.Expr]) -> list[Block]:
    """Equations in which each root of a polynomial has a letter, and a sentence to define it."""
    roots = sorted(sp.Tuple(*forms.values()).atoms(sp.CRootOf), key=float)
    names = sp.symbols(f"r_1:{len(roots) + 1}") if len(roots) > 1 else [sp.Symbol("r")]
    letters = dict(zip(roots, names, strict=False))
    blocks: list[Block] = [
        Equations([equation(name, form.xreplace(letters)) for name, form in forms.items()])
    ]
    for root, letter in letters.items():
        close = equation(letter, root.evalf(_ROOT_DIGITS))
        blocks.append(say("Here {close} is a root of", close=close))
        blocks.append(Equations([equation(root.poly.as_expr(letter), 0)]))
    return blocks


def exactly(opening: Sentence, forms: Mapping[sp.Expr, sp.Expr]) -> Block:
    return on_screen_if_short(Paragraph(opening, *with_named_roots(forms)), forms.values())


def on_screen_if_short(block: Block, forms: Iterable[sp.Expr]) -> Block:
    is_short = all(len(written(form)) <= LONGEST_FORM for form in forms)
    return block if is_short else InPrint(block)
