"""The growth curves of the open loop and of all our designs, together."""

import math
from pathlib import Path

from experiments.common.csvfile import columns, read_rows, select
from experiments.figures.style import (
    GREY,
    RESPONSE,
    designs_in,
    drawing,
    label,
    line,
    log_time,
    plain_log_axis,
    visible_times,
    with_peak,
)
from kreisslib.plots.style import PAGE_WIDTH

# Below this the transient is over.
FLOOR = 0.5


def main(title: str, curves: Path, pdf: Path, png: Path) -> None:
    """Draw the curves, and in a second panel their crests once they oscillate too densely."""
    everything = read_rows(curves)
    rows = [row for row in everything if row["source"] != "printed"]
    # An unstable open loop must not set the scale.
    bounded = [row for row in rows if math.isfinite(row["peak"])]
    first, last = visible_times(bounded, FLOOR)
    dense = [row["time"] for row in select(bounded, kind="envelope") if row["growth"] > FLOOR]
    spans = [(first, min(dense)), (min(dense), last)] if dense else [(first, last)]
    with drawing((PAGE_WIDTH, 3.9), pdf, png, title) as figure:
        ratios = (2.6, 1)[: len(spans)]
        panels = figure.subplots(1, len(spans), sharey=True, width_ratios=ratios, squeeze=False)[0]
        for design in designs_in(rows):
            own = select(rows, design=design)
            curve, crests = select(own, kind="curve"), select(own, kind="envelope")
            start = crests[0]["time"] if crests else math.inf
            # A curve that is still smooth well into the second panel is drawn there as it is.
            smooth = start > 2 * spans[-1][0]
            before = [row for row in curve if smooth and row["time"] < start]
            style = line(design) | {"linewidth": 1.4 if design == "peak_growth" else 0.9}
            for axes, shown in zip(panels, (curve, before + crests), strict=False):
                text = with_peak(label(design), own)
                axes.plot(*columns(shown, "time", "growth"), label=text, **style)
        printed = select(everything, design="kreiss", source="printed")
        for axes, span in zip(panels, spans, strict=True):
            if printed:
                text = f"Least peak in the paper: {printed[0]['peak']:.3g}"
                axes.axhline(printed[0]["peak"], color=GREY, linewidth=0.7, label=text, zorder=1)
            log_time(axes)
            axes.set_xlim(span)
        if dense:
            panels[0].set_title("(a) The curves")
            panels[1].set_title("(b) Their later crests")
        top = (1.4 if len(bounded) == len(rows) else 4) * max(row["growth"] for row in bounded)
        panels[0].set(yscale="log", ylim=(FLOOR, top), ylabel=f"growth {RESPONSE}")
        plain_log_axis(panels[0].yaxis)
        entries = panels[0].get_legend_handles_labels()
        figure.legend(*entries, loc="outside lower center", ncols=3, handlelength=3, frameon=False)
