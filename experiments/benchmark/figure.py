"""Time and error of each method: against size for Grcar's matrices, and for every other matrix."""

from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from experiments.common.csvfile import read_table, select
from experiments.report.markup import one_line
from experiments.report.style import GREY, drawing
from kreisslib.plots.style import COLORS, PAGE_WIDTH, plain_text

LOOKS: dict[str, dict[str, Any]] = {
    "hinf": {"label": "kreisslib, hinf", "c": COLORS["blue"], "marker": "o", "ls": "-"},
    "mu": {"label": "kreisslib, mu", "c": COLORS["green"], "marker": "s", "ls": "--"},
    "baseline": {"label": "Slycot baseline", "c": COLORS["vermilion"], "marker": "^", "ls": "-."},
    "grid": {"label": "plain grid", "c": COLORS["purple"], "marker": "D", "ls": ":"},
}
QUANTITIES = {"seconds": "CPU seconds", "error": "relative error"}
# An error of zero is drawn at the rounding unit, and a time of zero at the clock's resolution.
FLOORS = {"seconds": 1e-6, "error": 1e-16}
LABEL_LENGTH = 24
PROPER_NAMES = {"orr_sommerfeld": "Orr-Sommerfeld", "jordan_block": "Jordan block"}


def _mark(axes: Axes, rows: pd.DataFrame, x: str, y: str) -> None:
    """Draw each measurement, filled if it is certified."""
    for (method, status), own in rows.groupby(["method", "status"], sort=False):
        look: dict[str, Any] = LOOKS[method] | {"ls": ""}
        axes.plot(own[x], own[y], mfc=look["c"] if status == "certified" else "white", **look)


def _against_size(axes: Axes, rows: pd.DataFrame, key: str) -> None:
    for method, own in rows.sort_values("n").groupby("method"):
        axes.plot(own.n, own[key], color=LOOKS[method]["c"], linestyle=LOOKS[method]["ls"])
    _mark(axes, rows, "n", key)
    axes.set(xscale="log", xlabel="size $n$ of the Grcar matrix")
    axes.set(yscale="log", ylabel=QUANTITIES[key])
    axes.set_xticks(rows.n.unique(), map(str, rows.n.unique()))
    axes.set_xticks([], minor=True)


def _name(source: str, matrix: str, n: int) -> str:
    name = one_line(str(matrix))
    if source == "gallery":
        name = PROPER_NAMES.get(name, name.replace("_", " "))
    short = name if len(name) <= LABEL_LENGTH else name[: LABEL_LENGTH - 1] + "…"
    return plain_text(f"{short} ({n})")


def _by_matrix(axes: Axes, rows: pd.DataFrame, key: str) -> None:
    matrices = rows.groupby(["source", "matrix", "n"], sort=False)
    names = [_name(*matrix) for matrix, _ in matrices]
    # Each method has its own lane, so that equal values do not hide each other.
    lanes = (rows.method.map(list(LOOKS).index) - 1.5) / 6
    _mark(axes, rows.assign(place=matrices.ngroup() + lanes), key, "place")
    axes.set(xscale="log", xlabel=QUANTITIES[key], ylim=(len(names) - 0.5, -0.5))
    axes.set_yticks(range(len(names)), names if key == "seconds" else [])
    axes.set_yticks([place + 0.5 for place in range(len(names) - 1)], minor=True)
    axes.tick_params(axis="y", which="both", length=0)
    axes.grid(False, axis="y")
    axes.grid(True, axis="y", which="minor")


def main(table: Path, pdf: Path, png: Path) -> None:
    """Draw a row of two panels for the Grcar matrices, and one for the others."""
    rows = read_table(table).dropna(subset="seconds")
    rows = rows.assign(**{key: rows[key].clip(lower=floor) for key, floor in FLOORS.items()})
    grcar = select(rows, source="gallery", matrix="grcar")
    others = rows.drop(grcar.index)
    count = len(others.drop_duplicates(["matrix", "n"]))
    parts = [(_against_size, grcar, 2.6), (_by_matrix, others, 0.6 + 0.35 * count)]
    parts = [part for part in parts if len(part[1])]
    heights = [height for _, _, height in parts]
    with drawing((PAGE_WIDTH, sum(heights) + 0.4), pdf, png) as figure:
        panels = figure.subplots(len(parts), 2, squeeze=False, height_ratios=heights)
        for pair, (draw, shown, _) in zip(panels, parts, strict=True):
            for axes, key in zip(pair, QUANTITIES, strict=True):
                if shown[key].notna().any():
                    draw(axes, shown, key)
                else:
                    axes.set_axis_off()
        handles = [Line2D([], [], mfc="white", **LOOKS[method]) for method in rows.method.unique()]
        handles.append(Line2D([], [], color=GREY, marker="o", ls="none", label="filled: certified"))
        figure.legend(handles=handles, loc="outside upper center", ncols=len(handles))
