"""The limit of feedback, and each controller's Kreiss constant, growth, gain and time."""

from itertools import cycle
from pathlib import Path

from matplotlib.ticker import NullFormatter

from experiments.common.csvfile import read_table
from experiments.report.style import GREY, drawing, plain_log_axis
from kreisslib.plots.style import COLORS, PAGE_WIDTH

PANELS = {
    "kreiss": r"Kreiss constant $\mathcal{K}$",
    "growth": r"transient growth $\mathcal{M}_0$",
    "gain": "gain",
    "seconds": "CPU seconds",
}
LOOKS = (("blue", "o"), ("green", "s"), ("purple", "D"), ("orange", "v"), ("sky", "P"))
NAME_LENGTH = 24


def main(table: Path, pdf: Path, png: Path) -> None:
    """Give each plant a row, by rising limit. A controller that was not found has only its time."""
    rows = read_table(table)
    plants = rows.groupby("plant")[["limit", "states"]].first().sort_values("limit")
    rows["place"] = plants.index.get_indexer(rows.plant)
    names = [
        f"{str(name)[:NAME_LENGTH]} ({f'{n:.0f}' if n > 0 else 'not read'})"
        for name, n in plants.states.items()
    ]
    kinds = rows.groupby("controller", sort=False)
    with drawing((PAGE_WIDTH, 1.2 + 0.2 * len(plants)), pdf, png) as figure:
        panels = figure.subplots(1, len(PANELS), sharey=True, width_ratios=(1.3, 1.3, 1.3, 1))
        for axes, (key, name) in zip(panels, PANELS.items(), strict=True):
            axes.set(xscale="log", xlabel=name, xlim=(1, 10), autoscalex_on=True)
            if key in ("kreiss", "growth"):
                look = {"color": "black", "markersize": 11, "label": "limit of feedback"}
                axes.plot(plants.limit, range(len(plants)), "|", **look)
            for lane, ((kind, own), (color, shape)) in enumerate(zip(kinds, cycle(LOOKS))):
                color, shape = ("vermilion", "^") if kind == "LQG" else (color, shape)
                # Each kind has its own lane, so that equal values do not hide each other.
                height = own.place + 0.7 * ((lane + 0.5) / len(kinds) - 0.5)
                values = own[key].where(own[key] > 0)
                axes.plot(values, height, shape, color=COLORS[color], markersize=3, label=kind)
            axes.grid(False, axis="y")
            for place in range(1, len(plants), 2):
                axes.axhspan(place - 0.5, place + 0.5, color=GREY, alpha=0.08, linewidth=0)
            axes.tick_params(axis="y", length=0)
            axes.xaxis.set_minor_formatter(NullFormatter())
            if axes.get_xlim()[1] < 100 * axes.get_xlim()[0]:
                plain_log_axis(axes.xaxis)
        panels[0].set(yticks=range(len(plants)), yticklabels=names, ylim=(len(plants) - 0.5, -0.5))
        entries = panels[0].get_legend_handles_labels()
        figure.legend(*entries, loc="outside upper center", ncols=min(len(kinds) + 1, 6))
