"""Table 1, with our values and times beside the paper's, and the captions of its figures."""

from pathlib import Path

import pandas as pd

from experiments.common.csvfile import read_table, write_table
from experiments.paper.tables import THEOREM_1, THEOREM_3
from experiments.report.markup import Column, Table

METHODS = {"hinf": "Theorem 1", "mu": "Theorems 2, 3", "sdp": "SDP, one frequency"}
# The paper's second column searches all frequencies, as `mu` does; `sdp` solves at one.
PRINTED = {"hinf": THEOREM_1, "mu": THEOREM_3, "sdp": THEOREM_3}
FIGURES = {
    "block_diagram": (
        "Figure 1: block diagram",
        "The Kreiss constant as a worst-case H∞ norm, and the same problem as μ-analysis.",
    ),
    "grcar": (
        "Figure 2: a Grcar matrix",
        "The H∞ norm against δ, whose peak is the Kreiss constant, and the transient growth.",
    ),
}


def join(parts: list[Path], table: Path) -> None:
    """Join the rows of the timed jobs, and the printed ones."""
    cells = [(n, way, float(v), s) for way in PRINTED for n, (v, s) in PRINTED[way].items()]
    printed = pd.DataFrame(cells, columns=["n", "method", "published", "published_seconds"])
    rows = read_table(*parts).astype(object).merge(printed.astype(object), how="left")
    order = dict.fromkeys([*read_table(parts[0]), *printed, *rows])
    write_table(table, rows[list(order)].sort_values(["n", "method"]))


def grcar_table(rows: pd.DataFrame) -> Table:
    """Table 1: Grcar matrices

    The Kreiss constant by three methods, with CPU seconds on one thread. The SDP is solved at the
    worst frequency only, so its bound and its time cover that frequency. The paper's times cover
    all frequencies, in MATLAB on another machine.
    """
    columns = [
        Column("n", "n", "d", "$n$"),
        Column("method", "Method"),
        Column("value", "Attained", "#.8g"),
        Column("upper", "Upper bound", "#.8g", bound=True),
        Column("published", "Paper", ".6g"),
        Column("seconds", "Seconds", "#.3g"),
        Column("published_seconds", "Paper's seconds", "d"),
    ]
    return Table(columns, rows.assign(method=rows.method.map(METHODS)))


TABLES = (grcar_table,)
