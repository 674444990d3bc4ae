"""What the figures add to the library's style: one look for each design, and growth curves."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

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


def draw_growth(axes: Axes, rows: list[Row], name: str, **style: Any) -> None:
    """Draw one growth curve, with its peak in the legend. An escaping curve has none."""
    times, values = columns(rows, "time", "growth")
    peak = "unstable" if values[-1] == max(values) > 1 else f"peak {max(values):.4g}"
    axes.plot(times, values, label=f"{name}, {peak}", **style)
    axes.set(xscale="log", xlabel="time $t$")


def compare_growth(axes: Axes, rows: list[Row], design: str) -> None:
    """Draw our design, over the printed controller where the paper has one."""
    if printed := select(rows, design=design, source="printed"):
        draw_growth(axes, printed, "printed", color=GREY, linewidth=0.8)
    ours = select(rows, design=design, source="ours")
    draw_growth(axes, ours, "ours", **line(design) | {"linestyle": "-"})
    finish_growth(axes, [*printed, *ours], label(design))


def visible_times(rows: list[Row], floor: float) -> tuple[float, float]:
    """Return the span of time in which some curve is above ``floor``."""
    times = [row["time"] for row in rows if row["growth"] >= floor]
    return min(times), 2 * max(times)


def finish_growth(axes: Axes, rows: list[Row], title: str) -> None:
    """Fit linear axes to the curves of ``rows``, leaving room for the legend above them."""
    top = max(row["growth"] for row in rows)
    axes.set(title=title, xlim=visible_times(rows, top / 100), ylim=(0, 1.3 * top))
    axes.legend(loc="upper right")
