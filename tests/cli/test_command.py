import json
import os
import signal
import subprocess
import sys

import pytest
from places import ROOT

from symreplan.cli.commands import COMMANDS

PUMP = [
    "solve",
    "weibull(shape=2.5, scale=1000)",
    "-a",
    "10",
    "-b",
    "500",
    "-c",
    "4000",
    "-t",
    "5000",
]
PAPER = ["solve", "uniform(low=0, high=1)", "-a", "1", "-b", "0,12", "-c", "1/2", "-t", "1"]


def test_the_text_gives_the_decision_then_the_schedule_then_the_check(run):
    out = run(*PUMP).out
    marks = [
        "Replace 24 times (25 intervals)",
        "29815.84",
        "more than the best without",
        "clock time",
        "349.3012",
        "dynamic programme",
    ]
    assert [out.index(mark) for mark in marks] == sorted(out.index(mark) for mark in marks)
    assert "29815.8389055000013757218236803" in run(*PUMP, "--digits", 30).out


def test_the_json_of_the_papers_example(run):
    answer = json.loads(run(*PAPER, "--format", "json").out)
    assert (answer["value"], answer["plan"]) == ("0.1275125", ["0.495", "0.5"])
    assert answer["exact"] == {"value": "10201/80000", "plan": ["99/200", "1/2"]}
    assert (answer["horizon_binds"], answer["repeats"], answer["certificate"]) == (
        False,
        False,
        None,
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([*PUMP, "-a", "0"], "profit rate a must be greater than 0"),
        ([*PUMP, "-b", "-1e3"], "replacement cost b must be greater than 0"),
        ([*PUMP, "-c", "-1/2"], "failure cost c must be 0 or more"),
        ([*PUMP, "-t", "-1"], "horizon t must be 0 or more"),
        ([*PUMP, "-t", "-inf"], "horizon t"),
        ([*PUMP, "-c", "NaN"], "finite real number"),
        ([*PUMP, "-c", "lots"], "give a number in place of 'lots'"),
        ([*PUMP, "-t", "5000h"], "give a number in place of 'h'"),
        ([*PUMP, "-t", "5,000"], "ambiguous"),
        ([*PUMP, "-b", "1e-15"], "intervals, past the limit"),
        ([*PUMP, "--digits", "1000000000"], "digits must be from 1"),
        ([*PUMP, "--digits", "0"], "digits must be from 1"),
        ([*PUMP, "--format", "xml"], "invalid choice"),
        ([*PUMP, "--fragment", "--format", "json"], "--fragment goes with"),
        ([*PUMP, "-o", "no/such/folder/plan.json"], "folder does not exist"),
        ([*PUMP, "-o", "."], "it is a folder"),
        ([*PUMP, "-o", "plan.png"], "use --plot"),
        (PUMP[:-2], "required: -t/--horizon"),
        ([PUMP[0], *PUMP[2:]], "either a LIFETIME"),
        (["slove"], "Did you mean 'solve'"),
    ],
)
def test_bad_input_names_its_cause(run, words, message):
    result = run(*words)
    assert (result.status, result.out) == (2, "") and message in result.err


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(run, command):
    result = run(command, "--help")
    assert result.status == 0 and f"example:\n  symreplan {command}" in result.out


def test_records_stand_in_for_the_lifetime(run):
    records = ROOT / "examples" / "pumps.csv"
    lifetime = json.loads(run("fit", records, "--format", "json").out)["lifetime"]
    words = ["evaluate", *PUMP[2:], "--every", 1000, "--digits", 8]
    assert run(*words, "--data", records).out == run(*words, lifetime).out != ""


def test_a_file_is_replaced_whole_or_not_at_all(run, tmp_path):
    path = tmp_path / "plan.json"
    assert run(*PAPER, "-o", path).out == ""
    assert run(*PAPER, "-b", "-1", "-o", path).status == 2
    assert json.loads(path.read_text())["value"] == "0.1275125"
    assert list(tmp_path.iterdir()) == [path]


def test_the_papers_example_needs_no_scipy_and_leaves_mpmath_alone():
    script = (
        "import sys, mpmath; mpmath.mp.dps = 7; from symreplan.cli import main; main(sys.argv[1:]);"
        "assert mpmath.mp.dps == 7; assert not {'scipy', 'matplotlib'} & set(sys.modules)"
    )
    environment = os.environ | {"LC_ALL": "C", "PYTHONIOENCODING": "ascii"}
    result = subprocess.run(
        [sys.executable, "-c", script, *PAPER], capture_output=True, env=environment
    )
    assert (result.returncode, result.stderr) == (0, b"") and b"10201/80000" in result.stdout


def test_a_terminal_sees_progress_and_ctrl_c_ends_it_cleanly():
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "symreplan", *PUMP, "-t", "5e6"]

    def hear_interrupts():  # a job in the background inherits deafness to them
        signal.signal(signal.SIGINT, signal.default_int_handler)

    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=theirs, preexec_fn=hear_interrupts
    ) as process:
        os.close(theirs)
        seen = b""
        while b" s)" not in seen:
            seen += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        while b"interrupted" not in seen:
            seen += os.read(ours, 4096)
        # Python ends by the signal itself if that came during an `exec`; a shell shows 130 too.
        assert process.stdout.read() == b"" and process.wait() in (130, -signal.SIGINT)
    os.close(ours)
    assert b"Traceback" not in seen
