"""Writing a file so that a failure or an interrupt leaves the old one whole."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def require_writable(path: str | os.PathLike[str]) -> None:
    """Raise a ``ValueError`` now if ``atomic_write`` could not write ``path`` later."""
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise ValueError(f"{path}: is a directory; give the name of a file")
    if target.exists() and not target.is_file():
        raise ValueError(f"{path}: is not a regular file")
    if target.exists() and not os.access(target, os.W_OK):
        raise ValueError(f"{path}: is read-only")
    if not target.parent.is_dir():
        raise ValueError(f"{path}: the directory {Path(path).parent} does not exist")
    try:
        with tempfile.TemporaryFile(dir=target.parent):
            pass
    except OSError as error:
        raise ValueError(f"{path}: cannot be written: {error.strerror}") from error


@contextmanager
def atomic_write(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path that replaces ``path`` when the block ends without an exception.

    The temporary file has the name of ``path``, so writers that choose a format by the suffix
    work unchanged. Missing directories are created, a symbolic link is written through, and
    an existing file keeps its permissions.
    """
    target = Path(os.path.realpath(path))
    target.parent.mkdir(parents=True, exist_ok=True)
    require_writable(path)
    # A rename is atomic only within one file system, hence a folder beside the target.
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=target.parent) as folder:
        temporary = Path(folder) / Path(path).name
        yield temporary
        with temporary.open("rb+") as stream:
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
