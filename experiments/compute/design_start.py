"""One random start for one objective. Start k is the same point for every objective."""

import math
import time
from pathlib import Path
from typing import Any

from experiments.common.problem import Problem, finished, pack, write_json
from kreisslib.design import DesignError, Round, synthesize


def _round(step: Round) -> dict[str, Any]:
    numbers = {name: getattr(step, name) for name in ("designed", "worst", "worst_scenario")}
    finite = {name: value if math.isfinite(value) else None for name, value in numbers.items()}
    return finite | {"scenarios": step.scenarios, "controller": pack(step.controller)}


def main(
    objective: str, start: str, seed: int, time_limit: float | None, problem: Path, record: Path
) -> None:
    """Record the start's outcome. One that finds no feasible controller does not stop the rest."""
    posed = Problem.read(problem)
    fields: dict[str, Any] = {"objective": objective, "start": int(start), "seed": seed}
    began = time.process_time()
    try:
        design = synthesize(
            posed.plant,
            order=posed.order,
            objective=objective,
            region=posed.region,
            starts=[int(start)],
            seed=seed,
            time_limit=time_limit,
        )
    except DesignError as error:
        seconds = time.process_time() - began
        fields |= {"value": None, "seconds": seconds, "status": "infeasible", "reason": str(error)}
    else:
        (outcome,) = finished(design).starts
        fields |= {
            "value": design.objective_value,
            "seconds": outcome.seconds,
            "status": outcome.status,
            "controller": pack(design.controller),
            "history": [_round(step) for step in design.history if objective == "kreiss"],
        }
    write_json(record, fields)
