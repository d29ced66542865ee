"""Results go into a manuscript, a slide or a README unedited."""

import json
import re
import shutil
import subprocess
from functools import cache

import pytest
import sympy as sp
from markdown_it import MarkdownIt

from symreplan import (
    Derivation,
    InputError,
    Problem,
    derive,
    solve,
    to_latex,
    to_markdown,
    value_function,
)
from symreplan.cli import pdf

needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="TeX is not installed")
CLASSES = {"{article}": 1, "[twocolumn]{article}": 2, "{amsart}": 1, "{beamer}": 1}


@cache
def results():
    paper = Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1)
    return [
        derive(k="n"),
        derive(k=4),
        derive("weibull(shape=m, scale=s)", k=3),
        derive("uniform(low=l, high=s)"),
        derive("h(x) = p + q x", k="n"),
        derive(Problem("erlang(shape=2, scale=s)", *"abc", "inf")),
        derive(Problem("gamma(shape=k, scale=theta)", *"abc", "inf")),
        derive(Problem("uniform(low=0, high=1)", 1, 0.01, 0, 1), k=4),
        solve(Problem("weibull(shape=2.5, scale=1000)", 10, 500, 4000, 13000)),
        solve(Problem("uniform(low=0, high=1)", 1, 0.02, 0, 1)),
        value_function(paper),
    ]


def compiled(kind, fragments):
    """The log of a manuscript with an equation of its own."""
    packages = fragments[0].splitlines()[0].removeprefix("% Needs ")
    frame = "\\begin{frame}[allowframebreaks]\n%s\\end{frame}" if "beamer" in kind else "%s"
    own = r"\begin{equation}1 = 1\label{own}\end{equation}"
    body = "\n".join(frame % part for part in (own, *fragments))
    source = f"\\documentclass{kind}{packages}\\begin{{document}}\n{body}\\end{{document}}"
    return pdf.compile_latex(source)[1]


@needs_tex
@pytest.mark.parametrize("kind", CLASSES)
@pytest.mark.slow
def test_fragments_fit_each_class(kind):
    if (
        "beamer" in kind
        and subprocess.run(["kpsewhich", "pgfcore.sty"], capture_output=True).returncode
    ):
        pytest.skip("PGF is not installed")
    options = {"fragment": True, "columns": CLASSES[kind], "numbering": "own"}
    fragments = [to_latex(result, label=f"r{i}", **options) for i, result in enumerate(results())]
    log = compiled(kind, fragments)
    assert [pt for pt in re.findall(r"Overfull \\[hv]box \(([\d.]+)pt", log) if float(pt) > 5] == []
    assert not re.search("multiply.defined|undefined references", log)


@needs_tex
def test_a_whole_document_in_two_columns(run, tmp_path):
    words = ["weibull(shape=2.5, scale=1000)", "-a", 10, "-b", 500, "-c", 4000, "-t", 5000]
    source = run("solve", *words, "--columns", 2).out
    assert "twocolumn" in source and "longtable" not in source
    assert "Overfull" not in pdf.compile_latex(source)[1]


def test_own_numbers_have_labels_and_every_reference_has_its_display():
    weibull = derive("weibull(shape=m, scale=s)")
    source = to_latex(weibull, fragment=True, numbering="own", label="wb")
    labels = re.findall(r"\\label\{(.*?)\}", source)
    assert {"wb:18", "wb:recursion"} <= set(labels) and len(labels) == len(set(labels))
    assert {"wb:14", "wb:17"} <= set(re.findall(r"\\eqref\{(.*?)\}", source)) <= set(labels)
    assert r"\tag" not in source and "have the numbers" not in source
    assert r"\tag{18}" in to_latex(weibull) and r"\label" not in to_latex(weibull)


def test_a_number_without_its_display_is_said_to_be_the_papers():
    alone = Derivation("Notes", [derive()["(18)"]])
    source = to_latex(alone, numbering="own")
    assert r"(14) of Banjevi\'{c} (1977)" in source and r"\label{eq:18}" in source


def test_one_equation(run):
    step = derive(k="n")["(18)"]
    source = run("derive", "-k", "n", "--only", "(18)", "--format", "latex").out
    assert source == to_latex(step) and "T_{i+1}" in source and "triangular" not in source
    assert run("derive", "-k", 1, "--only", "ratios").out == "  (17)  B(T₁)/F′(T₁) = c/a\n"
    assert json.loads(run("derive", "--only", 18, "--format", "json").out)["equation"] == "18"
    assert to_latex(derive()["(6)"].expression[0].lhs) == r"\bar{k}(T)"
    assert to_latex(derive()["recursion"].expression[0].lhs) == r"\theta_1^*"
    assert "triangular" in step._repr_markdown_() and "$$" in step._repr_markdown_()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--only", "(99)"], "It has notation; (2);"),
        (["--columns", 2, "--format", "json"], "--columns goes with --format latex"),
        (["--label", r"a}\input{x"], "a label is"),
        (["-k", "many"], "whole number or one letter"),
        (["-k", "t"], "another letter"),
        (["-k", "n", "--expand"], "give k a number"),
        (["weibull(shape=n, scale=1)", "-k", "n"], "another letter"),
    ],
)
def test_bad_options_are_refused(run, words, message):
    result = run("derive", *words)
    assert (result.status, result.out) == (2, "") and message in result.err


def test_bad_keywords_are_refused():
    for keywords in ({"columns": 3}, {"numbering": "mine"}, {"label": 5}):
        with pytest.raises(InputError):
            to_latex(sp.pi, **keywords)


def test_markdown_leaves_every_formula_as_it_is():
    """GitHub applies CommonMark before it looks for mathematics."""
    parser = MarkdownIt("commonmark").enable("table")
    for result in results():
        source = to_markdown(result)
        children = (child for token in parser.parse(source) for child in token.children or ())
        read = "".join("\n" if child.type == "softbreak" else child.content for child in children)
        formulas = re.findall(r"\$\$.*?\$\$|\$.*?\$", source, re.DOTALL)
        kept = "".join(read.split())
        assert formulas and [f for f in formulas if "".join(f.split()) not in kept] == []
        assert not re.search(r"\\tag|\\operatorname", source)
