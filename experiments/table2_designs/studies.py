"""A study is one plant with the designs to compare on it: the paper's plant, or a user's.

All studies run through the same rules. The wildcard ``study`` is the folder of the results: empty
for the paper's plant, and ``plants/NAME/`` for a user's.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from experiments.dag.files import folder_name
from experiments.dag.fingerprint import digest
from experiments.settings import Settings, UserPlant
from experiments.table2_designs.labels import OBJECTIVES, PAPER_OBJECTIVES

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
    """What to run for one plant. ``source`` holds the settings of ``compare:pose``."""

    name: str
    objectives: tuple[str, ...]
    youla: bool
    starts: int
    source: dict[str, Any] = field(default_factory=dict)

    @property
    def designs(self) -> tuple[str, ...]:
        """The rows of the comparison table."""
        return (*self.objectives, "youla") if self.youla else self.objectives

    def allows(self, result: str) -> bool:
        """Tell whether the designs that a table or figure needs are among this study's."""
        return all(set(choice) & set(self.objectives) for choice in RESULTS[result])


def _user_study(entry: UserPlant, file: str, starts: int) -> Study:
    """Read the plant now, so that a bad file or region stops the run before its first job."""
    from kreisslib import load_plant, spectral_abscissa
    from kreisslib.design import Region
    from kreisslib.design.assessment import MAX_VERTEX_STATES
    from kreisslib.design.scaling import refuse_fixed_modes

    plant = load_plant(file)
    try:
        region = Region.for_plant(plant, entry.decay, entry.radius)
        refuse_fixed_modes(plant, region)
    except ValueError as error:
        raise ValueError(f"{entry.file}: {error}") from None
    stable = spectral_abscissa(plant.A) < 0
    if entry.youla and not stable:
        raise ValueError(f"{entry.file}: the Youla design needs a stable plant; leave youla out")
    affordable = [o for o in OBJECTIVES if o != "worst_energy" or plant.order <= MAX_VERTEX_STATES]
    if not set(entry.objectives or ()) <= set(affordable):
        raise ValueError(f"{entry.file}: worst_energy takes at most {MAX_VERTEX_STATES} states")
    return Study(
        name=entry.name or Path(entry.file).stem,
        objectives=tuple(o for o in OBJECTIVES if o in (entry.objectives or affordable)),
        youla=stable and plant.order <= YOULA_STATES if entry.youla is None else entry.youla,
        starts=entry.starts or starts,
        source={
            "file": file,
            "sha256": digest(file),
            "order": entry.order,
            # Rounded, so that a cluster node with another BLAS describes the same job.
            "decay": float(f"{region.decay:.6g}") if entry.decay is None else entry.decay,
            "radius": float(f"{region.radius:.6g}") if entry.radius is None else entry.radius,
        },
    )


class Studies(dict[str, Study]):
    """The studies by their folder. Most methods are functions of a job's wildcards.

    Raises:
        ValueError: If a plant's file is missing or unreadable, or two plants share a folder.
    """

    def __init__(self, settings: Settings, locate: Callable[[str], str]) -> None:
        self[""] = Study("", OBJECTIVES, youla=True, starts=settings.design.starts)
        for entry in settings.plants:
            study = _user_study(entry, locate(entry.file), settings.design.starts)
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
        return [
            f"results/{wildcards.study}starts/{design}_{start}.json"
            for design in designs or study.designs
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
