"""The nonlinear example's region of attraction, in open loop and with both controllers."""

from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from experiments.common.csvfile import columns, read_rows, select
from experiments.figures.style import drawing
from experiments.report.quantities import LOOPS
from kreisslib.plots.style import COLORS, PAGE_WIDTH

OUTCOMES = {
    "origin": ("converges to 0", COLORS["blue"]),
    "elsewhere": ("comes to rest elsewhere", "#F7D9A0"),
    "escaped": ("escapes", COLORS["vermilion"]),
    "undecided": ("does not settle", "0.6"),
}


def main(grid: Path, pdf: Path, png: Path) -> None:
    """Colour each initial state by its outcome, in polar coordinates with a logarithmic radius."""
    rows = read_rows(grid)
    angles, radii = (np.unique(values) for values in columns(rows, "angle", "radius"))
    # Cell edges lie midway between the samples: on the radius, in the logarithm.
    turn, ratio = angles[1] - angles[0], radii[1] / radii[0]
    edges = np.append(angles, angles[-1] + turn) - turn / 2, np.append(radii, radii[-1] * ratio)
    palette = ListedColormap([color for _, color in OUTCOMES.values()])
    with drawing((PAGE_WIDTH, 2.9), pdf, png) as figure:
        panels = figure.subplots(1, len(LOOPS), sharey=True)
        for letter, axes, (source, name) in zip("abc", panels, LOOPS.items(), strict=True):
            codes = [list(OUTCOMES).index(row["outcome"]) for row in select(rows, source=source)]
            cells = np.reshape(codes, (len(radii), len(angles)))
            scale = {"cmap": palette, "vmin": 0, "vmax": len(OUTCOMES) - 1, "rasterized": True}
            axes.pcolormesh(edges[0], edges[1] / np.sqrt(ratio), cells, **scale)
            axes.set(title=f"({letter}) {name}", yscale="log", xticks=range(-90, 90, 45))
            axes.set_xlabel("angle of $x(0)$ from the $x_1$ axis (degrees)")
        panels[0].set_ylabel(r"$\Vert x(0) \Vert$")
        seen = {row["outcome"] for row in rows}
        keys = [Patch(color=c, label=text) for name, (text, c) in OUTCOMES.items() if name in seen]
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))
