"""The mathematics of a document in LaTeX's math mode, which Markdown uses too."""

import sympy as sp

from symreplan.expressions.quantities import decimal, rounded
from symreplan.report.document import Equations, Figure, Figures, Notation, Number, Paragraph, say
from symreplan.report.notation import latex
from symreplan.report.notation.ordering import as_cases

_BOUNDS = {"≥": r"\ge", "≤": r"\le"}


def inline(word: sp.Basic | Number | Notation) -> str:
    if isinstance(word, Number):
        return latex.numeral(rounded(word.value, word.in_full or word.digits))
    return word.latex if isinstance(word, Notation) else latex.inline(word)


def announced(figure: Figure) -> Paragraph:
    """A figure that stands alone, as a sentence."""
    return Paragraph(say("The {label} is", label=figure.label), Figures([figure]))


def condition(when: sp.Basic) -> str:
    return r"\text{otherwise}" if when == sp.true else rf"\text{{if }} {latex.inline(when)}"


def rows(display: Equations | Figures) -> list[str]:
    """One formula for each row or case, with the punctuation of the sentence that they end."""
    if isinstance(display, Figures):
        return punctuated(list(map(_figure, display.rows)))
    found = []
    for case, when in (case for row in display.rows for case in as_cases(row)):
        formula = case.latex if isinstance(case, Notation) else latex.math(case)
        found.append(formula if when is None else rf"{formula} \quad {condition(when)}")
    return punctuated(found)


def punctuated(formulas: list[str]) -> list[str]:
    return [*(f"{formula}," for formula in formulas[:-1]), f"{formulas[-1]}."]


def _figure(figure: Figure) -> str:
    """ "k(t) = 1/8 = 0.125", or "k(t) ≈ 0.127166" where there is no exact form to show."""
    symbol, exact, number = figure.symbol.latex, figure.exact, figure.number
    if number is None:
        return f"{symbol} = {latex.math(exact)}"
    digits = inline(number)
    if exact is None or exact.has(sp.CRootOf):
        return " ".join([symbol, _BOUNDS.get(figure.bound, r"\approx"), digits])
    if latex.math(exact) == digits:
        return f"{symbol} = {digits}"
    ends = (
        exact.is_Rational and sp.Rational(decimal(exact, number.in_full or number.digits)) == exact
    )
    return " ".join([symbol, "=", latex.math(exact), "=" if ends else r"\approx", digits])
