"""Table 1: our values and times beside the paper's."""

from pathlib import Path

from experiments.common.csvfile import read_rows, write_rows
from experiments.paper.tables import THEOREM_1, THEOREM_3

# The paper's second column searches all frequencies, as `mu` does; `sdp` solves at one.
PRINTED = {"hinf": THEOREM_1, "mu": THEOREM_3, "sdp": THEOREM_3}


def main(parts: list[Path], table: Path) -> None:
    """Join the rows of the timed jobs."""
    rows = [row for part in parts for row in read_rows(part)]
    for row in rows:
        value, seconds = PRINTED[row["method"]].get(row["n"], (None, None))
        row |= {"published": value and float(value), "published_seconds": seconds}
    write_rows(table, sorted(rows, key=lambda row: (row["n"], row["method"])))
