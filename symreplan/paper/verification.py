"""`verify_paper`, which gathers the claims, the proof and the slips."""

from symreplan.paper import printed
from symreplan.paper.equations import binding_claim, equation_claims
from symreplan.paper.example import example_claims
from symreplan.paper.proof import optimality
from symreplan.paper.results import Verification
from symreplan.paper.slips import slips


def verify_paper() -> Verification:
    """Compute each of the paper's claims in exact arithmetic, and compare it with the print.

    >>> verify_paper().ok
    True
    """
    claim, proof = optimality(printed.EXAMPLE, printed.PLAN)
    claims = (*equation_claims(), *example_claims(), claim, binding_claim())
    return Verification(claims, proof, tuple(slips()))
