"""All the benchmark's measurements as one table."""

from pathlib import Path

from experiments.common.csvfile import read_rows, select, write_rows
from experiments.common.markup import Column, Table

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
    rows = []
    for part in map(read_rows, parts):
        baseline = select(part, method="baseline", status="estimate")
        for row in part:
            bounded = row["upper"] is not None and row["upper"] < float("inf")
            row["width"] = row["upper"] / row["value"] - 1 if bounded else None
            compared = baseline and row["seconds"]
            row["speedup"] = baseline[0]["seconds"] / row["seconds"] if compared else None
        rows += part
    write_rows(table, rows)
    layout = Table(COLUMNS, rows, long=True)
    markdown.write_text(layout.markdown(), encoding="utf-8")
    latex.write_text(layout.latex(), encoding="utf-8")
