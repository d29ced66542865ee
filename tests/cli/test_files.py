"""Output loses nothing, and a file or a stream that cannot be written is an error in words."""

import errno
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from symreplan.cli import files, pdf
from symreplan.errors import InputError

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses /proc and /dev/full")

PAPER = ["solve", "uniform(low=0, high=1)", "-a", "1", "-b", "0.12", "-c", "0.5", "-t", "1"]
SOLVE = shlex.join(PAPER)
ANSWER = "10201/80000"
RECORDS = "hours\n10\n21\n33\n47\n52\n"


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def shell(line):
    """Runs a line of bash in which `symreplan` is this package, with buffered streams."""
    program = f'symreplan() {{ {shlex.quote(sys.executable)} -m symreplan "$@"; }}'
    environment = os.environ | {
        "PYTHONPATH": str(Path(files.__file__).parents[2]),
        "PYTHONUNBUFFERED": "",
    }
    result = subprocess.run(
        ["bash", "-c", f"{program}\n{line}"], capture_output=True, text=True, env=environment
    )
    assert "Traceback" not in result.stderr and "Exception" not in result.stderr
    return result


def existing(name, content="old\n"):
    Path(name).write_text(content)
    return Path(name)


@pytest.mark.parametrize(
    ("name", "redirection"),
    [
        ("/dev/stdout", ">>"),
        ("/dev/stdout", ">"),
        ("/dev/stderr", "2>>"),
        ("/dev/fd/7", "7>>"),
        ("/proc/self/fd/7", "7>"),
        ("/proc/thread-self/fd/7", "7>>"),
        ("/proc/$$/fd/7", "7>>"),
        ("link", "7>>"),
        ("log", ">>"),
    ],
)
@pytest.mark.slow
def test_an_open_stream_is_written_where_it_stands(name, redirection):
    Path("inner").symlink_to("/dev/fd/7")
    Path("link").symlink_to("inner")
    stream = redirection.rstrip(">") or "1"
    steps = f"echo before >&{stream}; symreplan {SOLVE} -o {name}; echo after >&{stream}"
    shell(f"{{ {steps}; }} {redirection} log")
    log = Path("log").read_text()
    assert log.startswith("before\nReplace once") and log.endswith("\nafter\n")


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        (f"{SOLVE} > /dev/full", 2, "standard output: No space left"),
        ("--help > /dev/full", 2, "standard output: No space left"),
        (f"{SOLVE} -o /dev/stdout > /dev/full", 2, "No space left"),
        (f"{SOLVE} >&-", 2, "standard output is closed"),
        ("--version >&-", 2, "standard output is closed"),
        (f"{SOLVE} -o /dev/stdout >&-", 2, "stream is closed"),
        ("slove 2>&-", 2, ""),
        ("slove 2> /dev/full", 2, ""),
        ("2>&-", 2, ""),
    ],
)
def test_a_closed_or_full_stream(line, status, message):
    result = shell(f"symreplan {line}")
    assert (result.returncode, result.stdout) == (status, "") and message in result.stderr


def test_a_file_needs_no_standard_stream():
    assert shell(f"symreplan {SOLVE} -o plan.txt <&- >&- 2>&-").returncode == 0
    assert ANSWER in Path("plan.txt").read_text()


def test_a_stream_that_is_open_for_reading_is_not_written():
    path = existing("input")
    assert shell(f"symreplan {SOLVE} -o /dev/stdin < input").returncode == 2
    assert path.read_text() == "old\n"


@pytest.mark.parametrize("output", ["", "-o /dev/stdout"])
def test_a_reader_may_leave(output):
    result = shell(f"exec 7> >(true); wait $!; symreplan {SOLVE} {output} >&7")
    assert (result.returncode, result.stderr) == (141, "")


def test_a_replaced_file_keeps_its_mode_and_its_links(run):
    path = existing("plan.txt")
    path.chmod(0o640)
    Path("soft").symlink_to(path)
    assert run(*PAPER, "-o", "soft").status == 0
    assert Path("soft").is_symlink() and ANSWER in path.read_text()
    assert path.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize("old", ["", "short", "long" * 100])
def test_every_name_of_a_file_has_the_new_content(old):
    path = existing("plan.txt", old)
    os.link(path, "other")
    files.write_file(path, b"the new content")
    assert Path("other").read_text() == "the new content" and path.samefile("other")


def test_a_replaced_file_keeps_its_owner():
    if os.geteuid() != 0:
        pytest.skip("only root can give a file away")
    path = existing("plan.txt")
    os.chown(path, 1234, 5678)
    files.write_file(path, b"new")
    assert (path.stat().st_uid, path.stat().st_gid, path.read_text()) == (1234, 5678, "new")


def failing(code):
    def fail(*arguments, **options):
        raise OSError(code, os.strerror(code))

    return fail


def test_a_file_whose_owner_cannot_be_handed_on_is_written_in_place(monkeypatch):
    path = existing("plan.txt")
    inode = path.stat().st_ino
    monkeypatch.setattr(os, "fchown", failing(errno.EPERM))
    files.write_file(path, b"new")
    assert (path.stat().st_ino, path.read_text(), os.listdir()) == (inode, "new", ["plan.txt"])


@pytest.mark.parametrize("size", [10, 3000, 9000])
@pytest.mark.parametrize("linked", [False, True])
def test_a_write_that_fails_midway_keeps_the_old_content(linked, size):
    path = existing("plan.tex", "o" * size)
    if linked:
        os.link(path, "other")
    names = sorted(os.listdir())
    result = shell(f"ulimit -f 1; PYTHONDONTWRITEBYTECODE=1 symreplan {SOLVE} -o plan.tex")
    assert result.returncode == 2 and "File too large" in result.stderr
    assert path.read_text() == "o" * size and sorted(os.listdir()) == names


def test_a_name_may_start_with_a_tilde(run):
    existing("~records.csv", RECORDS)
    assert run("fit", "~records.csv", "-o", "~plan.txt").status == 0
    assert "weibull" in Path("~plan.txt").read_text()


@pytest.mark.parametrize("option", ["-o", "--plot", "--data"])
@pytest.mark.parametrize(
    "name",
    ["loop.pdf", "loop.pdf/a.pdf", "astray.pdf", "~nobody-at-all/a.pdf", "a\0.pdf", "a" * 300],
)
def test_a_name_that_leads_nowhere(run, option, name):
    Path("loop.pdf").symlink_to("loop.pdf")
    Path("astray.pdf").symlink_to("no/such/folder")
    lifetime = [] if option == "--data" else PAPER[1:2]
    result = run("solve", *lifetime, *PAPER[2:], option, name)
    assert (result.status, result.out) == (2, "") and "cannot " in result.err


def test_a_full_disk(run):
    result = run(*PAPER, "-o", "/dev/full")
    assert result.status == 2 and "No space left on device; choose another place" in result.err


@pytest.mark.parametrize("source", ["'~/records.csv'", "- < records.csv"])
def test_the_records_are_not_written_over(source):
    path = existing("records.csv", RECORDS)
    result = shell(f"HOME=$PWD symreplan fit -o records.csv {source}")
    assert "holds the records" in result.stderr and path.read_text() == RECORDS


def test_the_picture_is_not_written_over_the_report(run):
    pytest.importorskip("matplotlib")
    result = run(*PAPER, "-o", "plan.pdf", "--plot", "./plan.pdf")
    assert result.status == 2 and "the same file" in result.err


def test_without_room_for_pdflatex_the_source_is_kept_under_a_free_name(run, monkeypatch):
    monkeypatch.setattr(pdf.shutil, "which", lambda name: name)
    monkeypatch.setattr(pdf.tempfile, "TemporaryDirectory", failing(errno.ENOSPC))
    Path("plan.tex").symlink_to("plan.tex")
    result = run(*PAPER, "-o", "plan.pdf")
    assert result.status == 1 and "No space left" in result.err
    assert r"\end{document}" in Path("plan-2.tex").read_text()


def test_a_loop_that_appears_after_the_check_is_an_error_too():
    Path("loop").symlink_to("loop")
    with pytest.raises(InputError, match="symbolic links"):
        files.write_file(Path("loop"), b"new")
