"""The jobs of a sweep: a chunk of its points, and the table of all."""

from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from experiments.common.csvfile import Row, read_rows, write_rows
from experiments.sweeps.settings import CHUNK, COLUMNS, split

CRASHED = {"status": "failed", "reason": "the process crashed, or was killed for its memory"}


def chunk(
    function: dict[str, Any], fixed: Row, points: list[Row], table: Path, **wildcards: str
) -> None:
    """Analyse ``points`` in a second process, so that a crash in compiled code costs one point."""
    from experiments.sweeps.point import analyse, check_call, enter

    target = function["source"], function["name"]
    rows: list[Row] = []
    while len(rows) < len(points):
        with ProcessPoolExecutor(1, get_context("spawn"), enter, (function["home"],)) as worker:
            worker.submit(check_call, *target, fixed | points[0]).result()
            try:
                for point in points[len(rows) :]:
                    print(point, flush=True)
                    rows.append(point | worker.submit(analyse, *target, fixed | point).result())
            except BrokenProcessPool:
                rows.append(points[len(rows)] | CRASHED)
    write_rows(table, rows, header=(*points[0], *COLUMNS))


def join(grid: list[tuple[str, list[Any]]], size: int | None, table: Path, sweep: str) -> None:
    """Write the rows of all chunks in the grid's order, the last parameter varying fastest."""
    rows = {
        row: cells | point
        for part, points in split(dict(grid), size).items()
        for cells, (row, point) in zip(
            read_rows(Path(CHUNK.format(sweep=sweep, part=part))), points.items(), strict=True
        )
    }
    write_rows(table, (rows[row] for row in sorted(rows)), header=(*dict(grid), *COLUMNS))
