"""Clearing what a killed run leaves behind, so that the same command resumes it."""

import os
import shutil
import socket
import sys
from base64 import urlsafe_b64decode
from contextlib import suppress
from pathlib import Path


def _remove_unfinished(directory: Path) -> None:
    """Remove temporary files, and the outputs of jobs whose end Snakemake did not see.

    Snakemake would refuse to go on while such outputs exist. It marks each with a file whose path
    is the output's in Base64, cut into folders that start with ``@`` if it is long.
    """
    folders = [directory / "results", directory / "figures"]
    for leftover in [path for folder in folders for path in folder.rglob(".writing-*")]:
        shutil.rmtree(leftover, ignore_errors=True)
    marks = directory / ".snakemake" / "incomplete"
    for mark in filter(Path.is_file, marks.rglob("*")):
        name = "".join(part.removeprefix("@") for part in mark.relative_to(marks).parts)
        with suppress(ValueError, OSError):
            output = directory / urlsafe_b64decode(name).decode()
            if any(map(output.is_relative_to, folders)):
                output.unlink()


def clear_after_killed_run(directory: Path) -> None:
    """Remove Snakemake's locks and all unfinished files if no run is alive in ``directory``.

    Snakemake's locks are plain files, which outlive a killed process. Every run therefore also
    holds a lock of the operating system, which dies with it. Not every network file system
    shares such locks, so leftovers from another host stay for ``snakemake --unlock``.
    """
    if sys.platform == "win32":
        return
    import fcntl

    state = directory / ".snakemake"
    try:
        state.mkdir(exist_ok=True)
        # Never closed: the lock must last as long as this process.
        descriptor = os.open(state / "alive", os.O_RDWR | os.O_CREAT, 0o666)
    except OSError:
        return  # Snakemake reports a directory that cannot be written.
    host = socket.gethostname().encode()
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        fcntl.flock(descriptor, fcntl.LOCK_SH)
        return
    except OSError:
        return  # This file system has no locks.
    locks = list(state.glob("locks/*.lock"))
    if not locks:
        os.ftruncate(descriptor, 0)
        os.write(descriptor, host)
    elif os.read(descriptor, 1024) == host:
        for lock in locks:
            lock.unlink()
        _remove_unfinished(directory)
    fcntl.flock(descriptor, fcntl.LOCK_SH)
