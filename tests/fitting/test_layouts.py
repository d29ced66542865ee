"""Records in the layouts that people keep: the right units, a stop, or a warning by name."""

import datetime
import json
import re
import zipfile
from pathlib import Path

import layouts
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

from symreplan import InputError, RecordsWarning, fit
from symreplan.fitting.groups import lives_differ
from symreplan.fitting.records import Records
from symreplan.tables import workbook

#: Simulated files, with fits from a likelihood that shares no code with ours.
FOLDER = Path(__file__).with_name("records")
CASES = json.loads((FOLDER / "index.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=[" ".join(case["command"][1:]) for case in CASES])
def test_reference_case(run, monkeypatch, case):
    monkeypatch.chdir(FOLDER)
    result = run(*case["command"], "--format", "json")
    if result.status:
        assert case.get("or_stops") and result.status == 2, result.err
        return
    found = json.loads(result.out)
    if any(word in " ".join(found["warnings"]) for word in case.get("or_warns", [])):
        return
    for key, wanted in case["answer"].items():
        for name, values in wanted.items():
            got, want = np.array(found[key][name], float), np.array(values, float)
            assert got == pytest.approx(want, rel=float(case["tolerance"]))


def test_a_sample_in_many_layouts(tmp_path):
    outcomes = [layouts.outcome(seed, tmp_path) for seed in [*range(120), 659, 3201]]
    assert set(outcomes) == {"right", "stop", "warning"}


@pytest.fixture
def read(tmp_path):
    def records(content, **options):
        path = tmp_path / "records.csv"
        path.write_text(content, "utf-8")
        return fit(path, family="exponential", **options).records

    return records


def histories(records):
    return list(zip(records.time.tolist(), records.failed.tolist(), strict=True))


DATED = (
    "installed,failure date,{}\n2020-01-01,2021-01-01,{}\n2020-02-01,2022-01-01,{}\n"
    "2020-03-01,2020-12-01,{}\n2020-03-01,2020-06-01,{}"
)
TWO_UNITS = [(30, True), (45, False)]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("installed,removed,status\n2020-01-01,2020-01-31,F\n2020-02-01,2020-03-17,S", {}),
        ("removed;installed;status\n31.01.2020;01.01.2020;F\n17.03.2020;01.02.2020;S", {}),
        ("installed,removed,status\n1/1/2020,1/31/2020,F\n2/1/2020,3/17/2020,S", {}),
        ("installed,removed,status\n20200101,20200131,F\n20200201,20200317,S", {}),
        ('installed,removed,status\n1-Jan-20,"Jan 31, 2020",F\n1 Feb 2020,17th March 2020,S', {}),
        (
            "installed,removed,status\n1/4/2020,1/5/2020,F\n1/2/2021,18/3/2021,S",
            {},
        ),
        (
            "installed,removed,status\n2020-01-01T23:00+01:00,2020-01-31 22:00Z,F\n"
            "2020-02-01 1:30 PM,2020-03-17 13:30:00,S",
            {},
        ),
        ("installed,failed\n1/4/2020,1/5/2020\n1/2/2021,", {"as_of": "18/3/2021"}),
        (
            "installed,failed\n1/4/2020,1/5/2020\n1/2/2021,NA",
            {"as_of": datetime.date(2021, 3, 18), "date_order": "dmy"},
        ),
        ("installed,failure date,last seen\n2020-01-01,2020-01-31,\n2020-02-01,,2020-03-17", {}),
        (
            "Exported,2024-05-01\nstart,end,status\n2020-01-01,2020-01-31,F\n2020-02-01,2020-03-17,S",
            {},
        ),
        (
            "built,gone\n1960,1990\n1975,",
            {"start": "built", "time": "gone", "as_of": 2020, "event": "none"},
        ),
        ("time,status\n30:00,1\n45:00:00,0", {}),
        ("time,status\n30 days 00:00:00,1\n45 days,0", {}),
        ('"time" "status"\n"1" 30 1\n"2" 45 0', {}),
        ("  time  status\n    30       1\n    45       0  ", {}),
        ("run time   status\n30         failed\n45         still running", {}),
        ("time,mode\n30,leak\n45,", {"failed": "leak"}),
        ("time,code\n30,2.0\n45,1.0", {"failed": [2]}),
        ("part,time,status\nseal,30,1\nshaft,n/a,?\nSeal,45,0", {"where": {"part": "seal"}}),
        ("line,time,status\n1,30,1\n2,9,1\n3,45,0", {"where": ["line=1", "line=3"]}),
        ("time,status\n30,F\n9,C\n45,S", {"where": {"status": ["F", "S"]}}),
        ("Plant 4 log\ntime,status,note\n30,F,at 3 bar\n45,S,at 2 bar", {}),
        ("a,b\n30,45", {"time": "a", "survivors": "b"}),
        ("age,x,y\n30,1,\n45,0,1", {"count": "x", "survivor_count": "y"}),
        ("left,right\n30,30\n45,Inf", {}),
    ],
)
def test_it_reads_as_two_units(read, content, options):
    assert histories(read(content, **options)) == TWO_UNITS


def test_a_space_sets_off_columns_or_thousands_as_the_header_shows(read):
    assert read("count hours\n1 300\n2 450").time.tolist() == [300, 450]
    assert read("run hours\n1 300\n2 450").time.tolist() == [1300, 2450]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("installed,failed\n1/4/2020,1/5/2020", {}, "--date-order dmy or --date-order mdy"),
        ("installed,failed\n19/04/20,21/05/22", {}, "--date-order dmy or --date-order ymd"),
        ("installed,failed\n13/4/2020,1/5/2020\n4/13/2020,1/5/2021", {}, "line 3.*not a date"),
        (
            "installed,failed\n2020-01-01,2020-02-30\n2020-01-01,2020-03-01",
            {},
            "line 2.*not a date",
        ),
        ("installed,failed\n2020-01-01,2020-02-01\n2020-03-01,", {}, "line 3.*--as-of"),
        ("installed,failed\n2020-01-01,2020-02-01", {"as_of": "2020-01-15"}, "after --as-of"),
        ("installed,failed\n2020-01-01,2020-02-01", {"as_of": "soon"}, "must be a date"),
        ("installed,end,status\n2020-01-01,2020-02-01,F\n2020-01-01,,F", {}, "line 3.*not a date"),
        ("installed,failed\n2020-01-01,2020-02-01", {"start": "none"}, "no column holds times"),
        ("failed,repaired\n2020-01-01,2020-01-03", {}, "--start-column"),
        ("date,val,status\n2020-01-01,17,F\n2020-02-01,40,S", {}, "--time-column"),
        ("serial,cost,status\n4100,17,F\n4113,40,S", {}, "nothing shows"),
        ("repair time,status\n17,F\n40,S", {}, "nothing shows"),
        ("val,fix hours\n1700,12\n900,40", {}, "'val', 'fix hours'"),
        ("Date,Time,Event\n2020-01-01,08:30,F\n2020-02-01,14:10,F", {}, "no column holds times"),
        (DATED.format("Hours", 2.5, 4, 1.5, 8), {}, "'Hours', or be the days"),
        ("Outage start,Outage end\n2020-01-01 08:00,2020-01-01 12:00", {}, "--start-column"),
        ("hours,Status (censored)\n5,1\n6,0", {}, "--censored-column"),
        ("frequency (Hz),hours\n50,410\n60,120", {}, "may hold counts"),
        ("T (K),Standzeit\n353,410\n298,120", {}, "--time-column"),
        ("n,hours\n1,410\n2,1200\n3,730\n4,95", {}, "may hold counts"),
        ("unit,hours\nA,410\nTotal hours,410", {}, "summary"),
        ("installed,failed\n2020-01-01,2021-01-01\n2020-02-01,9999-12-31", {}, "stands in"),
        ("life,meter\n5,operating hours\n6,calendar days", {}, "differ by row"),
        ("life,unit\n5,hours\n6,starts", {}, "differ by row"),
        ("time\n5\n6", {"as_of": "2020-01-01"}, "--as-of is for records with dates"),
        ("time\n5\n6", {"sheet": 1}, "--sheet is for a workbook"),
        ("time\n5\n6", {"failed": 2}, "no column has the status"),
        ("time,status\n5,1\n6,2", {"failed": 3}, "one of '1', '2'"),
        ("part,time\na,5\nb,6", {"where": "part=c"}, "one of 'a', 'b'"),
        ("part,time\na,5\nb,6", {"where": "part"}, "COLUMN=VALUE"),
        ("time,status\n5,interval\n6,right", {}, "--lower-column"),
        ("lower,upper\n5,4\n6,7", {}, "line 2.*after the time"),
        ("lower,upper,count\n5,6,1\n,,3", {}, "line 3"),
        ("time,entry\n30:00,2\n45:00,3", {}, "must be alike"),
        ("failures,censored,n failed,n censored\n500,700,1,1\n,800,2,1", {}, "no age beside it"),
        ("time status note\n5 1 worn\n6 0", {}, "line 3 has 2 cells"),
    ],
)
def test_what_is_in_doubt_stops_the_fit(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_ages_beside_dates_are_the_life_only_if_they_follow_them(read):
    assert read(DATED.format("hours", 4000, 8100, 3200, 1000)).time[0] == 4000
    assert read(DATED.format("time", "08:30", "14:10", "23:05", "03:45")).time[0] == 366
    with pytest.warns(RecordsWarning, match="do not follow"):
        read(DATED.format("hours", 4000, 900, 3200, 7000))


def test_what_may_be_no_survivor_is_named(read):
    with pytest.warns(RecordsWarning, match="still running") as caught:
        read("hours,status\n410,failed\n1200,\n800,running\n300,failure", failed="failed")
    assert len(caught) == 2


LIVES = [812, 1533, 1188, 1487, 640, 2210, 975, 1320]


def beside_lives(name, cells, status=True):
    header = f"hours,{name}{',status' * status}\n"
    rows = (
        f"{life},{cell}{f',{i % 3 > 0:d}' * status}"
        for i, (life, cell) in enumerate(zip(LIVES, cells, strict=True))
    )
    return header + "\n".join(rows)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (beside_lives("z", [3, 1, 1, 12, 2, 7, 1, 4]), "small whole numbers"),
        (beside_lives("z", [life // 2 + 7 for life in LIVES]), "always below the life"),
        (beside_lives("z", [life + 290 for life in LIVES]), "the lives"),
        (beside_lives("z", [1, 2, 2, 1, 1, 2, 1, 1]), "codes"),
        (beside_lives("z", "XOXXOXOO", status=False), "could be a status"),
        ("z,hours,status\nA,90,1\nA,150,1\nA,200,0\nB,40,1\nB,200,0", "always rise"),
        ("hours,status,z\n230,F,1\n334,F,1\n423,F,1\n990,F,1\n1009,F,1\n1510,S,4072", "counts"),
        ("hours,status,z\n50,S,288\n150,S,148\n230,F,101\n250,S,124", "counts"),
        ("hours,status,z\n50,S,1\n150,S,4\n230,F,2\n250,S,3", "counts"),
        (
            beside_lives(
                "z", ["seal", "PM", "rotor", "shaft", "motor", "case", "PM", "fan"], status=False
            ),
            "a status",
        ),
        ("z,hours,status\n7,90,1\n7,150,1\n7,200,1\n9,40,1\n9,200,1\n9,310,1", "always rise"),
        ("hours,z\n410,C\n95,F", "taken for the status"),
        ("id,z\nA,410\nB,1200\nC,730\n,2340", "sum of the others"),
        ("z,status\n812,1\n1533,0", "taken for the ages"),
        ("z,y,status\n2020-01-01,2020-02-01,F", "taken to be the days"),
        ("installed,z\n2020-01-01,2020-02-01", "taken for a failure"),
    ],
)
def test_a_column_that_could_change_the_fit_is_named(read, content, words):
    with pytest.warns(RecordsWarning) as caught:
        records = read(content)
    assert any("'z'" in doubt and words in doubt for doubt in records.doubts)
    assert [str(each.message) for each in caught] == list(records.doubts)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("status", [True, False])
@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("pump", [f"P{i}" for i in range(8)]),
        ("ref", range(1, 9)),
        ("ref", [70412, 18233, 55120, 90871, 31002, 64409, 27750, 83316]),
        ("name", ["Ada", "Bo", "Cleo", "Dag", "Eve", "Flo", "Gus", "Hal"]),
        ("Pump", [1, 2, 3, 4, 5, 6, 8, 9]),
        ("S/N", [7412, 18233, 551, 90871, 31002, 6440, 27750, 83316]),
        ("place", ["north pump", "south pump", *"abcdef"]),
        ("site", ["north"] * 8),
        ("unit", ["h", "hours"] * 4),
    ],
)
def test_a_label_raises_no_doubt(read, name, cells, status):
    assert read(beside_lives(name, cells, status)).doubts == ()


def test_a_column_that_changes_only_far_down_is_seen(read):
    rows = [f"{100 + i % 900},hours" for i in range(35_000)]
    with pytest.raises(InputError, match="differ by row"):
        read("\n".join(["age,unit", *rows, "5,days"]))


def test_the_log_rank_test_decides_as_scipys_does():
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(60):
        groups = np.arange(40) % 2
        lives = np.ceil(30 * rng.weibull(2, 40) * (1 + groups))
        time, failed = np.minimum(lives, 60), lives < 60
        samples = (
            stats.CensoredData.right_censored(time[g], ~failed[g])
            for g in (groups == 0, groups == 1)
        )
        verdicts.append(stats.logrank(*samples).pvalue < 1e-3)
        assert (
            lives_differ(Records(time, failed, np.ones(40), np.zeros(40)), groups) == verdicts[-1]
        )
    assert 10 < sum(verdicts) < 50


def test_inspections_from_a_file_and_from_scipy(read):
    records = read("lower,upper\n5,5\n,7\n8,\n2,9")
    data = stats.CensoredData(uncensored=[5], left=[7], right=[8], interval=[[2, 9]])
    for found in (records, fit(data, family="exponential").records):
        assert (found.earliest.tolist(), found.time.tolist()) == ([5, 0, 8, 2], [5, 7, 8, 9])
        assert found.failed.tolist() == [True, True, False, True]


def test_frames_with_dates_and_differences_and_lists():
    new = pd.to_datetime(["2020-01-01", "2020-02-01"])
    end = pd.to_datetime(["2020-01-31", "2020-03-17"])
    sources = [
        (pd.DataFrame({"installed": new, "removed": end, "failed": [True, False]}), {}),
        (pd.DataFrame({"installed": new, "failure": [end[0], pd.NaT]}), {"as_of": end[1]}),
        (pd.DataFrame({"life": end - new, "status": [1, 0]}), {}),
        (list(end - new), {"event": [2, 1], "failed": 2}),
        (end.tz_localize("UTC"), {"start": new.tz_localize("UTC"), "event": [1, 0]}),
        ([30], {"survivors": [45]}),
    ]
    for source, options in sources:
        assert histories(fit(source, family="exponential", **options).records) == TWO_UNITS
    assert fit({"failures": [3, 4], "right censored": [5]}, family="exponential").survivors == 1


@pytest.fixture
def book(tmp_path):
    def saved(**sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return saved


def test_a_workbook_keeps_its_dates_durations_and_decimals(book):
    day, hours = datetime.date, lambda n: datetime.timedelta(hours=n)
    path = book(
        Notes=[["From the north plant"]],
        Dates=[
            [None, "installed", "failed"],
            [None, day(2020, 1, 1), day(2020, 1, 31)],
            [None, day(2020, 2, 1)],
        ],
        Durations=[["run time", "failed"], [hours(30), True], [hours(45), False]],
        Decimals=[["hours"], [1.205], [980]],
    )
    with pytest.raises(InputError, match="--sheet one of 'Notes', 'Dates'"):
        fit(path)
    for options in ({"sheet": "dates", "as_of": "2020-03-17"}, {"sheet": 3}):
        assert histories(fit(path, family="exponential", **options).records) == TWO_UNITS
    assert fit(path, sheet="Decimals", family="exponential").records.time.tolist() == [1.205, 980]
    assert fit(book(Notes=[["a"]], Data=[["hours"], [5]]), family="exponential").failures == 1


def test_a_merged_cell_counts_in_each_of_its_rows(book):
    path = book(Data=[["type", "hours"], ["A", 10], [None, 12], [None, 14], ["B", 99], [None, 98]])
    opened = openpyxl.load_workbook(path)
    opened.active.merge_cells("A2:A4")
    opened.save(path)
    assert fit(path, where="type=A", family="exponential").records.time.tolist() == [10, 12, 14]
    assert fit(path, where="type=B", family="exponential").records.time.tolist() == [99]


@pytest.mark.parametrize(("cell", "shown"), [("#N/A", "#N/A"), ("=A2+9", "#UNCALCULATED!")])
def test_a_faulty_cell_is_not_taken_for_a_blank(book, cell, shown):
    with pytest.raises(InputError, match=f"line 4: the time '{re.escape(shown)}'"):
        fit(book(Data=[["lower", "upper"], [1, 2], [2, 4], [3, cell]]))


def test_a_workbook_past_a_limit_is_refused(book, monkeypatch):
    path = book(Data=[["hours"], [5]])
    opened = openpyxl.load_workbook(path)
    opened.active["XFD1048576"] = "stray"
    opened.save(path)
    with pytest.raises(InputError, match="stray cells"):
        fit(path)
    monkeypatch.setattr(workbook, "MOST_UNPACKED_BYTES", 10**6)
    with zipfile.ZipFile(book(Data=[[5]]), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/media/padding", bytes(10**6))
    with pytest.raises(InputError, match="unpacked"):
        fit(path)
