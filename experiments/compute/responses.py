"""The growth curves and the poles of the open loop, our designs and the printed controllers."""

from pathlib import Path

import numpy as np

from experiments.common.csvfile import Row, read_rows, write_rows
from experiments.common.problem import Problem
from experiments.paper.controllers import PRINTED, as_controller
from kreisslib import growth_curve, load_controller
from kreisslib.design import closed_loop

SAMPLES = 2000
# The curves start at this fraction of the fastest time constant, while they are still near 1,
# and end after this many of the slowest.
FIRST_TIME = 0.02
LAST_TIME = 8.0
# An unstable open loop is followed until it has grown by about exp(ESCAPE).
ESCAPE = 20.0


def main(
    problem: Path,
    open_loop: Path,
    table: Path,
    controllers: list[Path],
    published: list[Path],
    curves: Path,
    poles: Path,
) -> None:
    """Sample each curve on one logarithmic grid, and at its own peak."""
    posed = Problem.read(problem)
    plant = posed.plant
    loops: list[tuple[str, Row, np.ndarray]] = [("open", read_rows(open_loop)[0], plant.A)]
    for row, path in zip(read_rows(table), controllers, strict=True):
        loops.append(("ours", row, closed_loop(plant, load_controller(path)).A))
    for row in (row for path in published for row in read_rows(path)):
        controller = as_controller(PRINTED[row["objective"]])
        loops.append(("printed", row, closed_loop(plant, controller).A))

    rows = [row for _, row, _ in loops]
    fastest = max(max(abs(row["numerical_abscissa"]), row["pole_radius"]) for row in rows)
    slowest = min(row["decay"] for source, row, _ in loops if source != "open")
    grid = np.geomspace(FIRST_TIME / fastest, LAST_TIME / slowest, SAMPLES)
    region = {"region_decay": posed.region.decay, "region_radius": posed.region.radius}
    samples, spectra = [], []
    for source, row, A in loops:
        key = {"design": row["objective"], "source": source}
        times = np.union1d(grid, row["peak_time"]) if 0 < row["peak_time"] < np.inf else grid
        times = times[-row["decay"] * times < ESCAPE]
        J = np.eye(len(A), plant.order)
        values = growth_curve(A, times, J, J.T)
        samples += [key | {"time": t, "growth": v} for t, v in zip(times, values, strict=True)]
        spectra += [key | {"real": p.real, "imag": p.imag} | region for p in np.linalg.eigvals(A)]
    write_rows(curves, samples)
    write_rows(poles, spectra)
