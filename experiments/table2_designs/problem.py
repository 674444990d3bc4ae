"""A design problem as the jobs pass it on, and the one scorer of its controllers."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np

from kreisslib._core.plants import weighted
from kreisslib._core.types import Matrix
from kreisslib.design import Controller, Design, Plant, Region, assess, closed_loop, synthesize
from kreisslib.design.limit import abscissa_limit, feedback_limit
from kreisslib.design.region import exponents

System = TypeVar("System", Plant, Controller)


def encode(matrix: Matrix) -> Any:
    """Return a matrix as nested lists; a complex one by its parts, as a controller file does."""
    if np.iscomplexobj(matrix):
        return {"real": matrix.real.tolist(), "imag": matrix.imag.tolist()}
    return matrix.tolist()


def decode(matrix: Any) -> Any:
    """Undo ``encode``."""
    if isinstance(matrix, dict):
        return np.array(matrix["real"]) + 1j * np.array(matrix["imag"])
    return matrix


def pack(system: Plant | Controller) -> dict[str, Any]:
    """Return a plant's or a controller's matrices, and its sample time if any, for JSON."""
    timing = {"dt": system.dt} if system.dt else {}
    return {name: encode(getattr(system, name)) for name in "ABCD"} | timing


def unpack(kind: type[System], fields: dict[str, Any]) -> System:
    """Undo ``pack``."""
    A, B, C, D = (decode(fields[name]) for name in "ABCD")
    return kind(A, B, C, D, fields.get("dt"))


def read_json(path: Path) -> Any:
    """Return the content of a JSON file."""
    return json.loads(path.read_text(encoding="utf-8"))


def write_json(path: Path, content: Any) -> None:
    """Write strict JSON, in which every float keeps all its digits."""
    path.write_text(json.dumps(content, allow_nan=False) + "\n", encoding="utf-8")


def best_record(records: list[dict[str, Any]]) -> dict[str, Any]:
    """Return the feasible start of least value; raise ``ValueError`` if there is none."""
    feasible = [record for record in records if record["value"] is not None]
    if not feasible:
        raise ValueError(f"no start found a controller. The first says: {records[0]['reason']}")
    return min(feasible, key=lambda record: record["value"])


@dataclass(frozen=True)
class Problem:
    """The plants that one controller must serve, its order, and what is asked of it.

    Attributes:
        weight: The states are measured by ``√(xᴴWx)``; None for the Euclidean norm.
        stable: Whether the controller must be stable by itself.
    """

    plants: Sequence[Plant]
    order: int
    region: Region
    weight: Any = None
    stable: bool = False

    @property
    def dt(self) -> float | None:
        """The sample time; None in continuous time."""
        return self.plants[0].dt

    def write(self, path: Path) -> None:
        """Write the problem as JSON, in which ``load_plant`` finds the first plant."""
        first, *others = map(pack, self.plants)
        limits = {"order": self.order, "decay": self.region.decay, "radius": self.region.radius}
        further = {"others": others, "stable": self.stable}
        further["weight"] = self.weight is not None and encode(np.asarray(self.weight))
        write_json(path, first | limits | {key: value for key, value in further.items() if value})

    @classmethod
    def read(cls, path: Path) -> Self:
        """Return the problem that ``write`` stored."""
        fields = read_json(path)
        plants = [unpack(Plant, each) for each in (fields, *fields.get("others", ()))]
        region, weight = Region(fields["decay"], fields["radius"]), decode(fields.get("weight"))
        return cls(plants, fields["order"], region, weight, fields.get("stable", False))

    def loops(self, controller: Controller | None) -> list[tuple[Matrix, Matrix]]:
        """Return A and J of each plant's loop, in states whose Euclidean norm is the weight's."""
        plants = [weighted(plant, self.weight) for plant in self.plants]
        if controller is None:
            return [(plant.A, np.eye(plant.order)) for plant in plants]
        return [(loop.A, loop.J) for loop in (closed_loop(each, controller) for each in plants)]

    def design(self, objective: str, slack: float = 0.0, **options: Any) -> Design:
        """Return what ``synthesize`` finds, by default with the paper's algorithm alone."""
        options |= {"slack": slack, "stable": self.stable, "weight": self.weight}
        design = synthesize(list(self.plants), self.order, objective, self.region, **options)
        if design.stopped == "interrupted":  # The library's best so far is no result.
            raise KeyboardInterrupt
        return design

    def limit(self, measure: str) -> dict[str, Any]:
        """Return the value of a measure below which no controller gets, where one is known."""
        value, side = -np.inf, ""
        if measure in ("kreiss", "transient_growth"):
            found = feedback_limit(list(self.plants), weight=self.weight)
            value, side = found.value, found.side
        elif measure == "numerical_abscissa":
            value = abscissa_limit(list(self.plants), weight=self.weight)
        return {"limit": value if value > -np.inf else None, "limit_side": side}

    def score(self, controller: Controller | None) -> dict[str, Any]:
        """Return every measure of the loop, or of the open loop for None, as a table's row.

        Of several plants, each measure is the worst. One that was not computed is None, and
        ``not_computed`` says why.
        """
        found = assess(list(self.plants), controller, weight=self.weight)
        names = ("numerical_abscissa", "h2_mismatch", "worst_energy", "gain")
        return {
            "transient_growth": found.growth.value,
            "kreiss": found.kreiss.value,
            **{name: None if name in found.omitted else getattr(found, name) for name in names},
            "order": 0 if controller is None else controller.order,
            "decay": -exponents(found.poles, self.dt).real.max(),
            "pole_radius": np.abs(found.poles).max(),
            "in_region": self.region.contains(found.poles, self.dt),
            "peak_time": found.growth.time * (self.dt or 1),
            "transient_growth_upper": found.growth.upper,
            "transient_growth_certified": found.growth.certified,
            "kreiss_upper": found.kreiss.upper,
            "kreiss_certified": found.kreiss.certified,
            "controller_stable": found.controller_stable,
            "not_computed": "; ".join(f"{name} ({why})" for name, why in found.omitted.items()),
        }
