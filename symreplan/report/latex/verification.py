"""The paper's verification: the checklist, the proof, and the slips."""

from symreplan.paper.results import Claim, Slip, Verification
from symreplan.report.latex import problem as statement
from symreplan.report.latex.blocks import section, table
from symreplan.report.latex.derivation import in_notebook, sentences, steps_body
from symreplan.report.latex.escaping import escape
from symreplan.report.verification import SLIPS, summary


def title(verification: Verification) -> str:
    return r"A verification of Banjevi\'{c} (1977)"


def _mark(claim: Claim) -> str:
    return "holds" if claim.ok else r"\textbf{fails}"


def _slip(slip: Slip) -> str:
    parts = (slip.printed, slip.corrected, slip.evidence)
    lines = [rf"\emph{{{part.name.capitalize()}:}} {sentences(part)}" for part in parts]
    heading = rf"\textbf{{{escape(slip.where)}{'' if slip.ok else ' (not confirmed)'}}}"
    return " \\\\*\n".join([heading, *lines])


def body(verification: Verification) -> str:
    rows = [[sentences(claim.statement), _mark(claim)] for claim in verification.claims]
    example = verification.proof.problem
    return "\n\n".join(
        [
            f"Each of these claims from {statement.PAPER}, is computed afresh and compared with "
            "what the paper prints. The equations are checked for an unspecified $F$. "
            + summary(verification),
            f"The paper's example is this. {statement.body(example) if example else ''}",
            table(["Claim", "Result"], rows),
            steps_body(verification.proof),
            section("Slips"),
            SLIPS,
            *map(_slip, verification.slips),
        ]
    )


def notebook(verification: Verification) -> str:
    lines = (f"{'✓' if c.ok else '✗'} {in_notebook(c.statement)}" for c in verification.claims)
    return "\n\n".join([*lines, summary(verification)])
