"""What plain text and LaTeX print alike."""

from collections.abc import Mapping
from typing import ClassVar

import sympy as sp
from mpmath.libmp import prec_to_dps
from sympy.printing.printer import Printer

from symreplan.expressions.quantities import decimal
from symreplan.expressions.special import standard
from symreplan.report.notation.ordering import is_negative, ordered_terms

_ROOT_DIGITS = 12  # enough to tell the roots of a polynomial apart


def for_print(expression: sp.Basic) -> sp.Basic:
    """In SymPy's own functions, and with T[i + 1] as the symbol T_i+1."""

    def subscripted(part: sp.Indexed) -> sp.Symbol:
        offset, letter = part.indices[0].as_coeff_Add()
        index = f"{letter}{int(offset):+}" if offset and letter else str(offset + letter)
        return sp.Symbol(f"{part.base.name}_{index}", real=True)

    def changed(part: sp.Basic) -> sp.Basic:
        if isinstance(part, sp.Indexed):
            return subscripted(part)
        if not part.has(sp.Indexed):
            return part
        is_kept = isinstance(part, sp.Rel | sp.Contains | sp.Add | sp.Mul)
        return part.func(*map(changed, part.args), **{"evaluate": False} if is_kept else {})

    return changed(standard(sp.S(expression)))


class PaperPrinter(Printer):
    #: How the format writes each of SymPy's relations, and "≈", "and" and "…".
    signs: ClassVar[Mapping[str, str]]

    def _numeral(self, text: str) -> str:
        return text

    def _print_Float(self, part: sp.Float) -> str:
        return self._numeral(decimal(part, prec_to_dps(part._prec)))

    def _print_ComplexRootOf(self, part: sp.CRootOf) -> str:
        return self._numeral(decimal(part, _ROOT_DIGITS)) + self.signs["…"]

    def _print_Add(self, part: sp.Add, order: str | None = None) -> str:
        first, *rest = ordered_terms(part)
        text = self._print(first)
        for term in rest:
            printed = self._print(term)
            text += f" - {printed[1:]}" if is_negative(term) else f" + {printed}"
        return text

    def _print_Relational(self, part: sp.Rel) -> str:
        is_rounded = isinstance(part, sp.Eq) and part.rhs.is_Float
        sign = self.signs["≈" if is_rounded else part.rel_op]
        return f"{self._print(part.lhs)} {sign} {self._print(part.rhs)}"

    def _print_Contains(self, part: sp.Contains) -> str:
        """θ ∈ (0, 1] as 0 < θ ≤ 1, and θ ∈ (0, ∞) as θ > 0."""
        element, interval = part.args
        low, middle, high = map(self._print, (interval.start, element, interval.end))
        left, right = ("<" if is_open else "<=" for is_open in interval.args[2:])
        if interval.end == sp.oo:
            return f"{middle} {self.signs[left.replace('<', '>')]} {low}"
        return f"{low} {self.signs[left]} {middle} {self.signs[right]} {high}"

    def _print_And(self, part: sp.And) -> str:
        return f" {self.signs['and']} ".join(map(self._print, part.args))
