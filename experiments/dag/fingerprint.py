"""A hash of the code behind a script, because Snakemake does not follow Python's imports.

Within ``experiments`` the hash follows imports file by file. Within ``kreisslib`` it takes whole
layers (``analysis``, ``design``, ``io``, ...), which also covers modules loaded by name.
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
PACKAGES = ("numpy", "scipy", "cvxpy", "clarabel", "matplotlib")


def digest(path: str | Path) -> str:
    """Return the SHA-256 of a file's content."""
    with Path(path).open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


@cache
def versions(packages: tuple[str, ...] = PACKAGES) -> dict[str, str | None]:
    """Return the installed version of each package, or None where it is absent."""
    found: dict[str, str | None] = {}
    for name in packages:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = None
    return found


def _imports(file: Path) -> list[str]:
    """Return the dotted names that ``file`` imports, at the top or inside a function."""
    root = EXPERIMENTS if file.is_relative_to(EXPERIMENTS) else LIBRARY
    package = file.parent.relative_to(root.parent).parts
    names = []
    for node in ast.walk(ast.parse(file.read_bytes(), filename=str(file))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) + 1 - node.level] if node.level else ()
            module = ".".join([*base, *filter(None, [node.module])])
            names += [f"{module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "kreisslib":
            names.append(f"kreisslib.{node.attr}")
    return names


@cache
def _layer(name: str) -> list[Path]:
    """Return the files of a layer of the library, given its name or one of its exports."""
    name = kreisslib._HOME.get(name, name).split(".")[0]
    return [*LIBRARY.glob(f"{name}.py"), *(LIBRARY / name).rglob("*.py")]


@cache
def _files(name: str) -> list[Path]:
    """Return the project's files behind a dotted name; none for other packages."""
    package, *parts = name.split(".")
    if package == "experiments":
        folders = [EXPERIMENTS.joinpath(*parts[: count + 1]) for count in range(len(parts))]
        files = [each for at in folders for each in (at / "__init__.py", at.with_suffix(".py"))]
        return [file for file in files if file.is_file()]
    return _layer(parts[0]) if package == "kreisslib" and parts else []


@cache
def _needs(file: Path) -> frozenset[Path]:
    return frozenset(needed for name in _imports(file) for needed in _files(name))


def sources(script: str) -> list[Path]:
    """Return every file of the project that ``experiments.<script>`` can import."""
    file = EXPERIMENTS.joinpath(*script.split(".")).with_suffix(".py")
    if not file.is_file():
        raise ValueError(f"there is no script {file}")
    found: set[Path] = set()
    pending = {file}
    while pending:
        found |= pending
        pending = {needed for each in pending for needed in _needs(each)} - found
    # Its imports are not followed: they load on first use.
    return sorted({*found, LIBRARY / "__init__.py"})


_source_digest = cache(digest)


def fingerprint(script: str) -> str:
    """Return a hash of the script's sources and of the versions of the numerical packages."""
    parts = [*sorted(map(_source_digest, sources(script))), str(versions())]
    return hashlib.sha256(" ".join(parts).encode()).hexdigest()[:16]
