"""Clearing what a killed run leaves behind, so that the same command resumes it.

``profiles/default`` has Snakemake redo unfinished jobs and do without its own locks, which are
plain files that outlive a killed process. A lock of the operating system takes their place.
"""

import shutil
import sqlite3
from functools import cache
from pathlib import Path


@cache  # The cache keeps the connection open, and so the lock held, until the process ends.
def take_directory(directory: Path) -> sqlite3.Connection:
    """Refuse to run beside a live run in ``directory``, and remove a dead one's temporary files."""
    (directory / "logs").mkdir(exist_ok=True)
    # SQLite is the standard library's one lock that works on every system.
    lock = sqlite3.connect(directory / "logs" / ".lock", timeout=0, check_same_thread=False)
    try:
        lock.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorname == "SQLITE_BUSY":
            raise ValueError(f"{directory} cannot be locked: another run is using it") from None
        return lock  # This file system has no locks, so the temporary files may be in use.
    for folder in ("results", "figures"):
        for leftover in list((directory / folder).rglob(".writing-*")):
            shutil.rmtree(leftover, ignore_errors=True)
    return lock
