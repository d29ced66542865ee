"""Runs every script in this folder. Each writes the LaTeX document of its own name."""

import runpy
from pathlib import Path

for script in sorted(Path(__file__).parent.glob("*.py")):
    if script.name != "build.py":
        runpy.run_path(str(script))
        print(script.with_suffix(".tex").name)
