"""Writes pumps.csv: simulated records of 200 pumps, some of which were still running.

Their lives are Weibull with shape 2.5 and scale 1000 hours. Run: python examples/make_pumps.py
"""

import math
import random
from pathlib import Path


def records() -> str:
    # Python promises the same random() from the same seed in every version.
    draw = random.Random(1).random
    rows = ["pump,hours,status"]
    for number in range(1, 201):
        life = 1000 * (-math.log(1 - draw())) ** (1 / 2.5)
        watched = 300 + 1500 * draw()
        status = "failed" if life < watched else "running"
        rows.append(f"P{number:03},{min(life, watched):.0f},{status}")
    return "\n".join(rows) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("pumps.csv").write_text(records())
