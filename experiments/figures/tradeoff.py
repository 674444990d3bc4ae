"""The trade-off between the Kreiss constant and the growth."""

from pathlib import Path

import numpy as np

from experiments.common.csvfile import columns, read_rows, select
from experiments.figures.style import GREY, GROWTH, KREISS, drawing, label, marker
from kreisslib.plots.style import COLUMN_WIDTH

MEASURES = "kreiss", "transient_growth"


def main(title: str, table: Path, published: list[Path], pdf: Path, png: Path) -> None:
    """Join the points that no other beats, and show the paper's Kreiss controller for scale."""
    rows = read_rows(table)
    front = sorted(select(rows, dominated=False), key=lambda row: row["kreiss"])
    printed = [row for path in published for row in select(read_rows(path), objective="kreiss")]
    with drawing((1.2 * COLUMN_WIDTH, 3.0), pdf, png, title) as figure:
        axes = figure.subplots()
        axes.plot(*columns(front, *MEASURES), color="black", linewidth=0.8)
        if mixed := select(rows, objective="mixed"):
            text = f"least {GROWTH} under a bound on {KREISS}"
            axes.plot(*columns(mixed, *MEASURES), "s", color="black", markersize=3.5, label=text)
        for design in ("kreiss", "peak_growth"):
            point = columns(select(rows, objective=design), *MEASURES)
            axes.plot(*point, markersize=6, label=f"{label(design)} design", **marker(design))
        if printed:
            point = columns(printed, *MEASURES)
            axes.plot(*point, "x", color=GREY, markersize=6, label="printed Kreiss controller")
        axes.set(xlabel=f"Kreiss constant {KREISS}", ylabel=f"transient growth {GROWTH}")
        # Designs that agree to many digits must not be blown up into a trade-off.
        axes.update_datalim(np.outer([0.995, 1.005], [rows[0][key] for key in MEASURES]))
        axes.autoscale_view()
        axes.ticklabel_format(useOffset=False)
        axes.legend(loc="best")
