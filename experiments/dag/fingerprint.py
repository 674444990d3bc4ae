"""A hash of the code behind a script, because Snakemake does not follow Python's imports.

It covers all of ``kreisslib``, and the files of ``experiments`` that the script can import.
"""

import ast
import hashlib
from functools import cache
from importlib import metadata
from pathlib import Path

import kreisslib

EXPERIMENTS = Path(__file__).resolve().parents[1]
LIBRARY = Path(kreisslib.__file__).resolve().parent
# A new release of one of these can change a number or a figure.
PACKAGES = ("numpy", "scipy", "cvxpy", "clarabel", "matplotlib", "pandas")


def digest(path: str | Path) -> str:
    """Return the SHA-256 of a file's content."""
    with Path(path).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@cache
def versions(packages: tuple[str, ...] = PACKAGES) -> dict[str, str | None]:
    """Return the installed version of each package, or None where it is absent."""
    found = {name: list(metadata.distributions(name=name)) for name in packages}
    return {name: each[0].version if each else None for name, each in found.items()}


@cache
def _needs(file: Path, root: Path, scope: Path) -> set[Path]:
    """Return the files under ``scope`` that ``file`` imports, at the top or in a function."""
    if file == EXPERIMENTS / "topics.py":  # It loads modules by name.
        return set(EXPERIMENTS.rglob("*.py"))
    names = []
    for node in ast.walk(ast.parse(file.read_bytes(), filename=str(file))):
        if isinstance(node, ast.Import):
            names += [Path(*alias.name.split(".")) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = file.parents[node.level - 1] if node.level else Path()
            names += [base.joinpath(*(node.module or "").split("."), a.name) for a in node.names]
    paths = [root / name for name in names]
    modules = {at for path in paths for at in (path, *path.parents) if scope in at.parents}
    return {f for at in modules for f in (at / "__init__.py", at.with_suffix(".py")) if f.is_file()}


def imported(file: Path, root: Path, scope: Path) -> set[Path]:
    """Return ``file`` and all under ``scope`` that it can import, with ``root`` on the path."""
    found = {file}
    while pending := set().union(*(_needs(each, root, scope) for each in found)) - found:
        found |= pending
    return found


def sources(script: str) -> list[Path]:
    """Return every file of ``experiments`` that ``experiments.<script>`` can import."""
    file = EXPERIMENTS.joinpath(*script.partition(":")[0].split(".")).with_suffix(".py")
    if not file.is_file():
        raise ValueError(f"there is no script {file}")
    return sorted(imported(file, EXPERIMENTS.parent, EXPERIMENTS))


@cache
def _library() -> list[str]:
    # An installed library carries this workflow inside it.
    files = set(LIBRARY.rglob("*.py")) - set(LIBRARY.glob("_workflow/**/*.py"))
    return [*map(digest, sorted(files)), str(versions())]


def fingerprint(script: str) -> str:
    """Return a hash of the script's sources, the library, and the numerical packages' versions."""
    parts = [*map(digest, sources(script)), *_library()]
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()[:16]
