"""The file of ``kreiss analyze --modes``: the optimal disturbances, for NumPy or MATLAB."""

from typing import Any

import numpy as np

from kreisslib import growth_modes, resolvent_modes
from kreisslib._core.atomic import atomic_write
from kreisslib._core.results import GrowthResult, KreissResult


def save_disturbances(
    path: str, system: dict[str, Any], kreiss: KreissResult, growth: GrowthResult, count: int | None
) -> None:
    """Write both optimal disturbances. ``system`` holds the arguments that the results had.

    With ``count``, so many leading modes at the peak's time and at the maximiser are added.
    """
    arrays: dict[str, Any] = {"growth": growth.value, "energy": growth.energy, "time": growth.time}
    arrays |= {"kreiss": kreiss.value, "point": kreiss.point}
    for name, result in ("growth", growth), ("kreiss", kreiss):
        if result.input is not None:
            arrays |= {f"{name}_input": result.input, f"{name}_output": result.output}
    # Written first, so that a refusal or Ctrl-C in what follows does not cost them.
    _save(path, arrays)
    if not count:
        return
    if growth.input is not None:
        arrays |= _named("growth", growth_modes(time=growth.time, count=count, **system))
    if kreiss.input is not None:
        arrays |= _named("resolvent", resolvent_modes(point=kreiss.point, count=count, **system))
    _save(path, arrays)


def _named(prefix: str, modes: Any) -> dict[str, Any]:
    return {f"{prefix}_{name}": getattr(modes, name) for name in ("gains", "inputs", "outputs")}


def _save(path: str, arrays: dict[str, Any]) -> None:
    """Write a MATLAB file, with vectors as columns, if ``path`` ends in ``.mat``; else NumPy's."""
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        if temporary.suffix.lower() == ".mat":
            from scipy.io import savemat

            savemat(file, arrays, oned_as="column")
        else:
            np.savez(file, **arrays)
