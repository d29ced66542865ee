"""Writes one simulated sample in many layouts, with distracting columns and unfamiliar headers.

    python benchmarks/layouts.py [COUNT] [--first SEED]

Each file must be read as that sample, or stop the fit, or get a warning that names a column at
fault. A tidy one, with usual headers and only labels beside them, must be read without a warning.
The exit status is 1 if a file does none of these.
"""

import argparse
import csv
import datetime
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import openpyxl

from symreplan import InputError, NotEstablishedError, fit

EXPORTED = datetime.date(2025, 4, 23)
# For each meaning: the usual headers, and then unfamiliar ones.
HEADERS = {
    "life": (
        ["hours", "Age (days)", "time to failure"],
        ["Laufzeit", "val", "pump run hours", "X3"],
    ),
    "status": (["status", "Failed?", "event"], ["Zustand", "d_i", "code", "result"]),
    "count": (["count", "No. of units", "qty"], ["Stück", "multiplicity", "w", "how many"]),
    "entry": (["entry age", "Age at start of study"], ["Eintritt", "t0", "first seen", "from"]),
    "lower": (["last inspected"], ["prev check", "L", "after", "zuletzt geprüft"]),
    "new": (["installed", "start date", "In service date"], ["Einbau", "d1", "put in"]),
    "end": (["last seen", "end date", "removed"], ["Ausbau", "d2", "taken out"]),
    "failures": (["failures", "Failed"], ["Ausfälle", "d", "lost"]),
    "survivors": (["censored", "suspensions"], ["intakt", "w", "left over"]),
    "label": (["id", "serial", "unit no", "asset"], ["Nummer", "ref", "equipment"]),
    "money": (["cost", "Repair cost ($)"], ["Betrag", "spend", "wert"]),
    "repair": (["downtime hours", "repair time"], ["crew hours", "Stillstand", "fix h"]),
}
WORDS = [("1", "0"), ("failed", "running"), ("F", "S"), ("yes", "no"), ("corrective", "preventive")]
CODES = [("2", "1"), ("kaputt", "läuft"), ("X", ""), ("A", "B")]
DATES = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "%Y-%m-%d %H:%M:%S"]
KINDS = ["ages", "counts", "entry", "inspections", "dates", "open dates", "durations"]
KINDS += ["two lists", "life table"]


class Sample(NamedTuple):
    time: np.ndarray
    failed: np.ndarray
    count: np.ndarray
    entry: np.ndarray
    earliest: np.ndarray


def units(records):
    """How many units have each history."""
    found = Counter()
    histories = zip(records.time, records.failed, records.entry, records.earliest, strict=True)
    for history, count in zip(histories, records.count, strict=True):
        found[tuple(round(float(part), 6) for part in history)] += count
    return +found


class Layout:
    """`columns` pairs each header with its cells. `needed` are the headers that the fit needs."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.kind, self.is_tidy = self.pick(KINDS), rng.random() < 0.3
        self.size = size = int(rng.integers(12, 60))
        lives, watched = np.ceil(1200 * rng.weibull(2.5, size)), rng.integers(500, 2400, size)
        time, ones = np.minimum(lives, watched), np.ones(size)
        self.sample = Sample(time, lives < watched, ones, 0 * ones, time)
        self.columns, self.options = [], {}
        getattr(self, self.kind.replace(" ", "_"))()
        self.needed = [name for name, _ in self.columns]
        self.distract()
        self.columns = [self.columns[i] for i in rng.permutation(len(self.columns))]

    def pick(self, choices):
        return choices[self.rng.integers(len(choices))]

    def add(self, meaning, cells):
        usual, unfamiliar = HEADERS[meaning]
        name = self.pick(usual if self.is_tidy or self.rng.random() < 0.5 else unfamiliar)
        numbers = (int(cell) if isinstance(cell, np.number) else cell for cell in cells)
        self.columns.append((name, list(numbers)))

    def status(self):
        yes, no = self.pick(WORDS if self.is_tidy else WORDS + CODES)
        self.add("status", [yes if failed else no for failed in self.sample.failed])

    def ages(self):
        self.add("life", self.sample.time)
        self.status()

    def counts(self):
        self.sample = self.sample._replace(
            count=self.rng.integers(1, self.pick([3, 30]), self.size)
        )
        self.ages()
        self.add("count", self.sample.count)

    def entry(self):
        entry = np.floor(self.sample.time * self.rng.uniform(0, 0.9, self.size))
        self.sample = self.sample._replace(entry=entry)
        self.ages()
        self.add("entry", entry)

    def inspections(self):
        time = 300 * np.ceil(self.sample.time / 300)
        self.sample = self.sample._replace(time=time, earliest=time - 300 * self.sample.failed)
        self.ages()
        self.add("lower", self.sample.earliest)

    def dates(self, is_open=False):
        form, days = self.pick(DATES), self.rng.integers(0, 900, self.size)
        ends = [
            EXPORTED - datetime.timedelta(int(n))
            for n in days * (self.sample.failed | ~np.bool_(is_open))
        ]
        starts = [
            end - datetime.timedelta(n) for end, n in zip(ends, self.sample.time, strict=True)
        ]
        self.add("new", [day.strftime(form) for day in starts])
        ends = [day.strftime(form) for day in ends]
        if is_open:
            self.options["as_of"] = EXPORTED
            self.columns.append(("failure date", np.where(self.sample.failed, ends, "").tolist()))
        else:
            self.add("end", ends)
            self.status()

    def open_dates(self):
        self.dates(is_open=True)

    def durations(self):
        self.add("life", [f"{hours:.0f}:00:00" for hours in self.sample.time])
        self.status()

    def two_lists(self):
        time, failed = self.sample.time, self.sample.failed
        self.size = max(failed.sum(), (~failed).sum())
        for meaning, ages in (("failures", time[failed]), ("survivors", time[~failed])):
            self.add(meaning, [*ages, *[""] * (self.size - len(ages))])

    def life_table(self):
        time, (failures, survivors) = self.sample.time, self.rng.integers(0, 9, (2, self.size))
        both = np.tile(time, 2)
        failed = np.arange(len(both)) < self.size
        self.sample = Sample(both, failed, np.append(failures, survivors), 0 * both, both)
        for meaning, cells in (("life", time), ("failures", failures), ("survivors", survivors)):
            self.add(meaning, cells)

    def distract(self):
        rng, size = self.rng, self.size
        labels = [
            [f"P-{i}" for i in range(size)],
            np.arange(1, size + 1),
            4100 + 13 * np.arange(size),
            rng.choice(np.arange(10_000, 99_999), size, replace=False),
        ]
        self.add("label", self.pick(labels))
        if not self.is_tidy:
            others = {
                "money": np.ceil(rng.lognormal(rng.uniform(3, 9), 0.7, size)),
                "repair": rng.integers(1, 60, size),
            }
            for meaning, cells in others.items():
                if rng.random() < 0.4:
                    self.add(meaning, cells)

    def write(self, folder):
        header = [name for name, _ in self.columns]
        rows = [header, *zip(*(cells for _, cells in self.columns), strict=True)]
        form = self.pick([",", ";", "\t", " ", "workbook"])
        titles = [["Plant 4, north"], []] * (form != " " and self.rng.random() < 0.3)
        path = Path(folder) / ("records.xlsx" if form == "workbook" else "records.csv")
        if form == "workbook":
            book = openpyxl.Workbook()
            for row in [*titles, *rows]:
                book.active.append([None if cell == "" else cell for cell in row])
            book.save(path)
        else:
            blank = "NA" if form == " " else ""
            with path.open("w", encoding=self.pick(["utf-8", "utf-16"]), newline="") as file:
                filled = ([blank if cell == "" else cell for cell in row] for row in rows)
                csv.writer(file, delimiter=form).writerows([*titles, *filled])
        return path


def outcome(seed, folder):
    """ "right", "stop" or "warning"; or else what went wrong."""
    layout = Layout(seed)
    try:
        with warnings.catch_warnings(action="ignore"):
            records = fit(layout.write(folder), family="exponential", **layout.options).records
    except (InputError, NotEstablishedError) as error:
        return f"a tidy file stopped: {error}" if layout.is_tidy else "stop"
    if units(records) == units(layout.sample):
        return f"a tidy file got {records.doubts}" if layout.is_tidy and records.doubts else "right"
    used = {name for _, name in records.columns}
    at_fault = used ^ set(layout.needed) or used
    if not layout.is_tidy and any(repr(name) in " ".join(records.doubts) for name in at_fault):
        return "warning"
    header = [name for name, _ in layout.columns]
    return f"{layout.kind} under {header} were misread, as {records.columns}: {records.doubts}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=5000)
    parser.add_argument("--first", type=int, default=0)
    options, tally = parser.parse_args(), Counter()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(options.first, options.first + options.count):
            found = outcome(seed, folder)
            if found not in ("right", "stop", "warning"):
                print(seed, found, flush=True)
                found = "fault"
            tally[found] += 1
    print(dict(tally))
    return int(tally["fault"] > 0)


if __name__ == "__main__":
    sys.exit(main())
