"""The nonlinear example: the eight simulations in each loop, and the open loop's phase portrait."""

from pathlib import Path

from matplotlib import colormaps

from experiments.common.csvfile import columns, read_quantities, read_rows, select
from experiments.figures.style import drawing
from experiments.report.quantities import LOOPS
from kreisslib.plots.style import COLORS, PAGE_WIDTH


def scientific(value: float) -> str:
    """Return a number with one significant digit as mathematics."""
    digit, exponent = f"{value:.0e}".split("e")
    factor = "" if digit == "1" else rf"{digit} \times "
    return f"${factor}10^{{{int(exponent)}}}$"


def main(trajectories: Path, portrait: Path, quantities: Path, pdf: Path, png: Path) -> None:
    """Draw the norm of the plant's state against time; a state that escapes is dashed."""
    rows, found = read_rows(trajectories), read_quantities(quantities)
    amplitudes = sorted({row["amplitude"] for row in rows}, reverse=True)
    with drawing((PAGE_WIDTH, 4.9), pdf, png) as figure:
        panels = figure.subplot_mosaic([["open", "portrait"], ["printed", "ours"]])
        for letter, (source, name) in zip("acd", LOOPS.items(), strict=True):
            axes = panels[source]
            for rank, amplitude in enumerate(amplitudes):
                curve = select(rows, source=source, amplitude=amplitude)
                axes.semilogy(
                    *columns(curve, "time", "norm"),
                    color=colormaps["viridis"](0.88 * rank / (len(amplitudes) - 1)),
                    linestyle="-" if curve[0]["outcome"] == "origin" else (0, (4, 1)),
                    label=scientific(amplitude),
                )
            axes.set(title=f"({letter}) {name}", xlabel="time $t$", ylabel=r"$\Vert x(t) \Vert$")
            # A closed loop is shown until its largest state has left the plot.
            end = max(row["time"] for row in select(rows, source=source) if row["norm"] > 1e-9)
            axes.set(xlim=(0, end), ylim=(1e-9, 3 if source == "open" else 3 * amplitudes[0]))
            axes.minorticks_off()
        handles = panels["printed"].get_legend_handles_labels()
        figure.legend(*handles, title="$x_2(0)$", loc="outside right center")

        axes = panels["portrait"]
        x1, x2 = columns(read_rows(portrait), "x1", "x2")
        axes.plot(x1, x2, linewidth=0.8)
        axes.plot(x1[0], x2[0], "o", color="black", label=f"$x_2(0)$ = {scientific(x2[0])}")
        remote = found["equilibrium_x1"], found["equilibrium_x2"]
        axes.plot(*remote, "*", color=COLORS["vermilion"], markersize=8, label="equilibrium")
        axes.set(title="(b) Open loop, phase portrait", xlabel="$x_1$", ylabel="$x_2$")
        axes.legend(loc="center left", bbox_to_anchor=(0, 0.23), handletextpad=0.2)
