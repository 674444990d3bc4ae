"""The ``benchmark`` section of the configuration."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

Method = Literal["hinf", "mu", "baseline", "grid"]
METHODS: tuple[Method, ...] = get_args(Method)
# The keys of kreisslib.gallery.FAMILIES, which would load SciPy at every start of Snakemake.
Family = Literal["grcar", "convection_diffusion", "orr_sommerfeld", "damped_beam", "jordan_block"]

Size = Annotated[int, Field(ge=2)]
Text = Annotated[str, Field(min_length=1)]


class MatrixFile(BaseModel):
    """A matrix of the user's."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    file: Text
    name: Text | None = None
    variable: Text | None = None
    discrete: bool | None = None


def _as_file(entry: Any) -> Any:
    return {"file": entry} if isinstance(entry, str) else entry


class Benchmark(BaseModel):
    """The matrices and the methods. ``sizes`` are those of the Grcar matrices."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    sizes: list[Size] = [10, 20, 50, 100, 200, 400]
    gallery: dict[Family, list[Size]] = {
        "convection_diffusion": [50],
        "orr_sommerfeld": [60],
        "damped_beam": [10],
        "jordan_block": [50],
    }
    matrices: list[Annotated[MatrixFile, BeforeValidator(_as_file)]] = []
    methods: Annotated[list[Method], Field(min_length=1)] = list(METHODS)
    grid_points: Size = 40

    @model_validator(mode="after")
    def _require_a_matrix(self) -> Self:
        if not (self.sizes or self.matrices or any(self.gallery.values())):
            raise ValueError("names no matrix; give sizes, gallery or matrices")
        return self
