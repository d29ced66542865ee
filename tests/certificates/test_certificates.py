"""`certify` against reference values, exact values, poor plans and other methods."""

import json
import pickle
import random
from dataclasses import replace
from decimal import Decimal

import flint
import pytest
import sympy as sp
from places import CASES

from symreplan import (
    InputError,
    NotEstablishedError,
    Problem,
    certify,
    dynamic_programme,
    expected_profit,
    solve,
    to_json,
    to_latex,
)

UNIFORM, WEIBULL = "uniform(low=0, high=1)", "weibull(shape=2, scale=1)"
PAPER = Problem(UNIFORM, 1, 0.12, 0.5, 1)
PAPER_WORDS = ("solve", UNIFORM, "-a", 1, "-b", 0.12, "-c", 0.5, "-t", 1, "--certify")


def encloses(certificate, value):
    return sp.Rational(certificate.lower) <= value <= sp.Rational(certificate.upper)


def precise_value(problem, digits=36):
    return sp.Rational(solve(problem, digits).numeric_value)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["shows"])
def test_reference_cases_are_enclosed_sharply(case):
    proved = to_json(certify(Problem(case["lifetime"], *(case[key] for key in "abct"))))
    lower, upper = (Decimal(proved["certificate"][key]) for key in ("lower", "upper"))
    assert lower <= Decimal(case["value"]) <= upper
    assert upper - lower <= Decimal("1e-28") * lower


@pytest.mark.parametrize(
    ("problem", "value"),
    [
        ((UNIFORM, 1, 0.12, 0.5, 1), sp.Rational(10201, 80000)),
        ((UNIFORM, 1, 0.12, 0.5, 0.95), sp.Rational(511, 43200) + 853 * sp.sqrt(853) / 216000),
        ((UNIFORM, 1, 0.12, 0.5, 0.3), sp.Rational(21, 200)),
        ((UNIFORM, 1, 0.12, 0.5, "inf"), sp.Rational(31, 50) - sp.sqrt(6) / 5),
        ((UNIFORM, 1, 0.6, 0, "inf"), sp.S.Half),
        (("uniform(low=2, high=5)", 1, 0.5, 4, 5), 4),  # a continuum of plans ties
        (("uniform(low=0.1, high=5)", 1, 0.03, 4, 6), sp.Rational(423, 100)),
        (("exponential(scale=2)", 1, 1e-9, 0.5, 3), 3 * (1 - sp.exp(-sp.Rational(3, 2))) / 2),
        (("lomax(shape=1.5, scale=1)", 1, 0.1, 0.5, "inf"), sp.Rational(3, 2)),
    ],
)
def test_exact_values_lie_inside(problem, value):
    certificate = certify(Problem(*problem))
    assert encloses(certificate, value) and certificate.gap < 1e-28


@pytest.mark.parametrize(
    "problem",
    [
        (UNIFORM, 1, 0.12, 0.5, 0),
        (UNIFORM, 1, 0.12, 2, 5),
        ("weibull(shape=0.7, scale=1)", 1, 0.05, 5, 1000),
    ],
)
def test_not_starting_is_proved_to_be_worth_exactly_nothing(problem):
    certificate = certify(Problem(*problem))
    assert (certificate.lower, certificate.upper, certificate.gap) == (0, 0, 0)


@pytest.mark.parametrize(
    "problem",
    [
        ("gamma(shape=2.5, scale=1, loc=0.3)", 1, 0.1, 1, 4),
        ("gamma(shape=0.5, scale=1)", 1, 0.01, 0.2, 3),
        ("gompertz(shape=0.1, scale=2)", 1, 0.1, 1, 6),
        ("gompertz(shape=0.1, scale=2)", 1, 0.1, 1, "inf"),
        ("power(shape=0.5)", 1, 0.01, 0.1, 2),
        ("triangular(low=0.1, mode=1, high=3)", 1, 0.1, 0.2, 3),
        ("truncnormal(mu=1, sigma=0.3)", 1, 0.05, 0.5, 2),
        ("rayleigh(scale=sqrt(2))", "pi", "1/3", "exp(1)", 3),
        ("loglogistic(shape=0.2, scale=1)", 1, 0.05, 0.4, 400),
        ("weibull(shape=2, scale=1e-40)", 1e20, 5e-22, 5e-21, 1e-40),
        ("0.3*uniform(low=0, high=1) + 0.7*uniform(low=0.5, high=4)", 1, 0.05, 0.5, 3),
        ("h(x) = 0.1 if x < 1 else (0.3 if x < 2 else 2)", 1, 0.1, 0.5, 5.5),
        ("loglogistic(shape=3, scale=1)", 1, 0.05, 0.4, "inf"),
        ("B(x) = (1 + x)*exp(-x)", 1, 0.05, 0.3, "inf"),
        ("0.07*exponential(scale=1) + 0.93*power(shape=0.8, loc=0.06)", 1, 0.03, 0, 0.4),
        ("truncnormal(mu=0.2, sigma=0.2, loc=0.13)", 1, 1e-6, 0.3, 0.41),
        ("F(x) = x^3 + x", 1, 0.02, 0.1, 1),
        ("loglogistic(shape=2.5, scale=2, loc=0.2)", 1, 0.05, 0.4, 3),  # h is 0/0 at loc
        ("loglogistic(shape=1, scale=1, loc=0.2)", 1, 0.05, 0.4, 3),
        ("0.5*loglogistic(shape=3, scale=2, loc=0.2) + 0.5*rayleigh(scale=1)", 1, 0.05, 0.4, 2),
    ],
    ids=str,
)
def test_other_lifetimes_are_enclosed_sharply(problem):
    certificate = certify(Problem(*problem))
    assert encloses(certificate, precise_value(Problem(*problem))) and certificate.gap < 1e-28


@pytest.mark.parametrize("digits", [1, 15, 200])
def test_the_gap_shrinks_with_digits(digits):
    problem = Problem(WEIBULL, 1, 0.05, 0.5, 1)
    certificate = certify(problem, digits)
    assert encloses(certificate, precise_value(problem, 220))
    assert 0 < certificate.gap < sp.Rational(10) ** (2 - max(digits, 10))


def poor_plans(problem):
    best = [sp.Rational(age) for age in solve(problem).numeric_plan]
    t, nudge = problem.horizon, sp.Rational(1, 10**6)
    # With time to spare, an optimal plan is a run of (18); take as much of its end as fits.
    roomy = Problem(problem.lifetime, *problem.constants[:3], 3 * t)
    yield "an interval short", best[1:]
    yield "nudged", [best[0] + nudge, *best[1:-1], best[-1] - nudge]
    yield "too long", [2 * age for age in best]
    yield "empty", []
    if not (free := solve(roomy)).horizon_binds:
        run = [sp.Rational(age) for age in free.numeric_plan]
        yield "from (18)", next(run[i:] for i in range(len(run)) if sum(run[i:]) <= t)


@pytest.mark.parametrize(
    "problem",
    [
        (UNIFORM, 1, 0.12, 0.5, 0.95),
        (WEIBULL, 1, 0.05, 0.5, 1),
        ("uniform(low=2, high=5)", 1, 0.5, 1, 6.3),
        ("loglogistic(shape=2, scale=1)", 1, 0.15, 0.05, 2.5),
    ],
    ids=str,
)
def test_a_poor_plan_lowers_the_lower_bound_only(problem):
    problem = Problem(*problem)
    optimum = precise_value(problem)
    for name, plan in poor_plans(problem):
        certificate = certify(problem, 20, hint=plan)
        assert sp.Rational(certificate.lower) < optimum * (1 - sp.Rational(1, 10**15)), name
        assert 0 <= sp.Rational(certificate.upper) - optimum < optimum / 10**17, name


def test_the_plan_from_18_alone_is_shown_to_fall_short():
    problem = Problem(WEIBULL, 1, 0.05, 0.5, 3)
    ages = [sp.Integer(1)]  # (17) for this hazard, 2 T = a/(c − b + K), from h(T_k) = a/c
    while sum(ages) <= 3:
        tail = expected_profit(problem, ages).evalf(30)
        ages.insert(0, sp.Rational(1 / (2 * (sp.Rational(45, 100) + tail))))
    certificate = certify(problem, hint=ages[1:])
    assert abs(certificate.lower - 1.085369) < 1e-6
    assert encloses(certificate, precise_value(problem)) and certificate.upper < 1.5375


def test_a_poor_endless_plan():
    problem = Problem(WEIBULL, 1, 0.05, 0.5, "inf")
    for hint in ([0.3], [0.1, 0.1], ["inf"], [1, "inf"], []):
        certificate = certify(problem, hint=hint)
        assert certificate.lower < 4 and 0 <= certificate.upper - precise_value(problem) < 1e-25


@pytest.mark.parametrize("seed", range(12))
def test_no_method_beats_the_upper_bound(seed):
    rng = random.Random(seed)
    shape, other, loc = (round(rng.uniform(*span), 2) for span in ((0.6, 5), (2, 7), (0.1, 0.5)))
    lifetime = [
        f"weibull(shape={shape}, scale=1, loc={loc})",
        f"gamma(shape={shape}, scale=0.5)",
        f"lognormal(mu=0, sigma={2 * loc})",
        f"0.3*weibull(shape={shape}, scale=0.5) + 0.7*weibull(shape={other}, scale=1.5)",
    ][seed % 4]
    costs = (round(rng.uniform(*span), 2) for span in ((0.04, 0.3), (0, 1), (0.5, 3)))
    problem = Problem(lifetime, 1, *costs)
    hint = [round(rng.uniform(0.1, 1), 3) for _ in range(rng.randrange(4))]
    certificate = certify(problem, 12, hint=hint)
    found = certificate.solution.numeric_value
    assert dynamic_programme(problem, 1500).value <= certificate.upper
    assert found <= certificate.upper <= found * (1 + 1e-4) + 1e-12


def test_a_wider_gap_is_reported_as_it_is():
    certificate = certify(Problem("F(x) = x", 1, 0.12, 0.5, 1), hint=[0.4, 0.4])
    assert to_json(certificate)["certificate"]["sharp"] is False
    words = " ".join(str(certificate).split())
    assert "not proved" in words and "given as a hint" in words
    lower, upper = (
        sp.Rational(words.split(f"at {end} ")[1].split()[0]) for end in ("least", "most")
    )
    assert lower <= sp.Rational(certificate.lower) and sp.Rational(certificate.upper) <= upper


def test_a_solver_that_contradicts_the_proof_is_caught(monkeypatch):
    wrong = replace(solve(PAPER), numeric_value=sp.Float("0.12751251", 30))
    monkeypatch.setattr("symreplan.certificates.certificate.solve", lambda *_: wrong)
    with pytest.raises(NotEstablishedError, match="outside the proved bounds"):
        certify(PAPER)


def test_where_there_is_no_proof(run):
    from scipy import stats

    with pytest.raises(NotEstablishedError, match=r"no proof.*SciPy"):
        certify(Problem(stats.invgauss(0.5), 1, 0.05, 0.2, 1))
    result = run("solve", "h(x) = x + abs(sin(x)^2 + cos(x)^2 - 1)", *PAPER_WORDS[2:])
    assert (result.status, result.out) == (1, "") and "no proof" in result.err


@pytest.mark.parametrize("hint", ["0.5", 0.5, [-1], [0], ["T"], [None]])
def test_a_bad_hint_is_refused(hint):
    with pytest.raises(InputError, match="hint"):
        certify(PAPER, hint=hint)


def test_the_callers_precision_is_left_alone():
    before = flint.ctx.prec, flint.ctx.cap
    certificate = certify(PAPER, 50)
    assert (flint.ctx.prec, flint.ctx.cap) == before
    assert pickle.loads(pickle.dumps(certificate)) == certificate


def test_the_command_in_each_format(run):
    lower, upper = "0.127512499999999999999999999999", "0.127512500000000000000000000001"
    text = run(*PAPER_WORDS).out
    assert text.startswith(run(*PAPER_WORDS[:-1]).out)
    assert f"at least  {lower}\n  at most   {upper}" in text
    proved = json.loads(run(*PAPER_WORDS, "--format", "json").out)["certificate"]
    assert (proved["lower"], proved["upper"], proved["argument"]) == (lower, upper, "stationary")
    latex = run(*PAPER_WORDS, "--format", "latex").out.replace(r"\allowbreak ", "")
    assert rf"\ge {lower}" in latex and rf"\le {upper}" in latex
    assert rf"\le {upper}" in certify(PAPER)._repr_markdown_()
    assert "relative gap" not in to_latex(certify(Problem(UNIFORM, 1, 0.12, 2, 5)))
