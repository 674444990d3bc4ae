"""Table 2: the open loop, the printed controllers and our best starts, all scored alike."""

from pathlib import Path
from statistics import fmean
from typing import Any

import pandas as pd

import kreisslib
from experiments.common.csvfile import Row, read_table, write_rows, write_table
from experiments.common.scenario import worst_frequency
from experiments.paper import systems
from experiments.paper.controllers import PRINTED, as_controller
from experiments.table2_designs.labels import MINIMISED, NEAR_BEST, excess
from experiments.table2_designs.problem import Problem, best_record, read_json
from kreisslib import energy_sdp, kreiss_constant, kreiss_sdp, load_controller, save_controller
from kreisslib.design import ClosedLoop, Controller, Plant, Region, closed_loop

START_COLUMNS = ("objective", "start", "seed", "value", "seconds", "status")


def pose(source: dict[str, Any], problem: Path, open_loop: Path) -> None:
    """Store the user's plant that ``source`` describes, or else the paper's, and its open loop."""
    if source:
        region = Region(source["decay"], source["radius"])
        posed = Problem(kreisslib.load_plant(source["file"]), source["order"], region)
    else:
        region = Region(systems.DECAY, systems.RADIUS)
        posed = Problem(Plant(systems.A, systems.B, systems.C), systems.ORDER, region)
    posed.write(problem)
    write_rows(open_loop, [{"objective": "open_loop"} | posed.score(None)])


def published(problem: Path, table: Path) -> None:
    """Score each printed controller exactly as our own are scored."""
    posed = Problem.read(problem)
    rows = [{"objective": name} | posed.score(as_controller(K)) for name, K in PRINTED.items()]
    write_rows(table, rows)


def best(objective: str, problem: Path, starts: list[Path], controller: Path, row: Path) -> None:
    """Save the best start, and score it afresh: no number in its row comes from the optimiser."""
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


def join(name: str, rows: list[Path], starts: list[Path], table: Path, spread: Path) -> None:
    """Join the designs' rows, and list every start. A user's plant gets a column, ``name``."""
    write_table(table, read_table(*rows).assign(**{"plant": name} if name else {}))
    outcomes = pd.DataFrame(map(read_json, starts), columns=START_COLUMNS, dtype=object)
    values = outcomes.value.astype(float).groupby(outcomes.objective)
    write_table(spread, outcomes.assign(excess=values.transform(lambda v: excess(v, v.min()))))


def certify(objective: str, loop: ClosedLoop, solver: str | None) -> Row:
    """Solve Theorem 3's SDP at the worst frequency, or the vertex SDP of section 5.4."""
    A, J = loop.A, loop.J
    if objective == "kreiss":
        frequency = worst_frequency(complex(kreiss_constant(A, J, J.T).point))
        result: Any = kreiss_sdp(A, J, J.T, frequency=frequency, solver=solver)
    else:
        frequency, result = None, energy_sdp(A, J, J.T, solver=solver)
    fields = ("value", "upper", "certified", "solver", "status", "reason")
    return {"frequency": frequency} | {name: getattr(result, name) for name in fields}


def certificates(
    solver: str | None, problem: Path, kreiss: Path, worst_energy: Path, table: Path
) -> None:
    """Certify the Kreiss design and the worst-case energy design, the printed ones and ours."""
    plant = Problem.read(problem).plant
    rows = []
    for objective, ours in {"kreiss": kreiss, "worst_energy": worst_energy}.items():
        both = {"printed": as_controller(PRINTED[objective]), "ours": load_controller(ours)}
        for source, controller in both.items():
            row = certify(objective, closed_loop(plant, controller), solver)
            rows.append({"objective": objective, "source": source} | row)
    write_rows(table, rows)
