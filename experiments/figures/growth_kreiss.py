"""The growth in open loop, and with the Kreiss design."""

import math
from pathlib import Path

from experiments.common.csvfile import read_rows, select
from experiments.figures.style import (
    RESPONSE,
    compare_growth,
    draw_growth,
    drawing,
    envelope,
    finish_growth,
)
from kreisslib.plots.style import PAGE_WIDTH


def main(title: str, curves: Path, pdf: Path, png: Path) -> None:
    """Draw the two side by side, each on its own scale."""
    rows = read_rows(curves)
    open_loop = select(rows, source="open")
    with drawing((PAGE_WIDTH, 2.7), pdf, png, title) as figure:
        left, right = figure.subplots(1, 2)
        draw_growth(left, open_loop, "no control", color="black", linewidth=0.9)
        finish_growth(left, open_loop, "(a) Open loop")
        # The time axis is logarithmic only where the transient spans many time scales.
        if math.isinf(open_loop[0]["peak"]):
            left.set(xscale="linear", xlim=(0, open_loop[-1]["time"]), yscale="log")
            left.autoscale(axis="y")
            left.legend(loc="lower right")
        elif not envelope(open_loop):
            left.set(xscale="linear", xlim=(0, left.get_xlim()[1] / 2))
        left.set_ylabel(r"$\Vert e^{At} \Vert$")
        compare_growth(right, rows, "kreiss")
        right.set(ylabel=RESPONSE, title="(b) Minimising the Kreiss constant")
