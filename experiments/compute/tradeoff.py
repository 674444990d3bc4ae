"""The trade-off between the Kreiss constant and the growth, from one pure design to the other."""

from pathlib import Path

from experiments.common.csvfile import Row, read_rows, write_rows
from experiments.common.problem import Problem, pack, read_json
from experiments.compute.tradeoff_sweep import kreiss_bounds
from kreisslib import load_controller, save_controller
from kreisslib.design import Controller

MEASURES = ("kreiss", "transient_growth")
COLUMNS = ("objective", "bound", *MEASURES, "gain", "kreiss_upper", "transient_growth_upper")
# The width of the brackets: closer values count as equal.
TIE = 1e-6


def _beats(one: Row, other: Row) -> bool:
    ratios = [one[measure] / other[measure] for measure in MEASURES]
    return max(ratios) <= 1 + TIE and min(ratios) < 1 - TIE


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
        best = Controller(**min(allowed, key=lambda each: each["transient_growth"])["controller"])
        save_controller(path, best)
        mixed.append({"objective": "mixed", "bound": bound} | posed.score(best))
    found = [first, *mixed, last]
    rows = [
        {"point": index}
        | {column: row.get(column) for column in COLUMNS}
        | {"dominated": any(_beats(other, row) for other in found)}
        for index, row in enumerate(found)
    ]
    write_rows(table, rows)
