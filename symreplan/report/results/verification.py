"""The paper's verification: the checklist, the proof, and the slips."""

from symreplan.derivation.steps import Step
from symreplan.expressions.quantities import sympifiable
from symreplan.paper.results import Claim, Slip, Verification
from symreplan.report.document import (
    Cell,
    Document,
    Emphasis,
    Heading,
    InPrint,
    OnScreen,
    Paragraph,
    Sentence,
    Table,
    say,
)
from symreplan.report.results.derivation import describe_step, step_json
from symreplan.report.results.forms import JsonObject, as_json, describe
from symreplan.report.results.phrases import PAPER, joined
from symreplan.report.results.problem import statement
from symreplan.report.writers.text import inline


@describe.register
def _describe(verification: Verification, digits: int) -> Document:
    example = verification.proof.problem
    opening = say(
        "Each claim of {paper}, is computed afresh and compared with what the paper prints. The "
        "equations are checked for an unspecified $F$.",
        paper=PAPER,
    )
    slips = say(
        "Some slips, as printed in the text we worked from. They may come from the scan, and none "
        "changes the example's result."
    )
    return Document(
        "A verification of Banjević (1977)",
        opening,
        statement(example, say("The paper's example is this.")) if example else None,
        Table(["result", "claim"], list(map(_claim, verification.claims))),
        InPrint(_summary(verification), *map(describe_step, verification.proof), Heading("Slips")),
        slips,
        *map(_slip, verification.slips),
        OnScreen(
            say("{summary} --format latex writes out the proof.", summary=_summary(verification))
        ),
    )


def _summary(verification: Verification) -> Sentence:
    count, failed = len(verification.claims), sum(not claim.ok for claim in verification.claims)
    if failed:
        return say(f"{failed} of the {count} claims FAILED.")
    doubt = "" if verification.ok else " The evidence for a slip FAILED."
    return say(f"All {count} claims hold, in exact arithmetic.{doubt}")


def _claim(claim: Claim) -> list[Cell]:
    stated = Sentence(claim.statement.words)
    if claim.ok:
        return ["ok", stated]
    printed, computed = (
        joined([Sentence((value,)) for value in values or ("nothing",)], last=", ")
        for values in (claim.printed, claim.computed)
    )
    both = "{stated} Printed: {printed}. Computed: {computed}."
    return ["FAILED", say(both, stated=stated, printed=printed, computed=computed)]


def _slip(slip: Slip) -> Paragraph:
    parts = (slip.printed, slip.corrected, slip.evidence)
    where = Emphasis(slip.where + ("" if slip.ok else " (FAILED)"))
    rows: list[list[Cell]] = [[f"{part.name}:", Sentence(part.words)] for part in parts]
    return Paragraph(Sentence((where,)), Table((), rows))


def _text(step: Step) -> str:
    return inline(Sentence(step.words))


@as_json.register
def _json(verification: Verification) -> JsonObject:
    claims = [
        {
            "name": claim.name,
            "statement": _text(claim.statement),
            "ok": claim.ok,
            "printed": list(map(sympifiable, claim.printed)),
            "computed": list(map(sympifiable, claim.computed)),
        }
        for claim in verification.claims
    ]
    slips = [
        {
            "where": slip.where,
            "printed": _text(slip.printed),
            "corrected": _text(slip.corrected),
            "evidence": _text(slip.evidence),
            "ok": slip.ok,
        }
        for slip in verification.slips
    ]
    proof = list(map(step_json, verification.proof))
    return {"ok": verification.ok, "claims": claims, "proof": proof, "slips": slips}
