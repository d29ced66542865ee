"""Slices of `benchmarks/formulas.py` and `benchmarks/fuzz.py`."""

import formulas
import fuzz
import pytest

# Narrow pieces whose closed forms cancel, squares with irrational constants, and exp(1e6 ln 6).
HARD_DRAWS = [43, 80, 102, 115, 161, 478, 1141, 1158, 1199, 1255]
# Constants that overflow, and parts on which SymPy's own evaluation never ends.
HARD_TEXTS = [814, 930, 932, 995, 1106, 1212, 1558, 1896, 1941, 2135, 2152, 2810]


@pytest.mark.parametrize("seed", [*range(4), *HARD_DRAWS])
@pytest.mark.slow
def test_a_random_formula_is_answered_in_full_and_right(seed):
    assert formulas.findings(formulas.random_draw(seed)) == []


def test_the_reference_sees_a_deleted_spike():
    draw = formulas.random_draw(102)
    without = draw.term._replace(text="0.783 + 0.224x")
    (finding,) = formulas.findings(draw._replace(term=without))
    assert finding.kind == "wrong"


@pytest.mark.parametrize("seeds", [range(25), HARD_TEXTS], ids=["first", "hard"])
@pytest.mark.slow
def test_random_text_gives_a_lifetime_or_an_input_error(seeds):
    assert {fuzz.outcome(fuzz.random_text(seed)) for seed in seeds} <= {"lifetime", "InputError"}
