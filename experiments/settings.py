"""The schema of the workflow's configuration. Unknown keys are refused at every level."""

import difflib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import yaml
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from experiments.benchmark.settings import Benchmark

HERE = Path(__file__).resolve().parent

Objective = Literal["kreiss", "numerical_abscissa", "h2_matching", "worst_energy", "peak_growth"]


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def _null(value: Any) -> Any:
    """Read ``null`` in a nested ``--config`` value, which Snakemake leaves as text."""
    return None if value == "null" else value


Whole = Annotated[int, BeforeValidator(_not_boolean), Field(ge=0)]
Count = Annotated[Whole, Field(ge=1)]
Real = Annotated[float, BeforeValidator(_not_boolean), Field(ge=0, allow_inf_nan=False)]
Positive = Annotated[Real, Field(gt=0)]
Size = Annotated[Whole, Field(ge=2)]
Sizes = Annotated[list[Size], AfterValidator(lambda sizes: sorted(set(sizes)))]


class Section(BaseModel):
    """A part of the configuration."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _suggest_key(cls, values: Any) -> Any:
        known = list(cls.model_fields)
        for key in values if isinstance(values, Mapping) else ():
            if key not in known:
                close = difflib.get_close_matches(str(key), known, n=1)
                hint = f"did you mean {close[0]!r}?" if close else f"known: {', '.join(known)}"
                raise ValueError(f"unknown key {key!r}; {hint}")
        return values


class Grcar(Section):
    """Table 1 and its figure."""

    sizes: Annotated[Sizes, Field(min_length=1)]
    sdp_sizes: Sizes
    curve_size: Size


class Design(Section):
    """The effort spent on each objective."""

    starts: Count
    time_limit: Annotated[Positive | None, BeforeValidator(_null)]


class Youla(Section):
    """The convex design."""

    order: Count


class Tradeoff(Section):
    """The curve between the Kreiss constant and the growth."""

    points: Whole


class Attraction(Section):
    """The polar grid of initial states of the nonlinear example."""

    directions: Annotated[Whole, Field(ge=4)]
    radii: Annotated[Whole, Field(ge=4)]


class UserPlant(Section):
    """A plant file to compare the designs on. What is left out is chosen to fit the plant."""

    file: Annotated[str, Field(min_length=1)]
    name: Annotated[str, Field(min_length=1)] | None = None
    order: Whole = 3
    decay: Real | None = None
    radius: Positive | None = None
    starts: Count | None = None
    objectives: Annotated[list[Objective], Field(min_length=1)] | None = None
    youla: bool | None = None


def _as_plant(entry: Any) -> Any:
    return {"file": entry} if isinstance(entry, str) else entry


class Settings(Section):
    """The whole configuration."""

    preset: Literal["full", "quick"] = "full"
    seed: Whole
    grcar: Grcar
    design: Design
    youla: Youla
    tradeoff: Tradeoff
    attraction: Attraction
    plants: list[Annotated[UserPlant, BeforeValidator(_as_plant)]]
    benchmark: Benchmark = Benchmark()


def _merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = _merge(merged[key], value) if nested else value
    return merged


def _read(name: str) -> dict[str, Any]:
    return yaml.safe_load((HERE / name).read_text(encoding="utf-8"))


def load_settings(changes: Mapping[str, Any]) -> Settings:
    """Return ``config.yaml``, changed by the preset that ``changes`` names and then by ``changes``.

    Raises:
        ValueError: Naming each key that is unknown or has a bad value.
    """
    values = _read("config.yaml")
    if changes.get("preset") == "quick":
        values = _merge(values, _read("quick.yaml"))
    try:
        return Settings.model_validate(_merge(values, changes))
    except ValidationError as error:
        problems = [
            f"  {'.'.join(map(str, each['loc'])) or 'top level'}: "
            + each["msg"].removeprefix("Value error, ")
            for each in error.errors()
        ]
        raise ValueError("\n".join(["The configuration is not valid:", *problems])) from None
