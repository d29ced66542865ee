"""Writes a file without losing anything: its old content on failure, or its owner, mode and links.

| What the name leads to             | How it is written                          |
|------------------------------------|--------------------------------------------|
| A stream that is open already      | Where the stream stands, so `>>` appends   |
| A device or a pipe                 | Directly                                   |
| A new file, or an ordinary old one | Beside it, and then renamed                |
| A file that a rename would alter   | In place, and put back if that fails       |
"""

import errno
import os
import re
import shutil
import stat
from argparse import ArgumentTypeError
from contextlib import suppress
from io import FileIO
from pathlib import Path

from symreplan.errors import InputError

_STANDARD_OUTPUT, _STANDARD_ERROR = 1, 2
# Linux gives up on a chain of more symbolic links than this.
_MOST_LINKS = 40
# What /dev/stdout, /dev/fd/N and /proc/self/fd/N lead to: on BSD and macOS, and on Linux.
_DESCRIPTOR = re.compile(r"/(?:dev|proc/(?P<process>\d+)(?:/task/\d+)?)/fd/(?P<number>\d+)")
# The folder takes no new file, the owner cannot be handed on, or the file is a mount point.
_NOT_BY_RENAMING = (errno.EACCES, errno.EROFS, errno.EPERM, errno.EINVAL, errno.EBUSY)


def writable(name: str) -> Path:
    """The path of an output file. As an argument's type, it refuses a bad one before any work."""
    try:
        # Like a shell, and unlike Path.expanduser, this leaves ~word alone if it is no user.
        path = Path(os.path.expanduser(name))
        reason = _obstacle(path)
    except OSError as error:
        reason = f"{error.strerror}; choose another name"
    except ValueError:
        reason = "it is not a valid name; choose another"
    if reason:
        raise ArgumentTypeError(f"cannot write {name[:200]!r}: {reason}")
    return path


def _obstacle(path: Path) -> str | None:
    status = _status(path)
    if status and stat.S_ISDIR(status.st_mode):
        return "it is a folder; name a file in it"
    if _descriptor(path):
        return None if status else "that stream is closed; name a file"
    folder = Path(os.path.realpath(path)).parent
    if not folder.is_dir():
        return "its folder does not exist; create it first"
    if not os.access(path if status else folder, os.W_OK):
        return "permission denied; choose another place"
    return None


def same_file(one: Path | str, other: Path | str) -> bool:
    """Whether both names lead to one ordinary file, be it there already or not."""
    try:
        return os.path.samefile(one, other) and os.path.isfile(one)
    except FileNotFoundError:
        return os.path.realpath(one) == os.path.realpath(other)
    except (OSError, ValueError):  # whoever opens the name will say what is wrong with it
        return False


def write_file(path: Path, content: bytes) -> None:
    """Write the content, or raise InputError and leave an old file as it was."""
    try:
        _write(path, content)
    except BrokenPipeError:  # the reader has left, which is no fault of the input
        raise
    except OSError as error:
        raise InputError(
            f"cannot write {str(path)!r}: {error.strerror}; choose another place"
        ) from None


def _write(path: Path, content: bytes) -> None:
    status = _status(path)
    if (stream := _own_stream(path, status)) is not None:
        with open(stream, "wb", closefd=False) as file:
            file.write(content)
    elif _descriptor(path) or (status and not stat.S_ISREG(status.st_mode)):
        with open(path, "ab") as file:
            file.write(content)
    elif status and status.st_nlink > 1:
        _overwrite(path, content)
    else:
        try:
            _replace(Path(os.path.realpath(path)), content, status)
        except OSError as error:
            if status is None or error.errno not in _NOT_BY_RENAMING:
                raise
            _overwrite(path, content)


def _status(path: Path) -> os.stat_result | None:
    """What the path leads to, if anything. Unlike `exists`, it does not hide a loop of links."""
    try:
        return path.stat()
    except FileNotFoundError:
        return None


def _descriptor(path: Path) -> re.Match[str] | None:
    """The descriptor that the path names. `realpath` would go one link further, to its file."""
    for _ in range(_MOST_LINKS):
        path = Path(os.path.realpath(path.parent), path.name)
        found = _DESCRIPTOR.fullmatch(str(path))
        if found or not path.is_symlink():
            return found
        path = path.parent / path.readlink()
    return None


def _own_stream(path: Path, status: os.stat_result | None) -> int | None:
    """Our descriptor that the path names, or the standard one that writes to the same file."""
    named = _descriptor(path)
    if named and named["process"] in (None, str(os.getpid())):
        return int(named["number"])
    for stream in (_STANDARD_OUTPUT, _STANDARD_ERROR):
        with suppress(OSError):  # the stream is closed
            if status and os.path.samestat(status, os.fstat(stream)):
                return stream
    return None


def _replace(target: Path, content: bytes, old: os.stat_result | None) -> None:
    """Write beside the file and rename, which even a power cut cannot leave half done."""
    draft = target.with_name(f".symreplan-{os.urandom(8).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            if old:
                if hasattr(os, "fchown"):
                    os.fchown(file.fileno(), old.st_uid, old.st_gid)
                shutil.copystat(target, draft)  # the mode, and extended attributes such as ACLs
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _overwrite(path: Path, content: bytes) -> None:
    """Write into the file itself. It grows first, so a full disk shows before a byte is changed."""
    with FileIO(path, "r+") as file:
        old = file.readall()
        try:
            _write_at(file, len(old), content[len(old) :])
            _write_at(file, 0, content[: len(old)])
        except BaseException:  # also Ctrl-C
            file.truncate(len(old))
            _write_at(file, 0, old[: len(content)])
            raise
        file.truncate(len(content))


def _write_at(file: FileIO, position: int, content: bytes) -> None:
    file.seek(position)
    while content:
        written = file.write(content)
        content = content[written:]
    os.fsync(file.fileno())
