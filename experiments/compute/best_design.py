"""The best start of one objective: its controller, and its row of the comparison table."""

from pathlib import Path
from statistics import fmean
from typing import Any

from experiments.common.csvfile import write_rows
from experiments.common.labels import MINIMISED, NEAR_BEST, excess
from experiments.common.problem import Problem, read_json
from kreisslib import save_controller
from kreisslib.design import Controller


def best_record(records: list[dict[str, Any]]) -> dict[str, Any]:
    """Return the feasible start of least value; raise ``ValueError`` if there is none."""
    feasible = [record for record in records if record["value"] is not None]
    if not feasible:
        raise ValueError(f"no start found a controller. The first says: {records[0]['reason']}")
    return min(feasible, key=lambda record: record["value"])


def main(objective: str, problem: Path, starts: list[Path], controller: Path, row: Path) -> None:
    """Score the winner afresh: no number in the table comes from the optimiser."""
    records = [read_json(path) for path in starts]
    best = best_record(records)
    winner = Controller(**best["controller"])
    save_controller(controller, winner)
    score = Problem.read(problem).score(winner)
    values = [record["value"] for record in records if record["value"] is not None]
    effort = {
        "objective_value": score[MINIMISED[objective]],
        "seconds_per_start": fmean(record["seconds"] for record in records),
        "starts": len(records),
        "starts_near_best": sum(excess(value, best["value"]) <= NEAR_BEST for value in values),
        "best_start": best["start"],
    }
    write_rows(row, [{"objective": objective} | score | effort])
