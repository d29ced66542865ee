"""What the paper prints, typed in. It is only ever compared with what is computed.

Two slips are already mended here, the last equation of (16) and the square in the θ recursion;
`slips` shows them as printed.
"""

import sympy as sp

from symreplan.problem import Problem
from symreplan.symbolic.branches import THETA
from symreplan.symbolic.stationarity import a, b, c
from symreplan.symbolic.unspecified import B, F, M, dk0, dkbar, f, k0
from symreplan.threads import at_import

T = sp.Symbol("T", positive=True)
#: Stand-ins for T_{i+1}, and for k(T_{i+1}, …, T_k).
NEXT, TAIL = sp.Symbol("T_i+1", positive=True), sp.Symbol("K_i+1", real=True)

LAST_UNIT = a * M(T) - c * F(T)  # (3)
REPLACED_UNIT = k0(T) - b * (1 - F(T))  # (6)
# Each pair is the expression for i < k, and that for i = k.
BRACKETS = (dkbar(T) + TAIL * B(T).diff(T), dk0(T))  # (15) and (16)
RATIOS = ((c - b) / a + TAIL / a, c / a)  # (17)
TRIANGULAR = (-b / a + M(NEXT) + (1 - F(NEXT)) ** 2 / f(NEXT), c / a)  # (18)
VALUE = a * (M(T) + (1 - F(T)) ** 2 / f(T)) - c  # (19)


def _decimals(text: str) -> tuple[sp.Rational, ...]:
    return tuple(map(sp.Rational, text.split()))


with at_import():
    EXAMPLE = Problem("uniform(low=0, high=1)", 1, "0.12", "0.5", horizon=1)
EXAMPLE_LAST_UNIT = (1 - T) * T / 2
#: k₁ follows k₀ up to this age, and then stays at this value.
EXAMPLE_PLATEAU = _decimals("0.5 0.125")
EXAMPLE_REPLACED_UNIT = (-T / 2 + sp.Rational("0.62")) * T - sp.Rational("0.12")
DELTA_0 = sp.Rational("0.4")
TABLE = _decimals("0.12 0.12375" + " 0.125" * 8 + " 0.1258125 0.126875 0.1275")
TABLE_PLAN = _decimals("0.5 0.5")
THETA_RECURSION = (c / a, THETA**2 / 2 + sp.S.Half - b / a)
CASE_SPLIT = 1 - sp.sqrt(2 * b / a)
RUN = _decimals("0.5 0.495 0.4924875")
PLAN = _decimals("0.495 0.5")
OPTIMAL_VALUE = sp.Rational("0.1275125")
