"""The schema of the workflow's configuration. Unknown keys are refused at every level."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import yaml
from pydantic import BeforeValidator, Field, ValidationError, create_model

from experiments.common.schema import (
    Count,
    Positive,
    Real,
    Seconds,
    Section,
    Size,
    Sizes,
    Text,
    Whole,
    as_null,
)
from experiments.topics import HERE, gather

Objective = Literal[
    "kreiss", "numerical_abscissa", "h2_matching", "worst_energy", "peak_growth", "kreiss_polished"
]
Solver = Literal["MOSEK", "CLARABEL"]


def _upper(name: Any) -> Any:
    return name.upper() if isinstance(name, str) else name


def _as_plant(entry: Any) -> Any:
    return {"file": entry} if isinstance(entry, str | list) else entry


class Grcar(Section):
    """Table 1 and its figure."""

    sizes: Annotated[Sizes, Field(min_length=1)]
    sdp_sizes: Sizes
    curve_size: Size


class Design(Section):
    """The effort spent on each objective."""

    starts: Count
    time_limit: Seconds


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
    """A plant to compare the designs on, or several that share each controller.

    What is left out is chosen to fit the plant.
    """

    file: Text | Annotated[list[Text], Field(min_length=1)]
    variable: Text | None = None
    decimal: Literal["point", "comma"] | None = None
    mass: Text | None = None
    dt: Positive | None = None
    continuous: bool = False
    state_feedback: bool = False
    weight: Text | list[float] | list[list[float]] | None = None
    stable: bool = False
    slack: Annotated[Real, Field(lt=1)] = 0.0
    name: Text | None = None
    order: Whole = 3
    decay: Real | None = None
    radius: Positive | None = None
    starts: Count | None = None
    objectives: Annotated[list[Objective], Field(min_length=1)] | None = None
    youla: bool | None = None


class Settings(Section):
    """The paper's configuration. Each further topic adds the ``SECTIONS`` of its ``settings``."""

    preset: Literal["full", "quick"] = "full"
    seed: Whole
    solver: Annotated[Solver | None, BeforeValidator(_upper), BeforeValidator(as_null)]
    grcar: Grcar
    design: Design
    youla: Youla
    tradeoff: Tradeoff
    attraction: Attraction
    plants: list[Annotated[UserPlant, BeforeValidator(_as_plant)]]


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
        values = _merge(values, _read("quick.yaml") | dict(gather("settings", "QUICK")))
    schema = create_model("Settings", __base__=Settings, **dict(gather("settings", "SECTIONS")))
    try:
        return schema.model_validate(_merge(values, changes))
    except ValidationError as error:
        problems = [
            f"  {'.'.join(map(str, each['loc'])) or 'top level'}: "
            + each["msg"].removeprefix("Value error, ")
            for each in error.errors()
        ]
        raise ValueError("\n".join(["The configuration is not valid:", *problems])) from None
