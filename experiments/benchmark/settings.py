"""The ``benchmark`` section of the configuration, and the matrices that it names."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from experiments.common.schema import Section, Size, Text, as_file
from experiments.dag.files import folder_name
from experiments.dag.fingerprint import digest

Method = Literal["hinf", "mu", "baseline", "grid"]
METHODS: tuple[Method, ...] = get_args(Method)
# The keys of kreisslib.gallery.FAMILIES, which would load SciPy at every start of Snakemake.
Family = Literal[
    "grcar", "convection_diffusion", "orr_sommerfeld", "channel_flow", "damped_beam", "jordan_block"
]
GALLERY: dict[Family, list[int]] = {"convection_diffusion": [50], "orr_sommerfeld": [60]}
GALLERY |= {"damped_beam": [10], "jordan_block": [50]}


class MatrixFile(Section):
    """A matrix of the user's."""

    file: Text
    name: Text | None = None
    variable: Text | None = None
    discrete: bool | None = None


class Benchmark(Section):
    """The matrices and the methods. ``sizes`` are those of the Grcar matrices."""

    sizes: list[Size] = Field(default=[10, 20, 50, 100, 200, 400])
    gallery: dict[Family, list[Size]] = GALLERY
    matrices: list[Annotated[MatrixFile, BeforeValidator(as_file)]] = Field(default=[])
    methods: list[Method] = Field(default=list(METHODS), min_length=1)
    grid_points: Size = 40

    @model_validator(mode="after")
    def _require_a_matrix(self) -> Self:
        if not (self.sizes or self.matrices or any(self.gallery.values())):
            raise ValueError("names no matrix; give sizes, gallery or matrices")
        return self


SECTIONS = {"benchmark": (Benchmark, Benchmark())}
QUICK = {"benchmark": {"sizes": [10, 20], "gallery": {"jordan_block": [10]}, "grid_points": 10}}


def list_cases(settings: Benchmark, locate: Callable[[str], str]) -> dict[str, dict[str, Any]]:
    """Return each matrix's description, under a name that is safe in a path.

    Raises:
        ValueError: If a file is missing, or two would share a name.
    """
    families = [("grcar", settings.sizes), *settings.gallery.items()]
    cases: dict[str, dict[str, Any]] = {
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
