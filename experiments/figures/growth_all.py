"""The growth curves of the open loop and of all our designs, on one pair of axes."""

from pathlib import Path

from experiments.common.csvfile import read_rows, select
from experiments.figures.style import (
    GREY,
    RESPONSE,
    designs_in,
    draw_growth,
    drawing,
    label,
    line,
    visible_times,
)
from kreisslib.plots.style import PAGE_WIDTH

# Below this the transient is over.
FLOOR = 0.5


def main(title: str, curves: Path, pdf: Path, png: Path) -> None:
    """Draw every curve, and the level of the paper's best design where there is one."""
    everything = read_rows(curves)
    rows = [row for row in everything if row["source"] != "printed"]
    with drawing((PAGE_WIDTH, 3.3), pdf, png, title) as figure:
        axes = figure.subplots()
        for design in designs_in(rows):
            width = 1.8 if design == "peak_growth" else 1.1
            curve = select(rows, design=design)
            draw_growth(axes, curve, label(design), linewidth=width, **line(design))
        if printed := select(everything, design="kreiss", source="printed"):
            best = max(row["growth"] for row in printed)
            text = f"Best in the paper, peak {best:.3g}"
            axes.axhline(best, color=GREY, linewidth=0.7, label=text, zorder=1)
        # An unstable open loop must not set the scale.
        stable = [r for r in rows if r["source"] == "ours"]
        if (open_loop := select(rows, source="open"))[-1]["growth"] < 1:
            stable += open_loop
        top = 1.6 * max(row["growth"] for row in stable)
        axes.set(yscale="log", ylim=(FLOOR, top), xlim=visible_times(stable, FLOOR))
        axes.set_ylabel(f"growth {RESPONSE}")
        figure.legend(loc="outside right center")
