"""One point of the trade-off: the least growth found under a bound on the Kreiss constant."""

from pathlib import Path

from experiments.common.csvfile import read_rows, write_rows
from experiments.common.problem import Problem
from kreisslib import load_controller, save_controller
from kreisslib.design import synthesize

# The growth falls fastest just above the least Kreiss constant, so the bounds crowd there.
CROWDING = 2.0
# Keeps the Kreiss design strictly feasible where one controller is best in both measures.
LEAST_ROOM = 1e-3


def main(
    point: str,
    points: int,
    time_limit: float | None,
    problem: Path,
    ends: list[Path],
    initial: Path,
    row: Path,
    controller: Path,
) -> None:
    """Start from our Kreiss design, which meets every bound between the two ``ends``."""
    posed = Problem.read(problem)
    least, most = (read_rows(path)[0]["kreiss"] for path in ends)
    share = (int(point) / (points + 1)) ** CROWDING
    bound = least * max((most / least) ** share, 1 + LEAST_ROOM)
    design = synthesize(
        posed.plant,
        order=posed.order,
        objective="peak_growth",
        region=posed.region,
        starts=1,
        bounds={"kreiss": bound},
        initial=load_controller(initial),
        time_limit=time_limit,
    )
    if design.stopped == "interrupted":
        raise KeyboardInterrupt
    save_controller(controller, design.controller)
    write_rows(row, [{"objective": "mixed", "bound": bound} | posed.score(design.controller)])
