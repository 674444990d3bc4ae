"""A study is one plant with the designs to compare on it: the paper's plant, or a user's.

All studies run through the same rules. The wildcard ``study`` is the folder of the results: empty
for the paper's plant, and ``plants/NAME/`` for a user's.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from experiments.dag.files import folder_name
from experiments.settings import Settings, UserPlant
from experiments.table2_designs.labels import DESIGNS, OBJECTIVES, PAPER_OBJECTIVES, POLISHED

STUDY_PATTERN = r"(plants/[\w-]+/)?"
# The Youla design is a large convex program, so beyond this size a user must ask for it.
YOULA_STATES = 10
# A study's results, each with the designs that it needs: one from each tuple.
RESULTS: dict[str, list[tuple[str, ...]]] = {
    "scenarios": [("kreiss",)],
    "growth_kreiss": [("kreiss",)],
    "growth_others": [PAPER_OBJECTIVES[1:]],
    "tradeoff": [("kreiss",), ("peak_growth",)],
    **{name: [] for name in ("open_loop", "comparison_table", "starts")},
    **{name: [] for name in ("pole_region", "growth_all")},
}


@dataclass(frozen=True)
class Study:
    """What to run for one plant: a row for each design. ``compare:pose`` gets the ``source``."""

    name: str
    designs: tuple[str, ...]
    starts: int
    slack: float = 0.0
    source: dict[str, Any] = field(default_factory=dict)

    def allows(self, result: str) -> bool:
        """Tell whether the designs that a table or figure needs are among this study's."""
        return all(set(choice) & set(self.designs) for choice in RESULTS[result])


def _unfit(plants: list[Any], stable: bool) -> dict[str, str]:
    """Return the designs that do not suit the plants, each with the reason."""
    from kreisslib import spectral_abscissa
    from kreisslib.design.assessment import MAX_VERTEX_STATES
    from kreisslib.design.objectives import DISCRETE_OBJECTIVES

    plant, unfit = plants[0], {}
    if max(each.order for each in plants) > MAX_VERTEX_STATES:
        unfit["worst_energy"] = f"worst_energy takes at most {MAX_VERTEX_STATES} states"
    if plant.dt:
        formless = {*OBJECTIVES, "youla"} - {*DISCRETE_OBJECTIVES}
        return unfit | {name: f"{name} has no discrete-time form" for name in formless}
    if len(plants) > 1 or plant.A.dtype.kind == "c" or spectral_abscissa(plant.A) >= 0:
        unfit["youla"] = "the Youla design needs a stable plant, real and alone; leave youla out"
    elif stable:
        unfit["youla"] = "the Youla design cannot promise a stable controller; leave youla out"
    return unfit


def _user_study(entry: UserPlant, locate: Callable[[str], str], starts: int) -> Study:
    """Choose the designs that suit a user's plant, and refuse any other that was asked for."""
    from experiments.table2_designs.sources import describe

    source, plants = describe(entry.model_dump(), locate)
    first = entry.file if isinstance(entry.file, str) else entry.file[0]
    unfit = _unfit(plants, entry.stable)
    for asked in (*(entry.objectives or ()), *(["youla"] if entry.youla else ())):
        if asked in unfit:
            raise ValueError(f"{first}: {unfit[asked]}")
    wanted = {*(entry.objectives or (*OBJECTIVES, POLISHED))}
    if plants[0].order <= YOULA_STATES if entry.youla is None else entry.youla:
        wanted.add("youla")
    designs = tuple(name for name in DESIGNS if name in wanted - {*unfit})
    name = entry.name or Path(first).stem
    return Study(name, designs, entry.starts or starts, entry.slack, source)


class Studies(dict[str, Study]):
    """The studies by their folder. Most methods are functions of a job's wildcards.

    Raises:
        ValueError: If a plant's file is missing or unreadable, or two plants share a folder.
    """

    def __init__(self, settings: Settings, locate: Callable[[str], str]) -> None:
        self[""] = Study("", DESIGNS, settings.design.starts)
        for entry in settings.plants:
            study = _user_study(entry, locate, settings.design.starts)
            folder = f"plants/{folder_name(study.name)}/"
            # Some file systems ignore letter case.
            if folder.casefold() in map(str.casefold, self):
                raise ValueError(f"Two plants would share results/{folder}; give each a name")
            self[folder] = study

    def outputs(self, paper: Iterable[str]) -> list[str]:
        """Return the ``paper``'s tables or figures, then each user plant's with its folder."""
        own = [(folder, name) for folder in self if folder for name in paper if name in RESULTS]
        return [*paper, *(folder + name for folder, name in own if self[folder].allows(name))]

    def of_users(self, files: Iterable[str]) -> list[str]:
        """Return those of ``files`` that belong to a user's plant."""
        if len(self) == 1:
            raise ValueError("The configuration names no plant: list files under its key `plants`")
        return [file for file in files if "/plants/" in file]

    def name(self, wildcards: Any) -> str:
        """Return the name of a user's plant; empty for the paper's."""
        return self[wildcards.study].name

    def starts(self, wildcards: Any, *designs: str) -> list[str]:
        """Return the records of the starts of the given designs, or of all. Youla needs one."""
        study = self[wildcards.study]
        searched = ("kreiss" if name == POLISHED else name for name in designs or study.designs)
        return [
            f"results/{wildcards.study}starts/{design}_{start}.json"
            for design in dict.fromkeys(searched)
            for start in range(1 if design == "youla" else study.starts)
        ]

    def each_design(self, pattern: str) -> Callable[[Any], list[str]]:
        """Return an input function that gives a file for each design of the study."""
        return lambda wildcards: [
            f"results/{wildcards.study}{pattern.format(design)}"
            for design in self[wildcards.study].designs
        ]

    def published(self, wildcards: Any) -> list[str]:
        """Return the table of the printed controllers, which only the paper's plant has."""
        return [] if wildcards.study else ["results/published_controllers.csv"]
