"""The examples of the README and the manual, run as they are printed."""

import doctest
import re
import shlex
import shutil
from importlib.util import find_spec

import pytest
from places import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXTRAS = {"matplotlib": "plot"}
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(page, language):
    found = re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    absent = [word for module, word in EXTRAS.items() if not find_spec(module)]
    return [block for block in found if not any(word in block for word in absent)]


@pytest.fixture(autouse=True)
def scratch_checkout(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples(page):
    examples = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "python")), {}, page.name, None, 0
    )
    outcome = doctest.DocTestRunner(optionflags=FLAGS).run(examples)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "console")], ids=lambda p: p.name)
def test_command_examples(page, run):
    for example in re.split(r"^\$ ", "".join(blocks(page, "console")), flags=re.M)[1:]:
        command, _, wanted = example.partition("\n")
        program, *words = shlex.split(command)
        result = run(*words)
        assert program == "symreplan"
        assert result.status == 0 or wanted.startswith("symreplan: "), result.err
        got = result.err if result.status else result.out
        assert doctest.OutputChecker().check_output(wanted or "...", got, FLAGS), (
            f"{command}\n{got}"
        )


def test_the_readmes_first_command_prints_what_it_shows(run):
    readme = PAGES[0]
    result = run(
        *shlex.split(blocks(readme, "sh")[0].partition(".venv/bin/symreplan ")[2].splitlines()[0])
    )
    assert doctest.OutputChecker().check_output(blocks(readme, "text")[0], result.out, FLAGS)


@pytest.mark.parametrize("page", PAGES, ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text("utf-8")
    ):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w-]", "", h.lower().replace(" ", "-")) for h in headings]
