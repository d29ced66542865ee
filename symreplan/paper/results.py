"""What `verify_paper` returns."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp

from symreplan.derivation.steps import Derivation, Step
from symreplan.display import Displayed
from symreplan.symbolic.stationarity import unfold
from symreplan.symbolic.unspecified import in_survival


@dataclass(frozen=True)
class Claim:
    """One statement of the paper: what it prints, what was computed, and whether they agree."""

    statement: Step
    printed: tuple[sp.Basic, ...]
    computed: tuple[sp.Basic, ...]
    ok: bool

    @property
    def name(self) -> str:
        return self.statement.name


def agree(one: sp.Basic, other: sp.Basic) -> bool:
    """Whether two expressions, or two truth values, are the same exactly."""
    one, other = sp.S(one), sp.S(other)
    if not (isinstance(one, sp.Expr) and isinstance(other, sp.Expr)):
        return one == other
    return sp.expand(in_survival(unfold(one - other))) == 0


def compare(statement: Step, printed: Sequence[sp.Basic], computed: Sequence[sp.Basic]) -> Claim:
    ok = len(printed) == len(computed) and all(map(agree, printed, computed))
    return Claim(statement, tuple(map(sp.S, printed)), tuple(map(sp.S, computed)), ok)


@dataclass(frozen=True)
class Slip:
    """A slip in the text we worked from. `ok` says that the evidence bears the correction out."""

    where: str
    printed: Step
    corrected: Step
    evidence: Step
    ok: bool


@dataclass(frozen=True)
class Verification(Displayed):
    """The paper's claims, the proof that its plan is optimal, and apart from them its slips.

    >>> from symreplan import verify_paper
    >>> [claim.name for claim in verify_paper().claims][:3]
    ['(2) equals (14)', '(3)', '(6)']
    """

    claims: tuple[Claim, ...]
    proof: Derivation
    slips: tuple[Slip, ...]

    @property
    def ok(self) -> bool:
        """Whether every check passed."""
        return all(claim.ok for claim in self.claims) and all(slip.ok for slip in self.slips)
