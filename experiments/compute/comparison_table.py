"""Table 2 from our own designs, and the outcome of every start behind it."""

import json
from pathlib import Path

from experiments.common.csvfile import read_rows, write_rows

START_COLUMNS = ("objective", "start", "seed", "value", "seconds", "status")


def main(name: str, rows: list[Path], starts: list[Path], table: Path, spread: Path) -> None:
    """Join the rows of the designs. A user's plant has a ``name``, which gets a column."""
    plant = {"plant": name} if name else {}
    write_rows(table, (row | plant for path in rows for row in read_rows(path)))
    records = (json.loads(path.read_bytes()) for path in starts)
    write_rows(spread, ({key: record[key] for key in START_COLUMNS} for record in records))
