"""Figure 7, with the eight simulations and the phase portrait, and the regions of attraction."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from experiments.common.csvfile import named, read_table, select
from experiments.nonlinear.tables import LOOPS
from experiments.report.style import drawing
from kreisslib.plots.style import COLORS, PAGE_WIDTH

OUTCOMES = {
    "origin": ("converges to 0", COLORS["blue"]),
    "elsewhere": ("comes to rest elsewhere", "#F7D9A0"),
    "escaped": ("escapes", COLORS["vermilion"]),
    "undecided": ("does not settle", "0.6"),
}


def scientific(value: float) -> str:
    """Return a number with one significant digit as mathematics."""
    digit, exponent = f"{value:.0e}".split("e")
    factor = "" if digit == "1" else rf"{digit} \times "
    return f"${factor}10^{{{int(exponent)}}}$"


def simulations(trajectories: Path, portrait: Path, quantities: Path, pdf: Path, png: Path) -> None:
    """Draw the norm of the plant's state against time; a state that escapes is dashed."""
    rows, found = read_table(trajectories), named(read_table(quantities))
    amplitudes = sorted(set(rows.amplitude), reverse=True)
    with drawing((PAGE_WIDTH, 4.9), pdf, png) as figure:
        panels = figure.subplot_mosaic([["open", "portrait"], ["printed", "ours"]])
        for letter, (source, name) in zip("acd", LOOPS.items(), strict=True):
            axes = panels[source]
            for rank, amplitude in enumerate(amplitudes):
                curve = select(rows, source=source, amplitude=amplitude)
                color = colormaps["viridis"](0.88 * rank / (len(amplitudes) - 1))
                ls = "-" if curve.outcome.iloc[0] == "origin" else (0, (4, 1))
                axes.semilogy(curve.time, curve.norm, c=color, ls=ls, label=scientific(amplitude))
            axes.set(title=f"({letter}) {name}", xlabel="time $t$", ylabel=r"$\Vert x(t) \Vert$")
            # A closed loop is shown until its largest state has left the plot.
            end = select(rows, source=source).query("norm > 1e-9").time.max()
            axes.set(xlim=(0, end), ylim=(1e-9, 3 if source == "open" else 3 * amplitudes[0]))
            axes.minorticks_off()
        handles = panels["printed"].get_legend_handles_labels()
        figure.legend(*handles, title="$x_2(0)$", loc="outside right center")

        axes = panels["portrait"]
        x1, x2 = read_table(portrait)[["x1", "x2"]].to_numpy().T
        axes.plot(x1, x2, linewidth=0.8)
        axes.plot(x1[0], x2[0], "o", color="black", label=f"$x_2(0)$ = {scientific(x2[0])}")
        remote = found["equilibrium_x1"], found["equilibrium_x2"]
        axes.plot(*remote, "*", color=COLORS["vermilion"], markersize=8, label="equilibrium")
        axes.set(title="(b) Open loop, phase portrait", xlabel="$x_1$", ylabel="$x_2$")
        axes.legend(loc="center left", bbox_to_anchor=(0, 0.23), handletextpad=0.2)


def attraction(grid: Path, pdf: Path, png: Path) -> None:
    """Colour each initial state by its outcome, in polar coordinates with a logarithmic radius."""
    rows = read_table(grid)
    rows["code"] = rows.outcome.map(list(OUTCOMES).index)
    angles, radii = np.unique(rows.angle), np.unique(rows.radius)
    # Cell edges lie midway between the samples: on the radius, in the logarithm.
    turn, ratio = angles[1] - angles[0], radii[1] / radii[0]
    edges = np.append(angles, angles[-1] + turn) - turn / 2, np.append(radii, radii[-1] * ratio)
    palette = ListedColormap([color for _, color in OUTCOMES.values()])
    with drawing((PAGE_WIDTH, 2.9), pdf, png) as figure:
        panels = figure.subplots(1, len(LOOPS), sharey=True)
        for letter, axes, (source, name) in zip("abc", panels, LOOPS.items(), strict=True):
            cells = select(rows, source=source).pivot(
                index="radius", columns="angle", values="code"
            )
            scale = {"cmap": palette, "vmin": 0, "vmax": len(OUTCOMES) - 1, "rasterized": True}
            axes.pcolormesh(edges[0], edges[1] / np.sqrt(ratio), cells, **scale)
            axes.set(title=f"({letter}) {name}", yscale="log", xticks=range(-90, 90, 45))
            axes.set_xlabel("angle of $x(0)$ from the $x_1$ axis (degrees)")
        panels[0].set_ylabel(r"$\Vert x(0) \Vert$")
        seen = set(rows.outcome)
        keys = [Patch(color=c, label=text) for name, (text, c) in OUTCOMES.items() if name in seen]
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys))
