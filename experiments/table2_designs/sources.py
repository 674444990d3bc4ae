"""A user's plants and weight, from their entry in the configuration."""

import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from experiments.dag.fingerprint import digest
from kreisslib._core.plants import Plant, as_plants, weighted
from kreisslib.design import Region
from kreisslib.design.scaling import refuse_fixed_modes
from kreisslib.io.contents import dense
from kreisslib.io.models import plant_from, read_model, read_weight

# The keys that say how to read a file, and how to take what it holds as a plant.
READING, MEANING = ("variable", "decimal", "mass"), ("dt", "continuous", "state_feedback")


def read_plants(source: dict[str, Any]) -> tuple[list[Plant], Any]:
    """Return the plants and the weight that ``describe`` located, and say what was assumed."""
    plants, weights = [], []
    for file in source["files"]:
        model = read_model(file, ports=True, **{key: source[key] for key in READING})
        plants.append(plant_from(model, file, **{key: source[key] for key in MEANING}))
        name, weight = None, source["weight"]
        if isinstance(weight, str):
            # A labelled weight comes in the order of this plant's states.
            name, stored = read_weight(weight, None, source["decimal"], model)
            weight = dense(stored)
        weights.append(weight)
        for note in model.notes_without(name if source["weight"] == file else None):
            print(f"Note on {file}: {note}", file=sys.stderr)
        if not np.array_equal(weight, weights[0]):
            raise ValueError(f"{file}: its states are in another order than the first plant's")
    return plants, weights[0]


def describe(
    entry: dict[str, Any], locate: Callable[[str], str]
) -> tuple[dict[str, Any], list[Plant]]:
    """Return all that a job needs to pose the problem of ``entry``, and its plants.

    They are read now, so that a bad file, weight or region stops the run before its first job.
    """
    names = [entry["file"]] if isinstance(entry["file"], str) else entry["file"]
    source = {key: entry[key] for key in (*READING, *MEANING, "order", "stable", "weight")}
    source["files"] = [locate(name) for name in names]
    hashed = [*source["files"]]
    if isinstance(entry["weight"], str):
        source["weight"] = locate(entry["weight"])
        hashed.append(source["weight"])
    if entry["mass"]:
        with suppress(ValueError):  # Then it names a variable, or the reader refuses it.
            source["mass"] = locate(entry["mass"])
            hashed.append(source["mass"])
    source["sha256"] = [digest(file) for file in hashed]
    plants, weight = read_plants(source)
    try:
        region = Region.for_plant(plants, entry["decay"], entry["radius"])
        for plant in as_plants(plants):
            weighted(plant, weight)
            refuse_fixed_modes(plant, region)
    except ValueError as error:
        raise ValueError(f"{', '.join(names)}: {error}") from None
    for key in ("decay", "radius"):
        # Rounded, so that a cluster node with another BLAS describes the same job.
        source[key] = float(f"{getattr(region, key):.6g}") if entry[key] is None else entry[key]
    return source, plants
