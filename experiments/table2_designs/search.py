"""The searches for controllers. Nothing here imports a printed controller or result."""

import math
import time
from pathlib import Path
from typing import Any

from experiments.table2_designs.labels import excess
from experiments.table2_designs.problem import Problem, best_record, pack, unpack, write_json
from kreisslib._core.plants import weighted
from kreisslib.design import Controller, DesignError, Round
from kreisslib.design.objectives.base import CHECK_RTOL

# Starts tie if they differ by at most this share of the slack.
TIE = 0.1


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
            "growth": design.growth.value if math.isfinite(design.growth.value) else None,
            "seconds": outcome.seconds,
            "status": outcome.status,
            "controller": pack(design.controller),
            "history": [_round(step) for step in design.history if objective == "kreiss"],
        }
    write_json(record, fields)


def polish(
    posed: Problem, records: list[dict[str, Any]], slack: float, seed: int, time_limit: float | None
) -> dict[str, Any]:
    """Return the record of a polished start, within ``slack`` of the best, with the added seconds.

    Polishing is a local search, so of the starts that tie it takes the one that grows least.
    """
    least, began = best_record(records)["value"], time.process_time()
    feasible = [each for each in records if each["value"] is not None]
    ties = [each for each in feasible if excess(each["value"], least) <= TIE * slack]
    chosen = min(ties, key=lambda each: math.inf if each["growth"] is None else each["growth"])
    spent, initial = excess(chosen["value"], least), unpack(Controller, chosen["controller"])
    left = (slack - spent) / (1 + spent)
    begin: dict[str, Any] = {"starts": 1, "initial": initial}
    # So small a slack is never spent above the value of an `initial`, so the start is repeated.
    if left <= CHECK_RTOL and chosen["status"] != "time limit":
        begin, time_limit = {"starts": [chosen["start"]]}, time_limit and 2 * time_limit
    design = posed.design(chosen["objective"], left, seed=seed, time_limit=time_limit, **begin)
    return chosen | {"controller": pack(design.controller), "added": time.process_time() - began}


def youla(order: int, solver: str | None, problem: Path, record: Path) -> None:
    """Minimise the peak over a Youla basis of the given order, and record it like a start."""
    from kreisslib.design.youla import youla_design

    posed, began = Problem.read(problem), time.process_time()
    design = youla_design(weighted(posed.plants[0], posed.weight), order=order, solver=solver)
    fields = {"objective": "youla", "start": 0, "seed": None, "value": design.growth.value}
    fields |= {"seconds": time.process_time() - began, "status": "convex"}
    write_json(record, fields | {"controller": pack(design.controller)})
