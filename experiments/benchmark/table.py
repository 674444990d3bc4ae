"""All the benchmark's measurements as one table."""

import math
from pathlib import Path

import pandas as pd

from experiments.common.csvfile import read_table, select, write_table
from experiments.report.markup import Column, Table

COLUMNS = (
    Column("matrix", "Matrix"),
    Column("n", "n", "d", "$n$"),
    Column("method", "Method"),
    Column("value", "Value", ".8g"),
    Column("error", "Error", ".0e"),
    Column("width", "Bracket", ".0e"),
    Column("seconds", "Seconds", "#.3g"),
    Column("speedup", "Speed-up", ".1f"),
    Column("status", "Status"),
    Column("reason", "Why", width=0.2),
)


def main(parts: list[Path], table: Path, markdown: Path, latex: Path) -> None:
    """Join the rows, adding each bracket's relative width and the speed-up over the baseline."""
    frames = [read_table(part) for part in parts]
    for part in frames:
        part["width"] = (part.upper / part.value - 1).where(part.upper < math.inf)
        baseline = select(part, method="baseline", status="estimate").seconds.min()
        part["speedup"] = baseline / part.seconds.where(part.seconds > 0)
    write_table(table, rows := pd.concat(frames))
    layout = Table(COLUMNS, rows, long=True)
    markdown.write_text(layout.markdown(), encoding="utf-8")
    latex.write_text(layout.latex(), encoding="utf-8")
