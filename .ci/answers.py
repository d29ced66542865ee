"""Prints the answers to the reference cases, so that two installations can be compared."""

import json
from pathlib import Path

from symreplan import Problem, solve, to_json

for case in json.loads(Path("tests/cases.json").read_text()):
    answer = to_json(solve(Problem(case["lifetime"], *(case[letter] for letter in "abct"))))
    print(case["shows"], answer["value"], answer["plan"], answer["exact"])
