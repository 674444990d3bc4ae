"""Figures 5 and 6, and all the growth curves together."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from experiments.common.csvfile import read_table, select
from experiments.report.style import GREY, drawing, plain_log_axis
from experiments.table2_designs.labels import (
    COLOR,
    DASHES,
    PAPER_OBJECTIVES,
    POLISHED,
    designs_in,
    label,
)
from kreisslib import GrowthResult
from kreisslib.plots.growth import draw_response
from kreisslib.plots.style import COLORS, PAGE_WIDTH

# Below this the transient is over.
FLOOR = 0.5
# A sample this near the peak is the one taken at its time.
PEAK_RTOL = 1e-5


def response(rows: pd.DataFrame, closed: bool = True) -> str:
    """Return the formula of the norm that is drawn, in the plant's time base."""
    A = "A_{cl}" if closed else "A"
    flow = rf"{A}^{{t/\Delta t}}" if rows["dt"].notna().any() else f"e^{{{A} t}}"
    return rf"$\Vert J^{{\mathsf{{T}}}} {flow} J \Vert$" if closed else rf"$\Vert {flow} \Vert$"


def with_peak(name: str, rows: pd.DataFrame) -> str:
    """Return the legend's entry for a growth curve."""
    peak = rows.peak.iloc[0]
    return f"{name}: peak {peak:.4g}" if math.isfinite(peak) else f"{name}: not stable"


def envelope(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the part of a growth curve that is known only by its crests and troughs."""
    bands = select(rows, kind="envelope")
    return bands if bands.time.min() > select(rows, kind="curve").time.max() else bands[:0]


def draw_curve(axes: Axes, rows: pd.DataFrame, **style: Any) -> None:
    """Draw samples of one loop's growth as the library does, with a star if they hold its peak."""
    times, norms = rows.time.to_numpy(), rows.growth.to_numpy()
    at_peak = np.isclose(norms, rows.peak, rtol=PEAK_RTOL, atol=0)
    peak = GrowthResult(norms.max(), math.inf, False, min(times[at_peak], default=math.inf))
    draw_response(axes, times, norms, peak, **style)


def draw_growth(axes: Axes, rows: pd.DataFrame, name: str, color: str, linewidth: float) -> None:
    """Draw one growth curve, and a band where it oscillates too densely."""
    band = envelope(rows)
    shown = pd.concat([select(rows, kind="curve"), band])
    draw_curve(axes, shown, label=with_peak(name, rows), color=color, linewidth=linewidth)
    if len(band):
        axes.fill_between(band.time, band.trough, band.growth, color=color, alpha=0.2, linewidth=0)
    log_time(axes)


def compare_growth(axes: Axes, rows: pd.DataFrame, design: str) -> None:
    """Draw our design, over the printed controller where the paper has one."""
    rows = select(rows, design=design)
    if len(printed := select(rows, source="printed")):
        draw_growth(axes, printed, "printed", color=GREY, linewidth=0.7)
    draw_growth(axes, select(rows, source="ours"), "ours", COLORS[COLOR[design]], linewidth=1.0)
    finish_growth(axes, rows, label(design))


def visible_times(rows: pd.DataFrame, floor: float) -> tuple[float, float]:
    """Return the span of time from before any curve leaves 1 until all are below ``floor``."""
    # A change shows if it is a hundredth of the axis.
    first, change = rows.time.min(), min(0.3, rows.growth.max() / 100)
    moved = min(rows.time[abs(rows.growth - 1) > change], default=first)
    return max(first, moved / 2), 2 * max(rows.time[rows.growth >= floor], default=moved)


def log_time(axes: Axes) -> None:
    """Make the horizontal axis logarithmic time, labelled at the decades."""
    axes.set(xscale="log", xlabel="time $t$")
    axes.xaxis.set_minor_formatter(NullFormatter())


def finish_growth(axes: Axes, rows: pd.DataFrame, title: str) -> None:
    """Fit linear axes to the curves of ``rows``, leaving room for the legend above them."""
    top = rows.growth.max()
    axes.set(title=title, xlim=visible_times(rows, top / 100), ylim=(0, 1.36 * top))
    axes.legend(loc="upper right")


def growth_kreiss(title: str, curves: Path, pdf: Path, png: Path) -> None:
    """Draw the open loop and the Kreiss design side by side, each on its own scale."""
    rows = read_table(curves)
    open_loop = select(rows, source="open")
    with drawing((PAGE_WIDTH, 2.7), pdf, png, title) as figure:
        left, right = figure.subplots(1, 2)
        draw_growth(left, open_loop, "no control", color="black", linewidth=0.9)
        finish_growth(left, open_loop, "(a) Open loop")
        # The time axis is logarithmic only where the transient spans many time scales.
        if math.isinf(open_loop.peak.iloc[0]):
            left.set(xscale="linear", xlim=(0, open_loop.time.iloc[-1]), yscale="log")
            left.autoscale(axis="y")
            left.legend(loc="lower right")
        elif envelope(open_loop).empty:
            left.set(xscale="linear", xlim=(0, left.get_xlim()[1] / 2))
        left.set_ylabel(response(rows, closed=False))
        compare_growth(right, rows, "kreiss")
        right.set(ylabel=response(rows), title="(b) Minimising the Kreiss constant")


def growth_others(title: str, curves: Path, pdf: Path, png: Path) -> None:
    """Draw a panel for each of the paper's three indirect designs."""
    rows = read_table(curves)
    designs = [design for design in designs_in(rows.design) if design in PAPER_OBJECTIVES[1:]]
    with drawing((PAGE_WIDTH, 2.6), pdf, png, title) as figure:
        panels = figure.subplots(1, len(designs), squeeze=False)[0]
        for letter, axes, design in zip("abc", panels, designs, strict=False):
            compare_growth(axes, rows, design)
            axes.set_title(f"({letter}) {axes.get_title()}")
        panels[0].set_ylabel(response(rows))


def growth_all(title: str, curves: Path, pdf: Path, png: Path) -> None:
    """Draw the curves, and in a second panel their crests once they oscillate too densely."""
    everything = read_table(curves)
    rows = everything[everything.source != "printed"]
    # An unstable open loop must not set the scale.
    bounded = rows[rows.peak < math.inf]
    first, last = visible_times(bounded, FLOOR)
    dense = list(select(bounded[bounded.growth > FLOOR], kind="envelope").time)
    spans = [(first, min(dense)), (min(dense), last)] if dense else [(first, last)]
    with drawing((PAGE_WIDTH, 3.9), pdf, png, title) as figure:
        ratios = (2.6, 1)[: len(spans)]
        panels = figure.subplots(1, len(spans), sharey=True, width_ratios=ratios, squeeze=False)[0]
        for design in designs_in(rows.design):
            own = select(rows, design=design)
            curve, crests = select(own, kind="curve"), select(own, kind="envelope")
            start = min(crests.time, default=math.inf)
            # A curve that is still smooth well into the second panel is drawn there as it is.
            before = curve[(curve.time < start) & (start > 2 * spans[-1][0])]
            width = 1.4 if design == "peak_growth" else 0.7 if design == POLISHED else 0.9
            style = {"color": COLORS[COLOR[design]], "dashes": DASHES[design], "linewidth": width}
            for axes, shown in zip(panels, (curve, pd.concat([before, crests])), strict=False):
                axes.plot(shown.time, shown.growth, label=with_peak(label(design), own), **style)
        printed = select(everything, design="kreiss", source="printed").peak
        for axes, span in zip(panels, spans, strict=True):
            for peak in printed[:1]:
                text = f"Least peak in the paper: {peak:.3g}"
                axes.axhline(peak, color=GREY, linewidth=0.7, label=text, zorder=1)
            log_time(axes)
            axes.set_xlim(span)
        if dense:
            panels[0].set_title("(a) The curves")
            panels[1].set_title("(b) Their later crests")
        top = (1.4 if len(bounded) == len(rows) else 4) * bounded.growth.max()
        panels[0].set(yscale="log", ylim=(FLOOR, top), ylabel=f"growth {response(everything)}")
        plain_log_axis(panels[0].yaxis)
        entries = panels[0].get_legend_handles_labels()
        figure.legend(*entries, loc="outside lower center", ncols=3, handlelength=3, frameon=False)
