"""A design problem as the jobs pass it on, and the one scorer of its controllers."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from kreisslib.design import Controller, Design, Plant, Region, assess, synthesize


def pack(system: Plant | Controller) -> dict[str, Any]:
    """Return a plant's or a controller's matrices as nested lists."""
    return {name: getattr(system, name).tolist() for name in "ABCD"}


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
    """A plant, the order of its controllers, and the region of the closed-loop poles."""

    plant: Plant
    order: int
    region: Region

    def write(self, path: Path) -> None:
        """Write the problem as JSON, which ``load_plant`` also reads as a plant."""
        limits = {"order": self.order, "decay": self.region.decay, "radius": self.region.radius}
        write_json(path, pack(self.plant) | limits)

    @classmethod
    def read(cls, path: Path) -> Self:
        """Return the problem that ``write`` stored."""
        fields = read_json(path)
        plant = Plant(*(fields[name] for name in "ABCD"))
        return cls(plant, fields["order"], Region(fields["decay"], fields["radius"]))

    def design(self, objective: str, **options: Any) -> Design:
        """Return what ``synthesize`` finds for this problem, and pass on an interrupt."""
        design = synthesize(self.plant, self.order, objective, self.region, **options)
        if design.stopped == "interrupted":  # The library's best so far is no result.
            raise KeyboardInterrupt
        return design

    def score(self, controller: Controller | None) -> dict[str, Any]:
        """Return every measure of the loop, or of the open loop for None, as a table's row."""
        found = assess(self.plant, controller)
        return {
            "transient_growth": found.growth.value,
            "kreiss": found.kreiss.value,
            "numerical_abscissa": found.numerical_abscissa,
            "h2_mismatch": found.h2_mismatch,
            "worst_energy": found.worst_energy,
            "gain": found.gain,
            "order": 0 if controller is None else controller.order,
            "decay": -found.poles.real.max(),
            "pole_radius": np.abs(found.poles).max(),
            "in_region": self.region.contains(found.poles),
            "peak_time": found.growth.time,
            "transient_growth_upper": found.growth.upper,
            "transient_growth_certified": found.growth.certified,
            "kreiss_upper": found.kreiss.upper,
            "kreiss_certified": found.kreiss.certified,
        }
