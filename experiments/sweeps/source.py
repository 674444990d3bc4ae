"""Finding a sweep's function without running it, and loading it."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from typing import Any

from experiments.dag.files import find_file
from experiments.dag.fingerprint import digest, imported


def _module_files(module: str, folders: list[Path]) -> tuple[Path, set[Path]]:
    """Return the folder to run in, and the files that importing ``module`` reads."""
    top = module.partition(".")[0]
    if top == "kreisslib":  # Every job's fingerprint covers it.
        return folders[0], set()
    # As in Python, a plain folder of that name does not hide an installed module.
    beside = [(home, spec) for home in folders if (spec := PathFinder.find_spec(top, [str(home)]))]
    found = [*beside, (folders[0], find_spec(top))]
    home, spec = min(found, key=lambda pair: (pair[1] is None, not (pair[1] and pair[1].origin)))
    if spec is None:
        raise ValueError(f"There is no module {top!r}; the name of a file must end in .py")
    root = Path(spec.origin or next(iter(spec.submodule_search_locations or ()))).parent
    root = root.parent if spec.origin and spec.submodule_search_locations else root
    path = root.joinpath(*module.split("."))
    packages = [at / "__init__.py" for at in (path, *path.parents) if root in at.parents]
    starts = [file for file in (path.with_suffix(".py"), *packages) if file.is_file()]
    # Among installed packages, imports are followed only within the module's own.
    scope = root if root == home else root / top
    return home, {file for start in starts for file in imported(start, root, scope)}


def describe(function: str, files: list[str], folders: list[Path]) -> dict[str, Any]:
    """Return what ``load`` needs, and a hash of each file that the results depend on.

    Raises:
        ValueError: If a file or the module is in none of ``folders``, or is not valid Python.
    """
    source, _, name = function.rpartition(":")
    try:
        if source.endswith(".py"):
            file = Path(find_file(source, folders))
            home = next((f for f in folders if (f / source).is_file()), folders[0])
            source, code = str(file), imported(file, file.parent, file.parent)
        else:
            home, code = _module_files(source, folders)
    except SyntaxError as error:
        raise ValueError(f"{error.filename}, line {error.lineno}: {error.msg}") from None
    hashes = [*map(digest, sorted(code)), *(digest(find_file(each, [home])) for each in files)]
    return {"source": source, "name": name, "home": str(home), "sha256": hashes}


def load(source: str, name: str) -> Callable[..., Any]:
    """Import the function ``name`` from a file, or from a module of the current folder or path."""
    is_file = source.endswith(".py")
    sys.path.insert(0, str(Path(source).parent if is_file else Path.cwd()))
    # Cached bytecode would litter the user's folder, and misses an edit within the same second.
    sys.dont_write_bytecode = True
    if is_file:
        stem = Path(source).stem
        spec = spec_from_file_location(f"{stem}_" if stem in sys.modules else stem, source)
        assert spec is not None and spec.loader is not None
        module = sys.modules[spec.name] = module_from_spec(spec)
        spec.loader.exec_module(module)
    else:
        module = import_module(source)
    function: Any = module
    for part in name.split("."):
        function = getattr(function, part, None)
    if not callable(function):
        raise ValueError(f"{source} has no function {name!r}")
    return function
