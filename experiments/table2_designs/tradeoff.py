"""The trade-off between the Kreiss constant and the growth, from one pure design to the other."""

from operator import itemgetter
from pathlib import Path

import pandas as pd

from experiments.common.csvfile import Row, read_rows, read_table, write_table
from experiments.table2_designs.problem import Problem, pack, read_json, unpack, write_json
from kreisslib import load_controller, save_controller
from kreisslib.design import Controller, DesignError

# The growth falls fastest just above the least Kreiss constant, so the bounds crowd there.
CROWDING = 2.0
# Keeps the Kreiss design strictly feasible where one controller is best in both measures.
LEAST_ROOM = 1e-3
MEASURES = ("kreiss", "transient_growth")
COLUMNS = ("objective", "bound", *MEASURES, "gain", "kreiss_upper", "transient_growth_upper")
# The width of the brackets: closer values count as equal.
TIE = 1e-6


def kreiss_bounds(ends: list[Path], points: int) -> list[float]:
    """Return rising bounds between the Kreiss constants of the two pure designs."""
    least, most = read_table(*ends).kreiss
    shares = [(point / (points + 1)) ** CROWDING for point in range(1, points + 1)]
    return [least * max((most / least) ** share, 1 + LEAST_ROOM) for share in shares]


def sweep(
    objective: str,
    points: int,
    time_limit: float | None,
    problem: Path,
    ends: list[Path],
    initial: Path,
    record: Path,
) -> None:
    """Find the least growth under each bound on K, each design starting from the one before.

    It loosens the bound from the Kreiss design, or tightens it from the peak-growth design.
    """
    posed, controller = Problem.read(problem), load_controller(initial)
    found = []
    for bound in sorted(set(kreiss_bounds(ends, points)), reverse=objective != "kreiss"):
        try:
            design = posed.design(
                "peak_growth",
                starts=1,
                bounds={"kreiss": bound},
                initial=controller,
                time_limit=time_limit,
            )
        except DesignError as error:
            print(f"bound {bound:.6g}: {error}")
            continue
        controller = design.controller
        measures = {"kreiss": design.kreiss.value, "transient_growth": design.growth.value}
        print(f"bound {bound:.6g}: {measures}")
        found.append(measures | {"controller": pack(controller)})
    write_json(record, found)


def main(
    points: int,
    problem: Path,
    ends: list[Path],
    kreiss: Path,
    sweeps: list[Path],
    table: Path,
    controllers: list[Path],
) -> None:
    """Keep the best design under each bound, and mark each that another dominates."""
    posed = Problem.read(problem)
    first, last = (read_rows(path)[0] for path in ends)
    # The Kreiss design meets every bound, so none is left without a controller.
    candidates: list[Row] = [first | {"controller": pack(load_controller(kreiss))}]
    candidates += [design for path in sweeps for design in read_json(path)]
    mixed = []
    for bound, path in zip(kreiss_bounds(ends, points), controllers, strict=True):
        allowed = [design for design in candidates if design["kreiss"] <= bound]
        best = unpack(Controller, min(allowed, key=itemgetter("transient_growth"))["controller"])
        save_controller(path, best)
        mixed.append({"objective": "mixed", "bound": bound} | posed.score(best))
    rows = pd.DataFrame([first, *mixed, last]).reindex(columns=COLUMNS)
    values = rows[list(MEASURES)].to_numpy()
    ratios = values[None] / values[:, None]
    beaten = (ratios.max(axis=2) <= 1 + TIE) & (ratios.min(axis=2) < 1 - TIE)
    write_table(table, rows.assign(dominated=beaten.any(axis=1)).reset_index(names="point"))
