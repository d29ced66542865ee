"""Optimal plans to 30 digits from an independent solver, through the command."""

import json
from decimal import Decimal

import pytest
import sympy as sp
from places import CASES


@pytest.mark.parametrize("case", CASES, ids=[case["shows"] for case in CASES])
def test_reference_case(run, case):
    options = [word for letter in "abct" for word in (f"-{letter}", case[letter])]
    result = run("solve", case["lifetime"], *options, "--format", "json")
    assert (result.status, result.err) == (0, "")
    answer = json.loads(result.out)
    wanted = [case["value"], *case["plan"]]
    for got, want in zip([answer["value"], *answer["plan"]], wanted, strict=True):
        assert abs(Decimal(got) - Decimal(want)) <= Decimal("2e-29") * Decimal(want)
    assert answer["horizon_binds"] == case["horizon_binds"]
    assert answer["cross_check"]["agrees"]
    if exact := answer["exact"]:
        for form, want in zip([exact["value"], *exact["plan"]], wanted, strict=True):
            assert abs(sp.S(form).evalf(40) - sp.Rational(want)) <= 1e-29 * float(want)
