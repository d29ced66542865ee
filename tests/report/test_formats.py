"""Text, LaTeX and Markdown are written from one description, and so say the same."""

import re

import pytest
import sympy as sp

from symreplan import Derivation, Problem, Step, solve, to_latex, to_markdown

PAPER = Problem("uniform(low=0, high=1)", 1, 0.12, 0.5, 1)
PUMP = Problem("weibull(shape=2.5, scale=1000)", 10, 500, 4000, 5000)


def words(source):
    """The prose and the plain numbers of any format."""
    return " ".join(source.replace("$", "").replace("\\%", "%").replace("~", " ").split())


@pytest.mark.parametrize("write", [str, to_latex, to_markdown])
@pytest.mark.parametrize(
    ("problem", "sentence"),
    [
        (PAPER, "Replace once (2 intervals), and stop at time 0.995."),
        (PAPER, "That is 0.0025125 (2.01%) more than the best without replacing, 0.125."),
        (PUMP, "Replace 24 times (25 intervals), and run to the horizon, 5000."),
        (PUMP.with_horizon("inf"), "again and again, until the failure."),
        (PUMP.with_horizon(0), "Do not start: there is no time."),
    ],
)
def test_a_solution_says_this_in_every_format(problem, sentence, write):
    assert sentence in words(write(solve(problem)))


def test_prose_has_few_digits_and_a_display_has_all():
    solution = solve(PUMP.with_horizon("inf"))
    parts = to_markdown(solution).partition("## Schedule")[0].split("$$")
    prose, displays = "".join(parts[::2]), "".join(parts[1::2])
    assert not re.search(r"\d{8}", prose) and str(solution.value)[:29] in displays


def test_an_exact_number_is_not_called_approximate():
    source = to_latex(solve(Problem("uniform(low=0, high=1)", 1, 0.9, 0.5, 1)))
    assert "stop at time $0.5$" in source and not re.search(r"about|approx", source)


def test_users_text_is_no_markup():
    text = "*a* _b_ [c](d) <e> `f` $g$ #h | i"
    shown = to_markdown(Derivation(text, [Step("a", "{text}", heading=text, text=text)]))
    assert not re.search(r"(?<!\\)[*_\[\]<>`$|]", shown)
    assert shown.replace("\\", "").count(text) == 3


def test_a_bar_in_a_symbol_does_not_end_a_cell():
    shown = to_markdown(Problem("uniform(high=1)", sp.Symbol("a|b", positive=True), 1, 1, 1))
    assert "|" not in shown


def test_the_ending_of_a_file_chooses_markdown(run, tmp_path):
    words = ("solve", "uniform(low=0, high=1)", "-a", 1, "-b", 0.12, "-c", 0.5, "-t", 1)
    assert run(*words, "-o", tmp_path / "plan.md").status == 0
    written = (tmp_path / "plan.md").read_text("utf-8")
    assert written == run(*words, "--format", "markdown").out == to_markdown(solve(PAPER))
