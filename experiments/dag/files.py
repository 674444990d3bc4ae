"""Finding a user's files, and naming the folders of their results."""

import re
from pathlib import Path

# Keeps paths well below the limits of file systems.
FOLDER_LENGTH = 48


def folder_name(name: str) -> str:
    """Return a name made of letters, digits, ``_`` and ``-``, which is safe in any path."""
    short = re.sub(r"[^\w-]+", "_", name).strip("_-").encode()[:FOLDER_LENGTH]
    return short.decode(errors="ignore") or "plant"


def find_file(name: str, folders: list[Path]) -> str:
    """Return the absolute path of a user's file, from the first of ``folders`` that has it."""
    candidates = dict.fromkeys((folder / Path(name).expanduser()).resolve() for folder in folders)
    for path in candidates:
        if path.is_file():
            return str(path)
    raise ValueError(f"There is no file {name!r}; looked for {', '.join(map(str, candidates))}")
