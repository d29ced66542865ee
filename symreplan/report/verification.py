"""The paper's verification as a checklist, and as JSON."""

from typing import Any

from symreplan.paper.results import Claim, Slip, Verification
from symreplan.report.derivation import sentences, step_json
from symreplan.report.formula import formula
from symreplan.report.layout import paragraph

_PAPER = 'D. Banjević, "Preventive replacement policies up to the first failure" (1977)'
SLIPS = (
    "Some slips, as printed in the text we worked from. They may come from the scan, and none "
    "changes the example's result."
)


def summary(verification: Verification) -> str:
    failed = sum(not claim.ok for claim in verification.claims)
    if failed:
        return f"{failed} of the {len(verification.claims)} claims FAILED."
    doubt = "" if verification.ok else " The evidence for a slip FAILED."
    return f"All {len(verification.claims)} claims hold, in exact arithmetic.{doubt}"


def _claim(claim: Claim) -> list[str]:
    mark = "  ok      " if claim.ok else "  FAILED  "
    lines = [paragraph(mark + sentences(claim.statement.words), " " * len(mark))]
    if not claim.ok:
        for label, values in (("printed", claim.printed), ("computed", claim.computed)):
            shown = ", ".join(map(formula, values))
            lines.append(paragraph(f"{' ' * len(mark)}{label}: {shown[:300]}", " " * 12))
    return lines


def _slip(slip: Slip) -> list[str]:
    parts = (slip.printed, slip.corrected, slip.evidence)
    lines = [f"    {part.name + ':':12}{sentences(part.words)}" for part in parts]
    return [
        f"  {slip.where}{'' if slip.ok else ' (FAILED)'}",
        *(paragraph(s, " " * 16) for s in lines),
    ]


def text(verification: Verification, digits: int | None = None) -> str:
    return "\n".join(
        [
            f"{_PAPER}\n",
            *(line for claim in verification.claims for line in _claim(claim)),
            f"\n{paragraph(SLIPS)}\n",
            *(line for slip in verification.slips for line in _slip(slip)),
            f"\n{summary(verification)} --format latex writes out the proof.",
        ]
    )


def json(verification: Verification) -> dict[str, Any]:
    claims = [
        {
            "name": claim.name,
            "statement": sentences(claim.statement.words),
            "ok": claim.ok,
            "printed": list(map(str, claim.printed)),
            "computed": list(map(str, claim.computed)),
        }
        for claim in verification.claims
    ]
    slips = [
        {
            "where": slip.where,
            "printed": sentences(slip.printed.words),
            "corrected": sentences(slip.corrected.words),
            "evidence": sentences(slip.evidence.words),
            "ok": slip.ok,
        }
        for slip in verification.slips
    ]
    proof = list(map(step_json, verification.proof))
    return {"ok": verification.ok, "claims": claims, "proof": proof, "slips": slips}
