import json

import pytest
import sympy as sp

from symreplan import Problem, verify_paper
from symreplan.paper import printed, proof
from symreplan.symbolic import model, stationarity
from symreplan.symbolic.stationarity import a, b
from symreplan.symbolic.unspecified import dkbar

TINY = sp.Rational(1, 10**40)


def failed():
    verification = verify_paper()
    names = {claim.name for claim in verification.claims if not claim.ok}
    assert not (names and verification.ok)
    return names


def test_the_paper_is_verified(run):
    result = run("verify-paper", "--format", "json")
    report = json.loads(result.out)
    assert result.status == 0 and report["ok"] and len(report["claims"]) >= 15
    assert all(claim["ok"] and claim["computed"] for claim in report["claims"])
    assert [slip["ok"] for slip in report["slips"]] == [True] * 6
    (table,) = (claim for claim in report["claims"] if claim["name"] == "table")
    assert len(table["computed"]) == 13 and table["computed"][-1] == "51/400"


def test_every_claim_can_fail(monkeypatch):
    """Each printed figure and formula is altered; the claims that use it must notice."""
    alterations = [
        {
            "LAST_UNIT": (printed.LAST_UNIT + b, {"(3)"}),
            "REPLACED_UNIT": (printed.REPLACED_UNIT + b, {"(6)"}),
            "BRACKETS": ((printed.BRACKETS[0], dkbar(printed.T)), {"(15)", "(16)", "(17)"}),
            "TRIANGULAR": ((printed.TRIANGULAR[0] + b / a, printed.TRIANGULAR[1]), {"(18)"}),
            "VALUE": (printed.VALUE - b, {"(19)"}),
            "EXAMPLE_LAST_UNIT": (printed.EXAMPLE_LAST_UNIT + TINY, {"example k0"}),
            "EXAMPLE_PLATEAU": ((sp.S.Half, sp.S(1) / 8 + TINY), {"example k1"}),
            "EXAMPLE_REPLACED_UNIT": (printed.EXAMPLE_LAST_UNIT, {"example kbar"}),
            "TABLE": ((*printed.TABLE[:-1], printed.TABLE[-1] + TINY), {"table"}),
            "TABLE_PLAN": (printed.PLAN, {"table plan"}),
            "THETA_RECURSION": ((b / a, printed.THETA_RECURSION[1]), {"theta recursion"}),
            "CASE_SPLIT": (1 - sp.sqrt(b / a), {"case split"}),
            "RUN": ((*printed.RUN[:2], printed.RUN[2] + TINY), {"run"}),
            "OPTIMAL_VALUE": (printed.OPTIMAL_VALUE + TINY, {"value"}),
        },
        {
            "RATIOS": ((printed.RATIOS[0] + b, printed.RATIOS[1]), {"(17)", "(18)", "(19)"}),
            "PLAN": (printed.TABLE_PLAN, {"plan", "value", "optimality"}),
            "DELTA_0": (sp.Rational(9, 20), {"delta0", "table", "table plan"}),
        },
    ]
    for batch in alterations:
        with monkeypatch.context() as patch:
            for name, (value, _) in batch.items():
                patch.setattr(printed, name, value)
            assert failed() == set().union(*(names for _, names in batch.values()))


def test_a_fault_in_our_own_formula_fails_the_command(run, monkeypatch):
    monkeypatch.setattr(model, "replaced_unit", model.last_unit)
    assert "(2) equals (14)" in failed()
    result = run("verify-paper")
    assert result.status == 1 and "FAILED" in result.out and "Computed:" in result.out


def test_a_fault_in_the_derived_system_is_found(monkeypatch):
    right = stationarity.ratios
    monkeypatch.setattr(stationarity, "ratios", lambda k: right(k)[::-1])
    assert {"(17)", "(18)"} <= failed()


@pytest.mark.parametrize("shift", [TINY, -TINY])
def test_the_proof_rejects_a_plan_that_is_all_but_optimal(shift):
    claim, written = proof.optimality(printed.EXAMPLE, (printed.PLAN[0] + shift, printed.PLAN[1]))
    assert not claim.ok and "conclusion" not in written


def test_the_proof_fails_where_three_intervals_are_better():
    cheaper = Problem(printed.EXAMPLE.lifetime, 1, 0.01, 0.5, 1)
    assert not proof.optimality(cheaper, printed.PLAN)[0].ok


def test_the_inequalities_of_a_rung_cover_every_first_interval():
    ladder = [(sp.Rational(n, 10), sp.Rational(n, 20)) for n in (4, 7, 10)]
    for rung, (time, _) in enumerate(ladder):
        single, *longer = proof.inequalities(printed.EXAMPLE, ladder, rung)
        assert single.ages == sp.Union(*(each.ages for each in longer)) == sp.Interval(0, time)
