import random
import re
import runpy
import shutil
import unicodedata

import pytest
import sympy as sp
from places import ROOT
from sympy.parsing.sympy_parser import T, parse_expr

from symreplan import (
    Derivation,
    InputError,
    Problem,
    Step,
    derive,
    solve,
    thresholds,
    to_latex,
    value_function,
    verify_paper,
)
from symreplan.cli import pdf
from symreplan.expressions.special import AGE, Held, release
from symreplan.lifetimes.families import FAMILIES
from symreplan.report.notation.latex import inline, math, numeral
from symreplan.report.notation.plain import formula
from symreplan.report.notation.widths import PAGE, broken, width

FOLDER = ROOT / "derivations"
SCRIPTS = sorted(path.stem for path in FOLDER.glob("*.py") if path.stem != "build")
needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="TeX is not installed")
CLUTTER = r"Subs|Derivative|Dummy|Piecewise|\\xi|\\frac\{d|text\{for\}|\b1\.0 |tilde\{\\infty|NaN"


def overflows(source):
    """Compiles the document, and gives the overfull boxes above 5 pt."""
    assert source.isascii() and not re.search(CLUTTER, source)
    _, log = pdf.compile_latex(source)
    return [pt for pt in re.findall(r"Overfull \\[hv]box \(([\d.]+)pt", log) if float(pt) > 5]


def manuscript(*results):
    """The fragments in LaTeX's plain article, whose line is narrower than our own."""
    fragments = [to_latex(result, fragment=True) for result in results]
    packages = fragments[0].splitlines()[0].removeprefix("% Needs ")
    body = "\n".join(fragments)
    return f"\\documentclass{{article}}{packages}\\begin{{document}}\n{body}\\end{{document}}"


@pytest.mark.slow
def test_the_committed_documents_are_fresh_and_stand_alone(tmp_path):
    for script in FOLDER.glob("*.py"):
        shutil.copy(script, tmp_path)
    documents = runpy.run_path(str(tmp_path / "build.py"))["documents"]
    for name in ("README.md", *(f"{script}.tex" for script in SCRIPTS)):
        written, committed = ((folder / name).read_bytes() for folder in (tmp_path, FOLDER))
        assert written == committed, "run python derivations/build.py"
    assert sorted(documents) == SCRIPTS
    for document in documents.values():
        assert next(step.heading for step in document if step.heading) == "Proposition"
        # A number that is cited without its display would be put down to the paper.
        assert not re.search(r"\d\) of Banjevi", to_latex(document, numbering="own"))


@needs_tex
@pytest.mark.parametrize("name", SCRIPTS)
def test_a_committed_document_compiles(name):
    assert overflows((FOLDER / f"{name}.tex").read_text()) == []


@needs_tex
def test_an_overflow_is_noticed():
    assert overflows(
        to_latex(derive(k=1)).replace("\\end{document}", r"\mbox{%s}\end{document}" % ("m" * 60))
    )


@needs_tex
@pytest.mark.parametrize(
    ("lifetime", "k"), [(None, 7), ("uniform(high=1)", 6), ("weibull(shape=3.7, scale=1000)", 4)]
)
def test_long_derivations_compile(lifetime, k):
    assert overflows(to_latex(derive(lifetime, k))) == []


@needs_tex
def test_a_long_solution_of_40_digits_compiles():
    solution = solve(Problem("weibull(shape=2.5, scale=1000)", 10, 500, 4000, 13000), digits=40)
    assert len(solution.plan) > 60 and overflows(to_latex(solution)) == []


@needs_tex
def test_every_kind_of_solution_and_the_verification_fit_a_manuscript():
    problems = [
        ("uniform(high=1)", 1, 0.12, 0.5, 0.95),
        ("uniform(high=1)", 1, 0.02, 0, 1),
        ("uniform(high=1)", 1, 0.12, 0.5, "inf"),
        ("exponential(scale=1)", 1, 0.1, 2, 1),
        ("exponential(scale=1)", 1, 0.1, 0.5, "inf"),
        ("h(x) = max(1, x^2)", 1, 0.1, 0.2, 2),
    ]
    solutions = [solve(Problem(*problem)) for problem in problems]
    long = solve(Problem("weibull(shape=2, scale=1)", 1, 0.2, 0.5, 1), digits=300)
    assert overflows(manuscript(*solutions, long, verify_paper())) == []


@needs_tex
def test_value_functions_and_thresholds_fit_a_manuscript():
    exact = Problem("uniform(high=1)", 1, 0.12, 0.5, 1)
    numeric = Problem("weibull(shape=2, scale=1)", 1, 0.2, 0.5, 1)
    results = [f(problem) for f in (value_function, thresholds) for problem in (exact, numeric)]
    assert overflows(manuscript(*results)) == []
    assert all("$0.87" in result._repr_markdown_() for result in results)
    assert all("1580899" in to_latex(result) for result in results[::2])


@needs_tex
@pytest.mark.slow
def test_every_kind_of_lifetime_fits_a_manuscript():
    numbers = {"shape": "2.10184686376", "mu": "-0.35", "low": "0.5", "mode": "1", "high": "4"}
    lifetimes = [
        family(**{name: numbers.get(name, "0.8187") for name in family.parameter_names()})
        for name, family in FAMILIES.items()
        if name != "erlang"
    ]
    lifetimes += [
        "0.3*lognormal(mu=1.23456789, sigma=s) + 0.7*gamma(shape=m, scale=1, loc=1)",
        "h(x) = abs(x^3 - x - 1)",
        "h(x) = x^x",
        "F(x) = (x + x^2 + x^3 + x^4 + x^5 + x^6 + x^7 + x^8)/8",
    ]
    derivations = [
        derive(Problem(lifetime, 1, "0.0123456789", 0.4, "inf" if i % 2 else 2))
        for i, lifetime in enumerate(lifetimes)
    ]
    expanded = [
        derive("uniform(high=s)", 4, expand=True),
        derive("rayleigh(scale=s)", 3, expand=True),
    ]
    assert overflows(manuscript(*derivations, *expanded)) == []


@needs_tex
def test_users_text_stays_text():
    text = r"100% of {R&D} \input{x} $5 #1 a_b ^~ <é> ž 漢 " + "long" * 40
    rate = sp.Symbol(text, positive=True)
    documents = [
        Derivation(text, [Step("a", text, heading=text)]),
        Problem("uniform(high=1)", rate, 1, 1, 1),
    ]
    for source in map(to_latex, documents):
        assert r"\input" not in source and overflows(source) == []


a, b, c, s, T_1, K_2 = sp.symbols("a b c s T_1 K_2", positive=True)


@pytest.mark.parametrize(
    ("expression", "latex", "text"),
    [
        ((K_2 + c - b) / a, r"\frac{c - b + K_2}{a}", "(c - b + K₂)/a"),
        (1 - sp.sqrt(2 * b / a), r"1 - \sqrt{\frac{2 b}{a}}", "1 - √(2 b/a)"),
        (sp.Symbol("thetastar_1") ** 2 + 1, r"1 + \theta_1^{*2}", "1 + θ₁*²"),
        (sp.exp(-((T_1 / s) ** a)), r"e^{-(T_1/s)^a}", "exp(-(T₁/s)^a)"),
        (AGE / sp.sqrt(2), r"\frac{x}{\sqrt{2}}", "x/√2"),
        (2 * 10**8 * AGE**9 - 3, "200000000 x^9 - 3", "200000000 x⁹ - 3"),
        (AGE ** sp.Rational(37, 10), "x^{3.7}", "x^3.7"),
        (AGE / sp.Rational("81.8745587241"), r"\frac{x}{81.8745587241}", "x/81.8745587241"),
    ],
)
def test_expressions_read_as_a_person_writes_them(expression, latex, text):
    assert (math(expression), formula(expression)) == (latex, text)


def random_expression(draw, depth):
    if depth == 0:
        fraction = sp.Rational(draw.randint(1, 30), draw.choice([1, 2, 7, 10]))
        long = sp.Rational(draw.choice(["81.8745587241", "1.23456789e-9"]))
        return draw.choice([a, b, c, s, fraction, Held(fraction), long, 1 / long, sp.sqrt(2)])
    one, other = (random_expression(draw, draw.randrange(depth)) for _ in range(2))
    forms = [one + other, one * other, one / other, one / (a + other), sp.sqrt(one), one**-2]
    forms += [(a + one) ** (1 / (other + 1)), sp.exp(-one / (one + other)), sp.log(2 + one)]
    return draw.choice([*forms, sp.sqrt((one - other - s) ** 2 + 1)])


def read_back(text):
    """What a reader would take the LaTeX or the plain text to mean."""
    text = re.sub(r"\\(left|right|[bB]ig[lr]|allowbreak |!)", "", text)
    while (
        flat := re.sub(r"\\frac\{([^{}]*)\}\{([^{}]*)\}", r"((\1)/(\2))", text)
    ) != text or "{" in text:
        text = flat if flat != text else re.sub(r"(?<!frac)(?<!\})\{([^{}]*)\}", r"(\1)", text)
    text = re.sub(r"√([\w.]+|(?=\())", lambda root: f"sqrt({root[1]})" if root[1] else "sqrt", text)
    text = re.sub("[⁰¹²³⁴-⁹]+", lambda n: f"^({unicodedata.normalize('NFKC', n[0])})", text)
    text = re.sub(r"\\(cdot|times|,)", " ", text).translate(str.maketrans("[]\\", "() "))
    names = {"a": a, "b": b, "c": c, "s": s, "e": sp.E}
    return parse_expr(text, names, transformations=T[1:5, 6, 8])


def test_what_is_printed_means_what_was_given():
    draw, at = random.Random(1), {a: 0.7, b: 1.3, c: 2.1, s: 0.4}
    for _ in range(100):
        expression = random_expression(draw, 5)
        value = release(expression.xreplace(at)).evalf()
        for printed in (math(expression), inline(expression), formula(expression)):
            assert abs(read_back(printed).xreplace(at).evalf() / value - 1) < 1e-9, printed


def test_breaking_loses_nothing():
    whole = math(sp.expand((a + b - c + T_1) ** 5)) + " + " + numeral(str(sp.pi.evalf(200)))
    lines = broken(whole, PAGE)
    assert max(map(width, lines)) <= PAGE < width(whole)
    assert "".join(lines).replace(" ", "").replace(r"\allowbreak", "") == whole.replace(
        " ", ""
    ).replace(r"\allowbreak", "")


def test_notebooks_get_formulas_that_mathjax_knows():
    problem = Problem("uniform(high=1)", 1, 0.12, 0.5, 1)
    for result in (problem, solve(problem), derive(problem)):
        shown = result._repr_markdown_()
        assert "$" in shown and not re.search("longtable|section|allowbreak", shown)
    assert r"\frac{10201}{80000}" in solve(problem)._repr_markdown_()


def test_only_results_can_be_typeset():
    with pytest.raises(InputError, match="cannot be written as LaTeX"):
        to_latex(3)


@needs_tex
def test_the_same_input_gives_the_same_pdf(run, tmp_path):
    for name in ("one.pdf", "two.pdf"):
        assert run("derive", "-k", 1, "-o", tmp_path / name).status == 0
    one, two = (path.read_bytes() for path in sorted(tmp_path.iterdir()))
    assert one == two and one.startswith(b"%PDF")


def test_without_tex_the_source_is_kept_and_no_file_is_harmed(run, tmp_path, monkeypatch):
    monkeypatch.setattr(pdf.shutil, "which", lambda name: None)
    for name in ("paper.pdf", "paper.tex"):
        (tmp_path / name).write_text("mine")
    result = run("derive", "-o", tmp_path / "paper.pdf")
    assert result.status == 1 and "Install TeX Live" in result.err and "paper-2.tex" in result.err
    assert (tmp_path / "paper-2.tex").read_text() == to_latex(derive())
    assert {(tmp_path / name).read_text() for name in ("paper.pdf", "paper.tex")} == {"mine"}


@needs_tex
@pytest.mark.parametrize(
    ("body", "message"), [(r"\nonsense", "Undefined control"), (r"\def\x{\x}\x", "more than 2 s")]
)
def test_a_failed_run_leaves_the_old_pdf(tmp_path, monkeypatch, body, message):
    monkeypatch.setattr(pdf, "SECONDS", 2)
    (path := tmp_path / "old.pdf").write_text("old")
    with pytest.raises(pdf.NotEstablishedError, match=message):
        pdf.write_pdf(path, rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}")
    assert path.read_text() == "old" and body in path.with_suffix(".tex").read_text()
