"""The derivatives of the optimal value."""

from symreplan.decisions import Sensitivity
from symreplan.report import sensitivity as words
from symreplan.report.latex import problem as statement
from symreplan.report.latex.blocks import aligned, display
from symreplan.report.latex.printer import number, quantity
from symreplan.report.layout import SHORT


def title(result: Sensitivity) -> str:
    return "What moves the optimal profit"


def _formulas(result: Sensitivity) -> list[str]:
    digits, rows = min(SHORT, result.digits), []
    for name, (left, right) in words.sides(result).items():
        for side, slope in {"": right}.items() if left == right else (("^-", left), ("^+", right)):
            if slope is not None:
                value = f"= {quantity(slope)}" if slope.is_Rational else ""
                value = value or rf"\approx {number(slope, digits)}"
                rows.append(rf"\partial{side} k / \partial {words.LETTERS[name]} {value}")
    return rows


def body(result: Sensitivity) -> str:
    *first, last = _formulas(result)
    sides = "\nA sign on $\\partial$ marks a one-sided derivative, from below or from above."
    return (
        f"{statement.body(result.problem)}\n\nThe optimal expected profit is "
        f"$k \\approx {number(result.value, min(SHORT, result.digits))}$. By the envelope "
        "theorem,\n"
        f"{display(*(f'{row},' for row in first), f'{last}.')}{sides * bool(result.corners)}"
    )


def notebook(result: Sensitivity) -> str:
    return aligned(*statement.formulas(result.problem), *_formulas(result))
