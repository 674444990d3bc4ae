"""Every method on one matrix, in one process."""

import math
import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from experiments.benchmark.rivals import plain_grid, slycot_baseline
from experiments.benchmark.scorer import reference_value
from experiments.common.csvfile import Row, write_rows
from kreisslib import KreissResult, kreiss_constant, spectral_abscissa
from kreisslib.gallery import FAMILIES, grcar
from kreisslib.io.models import read_model

COLUMNS = ("matrix", "source", "n", "method", "value", "upper", "error", "seconds", "status")
# The time is the least of up to this many runs, of which none starts after REPEAT_SECONDS.
MAX_RUNS, REPEAT_SECONDS = 5, 2.0


def load(source: dict[str, Any]) -> tuple[Any, bool]:
    """Return the matrix that ``list_cases`` described, and whether its time is discrete."""
    if "file" not in source:
        return FAMILIES[source["name"]](source["n"]), False
    model = read_model(source["file"], variable=source["variable"])
    if model.sampling and source["discrete"] is None:
        raise ValueError(f"{source['file']}: holds {model.sampling}; set discrete to true or false")
    return model.A, bool(source["discrete"])


def timed(solve: Callable[[Any], Any], A: Any) -> tuple[Any, float]:
    """Return ``solve(A)`` and its CPU seconds, after a small problem has loaded the code."""
    solve(grcar(5))
    times: list[float] = []
    while len(times) < MAX_RUNS and sum(times) < REPEAT_SECONDS:
        began = time.process_time()
        result = solve(A)
        times.append(time.process_time() - began)
    return result, min(times)


def obstacle(A: Any, discrete: bool) -> str:
    """Return why the baseline, the grid and the scorer cannot take this matrix, or nothing."""
    if discrete:
        return "discrete time"
    if hasattr(A, "toarray"):
        return "large and sparse"
    return "not stable" if spectral_abscissa(A) >= 0 else ""


def run(solve: Callable[[Any], Any], A: Any) -> tuple[Row, complex]:
    """Return one method's cells of the table, and its point."""
    try:
        result, seconds = timed(solve, A)
    except ArithmeticError as error:  # Slycot's, when an iteration does not converge.
        return {"status": "failed", "reason": str(error).strip()}, complex(math.nan)
    cells = {"value": result.value, "seconds": seconds, "status": "estimate"}
    if isinstance(result, KreissResult):
        status = "certified" if result.certified else "uncertified"
        cells |= {"upper": result.upper, "status": status, "reason": result.reason}
    return cells, complex(result.point)


def main(
    case: str, source: dict[str, Any], methods: list[str], grid_points: int, table: Path
) -> None:
    """Time each method, and score its value against the best point that any of them found."""
    A, discrete = load(source)
    solvers: dict[str, Callable[[Any], Any]] = {
        "hinf": partial(kreiss_constant, discrete=discrete, method="hinf"),
        "mu": partial(kreiss_constant, discrete=discrete, method="mu"),
        "baseline": slycot_baseline,
        "grid": partial(plain_grid, points=grid_points),
    }
    unfit = obstacle(A, discrete)
    no_slycot = "" if find_spec("slycot") else "Slycot is not installed"
    skipped = {"baseline": unfit or no_slycot, "grid": unfit}
    matrix = {"matrix": source["name"], "source": "file" if "file" in source else "gallery"}
    rows: list[Row] = []
    points = []
    for method in methods:
        cells: Row = {"status": "skipped", "reason": skipped.get(method)}
        if not cells["reason"]:
            cells, point = run(solvers[method], A)
            points.append(point)
        rows.append(matrix | {"n": A.shape[0], "method": method} | cells)
    if not unfit:
        reference = reference_value(A, points)
        for row in rows:
            if "value" in row:
                row |= {"error": abs(row["value"] / reference - 1), "reference": reference}
    write_rows(table, rows, (*COLUMNS, "reason", "reference"))
