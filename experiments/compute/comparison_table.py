"""Table 2 from our own designs, and the outcome of every start behind it."""

import json
from pathlib import Path

from experiments.common.csvfile import read_rows, select, write_rows
from experiments.common.labels import excess

START_COLUMNS = ("objective", "start", "seed", "value", "seconds", "status")


def main(name: str, rows: list[Path], starts: list[Path], table: Path, spread: Path) -> None:
    """Join the rows of the designs. A user's plant has a ``name``, which gets a column."""
    plant = {"plant": name} if name else {}
    write_rows(table, (row | plant for path in rows for row in read_rows(path)))
    records = (json.loads(path.read_bytes()) for path in starts)
    outcomes = [{key: record[key] for key in START_COLUMNS} for record in records]
    feasible = [row for row in outcomes if row["value"] is not None]
    for row in feasible:
        best = min(other["value"] for other in select(feasible, objective=row["objective"]))
        row["excess"] = excess(row["value"], best)
    write_rows(spread, outcomes)
