"""The pole region, with the closed-loop poles of our designs."""

from pathlib import Path

import numpy as np

from experiments.common.csvfile import columns, read_rows, select
from experiments.figures.style import GREY, designs_in, drawing, label, marker
from kreisslib.plots.style import PAGE_WIDTH


def main(title: str, poles: Path, pdf: Path, png: Path) -> None:
    """Draw the region to scale, and again with a logarithmic real axis to show the decay limit."""
    # The convex design cannot be held to the region.
    rows = [r for r in read_rows(poles) if r["source"] == "ours" and r["design"] != "youla"]
    decay, radius = rows[0]["region_decay"], rows[0]["region_radius"]
    slowest = decay or min(-row["real"] for row in rows) / 10
    depth = np.union1d(
        np.geomspace(slowest, radius, 200), radius * np.cos(np.linspace(0, np.pi / 2, 200))
    )
    depth = depth[depth >= slowest]
    height = np.sqrt(np.maximum(radius**2 - depth**2, 0))
    with drawing((PAGE_WIDTH, 3.0), pdf, png, title) as figure:
        left, right = figure.subplots(1, 2, width_ratios=(1, 2.2), sharey=True)
        for axes, sign in ((left, -1), (right, 1)):
            region = {"facecolor": "0.94", "edgecolor": GREY, "linewidth": 0.8, "zorder": 0}
            axes.fill_between(sign * depth, -height, height, label="region $D$", **region)
            axes.grid(visible=False)
            for design in designs_in(rows):
                real, imag = columns(select(rows, design=design), "real", "imag")
                style = marker(design) | {"markerfacecolor": "none", "markersize": 5}
                axes.plot(-sign * np.array(real), imag, label=label(design), **style)
        left.set(xlabel=r"Re $\lambda$", ylabel=r"Im $\lambda$", title="(a) To scale")
        left.set(xlim=(-1.1 * radius, 0.1 * radius), ylim=(-1.1 * radius, 1.1 * radius))
        left.set_aspect("equal")
        right.set(
            xscale="log", xlim=(2 * radius, slowest / 2), xlabel=r"decay rate $-$Re $\lambda$"
        )
        right.set_title(f"(b) Decay at least {decay:.3g}, modulus at most {radius:.4g}")
        figure.legend(*right.get_legend_handles_labels(), loc="outside right center")
