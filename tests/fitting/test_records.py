"""Files as people save them read like a clean one, or get a message that settles the doubt."""

import runpy

import pytest
from places import ROOT

from symreplan import InputError, fit
from symreplan.tables import table, text_file

pytestmark = pytest.mark.filterwarnings("ignore::symreplan.RecordsWarning")
CLEAN = "time,event\n120.5,1\n1340.25,0\n610,1\n2700.125,0\n"
TIMES, FAILED = [120.5, 1340.25, 610, 2700.125], [True, False, True, False]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def records(content, **options):
        path = tmp_path / "records.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return fit(path, family="exponential", **options).records

    return records


def with_status(name, failed, running):
    rows = (
        f"{time},{failed if event else running}\n"
        for time, event in zip(TIMES, FAILED, strict=True)
    )
    return f"time,{name}\n{''.join(rows)}"


def each_row(form, text=CLEAN):
    return "".join(form.format(*line.split(",")) + "\n" for line in text.splitlines())


ALIKE = {
    **{
        name: f"Prüfstand\n{CLEAN}".encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "mark before the header": CLEAN.encode("utf-8-sig"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t").encode("utf-16"),
    "decimal commas, no header": EUROPEAN.partition("\n")[2],
    "quoted decimal commas": each_row('"{}",{}').replace(".", ","),
    "thousands commas": each_row('"{}",{}').replace("1340", "1,340").replace("2700", "2,700"),
    "thousands points": EUROPEAN.replace("1340", "1.340").replace("2700", "2.700"),
    "thousands spaces": EUROPEAN.replace("1340", "1\u00a0340").encode("cp1252"),
    "a title, and decimal commas last": "Pumps, 2024\n\n" + each_row("{1};{0}").replace(".", ","),
    "semicolons in notes": each_row("{},{},worn; replaced"),
    "separator line": "sep=;\n" + EUROPEAN,
    "title": "Failure times of pumps, 2024\n\n" + CLEAN,
    "padded title": "Failure times,\n,\n" + CLEAN,
    "export details": "Exported,2024-05-01\nRows,4\n" + CLEAN,
    "title, no header": "Failure log of the north plant\n" + CLEAN.partition("\n")[2],
    "units row": CLEAN.replace("event\n", "event\nh,-\n"),
    "dashes row": CLEAN.replace("event\n", "event\n-,-\n"),
    "blank rows": CLEAN.replace("\n", "\n\n , \n"),
    "code fence": f"```\n{CLEAN}```\n",
    "no header": CLEAN.partition("\n")[2],
    "no header, with labels": each_row("pump,{},{}", with_status("", "F", "S").partition("\n")[2]),
    "reversed": each_row("{1},{0}"),
    "spaces": each_row(" {} , {} "),
    "trailing separators": each_row("{},{},"),
    "trailing separators below the header": "time,event\n"
    + each_row("{},{},", CLEAN.partition("\n")[2]),
    "extra columns": each_row('7,{},"a, b\nc",{},1')
    .replace("7,time", "id,time")
    .replace("event,1", "event,line"),
    "capitals": CLEAN.upper(),
    "long names": CLEAN.replace("time,event", "Time to failure (h),IsFailed"),
    "an unknown name for the times": CLEAN.replace("time", "käyttöikä"),
    "exponents": CLEAN.replace("120.5,1", "1.205E+02,1.0"),
    "full-width digits": CLEAN.replace("610", "６１０"),
    "true and false": with_status("failed", "TRUE", "False"),
    "T and F": with_status("event", "T", "F"),
    "yes and no": with_status("Failure", "yes", "No"),
    "F and S": with_status("State", "F", "s"),
    "words": with_status("status", "Failed.", "right-censored"),
    "words under an unknown name": with_status("Zustand", "failed", "censored"),
    "censored": with_status("censored", "0", "1"),
    "censored, yes and no": with_status("Censored?", "no", "yes"),
    "censored, T and F": with_status("censored", "F", "T"),
    "censored, in words": with_status("censored", "failed", "censored"),
}


@pytest.mark.parametrize("form", ALIKE)
def test_it_reads_like_the_clean_file(read, form):
    records = read(ALIKE[form])
    assert (records.time.tolist(), records.failed.tolist()) == (TIMES, FAILED)
    assert (records.count == 1).all()


@pytest.mark.parametrize(
    "content",
    [
        "12.5\n13\n14.25",
        "hours\n12,5\n13\n14,25",
        "Pump lives\nhours\n12.5\n13\n14.25",
        '"12,5"\n13\n"14,25"',
    ],
)
def test_one_column(read, content):
    assert read(content).time.tolist() == [12.5, 13, 14.25]


def test_counts_and_entry_ages(read):
    records = read("Entry age,Qty,Age,Status\n,2,10,F\n5,0,20,F\n6,3,30,S\n")
    assert (records.time.tolist(), records.count.tolist(), records.entry.tolist()) == (
        [10, 30],
        [2, 3],
        [0, 6],
    )
    assert dict(records.columns) == {
        "time": "Age",
        "event": "Status",
        "count": "Qty",
        "entry": "Entry age",
    }


def test_what_was_passed_over_or_assumed_is_said(read):
    assert read("Plant 4\n\npump,time\nA,1\nB,2\n").remarks == (
        "Lines taken for titles: 1.",
        "Columns not used: 'pump'.",
    )
    assert "every row counts as a failure" in read("time,Zustand\n1,kaputt\n2,läuft\n").doubts[0]
    assert "--censored-column 2" in read("120,1\n340,0\n").doubts[0]


@pytest.mark.parametrize(
    ("content", "option", "settled", "times", "failed"),
    [
        ("time;event\n1.205;1\n980;0\n", "--decimal", {"decimal": "comma"}, [1205, 980], [1, 0]),
        ('time,event\n"1,205",1\n980,0\n', "--decimal", {"decimal": "point"}, [1205, 980], [1, 0]),
        ("time\n1.205\n980\n", "--decimal", {"decimal": "point"}, [1.205, 980], [1, 1]),
        ("12,5\n13,7\n", "--decimal comma", {"decimal": "comma"}, [12.5, 13.7], [1, 1]),
        ("12,5\n13,7\n", "--count-column", {"count": 2}, [12, 13], [1, 1]),
        ("hours\n12,1\n13,0\n", "--event-column", {"event": "2"}, [12, 13], [1, 0]),
        ("1,50\n2,60\n", "--time-column 2", {"time": 2, "event": "none"}, [50, 60], [1, 1]),
        ("hours,cycles\n1,5\n2,6\n", "--time-column", {"time": "Cycles"}, [5, 6], [1, 1]),
        ("time,cens\n5,1\n6,0\n", "--censored-column", {"censored": "cens"}, [5, 6], [0, 1]),
        ("time,spare\n5,1\n6,0\n", "--event-column none", {"event": "none"}, [5, 6], [1, 1]),
        ("time,not failed\n5,1\n6,0\n", "--censored-column", {"censored": 2}, [5, 6], [0, 1]),
        (
            "time,status (0 = failed)\n5,1\n6,0\n",
            "--censored-column",
            {"censored": 2},
            [5, 6],
            [0, 1],
        ),
        (
            "time,event,censored\n5,1,1\n6,0,1\n",
            "--event-column",
            {"event": "event"},
            [5, 6],
            [1, 0],
        ),
        ("time,weight\n5,30\n6,40\n", "--count-column", {"count": "none"}, [5, 6], [1, 1]),
        ("start,time\n3,5\n4,6\n", "--entry-column", {"entry": "start"}, [5, 6], [1, 1]),
        ("5,1,2\n6,0,3\n", "--time-column", {"time": 1, "entry": 3}, [5, 6], [1, 0]),
        ("5.5,1,2\n6,0,3\n", "--time-column", {"time": 1, "count": 3}, [5.5, 6], [1, 0]),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(read, content, option, settled, times, failed):
    with pytest.raises(InputError, match=option):
        read(content)
    records = read(content, **settled)
    assert (records.time.tolist(), records.failed.tolist()) == (times, failed)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        *(
            (CLEAN.replace("610", bad), "line 4: the time")
            for bad in ("-3", "n/a", "", "NaN", "inf", "6_10", "610 h", "0")
        ),
        ("Title\n\n" + CLEAN.replace("610", "x"), "line 6: the time 'x'"),
        ("n/a,F\n5,F\n6,S\n", "line 1: the time 'n/a'"),
        ("oops,F\n5,F\n6,S\n", "line 1: the time 'oops'"),
        ("-5\n6\n7\n", "line 1: the time '-5' is negative"),
        ("time,event\n5 h,1\n6 h,0\n", "line 2: the time '5 h'"),
        (CLEAN.replace("610,1", "610"), "line 4: the status ''"),
        (CLEAN.replace("610,1", "610,2"), "line 4: the status '2'"),
        (CLEAN.replace("610,1", "610,5,1"), "line 4 has 3 cells"),
        ("time,event,note\n5,1,\n6,1,0,\n", "line 3 has 4 cells"),
        (CLEAN + CLEAN, "line 6: the time 'time'"),
        ("time;event\n1.5;1\n2,5;1\n", "line 3: the time '2,5'"),
        ("time,event\n5,T\n6,F\n7,S\n", "line 4: the status 'S'"),
        ("pump,time\nA,5\nB,6\nTotal,11\n", "line 4 is a summary"),
        ('time,note\n5,"3 inch\n6,x\n7,y\n', "line 2 opens a quotation mark"),
        ("", "empty"),
        pytest.param("1," * 20_000, "20,000 characters", id="one long line"),
        ("time,event\n", "no row holds a number"),
        (b"PK\x03\x04rest of a workbook", "no .xlsx workbook"),
        (b"\xd0\xcf\x11\xe0an old workbook", "save it as CSV"),
    ],
)
def test_a_fault_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_missing_file_or_column(read, tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: cannot read the file"):
        fit(tmp_path / "absent.csv")
    with pytest.raises(InputError, match=r"no column 'age'.*'time', 'event'"):
        read(CLEAN, time="age")


def test_a_file_past_a_limit_is_refused(read, tmp_path):
    with pytest.raises(InputError, match="2,000,000 lines"):
        read(b"1\n" * (text_file.MOST_LINES + 1))
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(table.MOST_BYTES + 1)
    with pytest.raises(InputError, match="200 MB"):
        fit(tmp_path / "huge.csv")


def test_the_example_is_what_its_script_makes():
    examples = ROOT / "examples"
    made = runpy.run_path(str(examples / "make_pumps.py"))["records"]()
    assert made == (examples / "pumps.csv").read_text()


def test_a_plus_after_a_time_marks_a_survivor(read):
    plus, clean = read("hours\n120.5\n1340.25+\n610\n2700.125 +\n"), read(CLEAN)
    assert (list(plus.time), list(plus.failed)) == (list(clean.time), list(clean.failed))


@pytest.mark.parametrize(
    ("name", "failed", "running"),
    [("remark", "seized", "still running"), ("Failure mode", "leak", "")],
)
def test_survivors_in_an_unreadable_column_are_not_counted_as_failures(read, name, failed, running):
    with pytest.raises(InputError, match="some units did not fail"):
        read(with_status(name, failed, running))
    assert all(read(with_status(name, failed, running), event="none").failed)
