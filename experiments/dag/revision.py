"""Which commit the workflow's code comes from, where that can be known."""

import json
import subprocess
from importlib import metadata
from pathlib import Path
from typing import Any


def _git(root: Path, *arguments: str) -> str:
    command = ["git", "--no-optional-locks", "-C", str(root), *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


def revision(root: Path) -> dict[str, Any]:
    """Return ``commit`` and ``modified`` for the workflow in ``root``; None where unknown.

    Only a repository at ``root`` itself counts: an installed copy may lie inside someone else's.
    """
    try:
        if (root / ".git").exists():
            changes = _git(root, "status", "--porcelain", "Snakefile", "experiments", "kreisslib")
            return {"commit": _git(root, "rev-parse", "HEAD"), "modified": bool(changes)}
        origin = metadata.distribution("kreisslib").read_text("direct_url.json") or "{}"
        commit = json.loads(origin).get("vcs_info", {}).get("commit_id")
    except (OSError, subprocess.CalledProcessError, metadata.PackageNotFoundError):
        commit = None
    return {"commit": commit, "modified": None}
