"""The growth in open loop, and with the Kreiss design."""

from pathlib import Path

from experiments.common.csvfile import read_rows, select
from experiments.figures.style import RESPONSE, compare_growth, draw_growth, drawing, finish_growth
from kreisslib.plots.style import PAGE_WIDTH


def main(title: str, curves: Path, pdf: Path, png: Path) -> None:
    """Draw the two side by side, each on its own scale."""
    rows = read_rows(curves)
    open_loop = select(rows, source="open")
    with drawing((PAGE_WIDTH, 2.7), pdf, png, title) as figure:
        left, right = figure.subplots(1, 2)
        draw_growth(left, open_loop, "open loop", color="black")
        finish_growth(left, open_loop, "(a) Open loop")
        if open_loop[-1]["growth"] > 1:
            left.autoscale()
            left.set_yscale("log")
        left.set_ylabel(r"$\Vert e^{At} \Vert$")
        compare_growth(right, rows, "kreiss")
        right.set(ylabel=RESPONSE, title="(b) Minimising the Kreiss constant")
