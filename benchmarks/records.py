"""Time and peak memory of `symreplan fit` on a million simulated rows, beside SciPy's own fit.

Run: python benchmarks/records.py [ROWS]. Each figure is the median of five whole processes.
The exit status is 1 if a target is missed, or if the two Weibull fits differ.
"""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
import openpyxl
from measure import Measured, process

MOST_SECONDS, MOST_MEGABYTES, RUNS = 10, 1000, 5
PEER = """
import sys, numpy as np
from scipy import stats
time, failed = np.loadtxt(sys.argv[1], delimiter=",", skiprows=1, unpack=True)
print(stats.weibull_min.fit(stats.CensoredData.right_censored(time, failed == 0), floc=0)[0])
"""


def write_files(folder: Path, rows: int) -> None:
    generator = np.random.default_rng(0)
    lives, watched = 1000 * generator.weibull(2.5, rows), generator.uniform(300, 1800, rows)
    ages, failed = np.minimum(lives, watched), lives < watched
    entry = ages * generator.uniform(0, 0.2, rows)
    with (folder / "clean.csv").open("w") as file:
        file.write("time,event\n")
        file.writelines(f"{age:.6f},{event:d}\n" for age, event in zip(ages, failed, strict=True))
    with (folder / "saved.csv").open("w", encoding="utf-16") as file:
        file.write("Pumps\n\nPump;Hours;Status;Entry\n")
        for i in range(rows):
            status = "Failed" if failed[i] else "Censored"
            file.write(f"P{i};{ages[i]:.6f};{status};{entry[i]:.6f}\n".replace(".", ","))
    days = np.datetime64("2015-01-01") + generator.integers(0, 2000, rows)
    ends = (days + np.ceil(ages).astype(int)).astype(str)
    with (folder / "dates.csv").open("w") as file:
        file.write("serial,site,installed,last seen,status\n")
        for i, (new, end) in enumerate(zip(days.astype(str), ends, strict=True)):
            file.write(f"{i},{'ABC'[i % 3]},{new},{end},{'SF'[int(failed[i])]}\n")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [("time", "event"), *zip(ages.round(6).tolist(), failed.tolist(), strict=True)]:
        sheet.append(row)
    book.save(folder / "book.xlsx")


def median(*words) -> Measured:
    return sorted(process(*words) for _ in range(RUNS))[RUNS // 2]


def main() -> int:
    rows = int(sys.argv[1]) if sys.argv[1:] else 1_000_000
    with tempfile.TemporaryDirectory() as name:
        folder, fit = Path(name), ("-m", "symreplan", "fit", "--format", "json")
        write_files(folder, rows)
        peer = median("-c", PEER, folder / "clean.csv")
        ours = {
            "Weibull": median(*fit, folder / "clean.csv", "--family", "weibull"),
            "all five families": median(*fit, folder / "clean.csv"),
            "all five; UTF-16, decimal commas, late entry": median(*fit, folder / "saved.csv"),
            "all five; two dates, labels and groups": median(*fit, folder / "dates.csv"),
            "all five; a workbook": median(*fit, folder / "book.xlsx"),
        }
    print(f"{f'{rows:,} rows':46} seconds     MB  time ÷ SciPy  memory ÷ SciPy")
    for label, (seconds, size, _) in {"SciPy: loadtxt, weibull_min.fit": peer, **ours}.items():
        print(
            f"{label:46} {seconds:7.1f} {size:6.0f}",
            f"{seconds / peer[0]:13.2f} {size / peer[1]:15.2f}",
        )
    shape = float(json.loads(ours["Weibull"][2])["parameters"]["shape"])
    print(f"Weibull shape {shape}, SciPy's {float(peer[2]):.6f}")
    fast = all(
        seconds < MOST_SECONDS and size < MOST_MEGABYTES for seconds, size, _ in ours.values()
    )
    return 0 if fast and abs(shape / float(peer[2]) - 1) < 1e-4 else 1


if __name__ == "__main__":
    sys.exit(main())
