"""The matrices that the benchmark's settings name, as descriptions that a job can load."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from experiments.benchmark.settings import Benchmark
from experiments.dag.fingerprint import digest
from experiments.dag.studies import folder_name

Source = dict[str, Any]


def list_cases(settings: Benchmark, locate: Callable[[str], str]) -> dict[str, Source]:
    """Return each matrix's description, under a name that is safe in a path.

    Raises:
        ValueError: If a file is missing, or two would share a name.
    """
    families = [("grcar", settings.sizes), *settings.gallery.items()]
    cases: dict[str, Source] = {
        f"{family}_{n}": {"name": family, "n": n}
        for family, sizes in families
        for n in sorted(sizes)
    }
    for entry in settings.matrices:
        file, name = locate(entry.file), entry.name or Path(entry.file).stem
        case = f"file_{folder_name(name).lower()}"
        if case in cases:
            raise ValueError(f"Two benchmark matrices would share the name {name!r}; name each")
        cases[case] = entry.model_dump() | {"name": name, "file": file, "sha256": digest(file)}
    return cases
