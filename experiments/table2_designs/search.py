"""The searches for controllers. Nothing here imports a printed controller or result."""

import math
import time
from pathlib import Path
from typing import Any

from experiments.table2_designs.problem import Problem, pack, write_json
from kreisslib.design import DesignError, Round


def _round(step: Round) -> dict[str, Any]:
    numbers = {name: getattr(step, name) for name in ("designed", "worst", "worst_scenario")}
    finite = {name: value if math.isfinite(value) else None for name, value in numbers.items()}
    return finite | {"scenarios": step.scenarios, "controller": pack(step.controller)}


def start(
    objective: str, start: str, seed: int, time_limit: float | None, problem: Path, record: Path
) -> None:
    """Record one random start, which is the same point for every objective.

    A start that finds no feasible controller does not stop the rest.
    """
    posed = Problem.read(problem)
    fields: dict[str, Any] = {"objective": objective, "start": int(start), "seed": seed}
    began = time.process_time()
    try:
        design = posed.design(objective, starts=[int(start)], seed=seed, time_limit=time_limit)
    except DesignError as error:
        seconds = time.process_time() - began
        fields |= {"value": None, "seconds": seconds, "status": "infeasible", "reason": str(error)}
    else:
        (outcome,) = design.starts
        fields |= {
            "value": design.objective_value,
            "seconds": outcome.seconds,
            "status": outcome.status,
            "controller": pack(design.controller),
            "history": [_round(step) for step in design.history if objective == "kreiss"],
        }
    write_json(record, fields)


def youla(order: int, solver: str | None, problem: Path, record: Path) -> None:
    """Minimise the peak over a Youla basis of the given order, and record it like a start."""
    from kreisslib.design.youla import youla_design

    plant, began = Problem.read(problem).plant, time.process_time()
    design = youla_design(plant, order=order, solver=solver)
    fields = {"objective": "youla", "start": 0, "seed": None, "value": design.growth.value}
    fields |= {"seconds": time.process_time() - began, "status": "convex"}
    write_json(record, fields | {"controller": pack(design.controller)})
