"""A plan and its numbers in a few words, for the reports that are about a plan."""

from collections.abc import Sequence
from itertools import groupby

import sympy as sp
from mpmath.libmp import prec_to_dps

from symreplan.expressions.quantities import decimal
from symreplan.report.layout import SHORT, counted

_MOST_LISTED = 6


def rounded(number: sp.Expr, digits: int) -> str:
    """At most so many digits, and no more than the number has."""
    return decimal(number, min(digits, prec_to_dps(number._prec)) if number.is_Float else digits)


def in_words(plan: Sequence[sp.Expr], repeats: bool, digits: int = SHORT) -> str:
    """ "25 intervals: 24 × 200, 150", or what stands in for a list."""
    if not plan:
        return "do not start"
    if repeats:
        return f"replace at age {rounded(plan[0], digits)} until a unit fails"
    if tuple(plan) == (sp.oo,):
        return "run one unit until it fails"
    runs = [(T, len(list(same))) for T, same in groupby(rounded(T, digits) for T in plan)]
    items = [T if count == 1 else f"{count:,} × {T}" for T, count in runs]
    if len(items) > _MOST_LISTED:
        items[3:-2] = ["…"]
    return f"{counted(len(plan), 'interval')}: {', '.join(items)}"
