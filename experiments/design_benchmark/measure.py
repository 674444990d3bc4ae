"""One controller for one plant file. A failure is a row with its reason, and stops no other job."""

import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import linalg

from experiments.common.csvfile import Row, write_rows
from kreisslib import Controller, Plant, assess, feedback_limit, load_plant, synthesize
from kreisslib._core.linalg import adjoint
from kreisslib._core.types import Matrix
from kreisslib.io.models import FileWarning

COLUMNS = ["plant", "states", "method", "order", "limit", "side", "kreiss", "kreiss_upper"]
COLUMNS += ["growth", "growth_upper", "gain", "controller_stable", "seconds", "status", "reason"]
COLUMNS += ["notes"]


def lqg(plant: Plant) -> Controller:
    """Return the textbook LQG controller, with all four weights the identity.

    It minimises the energy of states and inputs under white noise on every state and sensor.
    """

    def gain(A: Matrix, B: Matrix) -> Matrix:
        states, inputs = np.eye(len(A)), np.eye(B.shape[1])
        if not plant.dt:
            return adjoint(B) @ linalg.solve_continuous_are(A, B, states, inputs)
        BX = adjoint(B) @ linalg.solve_discrete_are(A, B, states, inputs)
        return np.linalg.solve(inputs + BX @ B, BX @ A)

    A, B, C, D = plant.A, plant.B, plant.C, plant.D
    F, L = gain(A, B), adjoint(gain(adjoint(A), adjoint(C)))
    return Controller(A - B @ F - L @ (C - D @ F), L, -F, np.zeros_like(D.T), plant.dt)


def measure(
    row: Row, file: str, method: Callable[[Plant], tuple[Controller, Any]], table: Path
) -> None:
    """Time ``method``, which returns a controller and its ``Design`` if any, and score its loop."""
    try:
        with warnings.catch_warnings(record=True, action="always", category=FileWarning) as notes:
            plant = load_plant(file)
        row["notes"] = "; ".join(str(each.message).removeprefix(f"{file}: ") for each in notes)
        limit = feedback_limit(plant)
        row |= {"states": plant.order, "limit": limit.value, "side": limit.side}
        began = time.process_time()
        try:
            controller, found = method(plant)
        finally:
            row["seconds"] = time.process_time() - began
        loop = assess(plant, controller, brackets=found and (found.kreiss, found.growth))
        if np.isinf(loop.kreiss.value):
            raise ValueError("the loop is not stable")
    except ValueError as error:  # DesignError and LinAlgError are among them.
        row |= {"status": "failed", "reason": str(error).replace(file, Path(file).name)}
    else:
        row |= {"kreiss": loop.kreiss.value, "kreiss_upper": loop.kreiss.upper}
        row |= {"growth": loop.growth.value, "growth_upper": loop.growth.upper}
        row |= {"order": controller.order, "gain": loop.gain}
        row["controller_stable"] = loop.controller_stable
        doubt = "" if loop.kreiss.certified and loop.growth.certified else "uncertified"
        row["status"] = (found and found.stopped) or doubt or "certified"
        row["reason"] = doubt and (loop.kreiss.reason or loop.growth.reason)
    write_rows(table, [row], COLUMNS)


def design(plant: str, order: str, file: str, sha256: str, table: Path, **search: Any) -> None:
    """Minimise the Kreiss constant with the default options. A new ``sha256`` reruns the job."""

    def method(system: Plant) -> tuple[Controller, Any]:
        found = synthesize(system, int(order), **search)
        if found.stopped == "interrupted":  # The library's best so far is no result.
            raise KeyboardInterrupt
        return found.controller, found

    measure({"plant": plant, "method": "kreiss", "order": int(order)}, file, method, table)


def baseline(plant: str, file: str, sha256: str, table: Path) -> None:
    """Score the LQG controller, whose order is the plant's."""
    measure({"plant": plant, "method": "lqg"}, file, lambda system: (lqg(system), None), table)
