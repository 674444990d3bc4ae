"""Table 2: the open loop, the printed controllers and our best starts, all scored alike."""

from pathlib import Path
from typing import Any

import pandas as pd

from experiments.common.csvfile import Row, read_table, write_rows, write_table
from experiments.common.scenario import worst_frequency
from experiments.paper import systems
from experiments.paper.controllers import PRINTED, as_controller
from experiments.table2_designs.labels import MINIMISED, NEAR_BEST, POLISHED, excess
from experiments.table2_designs.problem import Problem, best_record, read_json, unpack
from experiments.table2_designs.search import polish
from experiments.table2_designs.sources import read_plants
from kreisslib import energy_sdp, kreiss_constant, kreiss_sdp, load_controller, save_controller
from kreisslib._core.types import Matrix
from kreisslib.design import Controller, Plant, Region

# The share of its Kreiss constant that the polished design may give up.
POLISH_SLACK = 1e-3
START_COLUMNS = ("objective", "start", "seed", "value", "seconds", "status")


def pose(source: dict[str, Any], problem: Path, open_loop: Path) -> None:
    """Store the user's plant that ``source`` describes, or else the paper's, and its open loop."""
    if source:
        region = Region(source["decay"], source["radius"])
        plants, weight = read_plants(source)
        posed = Problem(plants, source["order"], region, weight, source["stable"])
    else:
        region = Region(systems.DECAY, systems.RADIUS)
        posed = Problem([Plant(systems.A, systems.B, systems.C)], systems.ORDER, region)
    posed.write(problem)
    write_rows(open_loop, [{"objective": "open_loop"} | posed.score(None)])


def published(problem: Path, table: Path) -> None:
    """Score each printed controller exactly as our own are scored."""
    posed = Problem.read(problem)
    rows = [{"objective": name} | posed.score(as_controller(K)) for name, K in PRINTED.items()]
    write_rows(table, rows)


def best(
    objective: str,
    slack: float,
    problem: Path,
    starts: list[Path],
    controller: Path,
    row: Path,
    **search: Any,
) -> None:
    """Save the best start, or a polished one if there is slack, and score it afresh.

    No number in its row comes from the optimiser. The starts share the polishing's time.
    """
    posed, records = Problem.read(problem), [read_json(path) for path in starts]
    best, slack = best_record(records), POLISH_SLACK if objective == POLISHED else slack
    chosen = polish(posed, records, slack, **search) if slack and objective != "youla" else best
    winner, seconds = unpack(Controller, chosen["controller"]), chosen.get("added", 0.0)
    save_controller(controller, winner)
    score = posed.score(winner)
    values = [record["value"] for record in records if record["value"] is not None]
    effort = {
        "objective_value": score[MINIMISED[objective]],
        "seconds_per_start": (seconds + sum(each["seconds"] for each in records)) / len(records),
        "starts": len(records),
        "starts_near_best": sum(excess(value, best["value"]) <= NEAR_BEST for value in values),
        "best_start": chosen["start"],
    }
    write_rows(row, [{"objective": objective} | score | effort | posed.limit(MINIMISED[objective])])


def join(name: str, rows: list[Path], starts: list[Path], table: Path, spread: Path) -> None:
    """Join the designs' rows, and list every start. A user's plant gets a column, ``name``."""
    write_table(table, read_table(*rows).assign(**{"plant": name} if name else {}))
    outcomes = pd.DataFrame(map(read_json, starts), columns=START_COLUMNS, dtype=object)
    values = outcomes.value.astype(float).groupby(outcomes.objective)
    write_table(spread, outcomes.assign(excess=values.transform(lambda v: excess(v, v.min()))))


def certify(objective: str, A: Matrix, J: Matrix, solver: str | None) -> Row:
    """Solve Theorem 3's SDP at the worst frequency, or the vertex SDP of section 5.4."""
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
    posed, rows = Problem.read(problem), []
    for objective, ours in {"kreiss": kreiss, "worst_energy": worst_energy}.items():
        both = {"printed": as_controller(PRINTED[objective]), "ours": load_controller(ours)}
        for source, controller in both.items():
            row = certify(objective, *posed.loops(controller)[0], solver)
            rows.append({"objective": objective, "source": source} | row)
    write_rows(table, rows)
