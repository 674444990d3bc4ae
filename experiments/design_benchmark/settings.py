"""The ``design_benchmark`` section of the configuration, and the plants that it names."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from pydantic import Field

from experiments.common.schema import Count, Seconds, Section, Text, Whole
from experiments.dag.files import folder_name

# Two small plants, for a run without a folder.
EXAMPLES = Path(__file__).with_name("plants")
# What a folder of plants may hold besides them.
NOTES = (".", "readme", "license", "licence")


class DesignBenchmark(Section):
    """The folder of plant files, and the effort spent on each plant and order."""

    folder: Text | None = None
    orders: list[Whole] = Field(default=[0, 2], min_length=1)
    starts: Count = 2
    time_limit: Seconds = 120.0


SECTIONS = {"design_benchmark": (DesignBenchmark, DesignBenchmark())}


def list_plants(name: str | None, places: Iterable[Path]) -> dict[str, Path]:
    """Return the files of the first folder ``name`` in ``places``, by names safe in a path.

    Raises:
        ValueError: If there is no such folder, it holds no file, or two would share a name.
    """
    name = name or str(EXAMPLES)
    folders = dict.fromkeys((place / Path(name).expanduser()).resolve() for place in places)
    if not (folder := next(filter(Path.is_dir, folders), None)):
        looked = ", ".join(map(str, folders))
        raise ValueError(
            f"design_benchmark.folder: there is no folder {name!r}; looked for {looked}"
        )
    files = [
        f for f in sorted(folder.iterdir()) if f.is_file() and not f.name.lower().startswith(NOTES)
    ]
    if not files:
        raise ValueError(f"design_benchmark.folder: {folder} holds no plant file")
    # Some file systems ignore letter case.
    stems = Counter(folder_name(file.stem).casefold() for file in files)
    plants: dict[str, Path] = {}
    for file in files:
        key = folder_name(file.stem if stems[folder_name(file.stem).casefold()] == 1 else file.name)
        if key.casefold() in map(str.casefold, plants):
            raise ValueError(f"Two plants in {folder} would share the name {key!r}; rename one")
        plants[key] = file
    return plants
