"""What the figures add to the library's style: one look for each design, and growth curves."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from experiments.common.csvfile import Row, columns, select
from experiments.common.labels import LABELS
from experiments.common.markup import one_line
from kreisslib.plots.style import COLORS, figure_style, plain_text, save_figure

KREISS = r"$\mathcal{K}$"
GROWTH = r"$\mathcal{M}_0$"
RESPONSE = r"$\Vert J^{\mathsf{T}} e^{A_{cl} t} J \Vert$"
GREY = "0.45"

# Colour, line and marker all differ, so that the figures survive printing in grey.
_LOOKS: dict[str, tuple[str, Any, str]] = {
    "open_loop": ("black", (0, (1, 1.2)), "x"),
    "kreiss": ("blue", "-", "o"),
    "numerical_abscissa": ("orange", (0, (5, 1.5)), "s"),
    "h2_matching": ("green", (0, (5, 1.2, 1, 1.2)), "^"),
    "worst_energy": ("purple", (0, (2.5, 1.2)), "D"),
    "peak_growth": ("vermilion", "-", "v"),
    "youla": ("sky", (0, (7, 1.2, 1, 1.2, 1, 1.2)), "P"),
}


def label(design: str) -> str:
    """Return the name of a design, as a figure shows it."""
    return LABELS[design].replace("H2", "$H_2$")


def line(design: str) -> dict[str, Any]:
    """Return the style of a design's curves."""
    color, dashes, _ = _LOOKS[design]
    return {"color": COLORS[color], "linestyle": dashes}


def marker(design: str) -> dict[str, Any]:
    """Return the style of a design's points."""
    color, _, shape = _LOOKS[design]
    return {"color": COLORS[color], "marker": shape, "linestyle": "none"}


def designs_in(rows: list[Row], key: str = "design") -> list[str]:
    """Return the designs that ``rows`` hold, in the usual order."""
    present = {row[key] for row in rows}
    return [design for design in LABELS if design in present]


@contextmanager
def drawing(size: tuple[float, float], pdf: Path, png: Path, title: str = "") -> Iterator[Figure]:
    """Yield a figure of ``size`` inches, and then save it. The title is plain text."""
    with figure_style():
        figure = Figure(figsize=size)
        if title:
            figure.suptitle(plain_text(one_line(title)))
        yield figure
        save_figure(figure, pdf, png)


def with_peak(name: str, rows: list[Row]) -> str:
    """Return the legend's entry for a growth curve."""
    peak = rows[0]["peak"]
    return f"{name}: peak {peak:.4g}" if math.isfinite(peak) else f"{name}: not stable"


def envelope(rows: list[Row]) -> list[Row]:
    """Return the part of a growth curve that is known only by its crests and troughs."""
    end = select(rows, kind="curve")[-1]["time"]
    bands = select(rows, kind="envelope")
    return bands if bands and bands[0]["time"] > end else []


def draw_growth(axes: Axes, rows: list[Row], name: str, color: str, linewidth: float) -> None:
    """Draw one growth curve, and a band where it oscillates too densely."""
    band = envelope(rows)
    points = columns(select(rows, kind="curve") + band, "time", "growth")
    axes.plot(*points, label=with_peak(name, rows), color=color, linewidth=linewidth)
    if band:
        times, troughs, crests = columns(band, "time", "trough", "growth")
        axes.fill_between(times, troughs, crests, color=color, alpha=0.2, linewidth=0)
    log_time(axes)


def compare_growth(axes: Axes, rows: list[Row], design: str) -> None:
    """Draw our design, over the printed controller where the paper has one."""
    if printed := select(rows, design=design, source="printed"):
        draw_growth(axes, printed, "printed", color=GREY, linewidth=0.7)
    ours = select(rows, design=design, source="ours")
    draw_growth(axes, ours, "ours", color=line(design)["color"], linewidth=1.0)
    finish_growth(axes, [*printed, *ours], label(design))


def visible_times(rows: list[Row], floor: float) -> tuple[float, float]:
    """Return the span of time from before any curve leaves 1 until all are below ``floor``."""
    first = min(row["time"] for row in rows)
    # A change shows if it is a hundredth of the axis.
    change = min(0.3, max(row["growth"] for row in rows) / 100)
    moved = min((row["time"] for row in rows if abs(row["growth"] - 1) > change), default=first)
    last = max((row["time"] for row in rows if row["growth"] >= floor), default=moved)
    return max(first, moved / 2), 2 * last


def log_time(axes: Axes) -> None:
    """Make the horizontal axis logarithmic time, labelled at the decades."""
    axes.set(xscale="log", xlabel="time $t$")
    axes.xaxis.set_minor_formatter(NullFormatter())


def finish_growth(axes: Axes, rows: list[Row], title: str) -> None:
    """Fit linear axes to the curves of ``rows``, leaving room for the legend above them."""
    top = max(row["growth"] for row in rows)
    axes.set(title=title, xlim=visible_times(rows, top / 100), ylim=(0, 1.36 * top))
    axes.legend(loc="upper right")


def plain_log_axis(axis: Axis) -> None:
    """Label a logarithmic axis with plain numbers, at 1, 2 and 5 if it spans few decades."""
    low, high = axis.get_view_interval()
    if high < 1e4 * low:
        few = MaxNLocator(5) if high < 4 * low else LogLocator(subs=(1, 2, 5))
        axis.set(major_locator=few, major_formatter="{x:g}", minor_formatter=NullFormatter())
