"""Runs every script here, each of which writes its LaTeX document, and then writes the README."""

import runpy
from itertools import takewhile
from pathlib import Path

from symreplan import Derivation, to_markdown

FOLDER = Path(__file__).parent
NAMES = (
    "general_model paper_example uniform value_function binding_horizon weibull falling_hazard "
    "closed_forms discounting jumps"
)
OPENING = """# Derivations

Short papers, each written by the script of its name with the public API alone. They compile with
`pdflatex`. `python derivations/build.py` rebuilds them and this page, which has their results.

The model is that of D. Banjević, "Preventive replacement policies up to the first failure" (1977),
with the profit rate $a$, the replacement cost $b$, the failure cost $c$ and the horizon $t$.
"""


def summary(name, document):
    """The document's proposition, with links to its files."""
    later = document[document.steps.index(document["proposition"]) + 1 :]
    steps = [document["proposition"], *takewhile(lambda step: not step.heading, later)]
    _, _, statement = to_markdown(Derivation(name, steps)).partition("## Proposition\n")
    links = f"[{name}.py]({name}.py) writes [{name}.tex]({name}.tex)."
    return f"\n## {document.title}\n\n{links}\n{statement}"


documents = {name: runpy.run_path(str(FOLDER / f"{name}.py"))["document"] for name in NAMES.split()}
notation = to_markdown(Derivation("", [documents["general_model"]["notation"]]))
sections = "".join(summary(*item) for item in documents.items())
(FOLDER / "README.md").write_bytes((OPENING + notation.partition("\n")[2] + sections).encode())
