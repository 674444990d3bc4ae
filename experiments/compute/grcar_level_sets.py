"""Table 1 by Theorem 1 (``hinf``) and by Theorems 2 and 3 with an exact inner problem (``mu``)."""

from functools import partial
from pathlib import Path

from experiments.common.csvfile import write_rows
from experiments.common.grcar import timed_row
from kreisslib import kreiss_constant


def main(sizes: list[int], table: Path) -> None:
    """Bracket the Kreiss constant of each Grcar matrix by both methods."""
    rows = []
    for n in sizes:
        for method in ("hinf", "mu"):
            row, result = timed_row(n, method, partial(kreiss_constant, method=method))
            point = {"point_real": result.point.real, "point_imag": result.point.imag}
            rows.append(row | point | {"eigenproblems": result.eigenproblems})
    write_rows(table, rows)
