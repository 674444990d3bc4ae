"""Time and error of each method: against size for Grcar's matrices, and for every other matrix."""

import math
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from experiments.common.csvfile import Row, read_rows, select
from experiments.common.markup import one_line
from experiments.figures.style import GREY, drawing
from kreisslib.plots.style import COLORS, PAGE_WIDTH, plain_text

LOOKS: dict[str, dict[str, Any]] = {
    "hinf": {"label": "kreisslib, hinf", "color": COLORS["blue"], "marker": "o", "ls": "-"},
    "mu": {"label": "kreisslib, mu", "color": COLORS["green"], "marker": "s", "ls": "--"},
    "baseline": {
        "label": "Slycot baseline",
        "color": COLORS["vermilion"],
        "marker": "^",
        "ls": "-.",
    },
    "grid": {"label": "plain grid", "color": COLORS["purple"], "marker": "D", "ls": ":"},
}
QUANTITIES = {"seconds": "CPU seconds", "error": "relative error"}
# An error of zero is drawn at the rounding unit, and a time of zero at the clock's resolution.
FLOORS = {"seconds": 1e-6, "error": 1e-16}
LABEL_LENGTH = 24
PROPER_NAMES = {"orr_sommerfeld": "Orr-Sommerfeld", "jordan_block": "Jordan block"}


def _height(row: Row, key: str) -> float:
    return math.nan if row[key] is None else max(row[key], FLOORS[key])


def _mark(axes: Axes, row: Row, x: float, y: float) -> None:
    """Draw one measurement, filled if it is certified."""
    look = LOOKS[row["method"]]
    face = look["color"] if row["status"] == "certified" else "white"
    axes.plot(x, y, marker=look["marker"], color=look["color"], markerfacecolor=face)


def _against_size(axes: Axes, rows: list[Row], key: str) -> None:
    for method, look in LOOKS.items():
        own = sorted(select(rows, method=method), key=lambda row: row["n"])
        sizes, heights = [row["n"] for row in own], [_height(row, key) for row in own]
        axes.plot(sizes, heights, color=look["color"], linestyle=look["ls"])
        for row, n, height in zip(own, sizes, heights, strict=True):
            _mark(axes, row, n, height)
    axes.set(
        xscale="log", yscale="log", xlabel="size $n$ of the Grcar matrix", ylabel=QUANTITIES[key]
    )
    ticks = sorted({row["n"] for row in rows})
    axes.set_xticks(ticks, map(str, ticks))
    axes.set_xticks([], minor=True)


def _name(row: Row) -> str:
    name = one_line(str(row["matrix"]))
    if row["source"] == "gallery":
        name = PROPER_NAMES.get(name, name.replace("_", " "))
    short = name if len(name) <= LABEL_LENGTH else name[: LABEL_LENGTH - 1] + "…"
    return plain_text(f"{short} ({row['n']})")


def _by_matrix(axes: Axes, rows: list[Row], key: str) -> None:
    matrices = {(row["source"], row["matrix"], row["n"]): _name(row) for row in rows}
    for row in rows:
        place = list(matrices).index((row["source"], row["matrix"], row["n"]))
        # Each method has its own lane, so that equal values do not hide each other.
        lane = (list(LOOKS).index(row["method"]) - 1.5) / 6
        _mark(axes, row, _height(row, key), place + lane)
    axes.set(xscale="log", xlabel=QUANTITIES[key], ylim=(len(matrices) - 0.5, -0.5))
    axes.set_yticks(range(len(matrices)), matrices.values() if key == "seconds" else [])
    axes.set_yticks([place + 0.5 for place in range(len(matrices) - 1)], minor=True)
    axes.tick_params(axis="y", which="both", length=0)
    axes.grid(False, axis="y")
    axes.grid(True, axis="y", which="minor")


def main(table: Path, pdf: Path, png: Path) -> None:
    """Draw a row of two panels for the Grcar matrices, and one for the others."""
    rows = [row for row in read_rows(table) if row["seconds"] is not None]
    grcar = select(rows, source="gallery", matrix="grcar")
    others = [row for row in rows if row not in grcar]
    count = len({(row["matrix"], row["n"]) for row in others})
    parts = [(_against_size, grcar, 2.6), (_by_matrix, others, 0.6 + 0.35 * count)]
    parts = [part for part in parts if part[1]]
    heights = [height for _, _, height in parts]
    with drawing((PAGE_WIDTH, sum(heights) + 0.4), pdf, png) as figure:
        panels = figure.subplots(len(parts), 2, squeeze=False, height_ratios=heights)
        for pair, (draw, shown, _) in zip(panels, parts, strict=True):
            for axes, key in zip(pair, QUANTITIES, strict=True):
                if any(row[key] is not None for row in shown):
                    draw(axes, shown, key)
                else:
                    axes.set_axis_off()
        handles = [
            Line2D([], [], markerfacecolor="white", **look)
            for method, look in LOOKS.items()
            if select(rows, method=method)
        ]
        handles.append(Line2D([], [], color=GREY, marker="o", ls="none", label="filled: certified"))
        figure.legend(handles=handles, loc="outside upper center", ncols=len(handles))
