"""The design problem of a study, and its open loop."""

from pathlib import Path
from typing import Any

from experiments.common.csvfile import write_rows
from experiments.common.problem import Problem
from experiments.paper import systems
from kreisslib import load_plant
from kreisslib.design import Plant, Region


def main(source: dict[str, Any], problem: Path, open_loop: Path) -> None:
    """Store the user's plant that ``source`` describes, or the paper's if it is empty."""
    if source:
        region = Region(source["decay"], source["radius"])
        posed = Problem(load_plant(source["file"]), source["order"], region)
    else:
        region = Region(systems.DECAY, systems.RADIUS)
        posed = Problem(Plant(systems.A, systems.B, systems.C), systems.ORDER, region)
    posed.write(problem)
    write_rows(open_loop, [{"objective": "open_loop"} | posed.score(None)])
