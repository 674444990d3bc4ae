"""Mixed designs for the trade-off: the least growth found under each bound on the Kreiss constant.

A sweep leaves one of the two pure designs, and each of its designs starts from the one before.
"""

from pathlib import Path

from experiments.common.csvfile import read_rows
from experiments.common.problem import Problem, finished, pack, write_json
from kreisslib import load_controller
from kreisslib.design import DesignError, synthesize

# The growth falls fastest just above the least Kreiss constant, so the bounds crowd there.
CROWDING = 2.0
# Keeps the Kreiss design strictly feasible where one controller is best in both measures.
LEAST_ROOM = 1e-3


def kreiss_bounds(ends: list[Path], points: int) -> list[float]:
    """Return rising bounds between the Kreiss constants of the two pure designs."""
    least, most = (read_rows(path)[0]["kreiss"] for path in ends)
    shares = [(point / (points + 1)) ** CROWDING for point in range(1, points + 1)]
    return [least * max((most / least) ** share, 1 + LEAST_ROOM) for share in shares]


def main(
    objective: str,
    points: int,
    time_limit: float | None,
    problem: Path,
    ends: list[Path],
    initial: Path,
    record: Path,
) -> None:
    """Loosen the bound from the Kreiss design, or tighten it from the peak-growth design."""
    posed, controller = Problem.read(problem), load_controller(initial)
    found = []
    for bound in sorted(set(kreiss_bounds(ends, points)), reverse=objective != "kreiss"):
        try:
            design = synthesize(
                posed.plant,
                order=posed.order,
                objective="peak_growth",
                region=posed.region,
                starts=1,
                bounds={"kreiss": bound},
                initial=controller,
                time_limit=time_limit,
            )
        except DesignError as error:
            print(f"bound {bound:.6g}: {error}")
            continue
        controller = finished(design).controller
        measures = {"kreiss": design.kreiss.value, "transient_growth": design.growth.value}
        print(f"bound {bound:.6g}: {measures}")
        found.append(measures | {"controller": pack(controller)})
    write_json(record, found)
