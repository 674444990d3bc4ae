"""The growth curves of the open loop and of all our designs, on one pair of axes."""

import math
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
    plain_log_axis,
    visible_times,
)
from kreisslib.plots.style import PAGE_WIDTH

# Below this the transient is over.
FLOOR = 0.5


def main(title: str, curves: Path, pdf: Path, png: Path) -> None:
    """Draw every curve, and the level of the paper's best design where there is one."""
    everything = read_rows(curves)
    rows = [row for row in everything if row["source"] != "printed"]
    with drawing((PAGE_WIDTH, 4.0), pdf, png, title) as figure:
        axes = figure.subplots()
        for design in designs_in(rows):
            style = line(design) | {"linewidth": 1.4 if design == "peak_growth" else 0.9}
            draw_growth(axes, select(rows, design=design), label(design), band=False, **style)
        if printed := select(everything, design="kreiss", source="printed"):
            best = printed[0]["peak"]
            text = f"Least peak in the paper: {best:.3g}"
            axes.axhline(best, color=GREY, linewidth=0.7, label=text, zorder=1)
        # An unstable open loop must not set the scale.
        stable = [r for r in rows if r["source"] == "ours"]
        if (open_loop := select(rows, source="open"))[0]["peak"] < math.inf:
            stable += open_loop
        top = 1.6 * max(row["growth"] for row in stable)
        axes.set(yscale="log", ylim=(FLOOR, top), xlim=visible_times(stable, FLOOR))
        axes.set_ylabel(f"growth {RESPONSE}")
        plain_log_axis(axes.yaxis)
        figure.legend(loc="outside lower center", ncols=3, handlelength=3, frameon=False)
