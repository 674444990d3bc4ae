"""The convex design over the Youla parameter, recorded like a start of the other designs."""

import time
from pathlib import Path

from experiments.common.problem import Problem, pack, write_json
from kreisslib.design.youla import youla_design


def main(order: int, problem: Path, record: Path) -> None:
    """Minimise the peak over a basis of the given order."""
    plant = Problem.read(problem).plant
    began = time.process_time()
    design = youla_design(plant, order=order)
    fields = {
        "objective": "youla",
        "start": 0,
        "seed": None,
        "value": design.growth.value,
        "seconds": time.process_time() - began,
        "status": "convex",
        "controller": pack(design.controller),
    }
    write_json(record, fields)
