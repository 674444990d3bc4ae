"""From the options of ``kreiss design`` to the arguments of ``synthesize``."""

import re
from collections.abc import Sequence
from typing import Any

from kreisslib.cli.options import pick
from kreisslib.design import Decentralized, Plant, Region
from kreisslib.design.synthesis import DEFAULT_ORDER
from kreisslib.io import load_controller


def _bounds(texts: Sequence[str]) -> dict[str, float]:
    bounds = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if name in bounds:
            raise ValueError(f"--bound gives {name!r} twice")
        try:
            bounds[name] = float(value)
        except ValueError:
            raise ValueError(f"--bound takes NAME=NUMBER, as in gain=1e3; got {text!r}") from None
    return bounds


def _block(text: str, plant: Plant) -> tuple[list[int], list[int]]:
    """Return the inputs and outputs in text such as ``1:2,3``, counted from 0."""
    if not re.fullmatch(r"[0-9]+(,[0-9]+)*:[0-9]+(,[0-9]+)*", text):
        raise ValueError(f"--block takes INPUTS:OUTPUTS, as in 1:2,3; got {text!r}")
    inputs, outputs = ([int(word) - 1 for word in side.split(",")] for side in text.split(":"))
    if min(inputs + outputs) < 0 or max(inputs) >= plant.inputs or max(outputs) >= plant.outputs:
        raise ValueError(
            f"--block {text}: the plant has inputs 1 to {plant.inputs} "
            f"and outputs 1 to {plant.outputs}"
        )
    return inputs, outputs


def synthesis_arguments(plants: list[Plant], given: dict[str, Any]) -> dict[str, Any]:
    """Return the keyword arguments that the options ``given`` ask for."""
    arguments = pick(given, "order", "objective", "starts", "seed", "structure", "time_limit")
    arguments |= pick(given, "slack", "stable")
    bounds = _bounds(given["bound"])
    initial = load_controller(given["initial"]) if given["initial"] else None
    if blocks := [_block(text, plants[0]) for text in given["block"]]:
        if given["structure"] not in (None, "decentralized"):
            raise ValueError(
                f"--block is for the structure decentralized, not {given['structure']}"
            )
        implied = DEFAULT_ORDER if initial is None else initial.order // len(blocks)
        order = implied if given["order"] is None else given["order"]
        arguments |= {"structure": Decentralized(blocks, order), "order": None}
    decay = bounds.get("decay") if given["decay"] is None else given["decay"]
    region = Region.for_plant(plants, decay, None if plants[0].dt else given["radius"])
    return arguments | {"region": region, "bounds": bounds or None, "initial": initial}
