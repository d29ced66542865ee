"""What tests in several folders read."""

import json
from pathlib import Path

ROOT = Path(__file__).parents[1]
#: Optimal plans to 30 digits, from a solver that shares no code with ours.
CASES = json.loads((ROOT / "tests" / "cases.json").read_text())
