"""The trade-off between the Kreiss constant and the growth, from one pure design to the other."""

from pathlib import Path

from experiments.common.csvfile import read_rows, write_rows

MEASURES = ("kreiss", "transient_growth")
COLUMNS = ("objective", "bound", *MEASURES, "gain", "kreiss_upper", "transient_growth_upper")


def main(ends: list[Path], mixed: list[Path], table: Path) -> None:
    """Join the points, and mark each that another beats in both measures."""
    found = [read_rows(path)[0] for path in (ends[0], *mixed, ends[1])]
    rows = [
        {"point": index}
        | {column: row.get(column) for column in COLUMNS}
        | {"dominated": any(all(other[m] < row[m] for m in MEASURES) for other in found)}
        for index, row in enumerate(found)
    ]
    write_rows(table, rows)
