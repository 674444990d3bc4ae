"""From the files that a command names to its matrices, plants and weight."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from kreisslib._core.plants import Plant
from kreisslib.cli.options import pick
from kreisslib.io.contents import dense
from kreisslib.io.models import Model, plant_from, read_model, read_weight
from kreisslib.io.selection import listing, split_name


def read_system(file: str, given: dict[str, Any], pencil: bool = False) -> Model:
    """Return the model to analyse or prove, with its B and C if they were asked for."""
    choice = pick(given, "variable", "decimal", "mass")
    model = read_model(file, **choice, ports=given["use_bc"], pencil=pencil)
    if given["use_bc"] and model.B is None and model.C is None:
        raise ValueError(f"{file}: --use-bc needs B or C, and the file has neither")
    return model


def is_discrete(file: str, model: Model, discrete: bool | None) -> bool:
    """Return whether time is discrete. A workspace's sample time may belong to another model."""
    if discrete is None and model.sampling:
        if not model.is_sampling_doubtful:
            raise ValueError(
                f"{file}: holds {model.sampling}; give --discrete if the matrix is sampled, "
                "or --continuous if it is not"
            )
        model.notes.append(
            f"the file holds {model.sampling}, but time was taken as continuous; "
            "give --discrete if the matrix makes one time step"
        )
    return bool(discrete)


def notes_on(model: Model, weight: str | None = None) -> list[str]:
    """Say what was assumed in reading the file, and what was not used besides A and ``weight``."""
    notes = model.notes_without(weight)
    owner = split_name(model.name)[0].upper()
    ports = [v for v in model.unused if v.name.upper() in (f"{owner}B", f"{owner}C")]
    if ports:
        notes.append(f"not used: {listing(ports)}; add --use-bc to analyse from input to output")
    rest = [v for v in model.unused if v not in ports and not v.is_scalar and v.name != weight]
    if rest:
        notes.append(f"also in the file: {listing(rest)}")
    return notes


def weight_for(file: str, model: Model, given: dict[str, Any]) -> tuple[Any, str | None]:
    """Return any weight, in the order of the model's states, and its name if ``file`` holds it."""
    if not (given["weight"] or given["weight_variable"]):
        return None, None
    source = given["weight"] or file
    name, weight = read_weight(source, given["weight_variable"], given["decimal"], model)
    return weight, name if source == file else None


def read_plants(files: Sequence[str], given: dict[str, Any]) -> tuple[list[Plant], Any, list[str]]:
    """Return the plant of each file, their common weight, and what was assumed in reading them."""
    plants, notes = [], []
    weights: list[Any] = []
    for file in files:
        model = read_model(file, **pick(given, "variable", "decimal", "mass"), ports=True)
        plants.append(plant_from(model, file, **pick(given, "continuous", "dt", "state_feedback")))
        weight, own_weight = weight_for(files[0], model, given)
        weights.append(weight if weight is None else dense(weight))
        if not np.array_equal(weights[-1], weights[0]):
            raise ValueError(f"{file}: its states are in another order than those of {files[0]}")
        notes += [f"{file}: " * (len(files) > 1) + note for note in model.notes_without(own_weight)]
    if own_weight and len(files) > 1:
        notes.append(f"the weight {own_weight} of {files[0]} measures every plant")
    return plants, weight, notes
